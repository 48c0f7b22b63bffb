"""Contrast curves made from the histogram."""

import itertools
from typing import Annotated

import numpy as np

from improc.command import command
from improc.counts.region import cut_patch
from improc.effects import BENDS
from improc.kernels.levels import levels_present, map_levels
from improc.kernels.strips import build
from improc.kinds import Number, Pair, Whole
from improc.notices import warn
from improc.values.picture import Array, Picture

_BINS = 256


@command(keys="p e", effect=BENDS)
def equalize(picture: Picture) -> Picture:
    """Spread the levels so that the histogram is even.

    The lowest level becomes 0. Any other becomes white times the share of the remaining pixels that are no brighter.

    Example: equalize
    """
    levels, counts = levels_present(picture.unmasked())
    totals = counts.cumsum()
    if levels.size == 1:
        warn("flat", f"every pixel is {levels[0]:g}, so there is nothing to spread")
        return picture
    new = picture.white * (totals - totals[0]) / (totals[-1] - totals[0])
    return map_levels(picture, lambda old: new.take(np.searchsorted(levels, old), mode="clip"))


@command(keys="p a", asks="tiles limit", effect=BENDS)
def clahe(
    picture: Picture,
    *,
    tiles: Annotated[tuple[int, int], Pair(Whole(1, 64), like="8x6")] = (8, 8),
    limit: Annotated[float, Number(1, _BINS)] = 3,
) -> Picture:
    """Equalize each part of the picture by its own histogram.

    This is contrast-limited adaptive histogram equalization. Each pixel blends the curves of the four nearest tiles.
    A picture deeper than 8 bits is counted in 256 bins over its own range, and keeps its fine steps within a bin.

    tiles: tiles across and down
    limit: the tallest that a histogram may be, in multiples of its mean height
    Example: clahe
    Example: clahe tiles=4 limit=2
    """
    pixels = cut_patch(picture).pixels  # so that no masked value shapes a curve
    low, high = (0, picture.white) if pixels.itemsize == 1 else (float(pixels.min()), float(pixels.max()))
    if low == high:
        warn("flat", f"every pixel is {low:g}, so there is nothing to spread")
        return picture
    # An integer level n is taken to cover n to n + 1, and is mapped by its upper end.
    unit = 0 if picture.is_float else 1
    bins = _BINS if picture.is_float else int(min(_BINS, high - low + 1))

    def binned(part: Array) -> tuple[Array, Array]:
        position = (part.astype(np.float64) / 2 + (unit - low) / 2) * (bins / (high / 2 + (unit - low) / 2))
        index = (np.ceil(position) - 1).clip(0, bins - 1).astype(np.intp)
        return index, position - index

    def count(tile: Array) -> Array:
        parts = np.array_split(tile, tile.size // 2**16 + 1)
        return sum((np.bincount(binned(part)[0].ravel(), minlength=bins) for part in parts), np.zeros(bins))

    (columns, left, across), (rows, upper, down) = _tiling(picture.width, tiles[0]), _tiling(picture.height, tiles[1])
    counts = np.array([[count(pixels[y, x]) for x in columns] for y in rows])
    shares = counts / counts.sum(axis=2, keepdims=True)
    shares = np.minimum(shares, limit / bins)
    shares += (1 - shares.sum(axis=2, keepdims=True)) / bins
    # One more tile each way, which gets no weight, saves special cases at the far edges.
    rises = np.pad(shares * picture.white, ((0, 1), (0, 1), (0, 0)))
    starts = rises.cumsum(axis=2) - rises

    def values(strip: slice) -> Array:
        index, within = binned(pixels[strip])
        total = np.zeros(index.shape)
        for row, weight in ((upper[strip, None], 1 - down[strip, None]), (upper[strip, None] + 1, down[strip, None])):
            for column, share in ((left, 1 - across), (left + 1, across)):
                place = (row * rises.shape[1] + column) * bins + index
                total += weight * share * (starts.take(place) + within * rises.take(place))
        return total

    return build(picture, values, rows=2**15 // picture.width + 1)


def _tiling(length: int, count: int) -> tuple[list[slice], Array, Array]:
    """The tiles along one side; for each pixel, the tile centre before it, and its share of the way to the next."""
    count = min(count, length)
    bounds = np.arange(count + 1) * length // count
    position = np.interp(np.arange(length), (bounds[:-1] + bounds[1:] - 1) / 2, np.arange(count))
    before = position.astype(np.intp)
    return [slice(start, stop) for start, stop in itertools.pairwise(bounds)], before, position - before
