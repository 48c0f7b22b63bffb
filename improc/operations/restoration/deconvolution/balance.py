"""How strong the noise is against the scene, which decides how boldly a blur can be undone."""

from typing import NamedTuple

import numpy as np

from improc.operations.restoration.model.fourier import Transfer, roughness, squared
from improc.operations.restoration.model.spectra import SMALLEST_COPY, SMALLEST_SIDE, coarsened
from improc.operations.restoration.model.spectrum_fit import SpectrumModel
from improc.values.picture import Array

_RADIUS_SEEN = 3.5  # a psf of this radius has its first few zeros spread over the spectrum


class Balance(NamedTuple):
    """Noise and scene at the frequencies where the blur brings the one down to the other."""

    noise: float  # the standard deviation of white noise that would be as strong there
    smoothing: float  # noise power over the power of the scene's gradient

    def with_noise(self, noise: float) -> "Balance":
        """The same scene under other noise."""
        return Balance(noise, float(np.clip(self.smoothing * (noise / self.noise) ** 2, 1e-7, 1e3)))

    def nsr(self, fx: Array, fy: Array) -> Array:
        return np.float32(self.smoothing) * roughness(fx, fy)


def measure_balance(values: Array, psf: Array, noise: float) -> Balance:
    """The balance under a known PSF. NOISE, the white part, is the least that is allowed for."""
    if min(values.shape) < SMALLEST_SIDE:  # a photograph's gradient has about a twentieth of its variance
        return Balance(noise, float(np.clip(20 * noise**2 / (values.var() + noise**2), 1e-6, 1)))
    # The noise is measured where it does harm, at the first few zeros. JPEG leaves far less at higher frequencies.
    scale = max(1, min(round(_rms_radius(psf) / _RADIUS_SEEN), min(values.shape) // SMALLEST_COPY))
    model = SpectrumModel(coarsened(values, scale), noise / scale / 10)

    # The coarsened copy has the lowest frequencies of a tile that is SCALE times as large.
    height, width = model.shape
    rows = np.fft.fftfreq(height, 1 / height).round().astype(int)
    fit = model.fit(squared(Transfer(psf, (height * scale, width * scale))[:][rows, : width // 2 + 1]))

    # Both are averaged where they are about equal, since only there does their ratio change the filter.
    weights = fit.signal_share * (1 - fit.signal_share) + 1e-9
    gradient = model.scene_power(fit) * roughness(model.fx / scale, model.fy / scale)[model.used]
    noise_power, scene_power = (
        scale**2 * np.exp(np.average(np.log(power + 1e-30), weights=weights)) for power in (fit.noise_power, gradient)
    )
    noise_power = max(noise_power, noise**2)
    return Balance(float(np.sqrt(noise_power)), float(np.clip(noise_power / scene_power, 1e-6, 10)))


def _rms_radius(psf: Array) -> float:
    places = np.indices(psf.shape).reshape(2, -1)
    return float(np.sqrt(np.cov(places, aweights=np.abs(psf).ravel(), ddof=0).trace()))
