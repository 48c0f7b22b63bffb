"""The median of each window: by a network of minima and maxima, or for large windows by counting or selecting."""

import numpy as np

from improc.kernels.box import box_sums
from improc.kernels.networks import Network, median_network
from improc.kernels.strips import STRIP_PIXELS, build, over_strips
from improc.kernels.windows import map_windows, padded_strip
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
    phases, out = len(network.outputs), np.empty_like(pixels)
    budget = min(_REGISTER_BYTES, _ALL_REGISTERS_BYTES // network.registers)
    rows = max(budget // ((picture.width + window[0]) * pixels.itemsize), 1)

    def work(strip: slice) -> None:
        count = -(-(strip.stop - strip.start) // phases)
        whole = slice(strip.start, strip.start + count * phases)
        for phase, medians in enumerate(_run(network, padded_strip(pixels, whole, window, edge), count, picture.width)):
            target = out[strip][phase::phases]
            target[:] = medians[: len(target), : picture.width]

    over_strips(pixels.shape, work, rows * phases)
    return picture.with_pixels(out)


def _run(network: Network, padded: Array, rows: int, width: int) -> list[Array]:
    """ROWS rows of each output. On flattened arrays an offset in x and y is one contiguous slice."""
    phases, stride = len(network.outputs), padded.shape[1]
    block = np.empty((network.registers, -(-len(padded) // phases) + 1, stride), padded.dtype)
    for phase in range(phases):
        source = padded[phase::phases]
        block[phase, : len(source)] = source
    registers, least = list(block.reshape(network.registers, -1)), (rows - 1) * stride + width
    for function, (a, ax, ay), (b, bx, by), target, (right, down) in network.operations:
        length, first, second = least + down * stride + right, ay * stride + ax, by * stride + bx
        function(
            registers[a][first : first + length], registers[b][second : second + length], out=registers[target][:length]
        )
    return [registers[at][y * stride + x :][: rows * stride].reshape(rows, stride) for at, x, y in network.outputs]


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
