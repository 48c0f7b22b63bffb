"""The neighbourhood operations of IMPROC."""

import math

import numpy as np

from improc.command import Interview, command
from improc.effects import SMOOTHS, kernel_blur, spread_by
from improc.kernels.correlation import correlate, window_sums
from improc.kernels.windows import map_windows
from improc.kinds import Edge, NonNegative, Number, Whole
from improc.operations.convolution.weights import Kernel, load_weights
from improc.values.limits import MAX_KERNEL_SIDE
from improc.values.picture import Array, Picture


def _ask_convolve(ask: Interview) -> None:
    height = ask.value("Kernel height", Whole(1, MAX_KERNEL_SIDE))
    width = ask.value("Kernel width", Whole(1, MAX_KERNEL_SIDE))
    weight = Number()
    rows = [
        ",".join(weight.format(ask.value(f"Row {y + 1}, column {x + 1}", weight)) for x in range(width))
        for y in range(height)
    ]
    ask.give(kernel="/".join(rows))
    ask("bias")
    ask("norm")


@command(keys="i c", asks=_ask_convolve, effect=SMOOTHS)
def convolve(picture: Picture, kernel: Kernel, *, bias: float = 0, norm: float = 0, edge: Edge = "mirror") -> Picture:
    """Replace each pixel by a weighted sum of its neighbours.

    The result is (sum div NORM) + BIAS. The kernel is not flipped, and its weight at (width div 2, height div 2) lies
    on the pixel. With whole weights the division truncates toward zero, as it did in 1987; with fractional ones the
    result is rounded.

    kernel: the weights
    bias: counts added after the division
    norm: divisor; 0 means the weights' sum, or 1 if that is 0
    edge: what lies beyond the picture
    Example: convolve 1,2,1/2,4,2/1,2,1
    Example: convolve sobel-x bias=128 norm=8
    """
    return convolved(picture, load_weights(kernel), edge, bias, norm)


def convolved(picture: Picture, weights: Array, edge: Edge, bias: float = 0, norm: float = 0) -> Picture:
    total = math.fsum(weights.flat)
    if abs(total) <= 1e-15 * np.abs(weights).sum():  # 0.1 + 0.2 - 0.3 is meant as 0
        total = 1
    return spread_by(correlate(picture, weights, norm=norm or total, bias=bias, edge=edge), kernel_blur(weights))


@command(keys="i p", effect=SMOOTHS)
def pratt(picture: Picture, epsilon: NonNegative, *, edge: Edge = "mirror") -> Picture:
    """Clean specks that differ from their neighbours.

    A pixel that is EPSILON or more from its eight neighbours' mean becomes that mean.

    epsilon: least difference that counts as noise
    edge: what lies beyond the picture
    Example: pratt 40
    """
    ring = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]])

    def cleaned(padded: Array) -> Array:
        sums, own = window_sums(padded, ring), padded[1:-1, 1:-1]
        mean = sums / 8 if picture.is_float else sums >> 3
        return np.where(np.abs(own - mean) >= epsilon, mean, own)

    dtype = np.float64 if picture.is_float else np.int16 if picture.white < 4096 else np.int32
    return spread_by(map_windows(picture, (3, 3), edge, cleaned, dtype), kernel_blur(ring))
