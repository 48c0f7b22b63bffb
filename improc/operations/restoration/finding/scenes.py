"""What a picture shows without any model of its blur: how soft it is, and where its detail lies."""

import numpy as np

from improc.kernels.blocks import block_sums
from improc.operations.restoration.model.psfs import Blur
from improc.values.picture import Array

_STEEPEST = 30  # edges are judged by this many pixels, so that a few odd ones do not decide
_SHORT_STEP, _LONG_STEP = 2, 12  # a sharp edge rises fully within the first, and a blurred one goes on rising
_NOISE_IN_STEP = 1.5  # standard deviations of noise that the steepest steps owe to it, after the median
_LEAST_CONTRAST = 6  # times the noise; the greatest steps of noise alone stay below it
_CELL = 32  # pixels a side, over which detail is summed; enough to hold edges in two directions
# No step in a scene is higher than this many times the blurred picture's range. A long blur also shrinks the range of
# a fine texture, so it is allowed an amount for each pixel of its size.
_MOST_CONTRAST, _CONTRAST_PER_PIXEL = 3.5, 0.14


def softness(values: Array, noise: float) -> float | None:
    """How much higher the greatest long steps are than the greatest short ones, in the softest of four directions.

    It is under 1.5 in a sharp photograph, 2 to 4 in a shaken one, and at most 6. None if nothing stands out of NOISE.
    """
    smooth, ratios = without_specks(values), []

    def rise(down: int, across: int) -> float:
        steps = np.abs(smooth - np.roll(smooth, (down, across), (0, 1)))
        steps = steps[down:, max(across, 0) : smooth.shape[1] + min(across, 0)].ravel()
        return float(np.partition(steps, -_STEEPEST)[-_STEEPEST]) - _NOISE_IN_STEP * noise

    for down, across in ((0, 1), (1, 0), (1, 1), (1, -1)):
        long, short = (rise(down * step, across * step) for step in (_LONG_STEP, _SHORT_STEP))
        if long > _LEAST_CONTRAST * noise:
            ratios.append(long / max(short, long * _SHORT_STEP / _LONG_STEP))
    return max(ratios, default=None)


def is_too_sharp_for(values: Array, blur: Blur) -> bool:
    """Whether the steepest edges, seen through BLUR, would need an impossible step in the scene."""
    across, down = np.diff(values, axis=1), np.diff(values, axis=0)
    across, down = (across[1:] + across[:-1]) / 2, (down[:, 1:] + down[:, :-1]) / 2
    x, y = blur.direction
    steps = np.maximum(np.abs(across * x + down * y) * blur.length, np.hypot(across, down) * (np.pi / 2 * blur.radius))
    allowed = max(_MOST_CONTRAST, _CONTRAST_PER_PIXEL * blur.size) * np.ptp(values)
    return bool(np.count_nonzero(steps > allowed) >= 12)


def richest(values: Array, side: int, unseen: Array | None = None) -> tuple[slice, slice]:
    """The window of SIDE pixels that has most edges in all directions, outside UNSEEN."""
    step = max(1, side // (2 * _CELL))
    cell = max(1, _CELL // step)
    coarse = values[::step, ::step].astype(np.float32)
    if min(coarse.shape) <= cell:
        return slice(0, side), slice(0, side)

    # The lesser eigenvalue of each cell's structure tensor is its detail in the weaker direction.
    across, down = np.diff(coarse, axis=1)[1:], np.diff(coarse, axis=0)[:, 1:]
    xx, yy, xy = (block_sums(terms, cell, cell) for terms in (across * across, down * down, across * down))
    detail = np.sqrt(np.maximum(xx + yy - np.hypot(xx - yy, 2 * xy), 0))
    if unseen is not None:
        detail *= block_sums(unseen[::step, ::step][1:, 1:], cell, cell) == 0
    spans = [max(1, min(each, side // (cell * step))) for each in detail.shape]
    totals = np.lib.stride_tricks.sliding_window_view(detail, spans).sum(axis=(2, 3))
    top, left = (
        max(0, min(int(place) * cell * step, whole - side))
        for place, whole in zip(np.unravel_index(totals.argmax(), totals.shape), values.shape, strict=True)
    )
    return slice(top, top + side), slice(left, left + side)


def repeats(values: Array) -> int:
    """How many times over each pixel stands in both directions, as after an enlargement."""
    changes = (np.flatnonzero(np.diff(values, axis=axis).any(axis=1 - axis)) for axis in (0, 1))
    gaps = [np.diff(places) for places in changes]
    return int(np.gcd.reduce(np.concatenate(gaps))) if min(map(len, gaps)) >= 8 else 1


def subject_radius(values: Array) -> float:
    """The root mean square distance from their middle of the pixels that stand out from the background."""
    contrast = np.abs(values - np.median(values[::3, ::3]))
    return float(np.sqrt(np.var(np.nonzero(contrast >= 0.1 * contrast.max()), axis=1).sum()))


def without_specks(values: Array) -> Array:
    """The median of three, down and then across, which keeps edges and drops hot pixels."""
    for _ in range(2):
        a, b, c = values[:-2], values[1:-1], values[2:]
        values = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c)).T
    return values
