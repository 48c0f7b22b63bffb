"""The median of each window: by a network of minima and maxima, or for large windows by ranks."""

import math
import threading
from typing import Any

import numpy as np

from improc.kernels.networks import Network, Wire, median_network
from improc.kernels.ranking import tile_medians
from improc.kernels.strips import over_strips, registers, thread_count
from improc.kernels.windows import cut, fill, padded_strip
from improc.kinds import Edge
from improc.values.picture import Array, Picture

# By the bytes in a pixel, the window at which ranking becomes as quick.
_LARGEST_NETWORK = {1: 23 * 23, 2: 21 * 21, 4: 17 * 17, 8: 13 * 13}
# Large enough to outweigh numpy's overhead for each call, and small enough for the registers to stay in cache.
_REGISTER_BYTES = 2**18
# On shorter registers than this, threads lose more in waiting for the interpreter than they gain.
_SHARED_REGISTER_BYTES = 96 * 2**10
_LEAST_TILE = 128  # on smaller tiles numpy's overhead for each call counts, and threads wait for the interpreter
_LEAST_ROOM = 13 * 2**20


def window_medians(picture: Picture, window: tuple[int, int], edge: Edge) -> Picture:
    """Where WINDOW holds an even number of pixels, the upper of the two middle values."""
    area = window[0] * window[1]
    if window == (3, 3) and picture.pixels.size > _REGISTER_BYTES and picture.width > 16:
        return _of_nine(picture, edge)
    if area <= _LARGEST_NETWORK[picture.pixels.itemsize]:
        return _by_network(picture, window, edge)
    return _by_ranks(picture, window, edge)


def _of_nine(picture: Picture, edge: Edge) -> Picture:
    """The commonest case, where copying and cache misses would cost a network as much as its arithmetic.

    With each column of three sorted, the median is the middle one of the highest low, the middle middle and the
    lowest high.
    """
    pixels, width, lesser, greater = picture.pixels, picture.width, np.minimum, np.maximum
    out = np.empty_like(pixels)

    def work(strip: slice) -> None:
        rows = strip.start - 1, strip.stop + 1
        inside = rows[0] >= 0 and rows[1] <= picture.height
        flat = (pixels[slice(*rows)] if inside else cut(pixels, rows, (0, width), edge)).ravel()
        above, own, below, result = flat[: -2 * width], flat[width:-width], flat[2 * width :], out[strip].ravel()[1:-1]
        low, middle, high, spare = registers(4, own.size, own.dtype)
        lesser(above, own, out=low)
        lesser(greater(above, own, out=high), below, out=spare)
        greater(high, below, out=high)
        greater(low, spare, out=middle)
        lesser(low, spare, out=low)
        a, b, c = spare[:-2], low[:-2], high[:-2]  # each is written once what it held has been used
        greater(greater(low[:-2], low[1:-1], out=a), low[2:], out=a)
        lesser(lesser(high[:-2], high[1:-1], out=b), high[2:], out=b)
        lesser(greater(middle[:-2], middle[1:-1], out=c), middle[2:], out=c)
        greater(lesser(middle[:-2], middle[1:-1], out=result), c, out=c)
        lesser(a, b, out=result)
        greater(result, lesser(greater(a, b, out=a), c, out=a), out=result)

    over_strips(pixels.shape, work, _REGISTER_BYTES // pixels[0].nbytes + 1)
    # Above, the first and last columns took the neighbouring rows' ends for their neighbours.
    sides = picture.with_pixels(pixels[:, [0, 1, -2, -1]].T)
    out[:, 0], _, _, out[:, -1] = _by_network(sides, (3, 3), edge).pixels
    return picture.with_pixels(out)


def _by_network(picture: Picture, window: tuple[int, int], edge: Edge) -> Picture:
    network, pixels = median_network(*window), picture.pixels
    phases, out, plans = len(network.outputs), np.empty_like(pixels), dict[int, _Plan]()
    room = max(_LEAST_ROOM, 2 * pixels.nbytes) // network.registers
    threads = max(1, min(thread_count(), room // _SHARED_REGISTER_BYTES))
    budget = min(_REGISTER_BYTES, room // threads)
    rows = min(budget // ((picture.width + window[0]) * pixels.itemsize) + 1, -(-picture.height // phases))

    def work(strip: slice) -> None:
        if (thread := threading.get_ident()) not in plans:
            plans[thread] = _Plan(network, rows, picture.width, window, pixels.dtype)
        plan = plans[thread]
        for phase, target in enumerate(plan.inputs):
            fill(target, pixels, strip.start - window[1] // 2 + phase, -(window[0] // 2), edge, phases)
        for function, first, second, target in plan.steps:
            function(first, second, out=target)
        for phase, medians in enumerate(plan.outputs):
            target = out[strip][phase::phases]
            target[:] = medians[: len(target)]

    over_strips(pixels.shape, work, rows * phases, threads)
    return picture.with_pixels(out)


class _Plan:
    """A network laid out in memory for ROWS rows of each output. Flattened, any offset is one contiguous slice."""

    def __init__(self, network: Network, rows: int, width: int, window: tuple[int, int], dtype: np.dtype[Any]) -> None:
        phases, stride = len(network.outputs), width + window[0] - 1
        heights = [rows + (phases + window[1] - 2 - phase) // phases for phase in range(phases)]
        held = registers(network.registers, (heights[0] + 1) * stride, dtype)

        def view(wire: Wire, length: int) -> Array:
            start = wire[2] * stride + wire[1]
            part: Array = held[wire[0]][start : start + length]
            return part

        self.inputs = [view((at, 0, 0), height * stride).reshape(height, stride) for at, height in enumerate(heights)]
        self.steps = [
            (function, view(first, length), view(second, length), view((target, 0, 0), length))
            for function, first, second, target, (right, down) in network.operations
            for length in [(rows - 1 + down) * stride + width + right]
        ]
        self.outputs = [view(wire, rows * stride).reshape(rows, stride)[:, :width] for wire in network.outputs]


def _by_ranks(picture: Picture, window: tuple[int, int], edge: Edge) -> Picture:
    out = np.empty_like(picture.pixels)
    # Tiles of even size, about as large as the window, so that its overlap is not most of what is sorted.
    across, down = (
        math.ceil(length / max(1, round(length / max(side, _LEAST_TILE))))
        for length, side in zip((picture.width, picture.height), window, strict=True)
    )

    def work(strip: slice) -> None:
        padded = padded_strip(picture.pixels, strip, window, edge)
        for left in range(0, picture.width, across):
            tile = np.ascontiguousarray(padded[:, left : left + across + window[0] - 1])
            out[strip, left : left + across] = tile_medians(tile, window)

    over_strips(out.shape, work, down)
    return picture.with_pixels(out)
