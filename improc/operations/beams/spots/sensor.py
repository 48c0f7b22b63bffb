"""What the first look must know of the sensor."""

import numpy as np

from improc.counts.levels import ordered, sample
from improc.counts.robust import middle
from improc.values.picture import Array


def fills_frame(pixels: Array) -> bool:
    """Whether most of PIXELS are lit, inside a margin that is dark all round."""
    height, width = pixels.shape
    few = ordered(sample(pixels, 1000))
    low, high = float(few[few.size // 100]), float(few[-1 - few.size // 100])
    if not few[few.size // 2] > low + (high - low) / 3:
        return False
    rows, columns = height // 50, width // 50
    margin = pixels[rows], pixels[-1 - rows], pixels[:, columns], pixels[:, -1 - columns]
    return all(middle(line) < low + (high - low) / 10 for line in margin)


def is_mosaic(light: Array, noise: float) -> bool:
    """Whether the four pixels of a 2x2 cell differ in sensitivity. NOISE is that of the sum of the LIGHT."""
    sums = np.array([light[down::2, right::2].sum() for down in (0, 1) for right in (0, 1)])
    return bool(np.ptp(sums) > max(0.15 * sums.max(), 3 * noise))
