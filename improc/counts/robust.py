"""The middle and the spread of many values, whatever a minority of wild ones do."""

import math
from statistics import NormalDist

import numpy as np

from improc.values.picture import Array

_MEDIAN_SIZE = NormalDist().inv_cdf(0.75)  # of normal noise, in standard deviations
WILD_SIGMAS = 4  # normal noise goes further once in 16,000 values


def middle(values: Array) -> float:
    """The median, or the upper of two; 0 if there are no VALUES. numpy's own imports a large module on first use."""
    return float(np.partition(values, values.size // 2, axis=None)[values.size // 2]) if values.size else 0.0


def robust_sigma(deviations: Array, step: float = 0) -> float:
    """The root mean square of the DEVIATIONS that are not wild. Those that are NaN are left out.

    Rounded counts with little noise mostly deviate by nothing, so their median says nothing of it. For those, give
    the STEP between their levels: a deviation of one step is never wild.
    """
    sizes = np.abs(deviations[np.isfinite(deviations)], dtype=np.float64)
    usual = sizes[sizes <= max(WILD_SIGMAS * middle(sizes) / _MEDIAN_SIZE, 1.5 * step)]
    return math.sqrt(usual @ usual / usual.size) if usual.size else 0.0
