"""Sums of weighted neighbours, exact on whole numbers, by shifted slices or by FFT as is faster."""

import numpy as np

from improc.kernels.windows import map_windows
from improc.kinds import Edge
from improc.picture import Array, Picture

# One FFT pass costs about as much as adding this many bytes of shifted slices to each pixel.
_FFT_COST = 900


def correlate(picture: Picture, weights: Array, *, norm: float = 1, bias: float = 0, edge: Edge = "mirror") -> Picture:
    """(sum div NORM) + BIAS where picture, weights and norm are whole; otherwise sum / NORM + BIAS, rounded."""
    window = weights.shape[1], weights.shape[0]
    whole = not picture.is_float and float(norm).is_integer() and np.array_equal(weights, np.round(weights))
    reach = float(np.abs(weights).sum()) * picture.white + abs(norm) + abs(bias)
    if not whole or reach >= 2**62:
        weights = weights.astype(np.float64)
        return map_windows(picture, window, edge, lambda rows: window_sums(rows, weights) / norm + bias, np.float64)

    weights, divisor = weights.astype(np.int64) * (1 if norm > 0 else -1), int(abs(norm))
    offset = int(np.floor(bias + 0.5))
    signed = weights.min() < 0 or offset < 0
    types = (np.int16, np.int32, np.int64) if signed else (np.uint16, np.uint32, np.int64)
    dtype = next(each for each in types if reach < np.iinfo(each).max)

    def values(rows: Array) -> Array:
        sums = window_sums(rows, weights)
        if divisor > 1:
            if signed:  # floor division would round negative sums away from zero
                sums += (sums >> (8 * sums.itemsize - 1)) & (divisor - 1)
            sums //= divisor
        if offset:
            sums += offset
        return sums

    return map_windows(picture, window, edge, values, dtype)


def window_sums(padded: Array, weights: Array) -> Array:
    """The weighted sum for each place where WEIGHTS lie wholly inside PADDED, in the type of PADDED."""
    if (factors := _separate(weights)) is not None:
        return window_sums(window_sums(padded, factors[0]), factors[1])
    passes = np.count_nonzero(weights) + len(set(weights.flat))
    if passes * padded.itemsize > _FFT_COST and _fft_is_accurate(padded, weights):
        return sums_by_fft(padded, weights)
    return sums_by_slices(padded, weights)


def sums_by_slices(padded: Array, weights: Array) -> Array:
    # On the flattened array every neighbour is one contiguous slice; sums that straddle rows are cut off at the end.
    height, width = padded.shape[0] - weights.shape[0] + 1, padded.shape[1] - weights.shape[1] + 1
    flat, stride = np.ascontiguousarray(padded).ravel(), padded.shape[1]
    length = (height - 1) * stride + width
    groups: dict[float, list[Array]] = {}
    for y, row in enumerate(weights.tolist()):
        for x, weight in enumerate(row):
            if weight:
                groups.setdefault(weight, []).append(flat[y * stride + x :][:length])
    sums = (np.empty if groups else np.zeros)(height * stride, padded.dtype)
    total, spare = sums[:length], np.empty(length, padded.dtype)
    for index, (weight, (term, *others)) in enumerate(groups.items()):
        target = spare if index else total
        for other in others:
            term = np.add(term, other, out=target)
        if index and weight == -1:
            total -= term
            continue
        if weight != 1 or not (index or others):
            term = np.multiply(term, weight, out=target)
        if index:
            total += term
    return sums.reshape(height, stride)[:, :width]


def sums_by_fft(padded: Array, weights: Array) -> Array:
    from scipy import fft

    shape = [fft.next_fast_len(side, real=True) for side in padded.shape]
    spectrum = fft.rfft2(padded.astype(np.float64, copy=False), shape)
    spectrum *= fft.fft(fft.rfft(weights.astype(np.float64), shape[1]), shape[0], axis=0).conj()
    height, width = padded.shape[0] - weights.shape[0] + 1, padded.shape[1] - weights.shape[1] + 1
    sums: Array = fft.irfft2(spectrum, shape, overwrite_x=True)[:height, :width]
    return (sums if padded.dtype.kind == "f" else np.rint(sums)).astype(padded.dtype, copy=False)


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
