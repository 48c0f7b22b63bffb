"""Sums of weighted neighbours, exact on whole numbers, by shifted slices or by FFT as is faster."""

from functools import cached_property

import numpy as np

from improc.kernels.strips import registers
from improc.kernels.windows import map_windows
from improc.kinds import Edge
from improc.values.picture import Array, Picture

# One FFT pass costs about as much as adding this many bytes of shifted slices to each pixel.
_FFT_COST = 700

# Each distinct weight, with the (x, y) places that have it.
_Taps = dict[float, list[tuple[int, int]]]


def correlate(picture: Picture, weights: Array, *, norm: float = 1, bias: float = 0, edge: Edge = "mirror") -> Picture:
    """(sum div NORM) + BIAS where picture, weights and norm are whole; otherwise sum / NORM + BIAS, rounded."""
    window = weights.shape[1], weights.shape[0]
    whole = not picture.is_float and float(norm).is_integer() and np.array_equal(weights, np.round(weights))
    reach = float(max(weights.clip(0).sum(), -weights.clip(None, 0).sum())) * picture.white + abs(norm) + abs(bias)
    if not whole or reach >= 2**62:
        fractional = WindowSums(weights.astype(np.float64))
        return map_windows(picture, window, edge, lambda rows: fractional(rows) / norm + bias, np.float64)

    weights, divisor = weights.astype(np.int64) * (1 if norm > 0 else -1), int(abs(norm))
    summing, offset, signed = WindowSums(weights), int(np.floor(bias + 0.5)), weights.min() < 0
    types = (np.int16, np.int32, np.int64) if signed or offset < 0 else (np.uint16, np.uint32, np.int64)

    def values(rows: Array) -> Array:
        sums = summing.in_full_rows(rows)
        if divisor > 1:
            if signed:  # floor division would round negative sums away from zero
                sums += (sums >> (8 * sums.itemsize - 1)) & (divisor - 1)
            sums //= divisor
        if offset:
            sums += offset
        return sums[:, : picture.width]

    return map_windows(picture, window, edge, values, next(each for each in types if reach < np.iinfo(each).max))


class WindowSums:
    """The weighted sum for each place where WEIGHTS lie wholly inside a padded strip, in the type of that strip."""

    def __init__(self, weights: Array) -> None:
        self._weights = weights
        self._stages = _separate(weights) or (weights,)
        self._terms = sum(np.count_nonzero(stage) for stage in self._stages)

    def __call__(self, padded: Array) -> Array:
        return self.in_full_rows(padded)[:, : padded.shape[1] - self._weights.shape[1] + 1]

    def in_full_rows(self, padded: Array) -> Array:
        """The same, with junk at the end of each row: numpy is much faster on arrays without gaps."""
        if self._terms * padded.itemsize > _FFT_COST and _fft_is_accurate(padded, self._weights):
            return sums_by_fft(padded, self._weights)
        for stage, taps in self._taps:
            padded = _sums_by_slices(padded, stage.shape, taps)
        return padded

    @cached_property
    def _taps(self) -> list[tuple[Array, _Taps]]:
        return [(stage, _group(stage)) for stage in self._stages]


def window_sums(padded: Array, weights: Array) -> Array:
    return WindowSums(weights)(padded)


def _group(weights: Array) -> _Taps:
    taps: _Taps = {}
    for y, row in enumerate(weights.tolist()):
        for x, weight in enumerate(row):
            if weight:
                taps.setdefault(weight, []).append((x, y))
    return dict(sorted(taps.items(), key=lambda tap: abs(tap[0]) == 1))


def _sums_by_slices(padded: Array, shape: tuple[int, ...], taps: _Taps) -> Array:
    # On the flattened array every neighbour is one contiguous slice, and equal weights share one multiplication.
    height, stride = padded.shape[0] - shape[0] + 1, padded.shape[1]
    flat, length = np.ascontiguousarray(padded).ravel(), height * stride - shape[1] + 1
    sums, spare = registers(2, height * stride, padded.dtype)
    sums[length if taps else 0 :] = 0
    total, spare = sums[:length], spare[:length]
    for index, (weight, places) in enumerate(taps.items()):
        term, *others = (flat[y * stride + x :][:length] for x, y in places)
        if index and abs(weight) == 1:
            for each in (term, *others):
                (np.add if weight > 0 else np.subtract)(total, each, out=total)
            continue
        target = spare if index else total
        for other in others:
            term = np.add(term, other, out=target)
        if weight != 1 or not others:
            np.multiply(term, weight, out=target)
        if index:
            total += spare
    return sums.reshape(height, stride)


def sums_by_fft(padded: Array, weights: Array) -> Array:
    from scipy import fft

    (down, across), (rows, columns) = weights.shape, padded.shape
    # A long strip goes in overlapping pieces, which bounds the memory.
    shape = [fft.next_fast_len(side, real=True) for side in (rows, min(columns, max(1024, 6 * across)))]
    kernel = fft.fft(fft.rfft(weights.astype(np.float64), shape[1]), shape[0], axis=0).conj()
    sums, step = np.empty((rows - down + 1, columns - across + 1), padded.dtype), shape[1] - across + 1
    for left in range(0, sums.shape[1], step):
        spectrum = fft.rfft2(padded[:, left : left + shape[1]].astype(np.float64, copy=False), shape)
        spectrum *= kernel
        out = sums[:, left : left + step]
        piece = fft.irfft2(spectrum, shape, overwrite_x=True)[: len(out), : out.shape[1]]
        out[:] = piece if padded.dtype.kind == "f" else np.rint(piece)
    return sums


def _fft_is_accurate(padded: Array, weights: Array) -> bool:
    """An FFT spreads its rounding, and any NaN, from the largest value to every sum."""
    largest = max(float(padded.max()), -float(padded.min()))
    if padded.dtype.kind == "f":
        return largest <= 1e7 * float(np.median(np.abs(padded[::4, ::4]))) or largest <= 2**32
    return largest * float(np.abs(weights).sum()) < 2**44


def _separate(weights: Array) -> tuple[Array, Array] | None:
    """A column and a row whose product is WEIGHTS, if there are such."""
    if min(weights.shape) == 1 or not weights.any():
        return None
    y, x = np.unravel_index(np.abs(weights).argmax(), weights.shape)
    if weights.dtype.kind == "f":
        column, row = weights[:, x : x + 1] / weights[y, x], weights[y : y + 1]
        return (column, row) if np.allclose(column * row, weights, rtol=1e-14, atol=0) else None
    row = weights[y : y + 1] // np.gcd.reduce(weights[y]) * np.sign(weights[y, x])
    column = weights[:, x : x + 1] // row[0, x]
    return (column, row) if np.array_equal(column * row, weights) else None
