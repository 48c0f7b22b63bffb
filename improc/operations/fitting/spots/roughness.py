"""The noise inside a spot, from how much each cell differs from a smooth surface through its neighbours."""

import math

from improc.operations.fitting.spots.sensor import middle
from improc.picture import Array


def shot_gain(light: Array, variance: float, step: int) -> float:
    """The variance that each count of LIGHT adds to an unlit cell's VARIANCE, from neighbours STEP apart."""
    if min(light.shape) <= 2 * step:
        return math.inf
    levels, variances = _roughness(light, step)
    bright = levels > max(0.15 * levels.max(), 0)
    return max(middle((variances[bright] - variance) / levels[bright]), 0)


def faint_variance(light: Array) -> float:
    """The variance in the spot's wings, less their shot noise: what an unlit cell should have too."""
    levels, variances = _roughness(light, 1)
    faint, bright = (levels > 0.03 * levels.max()) & (levels < 0.12 * levels.max()), levels > 0.4 * levels.max()
    if faint.sum() < max(30, 0.1 * bright.sum()):
        return 0
    low, high = middle(variances[faint]), middle(variances[bright])
    return min(low - 2 * high * middle(levels[faint]) / middle(levels[bright]), high)


def _roughness(light: Array, step: int) -> tuple[Array, Array]:
    """The inner cells' levels, and for each a number whose median is its variance."""
    rough = light[2 * step :] - 2 * light[step:-step] + light[: -2 * step]
    rough = rough[:, 2 * step :] - 2 * rough[:, step:-step] + rough[:, : -2 * step]
    # The median of a squared normal deviate is 0.455 of its mean, and the filter's squared weights add up to 36.
    return light[step:-step, step:-step], rough**2 / (36 * 0.455)
