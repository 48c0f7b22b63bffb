"""Smoothing and sharpening."""

import math
from typing import Annotated, Literal

import numpy as np

from improc.command import command
from improc.effects import SMOOTHS, box_blur, kernel_blur, spread_by
from improc.kernels.box import box_sums, box_type
from improc.kernels.correlation import correlate
from improc.kernels.median import window_medians
from improc.kernels.windows import map_windows
from improc.kinds import Edge, Number, Pair, Whole, Window
from improc.notices import ImprocError
from improc.operations.convolution.classic import convolved
from improc.values.limits import MAX_KERNEL_SIDE, MAX_MEDIAN_SIDE
from improc.values.picture import Array, Picture

Mask = Literal[1, 2, 3]

_GAUSSIAN_REACH = 4  # standard deviations
_SHARPEN_MASKS = {
    1: [[0, -1, 0], [-1, 5, -1], [0, -1, 0]],
    2: [[-1, -1, -1], [-1, 9, -1], [-1, -1, -1]],
    3: [[1, -2, 1], [-2, 5, -2], [1, -2, 1]],
}


@command(keys="n s", asks="size mask", effect=SMOOTHS)
def smooth(
    picture: Picture,
    size: Window | None = None,
    *,
    mask: Mask | None = None,
    sigma: Annotated[tuple[float, float], Pair(Number(0, MAX_KERNEL_SIDE // 8), like="2x0.5")] | None = None,
    edge: Edge = "mirror",
) -> Picture:
    """Replace each pixel by a weighted mean of its neighbours.

    The masks are DIMPRP's, and use the arithmetic of `convolve`, which truncates. A Gaussian is rounded.

    size: width and height of the window; 3 if left out, or 4 sigma each way for a Gaussian
    mask: which mask; 1 weighs all alike (the default), 2 doubles the centre, 3 is binomial, like 1,2,1/2,4,2/1,2,1
    sigma: standard deviation of a Gaussian in pixels, instead of a mask
    edge: what lies beyond the picture
    Example: smooth
    Example: smooth size=5 mask=3
    Example: smooth sigma=1.5
    """
    if sigma is not None:
        if mask is not None:
            raise ImprocError(f"mask={mask} and sigma= are two ways to smooth; give one")
        sides = size or [2 * int(_GAUSSIAN_REACH * each + 0.5) + 1 for each in sigma]
        across, down = (_gaussian(side, each) for side, each in zip(sides, sigma, strict=True))
        weights = np.outer(down, across)
        return spread_by(correlate(picture, weights, edge=edge), kernel_blur(weights))
    width, height = size or (3, 3)
    if mask == 3:
        weights = np.outer(_binomial(height), _binomial(width))
    else:
        weights = np.ones((height, width))
        weights[height // 2, width // 2] = mask or 1
    return convolved(picture, weights, edge)


def _gaussian(count: int, sigma: float) -> Array:
    weights: Array = np.exp(-0.5 * ((np.arange(count) - count // 2) / max(sigma, 1e-3)) ** 2)
    return weights / float(weights.sum())


def _binomial(count: int) -> list[float]:
    # Past 2**50 the sums cannot be exact anyway, and later still they would overflow.
    return [math.comb(count - 1, index) / 2 ** max(0, count - 50) for index in range(count)]


@command(keys="n m", effect=SMOOTHS)
def median(
    picture: Picture,
    size: Annotated[tuple[int, int], Pair(Whole(1, MAX_MEDIAN_SIDE), like="5x3")] = (3, 3),
    *,
    edge: Edge = "mirror",
) -> Picture:
    """Replace each pixel by the median of its window.

    This removes specks and keeps edges. A window with an even number of pixels gives the upper of its two middle
    values.

    size: width and height of the window
    edge: what lies beyond the picture
    Example: median 5
    """
    return spread_by(window_medians(picture, size, edge), box_blur(size))


@command(keys="n h", effect=SMOOTHS)
def sharpen(picture: Picture, mask: Mask = 1, *, edge: Edge = "mirror") -> Picture:
    """Sharpen with one of DIMPRP's three masks.

    mask: which mask; 1 is 0,-1,0/-1,5,-1/0,-1,0; 2 is -1,-1,-1/-1,9,-1/-1,-1,-1; 3 is 1,-2,1/-2,5,-2/1,-2,1
    edge: what lies beyond the picture
    Example: sharpen mask=2
    """
    return convolved(picture, np.array(_SHARPEN_MASKS[mask], np.float64), edge)


@command(keys="n u", effect=SMOOTHS)
def unsharp(
    picture: Picture, size: Window, *, amount: Annotated[float, Number(0, 1000)] | None = None, edge: Edge = "mirror"
) -> Picture:
    """Take out uneven shading and keep the detail.

    Each pixel p becomes mid-grey + p - the local mean.

    size: width and height of the window for the mean
    amount: keep the shading, and add this many times the detail to it: p + amount (p - the mean)
    edge: what lies beyond the picture
    Example: unsharp 31
    Example: unsharp 5 amount=0.8
    """
    (width, height), area = size, size[0] * size[1]
    grey = picture.white / 2 if picture.is_float else (picture.white + 1) // 2

    def values(padded: Array) -> Array:
        means = box_sums(padded, size) / area
        own = padded[height // 2 :, width // 2 :][: len(means), : picture.width]
        detail: Array = own - means
        return grey + detail if amount is None else own + amount * detail

    blur = math.inf if amount is None else math.sqrt(amount) * box_blur(size)
    return spread_by(map_windows(picture, size, edge, values, box_type(picture, area)), blur)
