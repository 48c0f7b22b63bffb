"""A coarse copy of a frame, and rough ways to take the background off it."""

import numpy as np

from improc.counts.robust import middle
from improc.values.picture import Array

_SPIKE = 4  # times the brightest neighbour; a spot 2.4 px across has this


def trimmed_means(pixels: Array, side: int) -> Array:
    """Block means, without the brightest pixel in each column of a block."""
    if side == 1:
        return _without_spikes(pixels.astype(np.float64))
    bands = pixels[: pixels.shape[0] // side * side].reshape(-1, side, pixels.shape[1])
    floats = pixels.dtype.kind == "f"
    sums = bands.sum(axis=1, dtype=np.float64 if floats else f"u{2 * pixels.itemsize}")
    sums -= bands.max(axis=1)
    # A product sums short rows far sooner than numpy's own sum does.
    sums = sums[:, : sums.shape[1] // side * side].astype(np.float64 if floats else np.float32)  # exact for counts
    means: Array = (sums.reshape(-1, side) @ np.ones(side, sums.dtype)).reshape(len(sums), -1) / np.float64(
        side * (side - 1)
    )
    return means


def _without_spikes(levels: Array) -> Array:
    """A pixel that stands far above all its neighbours is cut down to the brightest of them."""
    around = np.lib.stride_tricks.sliding_window_view(np.pad(levels, 1, "reflect"), (3, 3))
    rim = np.maximum(around[..., ::2, :].max(axis=(2, 3)), around[..., 1, ::2].max(axis=2))
    floor = middle(levels)
    return np.where(levels - floor > _SPIKE * abs(rim - floor), rim, levels)


def floor_plane(blocks: Array) -> Array:
    """A plane through the unlit blocks, which may be as few as a third of them."""
    height, width = blocks.shape
    rows, columns = np.mgrid[: height : 1 + height // 24, : width : 1 + width // 24].reshape(2, -1)
    terms, levels = np.stack([np.ones(rows.size), columns, rows], axis=1), blocks[rows, columns]
    excess, ridge = levels, 1e-9 * np.eye(3)
    for share in (1, 0.5, 0.3, 0.3, 0.3, None, None):
        # The darkest blocks find the plane; then all that lie as near to it take away their bias.
        ordered = np.sort(excess)
        limit = ordered[int(share * (levels.size - 1))] if share else -2 * ordered[levels.size // 50]
        chosen = terms.T * (excess <= max(limit, ordered[levels.size // 4]))
        plane = np.linalg.solve(chosen @ terms + ridge, chosen @ levels)
        excess = levels - terms @ plane
    floor: Array = (plane[0] + plane[1] * np.arange(width)) + plane[2] * np.arange(height)[:, None]
    return floor


def narrower_than(light: Array, length: int) -> Array:
    """LIGHT less all that runs on for LENGTH blocks along a row or a column: a top-hat transform (Serra, 1982)."""
    from scipy.ndimage import grey_opening

    # Padding keeps whatever rises to the frame's edge.
    padded = np.pad(light, length, "edge")
    broad = np.maximum(*(grey_opening(padded, size) for size in ((1, length | 1), (length | 1, 1))))
    narrow: Array = light - broad[length:-length, length:-length]
    return narrow
