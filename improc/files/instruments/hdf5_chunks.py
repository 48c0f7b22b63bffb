"""Frames of an HDF5 array whose chunks each span several of them.

The library unpacks every chunk that a frame touches, so a series would cost time quadratic in its frames. Here each
chunk is unpacked once, into a scratch file, from which a frame takes only its own part.
"""

import math
from contextlib import ExitStack
from itertools import product
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np

from improc.files.contents.arrays import Part, Shape, stored_in_order
from improc.values.limits import MAX_UNPACKED_BYTES

_BLOCK_BYTES = 2**24  # held in memory at a time, unless one chunk is larger


class ChunkedFrames:
    """It reads in blocks, each one chunk deep and many wide. Those at one depth along the first axis are a layer."""

    def __init__(self, array: Any, closing: ExitStack) -> None:
        self._array = array
        self._scratch: Any = closing.enter_context(SpooledTemporaryFile(_BLOCK_BYTES, prefix="improc-"))  # noqa: SIM115
        self._layer: int | None = None
        self._starts: dict[Shape, int] = {}  # in the scratch file, of the blocks at these corners

    def part(self, place: Shape) -> Any:
        """What lies at PLACE along the array's first axes."""
        array, outer = self._array, len(place)
        if not array.chunks or math.prod(array.chunks[:outer]) == 1:
            return array[place]
        block = _block_of(array, outer)
        if (layer := place[0] // block[0]) != self._layer:
            self._layer, self._starts = layer, {}
            return array[place]  # which may be the only one that is wanted
        values = np.empty(array.shape[outer:], array.dtype)
        depths = tuple(at - at % side for at, side in zip(place, block, strict=False))
        within = tuple(at - depth for at, depth in zip(place, depths, strict=True))
        for corner in product(*(range(0, array.shape[axis], block[axis]) for axis in range(outer, array.ndim))):
            slices = tuple(slice(at, at + side) for at, side in zip(depths + corner, block, strict=True))
            window = values[slices[outer:]]
            window[...] = self._stored(slices)(within).reshape(window.shape)
        return values

    def _stored(self, slices: tuple[slice, ...]) -> Part:
        """The block at SLICES, which is put into the scratch file if it is not there yet."""
        array, corner = self._array, tuple(each.start for each in slices)
        if not self._starts:
            self._scratch.truncate(0)
        if corner not in self._starts:
            start = self._scratch.seek(0, 2)
            self._scratch.write(array[slices].data)
            self._starts[corner] = start
        shape = tuple(min(each.stop, side) - each.start for each, side in zip(slices, array.shape, strict=True))
        return stored_in_order(self._scratch, self._starts[corner], array.dtype, shape)


def unwritten_frames(array: Any, outer: int) -> set[int]:
    """The frames, along the OUTER first axes, none of whose chunks was written. They read as the fill value."""
    if not array.chunks or outer < 1 or array.is_virtual:
        return set()
    if array.id.get_num_chunks() == np.ceil(np.divide(array.shape, array.chunks)).prod():
        return set()
    written = np.zeros(array.shape[:outer], bool)

    def mark(chunk: Any) -> None:
        starts = chunk.chunk_offset[:outer]
        written[tuple(slice(at, at + side) for at, side in zip(starts, array.chunks, strict=False))] = True

    array.id.chunk_iter(mark)
    return set(np.flatnonzero(~written).tolist())


def _block_of(array: Any, outer: int) -> list[int]:
    """A chunk, widened along a frame's own axes as far as memory allows."""
    block = list(array.chunks)
    # The scratch file holds one layer, and is bounded too.
    block[0] = max(1, min(block[0], MAX_UNPACKED_BYTES * array.shape[0] // array.nbytes))
    for axis in reversed(range(outer, array.ndim)):
        room = max(1, _BLOCK_BYTES // (math.prod(block) * array.dtype.itemsize))
        block[axis] = min(block[axis] * room, array.shape[axis])
    return block
