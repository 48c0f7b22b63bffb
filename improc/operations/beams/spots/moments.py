"""Second moments by the method of ISO 11146: the baseline, the area and the widths, in turn until they agree."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from improc.counts.gaps import with_gaps_filled
from improc.notices import ImprocError
from improc.operations.beams.spots.baseline import Baseline, Tiles, fit_baseline
from improc.operations.beams.spots.ellipse import Ellipse
from improc.operations.beams.spots.window import Window
from improc.values.picture import Array

STANDARD_REACH = 6.0  # sigmas from the centre: an area three diameters across
TIGHT_REACH = 3.0  # the least that holds most of any beam
_SHELL = 0.125  # sigmas
_ROUNDS = 20
_NEAREST_GAP = 4.0  # sigmas; beyond this a Gaussian has 0.03 % of its power
_NEGLIGIBLE = 1e-5  # unevenness, as a share of the peak, that moves a diameter by under 0.05 %
_REFIT = 0.12  # the change in the ellipse for which the baseline is laid out anew


class Moments(NamedTuple):
    ellipse: Ellipse
    baseline: Baseline
    light: Array  # the window's cells, less the baseline
    inside: Array  # the cells of the integration area
    reach: float  # of the area, in sigmas
    wings: float  # the share of the diameter that light at the area's rim, or beyond it, may add
    unsettled: float = 0  # the share by which the last round still changed the answer


class _Layout(NamedTuple):
    guide: Ellipse
    baseline: Baseline
    light: Array
    widest: float


def iterate_moments(window: Window, ellipse: Ellipse, clear: float, widest: float = STANDARD_REACH) -> Moments:
    """Start from ELLIPSE, with an elliptical area trimmed to the light and no more than WIDEST sigmas in reach.

    The baseline keeps at least CLEAR sigmas away. Round a tight area it is fitted once, or it could eat into the beam.
    """
    (levels, tile_x, tile_y), usable, signal = window.binned(window.tile), window.usable_tiles(), window.signal
    negligible = _NEGLIGIBLE * float(np.ptp(levels))

    def lay_out(guide: Ellipse, distance: Array) -> _Layout:
        away = guide.distance(tile_x, tile_y[:, None])
        away = away if usable is None else np.where(usable, away, -1)
        tiles = Tiles(levels, tile_x, tile_y, away, guide[:2], math.sqrt(math.prod(guide.sigmas)))
        gap = max(clear, widest)
        baseline = fit_baseline(tiles, max(clear + 0.3, widest), negligible)
        light = signal - baseline.over(window.x, window.y)
        if baseline.is_uneven:
            # An uneven level is known only near where it is seen, so it is taken from just outside the beam's light.
            reach, _ = _trimmed_reach(
                _with_left_out_estimated(window, light, guide, distance), distance, baseline, window.tile
            )
            if (nearer := max(clear, _NEAREST_GAP, reach + 0.5)) < gap - 0.5:
                gap, baseline = nearer, fit_baseline(tiles, nearer + 0.3, negligible)
                light = signal - baseline.over(window.x, window.y)
        return _Layout(guide, baseline, light, min(gap, widest, baseline.room))

    layout: _Layout | None = None
    reach = wings = 0.0

    def survey(guide: Ellipse, turn: int) -> Moments:
        nonlocal layout, reach, wings
        distance = guide.distance(window.x, window.y[:, None])
        adjusting = turn < _ROUNDS // 2  # after that, noise must not keep it hunting
        if layout is None or (adjusting and widest > TIGHT_REACH and layout.guide.change_to(guide) > _REFIT):
            layout = lay_out(guide, distance)
        light = _with_left_out_estimated(window, layout.light, guide, distance)
        if adjusting:
            reach, wings = _trimmed_reach(light, distance, layout.baseline, window.tile, layout.widest)
        return Moments(guide, layout.baseline, light, distance <= reach, reach, wings)

    return _iterate(window, ellipse, survey)


def moments_in_rectangle(window: Window, moments: Moments, area: float) -> Moments:
    """The same light in the standard's rectangle, AREA diameters a side."""

    def survey(guide: Ellipse, turn: int) -> Moments:
        inside = guide.box_distance(window.x, window.y[:, None]) <= 2 * area
        return moments._replace(inside=inside, reach=2 * area, wings=0)

    return _iterate(window, moments.ellipse, survey)


def moments_within(window: Window, moments: Moments, reach: float) -> Moments:
    """The same light in an ellipse of REACH sigmas."""

    def survey(guide: Ellipse, turn: int) -> Moments:
        return moments._replace(inside=guide.distance(window.x, window.y[:, None]) <= reach, reach=reach)

    return _iterate(window, moments.ellipse, survey)


def _iterate(window: Window, ellipse: Ellipse, survey: Callable[[Ellipse, int], Moments]) -> Moments:
    """SURVEY lays out the baseline and the area round an ellipse; the light inside gives the next ellipse."""
    for turn in range(_ROUNDS):
        # No narrower than a cell, or the area could fall between cells.
        moments = survey(ellipse.widened(max(0, 0.5 * window.side**2 - ellipse.sigmas[1] ** 2)), turn)
        lit = moments.light * moments.inside
        # Gathering pixels into cells adds a known variance (Sheppard's correction).
        found = Ellipse.of(lit, window.x, window.y).widened(-(window.side**2 - 1) / 12)
        _check_moments(window, found, float(lit.sum()))
        if (change := ellipse.change_to(found)) < 0.004:
            break
        ellipse = found if turn < 4 else Ellipse(*np.add(ellipse, found) / 2)
    return moments._replace(ellipse=found, unsettled=change if change > 0.01 else 0)


def _check_moments(window: Window, found: Ellipse, power: float) -> None:
    if not power > 0:
        fault = "the spot holds no more light than the baseline round it; give dark=, or widen the field"
    elif not found.is_real:
        fault = (
            "its second moments come out negative, since noise or an uneven baseline outweighs its wings; "
            "use more light, or give dark="
        )
    elif not (window.x[0] <= found.x <= window.x[-1] and window.y[0] <= found.y <= window.y[-1]):
        fault = "the centre of the light falls outside the picture; centre the beam, or give region="
    else:
        return
    raise ImprocError(f"no beam can be measured: {fault}")


def _with_left_out_estimated(window: Window, light: Array, guide: Ellipse, distance: Array) -> Array:
    """Cells that were left out take the Gaussian of the beam's moments, bent to agree with the rest of the beam."""
    if (left_out := window.left_out) is None:
        return light
    bell = np.exp(-(distance**2) / 2)
    seen = bell * ~left_out
    bell *= np.vdot(seen, light) / max(np.vdot(seen, bell), 1e-300)
    departure = np.where(left_out, 0, light - bell)
    if window.masked is not None:
        # Far from the beam there is no light to miss, whatever lies at the mask's rim.
        departure = np.where(window.masked & (distance < 3), with_gaps_filled(departure, ~left_out), departure)
    if window.ghosts is not None:
        # Beside a ghost lies its own faint rim, so the far side of the beam is the better guide.
        rows, columns = (
            np.rint((2 * centre - at - at[0]) / window.side).clip(0, at.size - 1).astype(np.intp)
            for at, centre in ((window.y, guide.y), (window.x, guide.x))
        )
        departure = np.where(window.ghosts & (distance < 3), departure[rows][:, columns], departure)
    filled: Array = bell + departure
    return filled


def _trimmed_reach(
    light: Array, distance: Array, baseline: Baseline, tile: int, widest: float = STANDARD_REACH
) -> tuple[float, float]:
    """The least reach that loses no signal, and the share of the diameter that is still in doubt beyond it.

    The light's fall is followed as far as the noise allows, and carried on until what is left is small beside the
    noise. From there the reach grows while more light can be seen outside.
    """
    last, variance, err = round(widest / _SHELL), baseline.variance * tile**2, baseline.rim_err
    shells = np.minimum(distance * (1 / _SHELL), last).astype(np.intp).ravel()
    counts, sums = np.bincount(shells, minlength=last)[:last], np.bincount(shells, light.ravel(), last)[:last]
    edges = _SHELL * np.arange(1, last + 1)
    power = abs(sums[edges <= 4].sum())
    # What a count in each shell does to the diameter.
    leverage = ((edges - _SHELL / 2) ** 2 / 2 - 1) / 2 / power
    effect, noise, offset = (np.cumsum(each) for each in (leverage * sums, leverage**2 * counts, leverage * counts))

    def doubt(inner: int) -> Array:
        """How much of the effect of the shells from INNER outward could be noise or baseline."""
        squares = variance * (noise[inner:] - noise[inner]) + (err * (offset[inner:] - offset[inner])) ** 2
        doubts: Array = np.sqrt(squares)
        return doubts

    rim = counts[(edges > 2.5) & (edges <= 4.5)].sum()
    faintest = min(max(4 * math.hypot(math.sqrt(variance * rim), err * rim) / power, 0.001), 0.08)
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
    if shell > start or edges[shell] == STANDARD_REACH:
        # Light that was seen farther out may go on for about as much again.
        inner, shell = max(shell - 4, start) if shell > start else shell - 8, min(shell + 4, last - 1)
        seen = (effect[shell] - effect[inner]) ** 2 - doubt(inner)[shell - inner] ** 2
        wings = max(math.sqrt(max(seen, 0)), min(wings, 0.1))
    return float(edges[shell]), float(wings)
