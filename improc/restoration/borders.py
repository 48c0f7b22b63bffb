"""Makes a picture periodic without leaving a seam that a filter would ring on.

A gap is added after the last row and column, and filled with what a smooth scene, seen through the same blur, most
probably looked like there.
"""

import numpy as np

from improc.picture import Array
from improc.restoration.blurs import Transfer, frequencies, roughness, squared


def completed(values: Array, psf: Array, smoothing: float, hurry: bool = False) -> Array:
    """VALUES at the top left of a larger, periodic array of a size that suits the FFT.

    HURRY takes the narrowest gap and fills it once, which leaves small errors in the corners.
    """
    from scipy import fft

    height, width = values.shape
    # The blur reaches half its size into the gap from each side. The slack keeps the sides from pulling on each other.
    slack = 16 if hurry else 48
    rows = fft.next_fast_len(height + psf.shape[0] + slack)
    columns = fft.next_fast_len(width + psf.shape[1] + slack, real=True)
    frame = np.empty((rows, columns), np.float32)
    frame[:height, :width] = values
    _blend_gap(frame[:height].T, width)
    _blend_gap(frame, height)
    # The gaps meet in a corner, so each is solved in turn with the other held still.
    gaps = _Gap(frame.T, width, psf.T, smoothing), _Gap(frame, height, psf, smoothing)
    for gap in gaps * (1 if hurry else 2):
        gap.fill()
    return frame


def _blend_gap(frame: Array, known: int) -> None:
    share = np.linspace(0, 1, len(frame) - known + 2, dtype=np.float32)[1:-1, None]
    frame[known:] = frame[known - 1] * (1 - share) + frame[0] * share


class _Gap:
    """The rows of FRAME from KNOWN on. Transformed along the rows, each frequency is a small Toeplitz system."""

    def __init__(self, frame: Array, known: int, psf: Array, smoothing: float) -> None:
        from scipy import fft

        self._frame, self._known, self._size = frame, known, len(frame) - known
        height = min(len(frame), fft.next_fast_len(self._size + 6 * len(psf) + 32))
        self._before = (height - self._size) // 2
        self._rows = (known - self._before + np.arange(height)) % len(frame)
        # Far rows matter little, and fade out so that the band has no seam of its own.
        from_end = np.minimum(np.arange(height), np.arange(height)[::-1]) + 0.5
        fade = np.sin(np.pi / 2 * np.minimum(2 * from_end / max(self._before, 1), 1)) ** 2
        self._fade = (fade if height < len(frame) else np.ones(height)).astype(np.float32)[:, None]
        shape = height, frame.shape[1]
        nsr = np.float32(max(smoothing, 1e-5)) * roughness(*frequencies(shape))
        self._surprise = nsr / (squared(Transfer(psf, shape)[:]) + nsr + np.float32(1e-12))
        self._first_column = fft.ifft(self._surprise, axis=0)[: self._size]
        self._first_column[0] *= 1 + 2e-6
        self._inverse = _ToeplitzInverse(self._first_column)

    def fill(self) -> None:
        from scipy import fft

        band = self._frame[self._rows]
        band -= band.mean(axis=0)
        band *= self._fade
        spectrum = fft.rfft2(band)
        spectrum *= self._surprise
        pull = fft.ifft(spectrum, axis=0, overwrite_x=True)[self._before :][: self._size]
        self._frame[self._known :] -= fft.irfft(self._inverse(pull), self._frame.shape[1])


class _ToeplitzInverse:
    """Solves many Hermitian Toeplitz systems at once, one to a column: Levinson, then Gohberg and Semencul."""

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
