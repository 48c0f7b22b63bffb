"""The uneven background under objects of any size.

A first estimate integrates the local median of the gradient, to which the objects' edges are outliers; it is kin to
Horn's lightness (1974). Once objects can be told from ground, the ground alone is smoothed, and carried under the
objects by pull and push (Gortler and others, 1996).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from improc.counts.levels import otsu_level
from improc.counts.robust import robust_sigma
from improc.values.picture import Array

_SAMPLES = 200_000  # the background is worked out on about this many pixels
_CELLS, _SMALLEST_CELL = 28, 6  # cells along a side, and their least width in samples
# Stiffer surfaces: how many times as wide their cells are, and how nearly as sharp and even a result will do.
_STIFFER = ((6, 0.5, 0.8), (2, 0.6, 0.4))
_ROUNDS = 4
_STIFF_ROUNDS, _STIFF_CELLS = 2, 3  # the first so many rounds have cells so many times as wide
_STEEP = 4  # times the median slope of noise, which one pixel in 65,000 exceeds
_CLEAR_SIGMAS, _USUAL_QUANTILE = 5, 0.8  # of the pixels so far above the noise, the rest count as this high
_DEEPEST_NOISE = 8  # standard deviations
_CROWDED_NOISE = 1 / 6  # of Otsu's level, at most, so that whatever is above that level can be an object
_ENOUGH_GROUND = 0.3  # the share of a cell's surroundings that makes a wider look needless
_GROUND_SIGMAS, _GROUND_SHARE = 2.5, 0.1  # ground lies within so much of the noise, or so much of Otsu's level


class Ground(NamedTuple):
    level: Array
    roughness: Array  # the standard deviation about it, from noise and texture alike
    grain: float  # the standard deviation of the Gaussian that would smooth white noise into that roughness


def sampling_step(shape: tuple[int, ...]) -> int:
    return max(1, min(round(math.sqrt(math.prod(shape) / _SAMPLES)), min(shape) // 64))


def halved(values: Array) -> Array:
    """The mean of each whole 2x2 block."""
    rows = values[:-1:2] + values[1::2]
    return np.asarray((rows[:, :-1:2] + rows[:, 1::2]) / 4)


def object_level(heights: Array, noise: float) -> float:
    """Otsu's level for HEIGHTS above a ground, which a few very high objects are not allowed to set."""
    clear = heights[heights > _CLEAR_SIGMAS * noise]
    return otsu_level(heights.clip(0, np.quantile(clear, _USUAL_QUANTILE) if clear.size else None))


def rough_shading(smooth: Array) -> Array:
    """The shading, less some constant, for objects of either polarity.

    A supple surface follows a weld's bead, but also swallows objects that are both large and soft. A stiff one is
    taken if it does nearly as well, or leaves an outline that keeps better to the picture's sharp edges.
    """
    from scipy import ndimage

    step = sampling_step(smooth.shape)
    sample = smooth[::step, ::step]
    slopes = list(np.gradient(sample))
    sharpness = (np.hypot(*slopes) - np.hypot(*np.gradient(ndimage.gaussian_filter(sample, 3, mode="nearest")))).clip(0)

    def fit(cell: int) -> tuple[Array, float, float]:
        """The surface, how well the outline that it leaves keeps to edges, and how uneven it leaves the ground."""
        surface = _integrated_medians(slopes, cell)
        flat = sample - enlarged(surface, cell, sample.shape)
        high = flat > otsu_level(flat)
        outline = sharpness[:-1, :-1][(high[1:, :-1] != high[:-1, :-1]) | (high[:-1, 1:] != high[:-1, :-1])]
        keeping = float((outline - sharpness.mean()).sum()) / math.sqrt(outline.size + 1)
        return surface, keeping, robust_sigma(flat[::2, ::2] - np.median(flat[::2, ::2]))

    cell = cell_side(sample.shape)
    surface, keeping, unevenness = fit(cell)
    for times, nearly_sharp, nearly_even in _STIFFER:
        stiff, stiff_keeping, stiff_unevenness = fit(times * cell)
        if stiff_keeping > keeping or (
            stiff_keeping > nearly_sharp * keeping and nearly_even * stiff_unevenness < unevenness
        ):
            return enlarged(stiff, times * cell * step, smooth.shape)
    return enlarged(surface, cell * step, smooth.shape)


def _integrated_medians(gradient: Sequence[Array], cell: int) -> Array:
    from scipy import fft, ndimage

    dy, dx = (
        cell * ndimage.median_filter(np.median(_cells(slopes, cell), axis=2), 3, mode="nearest") for slopes in gradient
    )
    # The surface that fits these slopes best solves Poisson's equation.
    down, across = (dy[1:] + dy[:-1]) / 2, (dx[:, 1:] + dx[:, :-1]) / 2
    sources = np.diff(down, axis=0, prepend=0, append=0) + np.diff(across, axis=1, prepend=0, append=0)
    rows, columns = (2 * np.cos(np.pi * np.arange(side) / side) - 2 for side in sources.shape)
    gains = rows[:, None] + columns
    gains[0, 0] = np.inf
    return np.asarray(fft.idctn(fft.dctn(sources) / gains))


def ground_under(flat: Array, seen: Array, least: float, *, lowest: bool, crowded: bool) -> Ground:
    """The ground below the bright objects of FLAT, from the SEEN pixels. Its roughness is at LEAST so much.

    The search starts from the commoner of two classes of pixel, or from the LOWEST. Where objects are CROWDED, the
    gaps are of all depths, and their spread must not be taken for noise.
    """
    step = sampling_step(flat.shape)
    sample, used = flat[::step, ::step], seen[::step, ::step]
    used = used if used.any() else ~used
    cell = max(2, cell_side(sample.shape) // 2)
    ground = used & (sample <= otsu_level(sample[used]))
    if not lowest and 2 * ground.sum() < used.sum():
        ground = used & ~ground
    for turn in range(_ROUNDS + 1):
        # Dim objects start out as ground, and a supple surface would climb onto them.
        side = _STIFF_CELLS * cell if turn < _STIFF_ROUNDS else cell
        levels = local_means(sample, ground, side)
        rest = sample - enlarged(levels, side, sample.shape)
        # Faint objects only add, so the side below the ground tells its roughness.
        noise = robust_sigma(rest[ground & (rest <= 0)])
        otsu = object_level(rest[used], max(noise, least))
        noise = max(min(noise, _CROWDED_NOISE * otsu) if crowded else noise, least)
        limit = max(_GROUND_SIGMAS * noise, _GROUND_SHARE * otsu)
        near = used & ((rest if crowded else np.abs(rest)) <= limit)
        if turn < _ROUNDS and near.any():
            ground = near if crowded else used & (near | _without_edges(rest, near))
    # Noise grows with the light, and texture comes in patches. What lies far below is an object of the other polarity.
    below = used & (rest <= 0) & (rest > -_DEEPEST_NOISE * noise)
    spread = np.sqrt(local_means(rest**2, below, 4 * cell)).clip(noise, noise if crowded else None)
    slope = robust_sigma(np.gradient(flat[::step], axis=1)[:, ::step][ground])
    return Ground(
        enlarged(levels, cell * step, flat.shape),
        enlarged(spread, 4 * cell * step, flat.shape).clip(noise),
        min(max(noise / slope / math.sqrt(2), 0.5), cell * step) if slope else 1.0,
    )


def _without_edges(rest: Array, ground: Array) -> Array:
    """The patches beside the GROUND that are nowhere steeper than its noise: shading that is yet to be followed."""
    from scipy import ndimage

    steepness = np.square(np.gradient(rest)).sum(axis=0)
    patches, count = ndimage.label(~ground)
    soft = np.ones(count + 1, bool)
    soft[patches[steepness > _STEEP**2 * np.median(steepness[ground])]] = False
    return np.asarray(soft[patches])


def cell_side(shape: tuple[int, ...]) -> int:
    return max(_SMALLEST_CELL, round(math.sqrt(math.prod(shape)) / _CELLS))


def _cells(values: Array, side: int) -> Array:
    """[row, column, pixel] for square cells that cover VALUES."""
    padded = np.pad(values, [(0, -length % side) for length in values.shape], "symmetric")
    rows, columns = (length // side for length in padded.shape)
    return padded.reshape(rows, side, columns, side).swapaxes(1, 2).reshape(rows, columns, -1)


def local_means(values: Array, used: Array, side: int) -> Array:
    """For each cell of SIDE, the mean of the USED VALUES in and near it, from further off where there are few."""
    return _pulled_and_pushed(cell_means(values * used, side), cell_means(used.astype(np.float32), side))


def cell_means(values: Array, side: int) -> Array:
    rows, columns = (np.arange(0, length, side) for length in values.shape)
    means: Array = np.add.reduceat(np.add.reduceat(values, rows, axis=0), columns, axis=1) / side**2
    return means


def _pulled_and_pushed(sums: Array, weights: Array) -> Array:
    from scipy import ndimage

    if sums.size == 1:
        return sums / np.maximum(weights, 1e-20)
    sums, weights = (ndimage.gaussian_filter(each, 1, mode="nearest") for each in (sums, weights))
    wider = enlarged(_pulled_and_pushed(cell_means(sums, 2), cell_means(weights, 2)), 2, sums.shape)
    lacking = (_ENOUGH_GROUND - weights).clip(0)
    means: Array = (sums + lacking * wider) / (weights + lacking)
    return means


def enlarged(cells: Array, side: int, shape: tuple[int, ...]) -> Array:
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
