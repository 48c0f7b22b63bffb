"""Second moments by the method of ISO 11146: the baseline, the area and the widths, in turn until they agree."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from improc.notices import ImprocError
from improc.operations.fitting.spots.baseline import Baseline, fit_baseline
from improc.operations.fitting.spots.ellipse import Ellipse
from improc.operations.fitting.spots.frame import interpolated
from improc.operations.fitting.spots.window import Window
from improc.picture import Array

STANDARD_REACH = 6.0  # sigmas from the centre: an area three diameters across
_SHELL = 0.125  # sigmas
_ROUNDS = 20


class Moments(NamedTuple):
    ellipse: Ellipse
    baseline: Baseline
    light: Array  # the window's cells, less the baseline
    inside: Array  # the cells of the integration area
    reach: float  # of the area, in sigmas
    wings: float  # the share of the diameter that light at the area's rim, or beyond it, may add
    unsettled: float = 0  # the share by which the last round still changed the answer


def iterate_moments(window: Window, ellipse: Ellipse, gap: float) -> Moments:
    """Start from ELLIPSE, with an elliptical area trimmed to the light, and a baseline GAP sigmas out."""
    tiles, tile_x, tile_y = window.tiles()
    usable = window.usable_tiles()
    reach = wings = 0.0

    def survey(guide: Ellipse, turn: int) -> Moments:
        nonlocal reach, wings
        away = guide.distance(tile_x, tile_y[:, None])
        away = away if usable is None else np.where(usable, away, -1)
        baseline = fit_baseline(tiles, tile_x, tile_y, guide[:2], away, gap + 0.3)
        light = window.cells - baseline.over(window.x, window.y)
        distance = guide.distance(window.x, window.y[:, None])
        if window.masked is not None:
            light = _with_gaps_filled(light, distance, window.masked)
        if turn < _ROUNDS // 2:  # after that, noise must not keep it hunting
            reach, wings = _trimmed_reach(light, distance, baseline, baseline.variance * window.tile**2)
        return Moments(guide, baseline, light, distance <= reach, reach, wings)

    return _iterate(window, ellipse, survey)


def moments_in_rectangle(window: Window, settled: Moments, area: float) -> Moments:
    """The same light in the standard's rectangle, AREA diameters a side."""

    def survey(guide: Ellipse, turn: int) -> Moments:
        inside = guide.box_distance(window.x, window.y[:, None]) <= 2 * area
        return settled._replace(inside=inside, reach=2 * area, wings=0)

    return _iterate(window, settled.ellipse, survey)


def _iterate(window: Window, ellipse: Ellipse, survey: Callable[[Ellipse, int], Moments]) -> Moments:
    """SURVEY lays out the baseline and the area round an ellipse; the light inside gives the next ellipse."""
    for turn in range(_ROUNDS):
        # No narrower than a cell, or the area could fall between cells.
        moments = survey(ellipse.widened(max(0, 0.5 * window.side**2 - ellipse.sigmas[1] ** 2)), turn)
        lit = moments.light * moments.inside
        # Gathering pixels into cells adds a known variance (Sheppard's correction).
        found = Ellipse.of(lit, window.x, window.y).widened(-(window.side**2 - 1) / 12)
        in_window = window.x[0] <= found.x <= window.x[-1] and window.y[0] <= found.y <= window.y[-1]
        if not (lit.sum() > 0 and found.is_real and in_window):
            raise ImprocError("no beam can be measured: the light is too faint, too small, or has no dark surroundings")
        if (change := ellipse.change_to(found)) < 0.004:
            break
        ellipse = found if turn < 4 else Ellipse(*np.add(ellipse, found) / 2)
    return moments._replace(ellipse=found, unsettled=change if change > 0.01 else 0)


def _with_gaps_filled(light: Array, distance: Array, masked: Array) -> Array:
    """The MASKED cells take the Gaussian of the beam's moments, bent to meet the cells round them."""
    bell = np.exp(-(distance**2) / 2)
    seen = bell * ~masked
    bell *= np.vdot(seen, light) / max(np.vdot(seen, bell), 1e-300)
    # Far from the beam there is no light to miss, whatever lies at the mask's rim.
    return np.where(masked, bell + interpolated(light - bell, ~masked) * (distance < 3), light)


def _trimmed_reach(light: Array, distance: Array, baseline: Baseline, variance: float) -> tuple[float, float]:
    """The least reach that loses no signal, and the share of the diameter that is still in doubt beyond it.

    The light's fall is followed as far as the noise allows, and carried on until what is left is small beside the
    noise. From there the reach grows while more light can be seen outside.
    """
    last = round(STANDARD_REACH / _SHELL)
    shells = np.minimum(distance * (1 / _SHELL), last).astype(np.intp).ravel()
    counts, sums = np.bincount(shells, minlength=last)[:last], np.bincount(shells, light.ravel(), last)[:last]
    edges = _SHELL * np.arange(1, last + 1)
    power = abs(sums[edges <= 4].sum())
    # What a count in each shell does to the diameter.
    leverage = ((edges - _SHELL / 2) ** 2 / 2 - 1) / 2 / power
    effect, noise, offset = (np.cumsum(each) for each in (leverage * sums, leverage**2 * counts, leverage * counts))

    def doubt(inner: int) -> Array:
        """How much of the effect of the shells from INNER outward could be noise or baseline."""
        squares = variance * (noise[inner:] - noise[inner]) + (baseline.err * (offset[inner:] - offset[inner])) ** 2
        doubts: Array = np.sqrt(squares)
        return doubts

    rim = counts[(edges > 2.5) & (edges <= 4.5)].sum()
    faintest = min(max(4 * math.hypot(math.sqrt(variance * rim), baseline.err * rim) / power, 0.001), 0.08)
    held = np.maximum.accumulate(np.cumsum(sums)) / sums[edges <= 4.5].sum()
    near, far = np.interp([1 - 5 * faintest, 1 - faintest], held, edges**2)
    fall = max((far - near) / math.log(5), 0.3)  # 2 for a Gaussian, less for a top hat and more for long wings
    lost = faintest * np.exp((far - edges**2) / fall) * (edges**2 + fall) / 4
    enough = (edges >= 2.5) & (lost <= np.maximum(0.3 * doubt(0), 1e-6))
    shell = start = int(np.argmax(enough)) if enough.any() else last - 1
    while shell < last - 1 and np.any(effect[shell:] - effect[shell] > 3 * doubt(shell) + 1e-6):
        shell += 1
    # Wings that fall more slowly than a Gaussian's tend to go on slowing, where the noise hides them.
    wings = max(lost[shell], lost[shell - 10] * min(max(fall - 2.2, 0), 1))
    if shell > start or shell == last - 1:
        # Light that was seen farther out may go on for about as much again.
        inner, shell = max(shell - 4, start) if shell > start else shell - 8, min(shell + 4, last - 1)
        seen = (effect[shell] - effect[inner]) ** 2 - doubt(inner)[shell - inner] ** 2
        wings = max(math.sqrt(max(seen, 0)), min(wings, 0.1))
    return float(edges[shell]), float(wings)
