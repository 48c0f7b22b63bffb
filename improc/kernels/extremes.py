"""The least or greatest value under a sliding rectangle or ellipse."""

from typing import Literal

import numpy as np

from improc.values.picture import Array

Shape = Literal["square", "disc"]


def window_extremes(padded: Array, size: tuple[int, int], pick: np.ufunc, shape: Shape = "square") -> Array:
    """PICK for each place where the window lies wholly inside PADDED. An ellipse is a union of centred rectangles."""
    width, height = size
    if shape == "square":
        return _down_columns(_down_columns(padded, height, pick).T, width, pick).T
    y, x = ((np.arange(side) - (side - 1) / 2) / (side / 2) for side in (height, width))
    inside = np.hypot(y[:, None], x) <= max(1, np.hypot(abs(y).min(), x[0]), np.hypot(y[0], abs(x).min()))
    lengths, best = inside.sum(axis=1), None
    for length in np.unique(lengths).tolist():
        tall = int(np.count_nonzero(lengths >= length))
        top, left = (height - tall) // 2, (width - length) // 2
        part = window_extremes(padded[top : len(padded) - top, left : padded.shape[1] - left], (length, tall), pick)
        best = part if best is None else pick(best, part)
    return np.asarray(best)


def _down_columns(values: Array, count: int, pick: np.ufunc) -> Array:
    """PICK over each run of COUNT rows, by doubling the run."""
    span = 1
    while span < count:
        shift = min(span, count - span)
        values, span = pick(values[:-shift], values[shift:]), span + shift
    return values
