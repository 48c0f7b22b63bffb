"""What a psf and the gradient do to each frequency of a periodic array."""

import numpy as np

from improc.values.picture import Array


def frequencies(shape: tuple[int, ...]) -> tuple[Array, Array]:
    """fx as a row and fy as a column, for the real transform of an array of SHAPE."""
    return np.fft.rfftfreq(shape[1]).astype(np.float32)[None], np.fft.fftfreq(shape[0]).astype(np.float32)[:, None]


def roughness(fx: Array, fy: Array) -> Array:
    """The squared gain of the gradient. A photograph's power falls about as its inverse."""
    return np.asarray(4 * np.sin(np.pi * fx) ** 2 + 4 * np.sin(np.pi * fy) ** 2)


class Transfer:
    """The transform of a psf at the frequencies of SHAPE, by rows. It is real if the psf is its own half turn."""

    def __init__(self, psf: Array, shape: tuple[int, ...]) -> None:
        # A psf is small, so two matrix products cost less than an FFT of the whole frame.
        def waves(axis: int, frequency: Array) -> Array:
            places = np.arange(psf.shape[axis]) - psf.shape[axis] // 2
            return np.asarray(np.exp(-2j * np.pi * np.outer(frequency, places)))

        down, across = waves(0, np.fft.fftfreq(shape[0])), psf @ waves(1, np.fft.rfftfreq(shape[1])).T
        if psf.shape[0] % 2 and psf.shape[1] % 2 and np.allclose(psf, psf[::-1, ::-1], rtol=0, atol=1e-12):
            middle = psf.shape[0] // 2
            down, across = down[:, middle:], across[middle:]
            down[:, 1:] *= 2
            self._down = np.hstack([down.real, -down.imag]).astype(np.float32)
            self._across = np.vstack([across.real, across.imag]).astype(np.float32)
        else:
            self._down, self._across = down.astype(np.complex64), across.astype(np.complex64)

    def __getitem__(self, rows: slice) -> Array:
        return np.asarray(self._down[rows] @ self._across)


def squared(values: Array) -> Array:
    return np.asarray(values.real**2 + values.imag**2 if values.dtype.kind == "c" else values * values)


def gradient(values: Array) -> Array:
    """The steps to the right and downward, stacked, in a periodic frame."""
    steps = np.empty((2, *values.shape), values.dtype)
    np.subtract(values.ravel()[1:], values.ravel()[:-1], out=steps[0].ravel()[:-1])
    np.subtract(values[1:], values[:-1], out=steps[1, :-1])
    steps[0, :, -1], steps[1, -1] = values[:, 0] - values[:, -1], values[0] - values[-1]
    return steps


def divergence(steps: Array) -> Array:
    """The adjoint of `gradient`."""
    across, down = steps
    total: Array = np.roll(across, 1, axis=1)
    total -= across
    total -= down
    total[1:] += down[:-1]
    total[0] += down[-1]
    return total


def blended(values: Array, shape: tuple[int, ...]) -> Array:
    """VALUES at the top left of an array of SHAPE, with a straight ramp across each gap."""
    height, width = values.shape
    frame = np.empty(shape, np.float32)
    frame[:height, :width] = values
    _blend_gap(frame[:height].T, width)
    _blend_gap(frame, height)
    return frame


def _blend_gap(frame: Array, known: int) -> None:
    share = np.linspace(0, 1, len(frame) - known + 2, dtype=np.float32)[1:-1, None]
    frame[known:] = frame[known - 1] * (1 - share) + frame[0] * share
