"""How unusual each place is in its own picture, with no model of the background.

Smoothed noise has hills, and a background that follows it in part can make them look high. But its curvature is
Gaussian at every scale, where an object's is an outlier at some scale (Lindeberg, 1998).
"""

import numpy as np

from improc.counts.robust import robust_sigma
from improc.operations.objects.particles.regions import Regions
from improc.operations.objects.particles.shading import halved
from improc.values.picture import Array

_LEAST_SIDE = 12
_REACH = 3  # pixels from the middle of the filter to its end
_GAIN = 1.6  # of the filter, for white noise


def saliences(values: Array, seen: Array, rounding: float, regions: Regions) -> Array:
    """The most that each of REGIONS bulges upwards at any scale, in standard deviations of that scale."""
    y, x = (each - 1 for each in np.divmod(regions.places, regions.labels.shape[1]))
    most = np.zeros(regions.size) if min(values.shape) >= _LEAST_SIDE else np.full(regions.size, np.inf)
    while min(values.shape) >= _LEAST_SIDE:
        even = values[:-2] + 2 * values[1:-1] + values[2:]
        even = (even[:, :-2] + 2 * even[:, 1:-1] + even[:, 2:]) / 16
        bulges = 4 * even[2:-2, 2:-2] - even[:-4, 2:-2] - even[4:, 2:-2] - even[2:-2, :-4] - even[2:-2, 4:]
        usual = max(robust_sigma(bulges[seen[_REACH:-_REACH, _REACH:-_REACH]]), _GAIN * rounding)
        rows, columns = ((at - _REACH).clip(0, side - 1) for at, side in zip((y, x), bulges.shape, strict=True))
        most = np.maximum(most, regions.maxima(bulges[rows, columns]) / usual)
        values, seen, y, x = halved(values), seen[:-1:2, :-1:2], y // 2, x // 2
    return most
