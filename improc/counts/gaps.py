"""Smooth values for the gaps in a picture, by the pull-push method (Gortler and others, 1996)."""

import numpy as np

from improc.kernels.blocks import block_sums
from improc.values.picture import Array


def with_gaps_filled(values: Array, known: Array) -> Array:
    """VALUES as floats where they are KNOWN, and elsewhere a smooth surface that joins them."""
    dtype = np.result_type(values, np.float32)
    return _pull_push(np.where(known, values, 0).astype(np.float64), known.astype(np.float64)).astype(dtype, copy=False)


def _pull_push(sums: Array, weights: Array) -> Array:
    """Gaps take their values from a copy of half the size, whose own gaps are filled in the same way."""
    if weights.min() >= 1 or sums.size == 1:
        means: Array = sums / np.maximum(weights, 1e-300)
        return means
    height, width = sums.shape
    coarse = _pull_push(
        *(block_sums(np.pad(each, ((0, height % 2), (0, width % 2))), 2, 2) for each in (sums, weights))
    )
    for _ in range(2):  # enlarge along each axis in turn, by straight lines
        padded = np.pad(coarse, ((1, 1), (0, 0)), "edge")
        pairs = np.stack([0.75 * coarse + 0.25 * padded[:-2], 0.75 * coarse + 0.25 * padded[2:]], axis=1)
        coarse = pairs.reshape(-1, coarse.shape[1]).T
    filled: Array = (sums + (1 - weights).clip(0) * coarse[:height, :width]) / np.maximum(weights, 1)
    return filled
