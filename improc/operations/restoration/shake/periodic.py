"""A small part of a picture, made periodic so that a blur is a product of transforms."""

import numpy as np

from improc.operations.restoration.model.fourier import blended, frequencies, roughness, squared
from improc.values.picture import Array

# The ratio of noise to scene by which unseen pixels are guessed. It is high, so that a wrong kernel guesses mildly.
_GUESS_SMOOTHING = 0.02


class PeriodicPatch:
    """VALUES, whose contrast is about 1, in a frame with room for a kernel that has REACH pixels round its middle.

    The gap beyond the borders and the UNSEEN pixels are guessed, and guessed again as the kernel improves. LOST is
    the part of the NOISE that compression has taken out of the finest detail.
    """

    def __init__(self, values: Array, noise: float, reach: int, unseen: Array | None = None, lost: float = 0) -> None:
        from scipy import fft

        self.values = values
        self.noise = noise
        self.reach = reach
        self.unseen = unseen
        self.lost = lost
        self.shape = tuple(fft.next_fast_len(side + 2 * reach + 3, real=True) for side in values.shape)
        self.size = self.shape[0] * self.shape[1]
        self.inside = np.s_[..., : values.shape[0], : values.shape[1]]
        self.roughness = np.maximum(roughness(*frequencies(self.shape)), np.float32(1e-9))
        self._first_guess = self.forward(blended(values, self.shape))
        self._seen = True if unseen is None else ~unseen

    def reduced(self, zoom: float) -> "PeriodicPatch":
        from PIL import Image

        def resized(values: Array) -> Array:
            size = round(values.shape[1] * zoom), round(values.shape[0] * zoom)
            return np.asarray(Image.fromarray(values.astype(np.float32)).resize(size, Image.Resampling.BICUBIC))

        unseen = None if self.unseen is None else resized(self.unseen) > 0.5
        return PeriodicPatch(resized(self.values), self.noise * zoom, int(np.ceil(self.reach * zoom)), unseen)

    def forward(self, values: Array) -> Array:
        from scipy import fft

        return np.asarray(fft.rfft2(values))

    def back(self, spectrum: Array) -> Array:
        from scipy import fft

        return np.asarray(fft.irfft2(spectrum, self.shape))

    def gain(self, kernel: Array) -> Array:
        frame = np.zeros(self.shape, np.float32)
        frame[self._round_origin(*(side // 2 for side in kernel.shape))] = kernel
        return self.forward(frame)

    def lags(self, spectrum: Array, reach: int) -> Array:
        """The inverse transform within REACH of the origin."""
        return np.asarray(self.back(spectrum)[self._round_origin(reach, reach)])

    def filled_from(self, predicted: Array) -> Array:
        """The transform of the values, with the gaps taken from the PREDICTED transform."""
        frame = self.back(predicted)
        np.copyto(frame[self.inside], self.values, where=self._seen)
        return self.forward(frame)

    def spectrum(self, gain: Array, start: Array | None = None, steps: int = 4) -> Array:
        """The transform of the values, with the gaps as a smooth scene would fill them under GAIN."""
        spectrum, power = self._first_guess if start is None else start, squared(gain)
        kept = power / (power + _GUESS_SMOOTHING * self.roughness)
        for _ in range(steps):
            spectrum = self.filled_from(spectrum * kept)
        return spectrum

    def _round_origin(self, *reaches: int) -> tuple[Array, ...]:
        return np.ix_(*(np.arange(-reach, reach + 1) % side for reach, side in zip(reaches, self.shape, strict=True)))
