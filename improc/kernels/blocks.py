"""Sums over blocks of pixels, and their opposite, repetition."""

import numpy as np

from improc.values.picture import Array


def block_sums(pixels: Array, across: int, down: int) -> Array:
    """The sum of each whole block, in a type with room left to add half the block's area for rounding."""
    height, width = pixels.shape[0] // down, pixels.shape[1] // across
    reach = 256**pixels.itemsize * across * down
    dtype = np.float64 if pixels.dtype.kind == "f" else np.min_scalar_type(reach)
    rows = pixels[: height * down, : width * across].reshape(height, down, -1).sum(axis=1, dtype=dtype)
    if across > 16:
        wide: Array = rows.reshape(height, width, across).sum(axis=2, dtype=dtype)
        return wide
    # numpy reduces a short last axis slowly.
    sums: Array = rows[:, ::across].copy()
    for column in range(1, across):
        sums += rows[:, column::across]
    return sums


def repeat(pixels: Array, across: int, down: int) -> Array:
    return pixels.repeat(across, axis=1).repeat(down, axis=0)
