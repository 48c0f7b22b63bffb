"""Sums over a sliding rectangle, by doubling the window, so that the cost hardly depends on its size."""

import numpy as np

from improc.picture import Array, Picture


def box_type(picture: Picture, area: int) -> type:
    """The narrowest type that holds the sum of AREA pixels exactly, with room to add half of AREA for rounding."""
    if picture.is_float:
        return np.float64
    return next(each for each in (np.uint16, np.uint32, np.uint64) if (picture.white + 1) * area <= np.iinfo(each).max)


def box_sums(padded: Array, window: tuple[int, int]) -> Array:
    """The sum for each place where WINDOW (width, height) lies wholly inside PADDED, in the type of PADDED."""
    across, down = window
    height, stride = padded.shape[0] - down + 1, padded.shape[1]
    columns = np.empty(height * stride, padded.dtype)
    _run_sums(np.ascontiguousarray(padded).ravel(), down, stride, columns)
    sums = np.empty_like(columns)
    _run_sums(columns, across, 1, sums[: sums.size - across + 1])
    return sums.reshape(height, stride)[:, : stride - across + 1]


def _run_sums(flat: Array, count: int, step: int, out: Array) -> None:
    """out[i] = flat[i] + flat[i + step] + ... for COUNT terms, one binary digit of COUNT at a time."""
    runs, span, covered = flat, 1, 0
    while True:
        if count & span:
            part = runs[covered * step :][: out.size]
            if covered:
                out += part
            else:
                out[:] = part
            covered += span
        if covered == count:
            return
        runs = runs[: -span * step] + runs[span * step :]
        span *= 2
