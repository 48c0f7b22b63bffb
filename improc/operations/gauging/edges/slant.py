"""A long, nearly straight edge, and every pixel's distance from it."""

import math
from typing import NamedTuple

import numpy as np

from improc.counts.region import Patch
from improc.notices import ImprocError
from improc.operations.gauging.edges.robust import LinearFit, fit_kept, fit_majority
from improc.operations.gauging.edges.steps import slope_of, steps_among
from improc.values.picture import Array

_FEWEST_ROWS = 12
_SEARCH_SCALE = 2.0  # px
_LEAST_SHARE = 0.3  # of the rows, which the edge must cross
_FARTHEST = 128  # px from a sharp edge; beyond, light is shading rather than glare
_OTHER_EDGE = 0.2  # of the edge's slope
_CURVED_SIGMAS = 4
_NO_EDGE = "no straight edge stands out; give region= around one, with plain ground on both sides"


class SlantedEdge(NamedTuple):
    """An edge that runs down the rows, of the patch or, if `level`, of its transpose."""

    level: bool
    sign: int  # 1 if the later columns are brighter
    rows: Array  # those in which it is sound
    path: Array  # its column in each of them
    lean: float  # columns for each row
    lean_err: float
    ragged: float  # its scatter about the path, beyond what noise explains
    blur: float  # roughly, as a standard deviation
    limits: tuple[float, float]  # the distances between which there is no other edge

    def distances(self, columns: int) -> Array:
        """Of each pixel in `rows`, square to the edge and positive on the bright side."""
        distances: Array = (np.arange(columns) - self.path[:, None]) * self.sign / math.hypot(1, self.lean)
        return distances


def find_slanted_edge(patch: Patch) -> SlantedEdge:
    views = {False: (patch.values, patch.usable), True: (patch.values.T, patch.usable.T)}
    traces = [_trace(*views[level], level, sign) for level in views for sign in (1, -1)]
    edge = max(traces, key=lambda trace: trace[0])[1]
    if edge is None:
        raise ImprocError(_NO_EDGE)
    values, usable = views[edge.level]
    for _ in range(3):
        edge = _refined(_with_profile(edge, values, usable), values, usable)
    return edge


def _trace(values: Array, usable: Array, level: bool, sign: int) -> tuple[float, SlantedEdge | None]:
    """The line through most rows' steepest places, and the slope summed along it."""
    from scipy.ndimage import gaussian_filter1d

    rows = np.arange(0, len(values), 1 + len(values) // 400)
    slopes = sign * slope_of(gaussian_filter1d(values, 1.5, axis=0)[rows], _SEARCH_SCALE) * usable[rows]
    columns, heights = slopes.argmax(axis=1), slopes.max(axis=1)
    strong = heights > 0.3 * np.quantile(heights, 0.9)
    if strong.sum() < _FEWEST_ROWS:
        return 0, None
    rows, columns, heights = rows[strong], columns[strong], heights[strong]
    fit = fit_majority(np.vander(rows, 2).astype(np.float64), columns.astype(np.float64), 2.0, _LEAST_SHARE)
    lean, crossed = float(fit.terms[0]), np.arange(rows[fit.kept][0], rows[fit.kept][-1] + 1)
    if abs(lean) > 1.2 or fit.scatter > values.shape[1] / 8:
        return 0, None
    edge = SlantedEdge(level, sign, crossed, np.polyval(fit.terms, crossed), lean, 0, 0, 1, (-math.inf, math.inf))
    return float(heights[fit.kept].sum()) * (1 + len(values) // 400), edge


def _with_profile(edge: SlantedEdge, values: Array, usable: Array) -> SlantedEdge:
    """EDGE with the blur and the limits that its mean profile shows."""
    distances, seen = edge.distances(values.shape[1])[usable[edge.rows]], values[edge.rows][usable[edge.rows]]
    # Only some rows reach the farthest distances.
    ends = np.sort(edge.distances(values.shape[1])[:, [0, -1]])
    start, end = np.quantile(ends[:, 0], 0.25), np.quantile(ends[:, 1], 0.75)
    inside = (distances >= start) & (distances <= end)
    steps = steps_among(distances[inside], seen[inside], 0.1) if inside.any() else []
    near = [step for step in steps if step.slope > 0 and abs(step.position) < 3 + step.blur]
    if not near:
        raise ImprocError(_NO_EDGE)
    own = max(near, key=lambda step: step.slope)
    farthest = max(_FARTHEST, 12 * own.blur)
    # What lies close by is the edge's own ringing, or a ghost of it.
    others = [each.position for each in steps if abs(each.slope) > _OTHER_EDGE * own.slope]
    others = [place for place in others if abs(place) > 4 * own.blur + 6]
    start = max(start, -farthest, *(place / 2 for place in others if place < 0))
    end = min(end, farthest, *(place / 2 for place in others if place > 0))
    return edge._replace(blur=own.blur, limits=(float(start), float(end)))


def _refined(edge: SlantedEdge, values: Array, usable: Array) -> SlantedEdge:
    """EDGE through the centroid of each row's slope, under a Gaussian window that keeps the noise out."""
    width = (1.3 * edge.blur + 0.5) * math.hypot(1, edge.lean)
    half = math.ceil(3 * width)
    columns = np.round(edge.path).astype(int)[:, None] + np.arange(-half, half + 1)
    place = edge.rows[:, None], columns.clip(0, values.shape[1] - 1)
    offsets = columns[:, 1:] - 0.5 - edge.path[:, None]
    window = np.exp(-((offsets / width) ** 2) / 2)
    slopes = edge.sign * np.diff(values[place].astype(np.float64), axis=1) * window
    heights = slopes.sum(axis=1)
    clear = (usable[place] & (place[1] == columns) | (np.abs(columns - edge.path[:, None]) > 1.5 * width)).all(axis=1)
    sound = clear & (heights > max(np.median(heights[clear]) / 3, 0)) if clear.any() else clear
    if sound.sum() < _FEWEST_ROWS:
        raise ImprocError(_NO_EDGE)
    # The window draws a centroid towards its own middle, by this much.
    gain = 1 + (edge.blur / width) ** 2
    rows, found = edge.rows[sound], (edge.path + gain * (slopes * offsets).sum(axis=1) / heights)[sound]
    fit, basis = _fit_path(rows, found)
    path, half_length = (basis @ fit.terms)[fit.kept], np.ptp(rows) / 2
    misses = found[fit.kept] - path
    ragged = math.sqrt(max(misses[2:] @ misses[:-2] / misses.size, 0))  # noise is not shared by rows two apart
    lean, lean_err = fit.terms[1] / half_length, math.sqrt(fit.covariance[1, 1]) / half_length
    return edge._replace(rows=rows[fit.kept], path=path, lean=lean, lean_err=lean_err, ragged=ragged)


def _fit_path(rows: Array, columns: Array) -> tuple[LinearFit, Array]:
    """A straight line, or a curve of up to the fifth order where a lens has bent the edge."""
    basis = np.polynomial.legendre.legvander(np.interp(rows, rows[[0, -1]], (-1, 1)), 5 if rows.size > 60 else 2)
    kept = fit_majority(basis[:, :3], columns, 0.75).kept
    full = fit_kept(basis, columns, kept)
    needed = np.flatnonzero(np.abs(full.terms) > _CURVED_SIGMAS * np.sqrt(np.diag(full.covariance)))
    basis = basis[:, : 1 + max([1, *needed])]
    return fit_kept(basis, columns, kept), basis
