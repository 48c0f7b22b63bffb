"""Second moments by the method of ISO 11146: the baseline, the area and the widths, in turn until they agree."""

import math
from typing import NamedTuple

import numpy as np

from improc.fitting.baseline import Baseline, fit_baseline
from improc.fitting.ellipse import Ellipse
from improc.fitting.window import Window
from improc.notices import ImprocError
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
    unsettled: float  # the share by which the last round still changed the answer


def settle(window: Window, ellipse: Ellipse, area: float | None, clear: float = 0) -> Moments:
    """Start from ELLIPSE. AREA is the rectangle's side in diameters; None trims an ellipse to the light.

    The baseline keeps CLEAR pixels away from the centre.
    """
    tiles, tile_x, tile_y = window.tiles()
    x, y = window.x, window.y[:, None]
    reach = 2 * area if area else STANDARD_REACH
    wings = 0.0
    for turn in range(_ROUNDS):
        # No narrower than a cell, or the area could fall between cells.
        guide = ellipse.widened(max(0, 0.5 * window.side**2 - ellipse.sigmas[1] ** 2))
        measure = guide.box_distance if area else guide.distance
        gap = max(2 * (area or 0), STANDARD_REACH, clear / guide.sigmas[1]) + 0.3
        baseline = fit_baseline(tiles, tile_x, tile_y, ellipse[:2], measure(tile_x, tile_y[:, None]), gap)
        light, distance = window.cells - baseline.over(window.x, window.y), measure(x, y)
        if not area and turn < _ROUNDS // 2:
            reach, wings = _trimmed_reach(light, distance, baseline, baseline.variance * window.tile**2)
        inside = distance <= reach
        lit = light * inside
        # Gathering pixels into cells adds a known variance (Sheppard's correction).
        found = Ellipse.of(lit, window.x, window.y).widened(-(window.side**2 - 1) / 12)
        in_window = window.x[0] <= found.x <= window.x[-1] and window.y[0] <= found.y <= window.y[-1]
        if not (lit.sum() > 0 and found.is_real and in_window):
            raise ImprocError("no beam can be measured: the brightest patch is too faint or too small to have a width")
        change = ellipse.change_to(found)
        if change < 0.004:
            break
        ellipse = found if turn < 4 else Ellipse(*np.add(ellipse, found) / 2)
    return Moments(found, baseline, light, inside, reach, wings, change)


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
    if shell == start < last - 1:
        return float(edges[shell]), float(lost[shell])
    # Wings that were seen go on below the noise, and may hold about as much again as their last sigma did.
    inner, shell = max(shell - 4, start) if shell > start else shell - 8, min(shell + 4, last - 1)
    seen = effect[shell] - effect[inner]
    return float(edges[shell]), math.sqrt(max(seen**2 - doubt(inner)[shell - inner] ** 2, 0))
