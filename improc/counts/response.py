"""A camera's gamma, from the levels that it never uses.

A curve that is applied to whole counts spreads the dark ones apart, so the gaps between the levels in use narrow as
the levels rise. Undoing the right curve spaces them evenly. A mere gain leaves gaps that are even already.
"""

from typing import NamedTuple

import numpy as np

from improc.counts.levels import sample
from improc.values.curves import SRGB, VIDEO, Curve
from improc.values.picture import Array

_COMMON = 6  # pixels; among levels that hold so many, hardly one is empty by chance
_LEAST_LEVELS = 6
_GAMMAS = np.arange(1.1, 3.5, 0.01).round(2)
# The RMS distances of the levels from where a curve puts them. Rounding alone gives 0.29.
_GOOD_FIT, _FAIR_FIT = 0.36, 0.8
_LEAD = 2  # a straight line must fit so many times worse


class Response(NamedTuple):
    curve: Curve
    is_exact: bool  # if not, the counts are bent by something like it


def response_of(counts: Array, white: float) -> Response | None:
    """None if the whole COUNTS show no curve."""
    few = sample(counts, 2**13)
    # The row through the brightest of them crosses the flanks of a spot.
    row = counts[few.argmax() // few.shape[1] * (len(counts) // len(few))]
    levels, tallies, _ = _levels_of(np.append(few, row))
    if levels.size > 2 and not _has_gaps(levels, tallies):
        return None
    levels, tallies, step = _levels_of(counts)
    return _fitted(_sure_levels(levels, tallies), white / step)


def _levels_of(counts: Array) -> tuple[Array, Array, int]:
    """The levels in use in units of their common step, how many pixels each has, and that step."""
    tallies = np.bincount(counts.ravel())
    levels = np.flatnonzero(tallies > 0)
    step = int(np.gcd.reduce(levels)) or 1  # as where 8 bits are stored in 16
    return levels // step, tallies[levels], step


def _has_gaps(levels: Array, tallies: Array) -> bool:
    is_common = tallies >= 2 * _COMMON
    return bool((is_common[1:] & is_common[:-1] & (np.diff(levels) > 1)).any())


def _sure_levels(levels: Array, tallies: Array) -> Array:
    """The longest run of common levels, as far as its last gap. Beyond that, the curve may join levels."""
    ends = np.flatnonzero(np.diff(np.r_[0, tallies >= _COMMON, 0])).reshape(-1, 2)
    if not ends.size:
        return levels[:0]
    run = levels[slice(*ends[np.ptp(ends, axis=1).argmax()])]
    gaps = np.flatnonzero(np.diff(run) > 1)
    return run[: gaps[-1] + 2 if gaps.size else 0]


def _fitted(levels: Array, white: float) -> Response | None:
    levels = levels[levels > 0]  # a camera clips there
    if levels.size < _LEAST_LEVELS or (straight := _misfit(levels, Curve(1), white)) < _GOOD_FIT:
        return None
    curves = [SRGB, VIDEO, *map(Curve, _GAMMAS.tolist())]
    misfit, curve = min((_misfit(levels, each, white), each) for each in curves)
    if misfit > _FAIR_FIT or straight < _LEAD * misfit:
        return None
    return Response(curve, misfit < _GOOD_FIT)


def _misfit(levels: Array, curve: Curve, white: float) -> float:
    """How far LEVELS are, in counts, from being evenly spaced once the CURVE is undone."""
    low, high = curve.undone(levels, white), curve.undone(levels + 1, white)
    light, slope, order = (low + high) / 2, high - low, np.arange(levels.size)
    line = np.polyval(np.polyfit(order, light, 1, w=1 / slope), order)
    return float(np.sqrt(np.mean(((light - line) / slope) ** 2)))
