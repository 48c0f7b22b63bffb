"""The middle and the spread of many values, whatever a minority of wild ones do."""

import math
from statistics import NormalDist

import numpy as np

from improc.values.picture import Array

_NORMAL = NormalDist()
_MEDIAN_SIZE = _NORMAL.inv_cdf(0.75)  # of normal noise, in standard deviations
_CLIP = 3  # standard deviations; a wider clip lets the flanks of edges pass for noise
_CLIPPED_RMS = math.sqrt(1 - 2 * _CLIP * _NORMAL.pdf(_CLIP) / (2 * _NORMAL.cdf(_CLIP) - 1))  # of unit normal noise


def middle(values: Array) -> float:
    """The median, or the upper of two; 0 if there are no VALUES. numpy's own imports a large module on first use."""
    return float(np.partition(values, values.size // 2, axis=None)[values.size // 2]) if values.size else 0.0


def robust_sigma(deviations: Array, step: float = 0) -> float:
    """The standard deviation about zero, by sigma clipping. DEVIATIONS that are NaN are left out.

    For rounded counts, give the STEP between their levels. Their median may be low by half of it, and with little
    noise it is 0.
    """
    sizes = np.abs(deviations[np.isfinite(deviations)], dtype=np.float64)
    usual = sizes[sizes <= _CLIP * (middle(sizes) + step / 2) / _MEDIAN_SIZE]
    return math.sqrt(usual @ usual / usual.size) / _CLIPPED_RMS if usual.size else 0.0
