"""Medians of large windows, from the ranks of a tile's pixels.

A tile is sorted once. Box sums then count each window's pixels in equal groups of ranks, which gives the group that
holds its median (as the coarse histogram of Perreault and Hébert, 2007, does). Within the group, sets of ranks are held
as bits: those in a window are the ones in its rows and also in its columns.
"""

import math
from functools import lru_cache

import numpy as np

from improc.kernels.box import box_sums
from improc.values.picture import Array

_WORD = 64
_COUNTED_AT_ONCE = 2**18  # values, so that the box sums stay in cache
# Looking into one more word of each group costs about as much as counting this many more groups.
_GROUPS_A_WORD = 2


def tile_medians(padded: Array, window: tuple[int, int]) -> Array:
    """For each WINDOW that lies inside PADDED, the value with half of the window's area below it."""
    order = np.argsort(padded, axis=None, kind="stable" if padded.itemsize <= 2 else None)
    words_a_group = max(1, round(math.sqrt(order.size / _WORD / _GROUPS_A_WORD)))
    group_size = words_a_group * _WORD
    groups = np.empty(order.size, np.min_scalar_type(order.size // group_size + 1))
    groups[order] = np.arange(order.size, dtype=np.uint32) // group_size
    group, wanted = _middle_group(groups.reshape(padded.shape), window)

    words = -(-order.size // group_size) * words_a_group
    rows = order // padded.shape[1]
    columns = order - rows * padded.shape[1]
    in_rows = _ranks_in_spans(rows, padded.shape[0], window[1], words)
    in_columns = _ranks_in_spans(columns, padded.shape[1], window[0], words)
    word = group * words_a_group
    at_row, at_column = np.arange(len(word))[:, None] * words, np.arange(word.shape[1]) * words
    for _ in range(words_a_group - 1):
        count = np.bitwise_count(in_rows.take(at_row + word) & in_columns.take(at_column + word))
        beyond = count <= wanted
        wanted -= count * beyond
        word += beyond
    bits = in_rows.take(at_row + word) & in_columns.take(at_column + word)
    medians: Array = padded.take(order.take(word * _WORD + _nth_bit(bits, wanted.astype(np.uint8))))
    return medians


def _middle_group(groups: Array, window: tuple[int, int]) -> tuple[Array, Array]:
    """The group in which each window's median lies, and how many of its pixels in that group come before it."""
    (height, width), area = groups.shape, window[0] * window[1]
    dtype, total = np.min_scalar_type(max(area, 256)), int(groups.max())
    shape = height - window[1] + 1, width - window[0] + 1
    group, below = np.zeros(shape, dtype), np.zeros(shape, dtype)
    step = max(1, _COUNTED_AT_ONCE // groups.size)
    for first in range(0, total, step):
        limits = np.arange(first, min(first + step, total), dtype=groups.dtype)
        # The layers are summed as one tall picture, and the rows that span two of them are passed over.
        sums = box_sums((groups <= limits[:, None, None]).astype(dtype).reshape(-1, width), window)
        for layer in range(limits.size):
            counts = sums[layer * height :][: shape[0]]
            short = counts <= area // 2
            if not short.any():
                return group.astype(np.intp), area // 2 - below
            group += short
            np.maximum(below, counts * short, out=below)
    return group.astype(np.intp), area // 2 - below


def _ranks_in_spans(lines: Array, length: int, span: int, words: int) -> Array:
    """For each run of SPAN of the LENGTH lines, the set of the ranks that lie in it. LINES has each rank's line."""
    word, bit = _places_of_ranks(lines.size)
    sets = np.zeros((length + 1, words), np.uint64)
    np.add.at(sets.ravel(), (lines + 1) * words + word, bit)
    np.cumsum(sets, axis=0, out=sets)
    inside: Array = sets[span:] - sets[:-span]
    return inside


@lru_cache(maxsize=2)  # nearly all of a picture's tiles have one size
def _places_of_ranks(count: int) -> tuple[Array, Array]:
    ranks = np.arange(count)
    return ranks // _WORD, np.uint64(1) << (ranks % _WORD).astype(np.uint64)


def _nth_bit(bits: Array, before: Array) -> Array:
    """The place of the set bit that has BEFORE others below it."""
    place = np.zeros(bits.shape, np.uint8)
    for half in (32, 16, 8, 4, 2, 1):
        count = np.bitwise_count(bits & (2**half - 1))
        upper = count <= before
        before -= count * upper
        shift = upper * np.uint8(half)
        bits = (bits >> shift).astype(np.min_scalar_type(2**half - 1))
        place += shift
    return place
