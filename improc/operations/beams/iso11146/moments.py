"""A beam's second moments, by the method of ISO 11146.

1. The baseline is found in the unlit pixels round the beam, and taken off. Negative noise is kept.
2. The integration area is a rectangle three diameters a side, round the beam as it is known so far.
3. The light in that area gives the centroid and the second moments.
4. Steps 2 and 3 are repeated until they agree.

This file is the whole of the bare method. A correction cleans the window beforehand, or stands in for step 1 or 2.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from improc.notices import ImprocError
from improc.operations.beams.iso11146.baseline import Baseline, Tiles
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.operations.beams.iso11146.window import Window
from improc.values.picture import Array

STANDARD_REACH = 6.0  # sigmas from the centre: an area three diameters across
_SETTLED = 0.004  # of the spot's size; the next round would change it by far less
_MOST_ROUNDS = 12  # most beams take two; after this many, only noise is moving the area


class Area(NamedTuple):
    inside: Array  # which of the window's cells
    reach: float  # in sigmas from the centre
    wings: float = 0  # the share of the diameter that light at its rim, or beyond it, may add


class Moments(NamedTuple):
    ellipse: Ellipse
    area: Area
    light: Array  # the window's cells, less the baseline
    baseline: Baseline


def plane_baseline(window: Window, guess: Ellipse, clear: float = STANDARD_REACH) -> Baseline:
    """A plane through the tiles that are more than CLEAR sigmas from the spot."""
    tiles = Tiles.of(window, guess)
    return tiles.fit(tiles.beyond(clear))


def rectangle(window: Window, guess: Ellipse, reach: float = STANDARD_REACH) -> Area:
    """With its sides along the beam's principal axes."""
    along, across = guess.principal(window.x, window.y[:, None])
    return Area(np.maximum(abs(along), abs(across)) <= reach, reach)


def moments_of(light: Array, x: Array, y: Array) -> Ellipse:
    """The centroid of LIGHT, whose columns are at X and whose rows are at Y, and the second moments about it."""
    columns, rows = light.sum(axis=0), light.sum(axis=1)
    power = columns.sum()
    centre_x, centre_y = columns @ x / power, rows @ y / power
    x, y = x - centre_x, y - centre_y
    return Ellipse(centre_x, centre_y, columns @ x**2 / power, rows @ y**2 / power, y @ light @ x / power)


def second_moments(
    window: Window, guess: Ellipse, baseline: Baseline, area_round: Callable[[Window, Ellipse], Area] = rectangle
) -> Moments:
    """Of the light above BASELINE, starting from GUESS. AREA_ROUND lays out the area round each guess in turn."""
    light = baseline.light_in(window)
    for _ in range(_MOST_ROUNDS):
        area = area_round(window, guess)
        lit = light * area.inside
        # Gathering pixels into cells adds a known variance (Sheppard's correction).
        found = moments_of(lit, window.x, window.y).widened(-(window.side**2 - 1) / 12)
        _check(window, found, float(lit.sum()))
        if guess.change_to(found) < _SETTLED:
            break
        guess = found
    return Moments(found, area, light, baseline)


def _check(window: Window, found: Ellipse, power: float) -> None:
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
