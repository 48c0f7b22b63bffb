"""Sums over a sliding rectangle, by doubling the window, so that the cost hardly depends on its size."""

import numpy as np

from improc.kernels.strips import registers
from improc.kernels.windows import cut, fold
from improc.kinds import Edge
from improc.values.picture import Array, Picture


def box_type(picture: Picture, area: int) -> type:
    """The narrowest type that holds the sum of AREA pixels exactly, with room to add half of AREA for rounding."""
    if picture.is_float:
        return np.float64
    reach = (picture.white + 1) * area
    return next((each for each in (np.uint16, np.uint32, np.uint64) if reach <= np.iinfo(each).max), np.float64)


def box_sums(padded: Array, window: tuple[int, int]) -> Array:
    """The sum for each place where WINDOW (width, height) lies wholly inside PADDED, in the type of PADDED."""
    across, down = window
    height, stride = padded.shape[0] - down + 1, padded.shape[1]
    flat = np.ascontiguousarray(padded).ravel()
    for count, step in ((down, stride), (across, 1)):
        additions, flat = _run_sums(flat, count, step)
        flat = flat[: height * stride]
        for first, second, out in additions:
            np.add(first, second, out)
    sums = flat.reshape(height, stride)[:, : stride - across + 1]
    return sums if across * down > 1 else sums.copy()


def box_means(picture: Picture, window: tuple[int, int], edge: Edge) -> Array:
    """The mean over WINDOW around each pixel of a whole-number picture, rounded half up.

    Each row's sums are those of the row above, plus the sums along the row that enters less the row that leaves.
    The steps are so short that a second thread only gets in the way.
    """
    (across, down), pixels, width = window, picture.pixels, picture.width
    left, stride, area = across // 2, width + across - 1, across * down
    wide, narrow = box_type(picture, area), np.min_scalar_type(-int(picture.white + 1) * across)
    beyond = np.r_[:left, left + width : stride]
    sources = left + fold(beyond - left, width, edge)
    chunk, means = 2**17 // (stride * narrow.itemsize) + 1, np.empty_like(pixels)

    def rows(top: int, count: int) -> Array:
        inside = top >= 0 and top + count <= len(pixels)
        return pixels[top : top + count] if inside else cut(pixels, (top, top + count), (0, width), edge)

    column_sums = rows(-1 - down // 2, down).sum(axis=0, dtype=wide, keepdims=True)
    above: Array = np.zeros(stride, wide)
    above[:width] = box_sums(cut(column_sums, (0, 1), (-left, stride - left), edge), (across, 1))[0] + area // 2
    changes = np.zeros((chunk, stride), narrow)
    additions, along = _run_sums(changes.ravel(), across, 1)
    # Unsigned sums wrap around, so adding a negative change to them comes out right.
    sums: Array = np.empty((chunk, stride), wide)
    along = along.reshape(sums.shape)
    same_size = along.itemsize == sums.itemsize
    running = list(zip([above, *sums], along.view(wide) if same_size else sums, sums, strict=False))
    for top in range(0, len(pixels), chunk):
        count = min(chunk, len(pixels) - top)
        entering, leaving = rows(top + (down - 1) // 2, count), rows(top - 1 - down // 2, count)
        np.subtract(entering, leaving, out=changes[:count, left : left + width], dtype=narrow)
        if edge != "zero":
            changes[:, beyond] = changes.take(sources, axis=1)
        for first, second, out in additions:
            np.add(first, second, out)
        if not same_size:
            np.copyto(sums, along, casting="unsafe")
        for first, second, out in running:
            np.add(first, second, out)
        above[:] = sums[-1]
        sums //= area
        means[top : top + count] = sums[:count, :width]
    return means


def _run_sums(flat: Array, count: int, step: int) -> tuple[list[tuple[Array, Array, Array]], Array]:
    """The additions that leave flat[i] + flat[i + step] + ..., for COUNT terms, at the start of the array returned.

    Each binary digit of COUNT doubles the run, and a digit 1 then adds one more term.
    """
    additions, buffers = [], registers(2, flat.size, flat.dtype)
    runs, span = flat, 1
    for index, digit in enumerate(map(int, f"{count:b}"[1:])):
        length, out = flat.size - (2 * span + digit - 1) * step, buffers[index % 2]
        additions.append((runs[:length], runs[span * step :][:length], out[:length]))
        if digit:
            additions.append((out[:length], flat[2 * span * step :][:length], out[:length]))
        runs, span = out, 2 * span + digit
    return additions, runs
