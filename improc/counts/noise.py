"""The noise of one pixel, from a filter that is blind to shading and to upright and level edges (Immerkær, 1996)."""

import math

import numpy as np

from improc.counts.levels import level_step
from improc.counts.robust import robust_sigma
from improc.values.picture import Array

_WEIGHTS = np.outer([1, -2, 1], [1, -2, 1])
_GAIN = math.sqrt((_WEIGHTS**2).sum())  # on white noise
_SAMPLE_PIXELS = 2**16  # these give the noise to under 1 %


def pixel_noise(pixels: Array, ignored: Array | None = None) -> float:
    """The standard deviation of PIXELS' noise, rounding included, so far as neighbours do not share it.

    No IGNORED pixel plays a part. It is 0 for a drawing, and where no 3x3 pixels are left to show it.
    """
    every = 1 + pixels.size // _SAMPLE_PIXELS
    rough = roughness(pixels, every=every)
    if ignored is not None:
        above, row, below = _rows(ignored, 1, every)
        columns = above | row | below
        rough = rough[~(columns[:, :-2] | columns[:, 1:-1] | columns[:, 2:])]
    return robust_sigma(rough, level_step(pixels) * _WEIGHTS.max() / _GAIN)


def rounding_noise(step: float) -> float:
    """The standard deviation of the error in rounding to levels STEP apart."""
    return step / math.sqrt(12)


def roughness(pixels: Array, lag: int = 1, every: int = 1) -> Array:
    """For the inner pixels of EVERY so many rows, a number whose variance is that of the noise there.

    It comes from neighbours LAG apart, so a lag of 2 keeps to one colour of a mosaic.
    """
    above, row, below = (rows.astype(np.float64) for rows in _rows(pixels, lag, every))
    bends = above - 2 * row + below
    rough: Array = (bends[:, : -2 * lag] - 2 * bends[:, lag:-lag] + bends[:, 2 * lag :]) / _GAIN
    return rough


def _rows(pixels: Array, lag: int, every: int) -> tuple[Array, Array, Array]:
    return pixels[: -2 * lag : every], pixels[lag:-lag:every], pixels[2 * lag :: every]
