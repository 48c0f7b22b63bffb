"""An integration area no larger than the beam's light. The standard's has an empty rim, which adds only noise."""

import math

import numpy as np

from improc.operations.beams.iso11146.baseline import Baseline
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.operations.beams.iso11146.moments import STANDARD_REACH, Area
from improc.operations.beams.iso11146.window import Window
from improc.values.picture import Array

_SHELLS = 8  # to a sigma
_LEAST_REACH = 2.5  # sigmas; a square top hat's corners reach 2.45
_LOST = 0.3  # of a diameter's uncertainty; a bias of that size adds 4 % to the error
_NOTHING = 1e-6  # of a diameter, for a drawing that has no noise to go by
_GAUSSIAN_FALL = 2.2  # a Gaussian's is 2; this leaves room for noise


def trimmed_area(baseline: Baseline, widest: float, window: Window, guess: Ellipse) -> Area:
    """The least ellipse, up to WIDEST sigmas, that loses little light beside the noise.

    The light's fall is followed as far as the noise allows, and carried on from there. Then the area grows while more
    light can be seen outside it.
    """
    distance, count = window.distances(guess), round(widest * _SHELLS)
    shells = np.minimum(distance * _SHELLS, count).astype(np.intp).ravel()
    cells = np.bincount(shells, minlength=count)[:count]
    light = np.bincount(shells, baseline.light_in(window).ravel(), count)[:count]
    edges = np.arange(1, count + 1) / _SHELLS
    power = abs(light[edges <= 4.5].sum())
    # What a count in each shell does to the diameter, as a share of it.
    leverage = ((edges - 0.5 / _SHELLS) ** 2 / 2 - 1) / 2 / power
    variance, level_err = baseline.variance * window.tile**2, baseline.rim_err
    effects, squares, offsets = np.cumsum([leverage * light, leverage**2 * cells, leverage * cells], axis=1)

    def beyond(shell: int) -> tuple[Array, Array]:
        """What the light from SHELL to each later one adds to the diameter, and how much noise or the baseline may."""
        by_noise = np.sqrt(variance * (squares[shell:] - squares[shell]))
        return effects[shell:] - effects[shell], np.hypot(by_noise, level_err * (offsets[shell:] - offsets[shell]))

    # The faintest share of the power that can be seen in the wings.
    wing_cells = cells[(edges > _LEAST_REACH) & (edges <= 4.5)].sum()
    faintest = np.clip(4 * math.hypot(math.sqrt(variance * wing_cells), level_err * wing_cells) / power, 0.001, 0.08)
    # What lies beyond a radius is taken to go as exp(-radius^2 / fall).
    held = np.maximum.accumulate(np.cumsum(light)) / power
    near, far = np.interp([1 - 5 * faintest, 1 - faintest], held, edges**2)
    fall = max((far - near) / math.log(5), 0.3)
    lost = faintest * np.exp((far - edges**2) / fall) * (edges**2 + fall) / 4
    enough = (edges >= _LEAST_REACH) & (lost <= np.maximum(_LOST * beyond(0)[1], _NOTHING))
    last = expected = int(np.argmax(enough)) if enough.any() else count - 1
    while last < count - 1:
        added, chance = beyond(last)
        if not np.any(added > 3 * chance + _NOTHING):
            break
        last += 1

    # Wings that fall more slowly than a Gaussian's tend to go on slowing, where the noise hides them.
    wings = max(lost[last], lost[last - 10] * np.clip(fall - _GAUSSIAN_FALL, 0, 1))
    if last > expected or edges[last] == STANDARD_REACH:
        # Light that is seen in the last sigma may go on for about as much again.
        last = min(last + _SHELLS // 2, count - 1)
        first = last - _SHELLS if last == expected else max(last - _SHELLS, expected)
        added, chance = (each[last - first] for each in beyond(first))
        wings = max(math.sqrt(max(added**2 - chance**2, 0)), min(wings, 0.1))
    return Area(distance <= edges[last], float(edges[last]), float(wings))
