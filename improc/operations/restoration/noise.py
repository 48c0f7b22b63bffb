"""How strong the noise is, on its own and against the scene."""

from typing import NamedTuple

import numpy as np

from improc.operations.restoration.blurs import Transfer, frequencies, roughness, squared
from improc.operations.restoration.model import SpectrumModel
from improc.operations.restoration.search import SMALLEST_COARSE_SIDE, SMALLEST_SIDE
from improc.operations.restoration.spectra import coarsened, window
from improc.picture import Array

_BLOCK = 16


class Balance(NamedTuple):
    """Noise and scene at the frequencies where the blur brings the one down to the other."""

    noise: float  # the standard deviation of white noise that would be as strong there
    smoothing: float  # noise power over the power of the scene's gradient

    def with_noise(self, noise: float) -> "Balance":
        """The same scene under other noise."""
        return Balance(noise, float(np.clip(self.smoothing * (noise / self.noise) ** 2, 1e-7, 1e3)))

    def nsr(self, fx: Array, fy: Array) -> Array:
        return np.float32(self.smoothing) * roughness(fx, fy)


def white_noise(values: Array, most_blocks: int = 8000) -> float:
    """The standard deviation of the noise, from the finest detail in the blocks that have least coarse detail.

    White noise is independent between the two, so choosing quiet blocks does not bias it.
    """
    from scipy import fft

    if min(values.shape) < _BLOCK:
        steps = np.diff(values.ravel().astype(float))
        return float(np.median(np.abs(steps))) / 0.954 if steps.size else 0.0
    stride = max(3, int(np.sqrt(values.size / most_blocks)) | 1)  # odd, so as not to follow JPEG's blocks
    blocks = np.lib.stride_tricks.sliding_window_view(values, (_BLOCK, _BLOCK))[::stride, ::stride]
    blocks = blocks.reshape(-1, _BLOCK**2).astype(float)
    unclipped = (blocks.min(axis=1) > blocks.min()) & (blocks.max(axis=1) < blocks.max())
    if unclipped.mean() > 0.1:
        blocks = blocks[unclipped]
    blocks = (blocks - blocks.mean(axis=1, keepdims=True)).reshape(-1, _BLOCK, _BLOCK)
    # The window keeps strong detail in one direction, such as motion leaves, from leaking into the others.
    power = squared(fft.rfft2(blocks * window((_BLOCK, _BLOCK))))
    frequency = np.hypot(*frequencies((_BLOCK, _BLOCK)))
    coarse = power[:, (frequency > 0.1) & (frequency < 0.27)].sum(axis=1)
    quiet = np.argsort(coarse)[: max(100, len(power) // 10)]
    lowest, usual = np.quantile(power[quiet][:, frequency > 0.38].mean(axis=0), (0.1, 0.5))
    # If the weakest frequencies lie lower than chance would put them, the rest still hold some of the scene.
    independent = len(quiet) * min(1, 2 * stride / _BLOCK) ** 2
    return float(np.sqrt(min(usual, lowest * np.exp(1.3 / np.sqrt(independent)))))


def flat_noise(values: Array) -> float:
    """The standard deviation about a plane, for a region that holds nothing else."""
    y, x = np.indices(values.shape)
    rest = values - values.mean(dtype=float)
    for place in (x - x.mean(), y - y.mean()):
        rest = rest - place * (rest * place).sum() / max((place**2).sum(), 1e-9)
    return float(np.sqrt((rest**2).sum() / max(values.size - 3, 1)))


def weigh(values: Array, psf: Array, noise: float) -> Balance:
    """The balance under a known PSF. NOISE, the white part, is the least that is allowed for."""
    if min(values.shape) < SMALLEST_SIDE:
        return Balance(noise, float(np.clip(20 * noise**2 / (values.var() + noise**2), 1e-6, 1)))
    # At this scale the first few zeros fill the spectrum, so the noise is measured where it does harm.
    scale = max(1, min(round(spread(psf) / 3.5), min(values.shape) // SMALLEST_COARSE_SIDE))
    model = SpectrumModel(coarsened(values, scale) if scale > 1 else values, noise / scale / 10)
    height, width = model.shape
    gain = Transfer(psf, (height * scale, width * scale))[:][np.fft.fftfreq(height, 1 / height).round().astype(int)]
    fit = model.fit(squared(gain[:, : width // 2 + 1]))
    weights = fit.signal_share * (1 - fit.signal_share) + 1e-9
    gradient = model.scene_power(fit) * roughness(model.fx / scale, model.fy / scale)[model.used]
    noise_power, scene_power = (
        scale**2 * np.exp(np.average(np.log(power + 1e-30), weights=weights)) for power in (fit.noise_power, gradient)
    )
    noise_power = max(noise_power, noise**2)
    return Balance(float(np.sqrt(noise_power)), float(np.clip(noise_power / scene_power, 1e-6, 10)))


def spread(psf: Array) -> float:
    """The root mean square distance of a psf's light from its middle."""
    weights = np.abs(psf) / np.abs(psf).sum()
    return float(np.sqrt(sum((weights * (at - (weights * at).sum()) ** 2).sum() for at in np.indices(psf.shape))))
