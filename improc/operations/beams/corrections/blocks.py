"""A coarse copy of the whole frame, which shows what lies beyond a spot's window, and the floor under such a copy."""

from typing import NamedTuple

import numpy as np

from improc.counts.bad_pixels import without_bad_pixels
from improc.counts.levels import ordered, sample
from improc.counts.robust import middle
from improc.values.picture import Array


class Blocks(NamedTuple):
    levels: Array
    side: int  # in pixels
    noise: float  # of one block


def trimmed_means(pixels: Array, side: int) -> Array:
    """Block means that no hot pixel reaches. Each column of a block loses its brightest, which is quick."""
    if side == 1:
        return without_bad_pixels(pixels)[0].astype(np.float64)
    bands = pixels[: pixels.shape[0] // side * side].reshape(-1, side, pixels.shape[1])
    floats = pixels.dtype.kind == "f"
    columns = bands.sum(axis=1, dtype=np.float64 if floats else f"u{2 * pixels.itemsize}")
    columns -= bands.max(axis=1)
    # A product sums short rows far sooner than numpy's own sum does, and single precision is exact for counts.
    columns = columns[:, : columns.shape[1] // side * side].astype(np.float64 if floats else np.float32)
    sums = columns.reshape(-1, side) @ np.ones(side, columns.dtype)
    means: Array = sums.reshape(len(columns), -1) / np.float64(side * (side - 1))
    return means


def floor_plane(levels: Array) -> Array:
    """A plane through the unlit LEVELS, which may be as few as a third of them."""
    height, width = levels.shape
    rows, columns = np.mgrid[: height : 1 + height // 24, : width : 1 + width // 24].reshape(2, -1)
    terms, few = np.stack([np.ones(rows.size), columns, rows], axis=1), levels[rows, columns]
    excess, ridge = few, 1e-9 * np.eye(3)
    for share in (1, 0.5, 0.3, 0.3, 0.3, None, None):
        # The darkest find the plane; then all that lie as near to it take away their bias.
        ordered = np.sort(excess)
        limit = ordered[int(share * (few.size - 1))] if share else -2 * ordered[few.size // 50]
        chosen = terms.T * (excess <= max(limit, ordered[few.size // 4]))
        plane = np.linalg.solve(chosen @ terms + ridge, chosen @ few)
        excess = few - terms @ plane
    floor: Array = (plane[0] + plane[1] * np.arange(width)) + plane[2] * np.arange(height)[:, None]
    return floor


def is_filled(pixels: Array) -> bool:
    """Whether most PIXELS are lit, inside a margin that is dark all round. That margin is the only baseline."""
    few = ordered(sample(pixels, 1000))
    low, high = float(few[few.size // 100]), float(few[-1 - few.size // 100])
    rows, columns = np.floor_divide(pixels.shape, 50)
    margin = max(map(middle, (pixels[rows], pixels[-1 - rows], pixels[:, columns], pixels[:, -1 - columns])))
    return middle(few) > low + (high - low) / 3 and margin < low + (high - low) / 10
