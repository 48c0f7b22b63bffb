"""A background by opening (Sternberg, 1983). It follows even a sharp step, but has to be told the objects' size."""

import numpy as np

from improc.counts.gaps import with_gaps_filled
from improc.counts.robust import robust_sigma
from improc.kernels.blocks import block_sums
from improc.kernels.extremes import window_extremes
from improc.values.picture import Array

_GROUND_SIGMAS = 2.5  # ground lies within so much of the noise
_REACH = 2  # at first, so many times that, or the lowest tenth of the heights if the ground is rough
_DETAIL = 2  # times the ground's reach; twice as much is kept whole
_ENOUGH_GROUND = 0.1  # of the most that any cell has near it; a cell with less takes its level from the others


def lower_envelope(values: Array, size: int, noise: float) -> Array:
    """The background below bright objects narrower than SIZE, given the least NOISE that VALUES can have."""
    cell, everywhere = max(1, size // 4), np.ones(values.shape, bool)

    def opened(values: Array) -> Array:
        # The border is carried outwards, to follow slopes; but not the corners, where that would make any object broad.
        padded, reach = np.pad(values, size - 1, "edge"), size - 1
        padded[:reach, :reach] = padded[:reach, -reach:] = values.min()
        padded[-reach:, :reach] = padded[-reach:, -reach:] = values.min()
        return window_extremes(window_extremes(padded, (size, size), np.minimum), (size, size), np.maximum)

    def evened(values: Array, used: Array) -> Array:
        return _enlarged(_local_means(values, used, cell), cell, values.shape)

    # A flat square cuts the top off a hump of shading, so it is slid again under what a smooth guess leaves.
    first = under = opened(values)
    for _ in range(2):
        guess = evened(under, everywhere)
        under = guess + opened(values - guess)
    under = np.maximum(first, under)
    # That lies under the noise. The pixels near it are the ground, and their mean is its true level.
    rest = values - under
    limit: Array | float = max(float(np.quantile(rest[::4, ::4], 0.1)), _GROUND_SIGMAS * noise) * _REACH
    for _ in range(2):
        lift = evened(rest, rest <= limit)
        limit = lift + (reach := _GROUND_SIGMAS * max(robust_sigma((rest - lift)[rest <= lift]), noise))
    # The square rides up under objects and leaves its own corners, so its detail is kept only where that is large.
    for _ in range(2):
        guess += evened(values - guess, rest <= limit)
    detail = under + lift - guess
    return np.asarray(guess + detail * (np.abs(detail) / (_DETAIL * reach + 1e-20) - 1).clip(0, 1))


def _local_means(values: Array, used: Array, side: int) -> Array:
    """For each cell of SIDE, the mean of the USED VALUES in and near it, from further off where there are few."""
    from scipy import ndimage

    to_whole_cells = [(0, -length % side) for length in values.shape]
    sums, counts = (
        ndimage.gaussian_filter(block_sums(np.pad(each, to_whole_cells), side, side), 1, output=float, mode="nearest")
        for each in (values * used, used.view(np.uint8))
    )
    return with_gaps_filled(sums / counts.clip(1e-20), counts > _ENOUGH_GROUND * counts.max())


def _enlarged(cells: Array, side: int, shape: tuple[int, ...]) -> Array:
    """Values at the middles of cells of SIDE pixels, interpolated linearly to SHAPE and carried on to its borders."""
    values = cells.astype(np.float32)
    for axis in (1, 0):
        count, at = values.shape[axis], (np.arange(shape[axis], dtype=np.float32) + 0.5) / side - 0.5
        first = at.astype(np.intp).clip(0, max(count - 2, 0))
        rises = np.diff(values, axis=axis, append=values.take([-1], axis)).take(first, axis)
        rises *= np.expand_dims((at - first).astype(np.float32), 1 - axis)
        values = values.take(first, axis)
        values += rises
    return values
