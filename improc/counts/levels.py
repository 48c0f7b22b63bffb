"""The levels that a frame uses: the step between them, and the one that best parts dark from bright."""

import math

import numpy as np

from improc.values.picture import Array

_FEW_LEVELS = 5  # no more than this may be a drawing's or a label picture's
_GRAINY = 0.01  # of the pixels stand above or below both their neighbours, given noise of a fifth of a step


def sample(pixels: Array, count: int = 4000) -> Array:
    """About COUNT of the pixels, evenly spread. The stride is odd, so that it meets every colour of a mosaic."""
    stride = int(math.sqrt(pixels.size / count)) | 1
    return pixels[::stride, ::stride]


def ordered(values: Array) -> Array:
    """VALUES flat and sorted, as floats, which numpy sorts several times sooner than small integers."""
    return np.sort(values.astype(np.result_type(values, np.float32)), axis=None)


def level_step(pixels: Array) -> float:
    """The step between the levels in use: 16 where 12 bits sit at the top of 16, and about 0 for true floats."""
    gaps = np.diff(ordered(sample(pixels)))
    gaps = gaps[gaps > 0]
    if gaps.size >= _FEW_LEVELS or (gaps.size and _is_grainy(pixels)):
        return float(gaps.min())
    return float(pixels.dtype.kind != "f")


def _is_grainy(pixels: Array) -> bool:
    """Whether a few levels come from a quiet camera. In a drawing they lie in patches."""
    rises = np.sign(np.diff(pixels[:: 1 + pixels.size // 2**14].astype(np.float64)))
    turns = rises[:, 1:] * rises[:, :-1] < 0
    return bool(np.count_nonzero(turns) > _GRAINY * turns.size)


def otsu_level(values: Array, counts: Array | None = None) -> float:
    """The level, midway between two that are present, that parts VALUES in two by Otsu's rule (1979).

    With COUNTS, the values are rising levels, and COUNTS says how many pixels have each.
    """
    if counts is None:
        values, counts = np.unique(values, return_counts=True)
    levels = values.astype(np.float64)
    if levels.size == 1:
        return float(levels[0])
    shares = counts / counts.sum()
    scaled = levels / np.abs(levels).max()  # or the squares might overflow
    below = shares.cumsum()[:-1]
    moment = (shares * (scaled - shares @ scaled)).cumsum()[:-1]
    variance_between = moment**2 / (below * (1 - below))
    last_dark = variance_between.argmax()
    return float(levels[last_dark] / 2 + levels[last_dark + 1] / 2)
