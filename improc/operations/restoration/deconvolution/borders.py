"""Makes a picture periodic without leaving a seam that a filter would ring on.

A gap is added after the last row and column, and filled with what a smooth scene, seen through the same blur, most
probably looked like there (Reeves 2005).
"""

import math
from collections.abc import Callable

import numpy as np

from improc.operations.restoration.model.fourier import Transfer, blended, frequencies, roughness, squared
from improc.values.picture import Array

# Pixels of gap beyond the blur's size, which keep its two sides from pulling on each other. More take longer to fill.
_LEAST_SLACK, _SLACK_PER_STEP = 16, 6
_LEAST_SMOOTHING, _LEAST_QUICK_SMOOTHING = 1e-5, 0.01  # below these, single precision or one pass will not do


def completed(values: Array, psf: Array, smoothing: float, steps: int = 8) -> Array:
    """VALUES at the top left of a larger, periodic array of a size that suits the FFT.

    With no STEPS, each gap is filled once, from the rows near it alone. That is enough unless the restoration is bold.
    """
    from scipy import fft

    height, width = values.shape
    slack = max(_LEAST_SLACK, _SLACK_PER_STEP * steps)
    rows = fft.next_fast_len(height + psf.shape[0] + slack)
    columns = fft.next_fast_len(width + psf.shape[1] + slack, real=True)
    frame = blended(values, (rows, columns))
    if not steps:
        _fill_from_band(frame.T, width, psf.T, max(smoothing, _LEAST_QUICK_SMOOTHING))
        _fill_from_band(frame, height, psf, max(smoothing, _LEAST_QUICK_SMOOTHING))
    else:
        _fill_together(frame, height, width, psf, max(smoothing, _LEAST_SMOOTHING), steps)
    return frame


def tilt(values: Array, shape: tuple[int, ...]) -> Array:
    """The even slope from each border of VALUES to the one opposite, carried on to the middle of the gaps of SHAPE.

    A blur leaves a slope as it is. Set aside while the rest is restored, it spares the gaps that climb.
    """
    ramps = []
    for lines, size in ((values, shape[0]), (values.T, shape[1])):
        rise, gap = lines[-1].mean(dtype=float) - lines[0].mean(dtype=float), size - len(lines)
        places = (np.arange(size) + gap // 2) % size - gap // 2
        ramps.append((places * rise / max(len(lines) - 1, 1)).astype(np.float32))
    return np.asarray(np.add.outer(*ramps))


def _penalty(psf: Array, shape: tuple[int, ...], smoothing: float) -> Array:
    """How unlikely each frequency is in a blurred picture, from 0 to 1. The gaps are filled to make its sum least."""
    nsr = np.float32(smoothing) * roughness(*frequencies(shape))
    return np.asarray(nsr / (squared(Transfer(psf, shape)[:]) + nsr + np.float32(1e-12)))


def _gap_solver(penalty: Array, size: int) -> Callable[[Array], Array]:
    """From the pull on a gap of SIZE whole rows, the change that ends it. Each frequency along them stands alone."""
    from scipy import fft

    first_column = fft.ifft(penalty, axis=0)[:size]
    first_column[0] *= 1 + 2e-6
    inverse = _ToeplitzInverse(first_column)
    return lambda pull: fft.irfft(inverse(fft.rfft(pull)), pull.shape[1])


def _fill_from_band(frame: Array, known: int, psf: Array, smoothing: float) -> None:
    from scipy import fft

    size = len(frame) - known
    height = min(len(frame), fft.next_fast_len(size + 6 * len(psf) + 32))
    before = (height - size) // 2
    band = frame[(known - before + np.arange(height)) % len(frame)]
    band -= band.mean(axis=0)
    if height < len(frame):  # far rows fade out, so that the band has no seam of its own
        from_end = np.minimum(np.arange(height), np.arange(height)[::-1]) + 0.5
        band *= np.sin(np.pi * np.minimum(from_end / before, 0.5), dtype=np.float32)[:, None] ** 2
    penalty = _penalty(psf, band.shape, smoothing)
    pull = fft.ifft(fft.rfft2(band) * penalty, axis=0, overwrite_x=True)[before : before + size]
    frame[known:] -= _gap_solver(penalty, size)(fft.irfft(pull, band.shape[1]))


def _fill_together(frame: Array, height: int, width: int, psf: Array, smoothing: float, steps: int) -> None:
    """Conjugate gradients on both gaps. Each alone is solved exactly, so few steps are needed."""
    from scipy import fft

    penalty = _penalty(psf, frame.shape, smoothing)
    below = _gap_solver(penalty, frame.shape[0] - height)
    beside = _gap_solver(_penalty(psf.T, frame.shape[::-1], smoothing), frame.shape[1] - width)

    def pull_of(values: Array) -> Array:
        return np.asarray(fft.irfft2(fft.rfft2(values) * penalty, frame.shape))

    def product(first: Array, second: Array) -> float:
        parts = np.s_[height:], np.s_[:height, width:]
        return sum(float((first[part] * second[part]).sum(dtype=float)) for part in parts)

    pull = pull_of(frame - frame.mean())
    direction = np.zeros_like(frame)
    last = math.inf
    for _ in range(steps):
        change = np.zeros_like(frame)
        change[height:] = below(pull[height:])
        change[:, width:] += beside(pull[:, width:].T).T
        now = product(pull, change)
        direction = change + now / last * direction
        answer = pull_of(direction)
        stiffness = product(direction, answer)
        if not (now > 0 and stiffness > 0):  # single precision can do no better
            return
        frame -= now / stiffness * direction
        pull -= now / stiffness * answer
        last = now


class _ToeplitzInverse:
    """Solves Hermitian Toeplitz systems, one to a column: Levinson 1947, Gohberg and Semencul 1972."""

    def __init__(self, first_column: Array) -> None:
        from scipy import fft

        size = len(first_column)
        lags = first_column.astype(np.complex128)
        predictor, error = np.zeros_like(lags), lags[0].real.copy()
        predictor[0] = 1
        for order in range(1, size):
            reflection = -np.einsum("ij,ij->j", lags[order:0:-1], predictor[:order]) / error
            predictor[1 : order + 1] += reflection * predictor[order - 1 :: -1].conj()
            error *= 1 - squared(reflection)
        predictor /= np.sqrt(error)
        mirrored = np.roll(predictor[::-1].conj(), 1, axis=0)
        mirrored[0] = 0
        self._length = fft.next_fast_len(2 * size)
        self._factors = [fft.fft(each.astype(np.complex64), self._length, axis=0) for each in (predictor, mirrored)]

    def __call__(self, right: Array) -> Array:
        from scipy import fft

        spectrum, terms = fft.fft(right, self._length, axis=0), []
        for factor in self._factors:
            half = fft.ifft(spectrum * factor.conj(), axis=0, overwrite_x=True)
            half[len(right) :] = 0
            terms.append(fft.fft(half, axis=0, overwrite_x=True) * factor)
        return np.asarray(fft.ifft(terms[0] - terms[1], axis=0, overwrite_x=True)[: len(right)])
