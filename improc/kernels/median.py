"""The median of each window: by a network of minima and maxima, or for large windows by counting or selecting."""

import threading
from typing import Any

import numpy as np

from improc.kernels.box import box_sums
from improc.kernels.networks import Network, Wire, median_network
from improc.kernels.strips import STRIP_PIXELS, build, over_strips, thread_count
from improc.kernels.windows import fill, map_windows, padded_strip
from improc.kinds import Edge
from improc.picture import Array, Picture

_LARGEST_NETWORK = 33 * 33
# Large enough for numpy's cost a call not to count, and small enough for the registers to stay in cache.
_REGISTER_BYTES = 2**17
_ALL_REGISTERS_BYTES = 2**23


def window_medians(picture: Picture, window: tuple[int, int], edge: Edge) -> Picture:
    """Where WINDOW holds an even number of pixels, the upper of the two middle values."""
    area = window[0] * window[1]
    if area <= _LARGEST_NETWORK:
        return _by_network(picture, window, edge)
    if picture.pixels.itemsize == 1:
        return map_windows(picture, window, edge, lambda padded: _by_counting(padded, window))
    return build(picture, lambda row: _by_selection(padded_strip(picture.pixels, row, window, edge), window), rows=1)


def _by_network(picture: Picture, window: tuple[int, int], edge: Edge) -> Picture:
    network, pixels = median_network(*window), picture.pixels
    phases, out, plans = len(network.outputs), np.empty_like(pixels), dict[int, _Plan]()
    budget = min(_REGISTER_BYTES, max(_ALL_REGISTERS_BYTES, pixels.nbytes // thread_count()) // network.registers)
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

    over_strips(pixels.shape, work, rows * phases)
    return picture.with_pixels(out)


class _Plan:
    """A network laid out in memory for ROWS rows of each output. Flattened, any offset is one contiguous slice."""

    def __init__(self, network: Network, rows: int, width: int, window: tuple[int, int], dtype: np.dtype[Any]) -> None:
        phases, stride = len(network.outputs), width + window[0] - 1
        heights = [rows + (phases + window[1] - 2 - phase) // phases for phase in range(phases)]
        # Stores are fastest on a 64-byte boundary.
        size = (heights[0] + 1) * stride // 64 * 64 + 64
        block = np.empty(network.registers * size + 64, dtype)
        registers = list(block[-block.ctypes.data % 64 // dtype.itemsize :][: block.size - 64].reshape(-1, size))

        def view(wire: Wire, length: int) -> Array:
            start = wire[2] * stride + wire[1]
            part: Array = registers[wire[0]][start : start + length]
            return part

        self.inputs = [view((at, 0, 0), height * stride).reshape(height, stride) for at, height in enumerate(heights)]
        self.steps = [
            (function, view(first, length), view(second, length), view((target, 0, 0), length))
            for function, first, second, target, (right, down) in network.operations
            for length in [(rows - 1 + down) * stride + width + right]
        ]
        self.outputs = [view(wire, rows * stride).reshape(rows, stride)[:, :width] for wire in network.outputs]


def _by_counting(padded: Array, window: tuple[int, int]) -> Array:
    """The median reaches a level if at least half of the window does."""
    area, low = window[0] * window[1], padded.min()
    medians = np.full((padded.shape[0] - window[1] + 1, padded.shape[1] - window[0] + 1), low)
    for level in range(int(low), int(padded.max())):
        reached = box_sums((padded > level).astype(np.min_scalar_type(area)), window) >= area - area // 2
        if not reached.any():
            break
        medians += reached
    return medians


def _by_selection(padded: Array, window: tuple[int, int]) -> Array:
    """One row of medians. Transposed, each window is one run of memory."""
    area = window[0] * window[1]
    runs = np.lib.stride_tricks.sliding_window_view(padded.T.ravel(), area)[:: window[1]]
    step = 4 * STRIP_PIXELS // area + 1
    parts = [np.partition(runs[at : at + step], area // 2)[:, area // 2].copy() for at in range(0, len(runs), step)]
    return np.concatenate(parts)[None]
