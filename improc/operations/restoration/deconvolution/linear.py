"""The restorations that are one product in the Fourier plane: Wiener's (Helstrom 1967), and those of Cannon (1976)."""

from collections.abc import Callable

import numpy as np

from improc.kernels.strips import over_strips, thread_count
from improc.operations.restoration.deconvolution.borders import completed, tilt
from improc.operations.restoration.model.fourier import Transfer, frequencies, squared
from improc.values.picture import Array

# From the blur's gain at the frequencies fx and fy, the gain that undoes it.
Filter = Callable[[Array, Array, Array], Array]
Ratio = Callable[[Array, Array], Array | float]

_TINY = 1e-12  # keeps a gain finite where the blur and the ratio are both 0


def wiener(nsr: Ratio) -> Filter:
    return lambda gain, fx, fy: gain.conj() / (squared(gain) + (nsr(fx, fy) + _TINY))


def equalize(nsr: Ratio) -> Filter:
    """Gives the result the scene's power spectrum. That fixes the size of the gain; its phase undoes the blur's."""
    return lambda gain, fx, fy: np.sign(gain).conj() / np.sqrt(squared(gain) + (nsr(fx, fy) + _TINY))


def inverse(floor: float) -> Filter:
    return lambda gain, fx, fy: 1 / np.where(np.abs(gain) >= max(floor, 1e-6), gain, 1)


def filtered(values: Array, psf: Array, undo: Filter, smoothing: float, quick: bool = False) -> Array:
    """VALUES with PSF undone. QUICK guesses more roughly at what lies beyond the borders."""
    from scipy import fft

    slope = 0 if quick else tilt(values, values.shape)
    with fft.set_workers(thread_count()):
        frame = completed(values, psf, smoothing, steps=0) if quick else completed(values - slope, psf, smoothing)
        shape, spectrum = frame.shape, fft.rfft2(frame)
        del frame
        total = spectrum[0, 0]
        gain = Transfer(psf, shape)
        fx, fy = frequencies(shape)

        def multiply(rows: slice) -> None:
            spectrum[rows] *= undo(gain[rows], fx, fy[rows])

        over_strips(spectrum.shape, multiply, max(1, 2**16 // spectrum.shape[1]))
        spectrum[0, 0] = total
        rows = fft.ifft(spectrum, axis=0, overwrite_x=True)[: values.shape[0]]
        restored: Array = fft.irfft(rows, shape[1])[:, : values.shape[1]]
    return restored if quick else restored + slope
