"""How strong the noise is, on its own and against the scene."""

from typing import NamedTuple

import numpy as np

from improc.operations.restoration.blurs import Transfer, frequencies, roughness, squared
from improc.operations.restoration.model import TILE, SpectrumModel
from improc.operations.restoration.spectra import coarsened, mean_power, window
from improc.operations.restoration.zeros import SMALLEST_COARSE_SIDE, SMALLEST_SIDE
from improc.values.picture import Array

_BLOCK = 16
_MOST_BLOCKS, _QUICK_BLOCKS = 8000, 600
_FEW_MASKED = 5  # pixels of a block; bridging them lowers its noise by 1 %
_COARSE, _FINE = (0.1, 0.27), 0.38  # cycles per pixel; the gap is wider than the window's smear
_ONE_QUIET_IN, _LEAST_QUIET = 10, 100  # one block in so many is used, and at least so many, or the figure scatters
_LOWEST_TENTH = 1.3  # standard deviations below its mean, at which the lowest tenth of a normal sample lies
_MEDIAN_STEP = 0.954  # the median size of the difference of two standard normal numbers
_CLEARLY_PASSED = 0.1  # of the power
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


def white_noise(values: Array, masked: Array | None = None, quick: bool = False) -> float:
    """The standard deviation of the noise, from the finest detail in the blocks that have least coarse detail.

    White noise is independent between the two, so choosing quiet blocks does not bias it.
    """
    from scipy import fft

    if min(values.shape) < _BLOCK:
        steps = np.diff((values.ravel() if masked is None else values[~masked]).astype(float))
        return float(np.median(np.abs(steps))) / _MEDIAN_STEP if steps.size else 0.0
    # Odd, so as not to follow JPEG's blocks.
    stride = max(3, int(np.sqrt(values.size / (_QUICK_BLOCKS if quick else _MOST_BLOCKS))) | 1)

    def blocks_of(array: Array) -> Array:
        windows = np.lib.stride_tricks.sliding_window_view(array, (_BLOCK, _BLOCK))
        return windows[::stride, ::stride].reshape(-1, _BLOCK**2)

    blocks = blocks_of(values).astype(np.float32)
    if masked is not None:
        bridged = blocks_of(masked).sum(axis=1)
        blocks = blocks[bridged <= bridged.min() + _FEW_MASKED]
    unclipped = (blocks.min(axis=1) > blocks.min()) & (blocks.max(axis=1) < blocks.max())
    if unclipped.mean() > 0.1:
        blocks = blocks[unclipped]
    blocks = (blocks - blocks.mean(axis=1, keepdims=True)).reshape(-1, _BLOCK, _BLOCK)
    # The window keeps strong detail in one direction, such as motion leaves, from leaking into the others.
    power = squared(fft.rfft2(blocks * window((_BLOCK, _BLOCK))))
    frequency = np.hypot(*frequencies((_BLOCK, _BLOCK)))
    coarse = power[:, (frequency > _COARSE[0]) & (frequency < _COARSE[1])].sum(axis=1)
    quiet = np.argsort(coarse)[: max(_LEAST_QUIET, len(power) // _ONE_QUIET_IN)]
    lowest, usual = np.quantile(power[quiet][:, frequency > _FINE].mean(axis=0), (0.1, 0.5))
    # If the weakest frequencies lie lower than chance would put them, the rest still hold some of the scene.
    independent = len(quiet) * min(1, 2 * stride / _BLOCK) ** 2
    return float(np.sqrt(min(usual, lowest * np.exp(_LOWEST_TENTH / np.sqrt(independent)))))


def flat_noise(values: Array, masked: Array | None) -> float:
    """The standard deviation about a plane, for a region that holds nothing else."""
    step = 1 + values.size // 2**20  # a sample of a large region will do
    y, x = (each[::step] for each in np.nonzero(np.ones(values.shape, bool) if masked is None else ~masked))
    terms, counts = np.stack([np.ones(len(x)), x - x.mean(), y - y.mean()], axis=1), values[y, x].astype(float)
    rest = counts - terms @ np.linalg.lstsq(terms, counts)[0]
    return float(np.sqrt(rest @ rest / max(len(rest) - 3, 1)))


def measure_balance(values: Array, psf: Array, noise: float) -> Balance:
    """The balance under a known PSF. NOISE, the white part, is the least that is allowed for."""
    if min(values.shape) < SMALLEST_SIDE:
        return Balance(noise, float(np.clip(20 * noise**2 / (values.var() + noise**2), 1e-6, 1)))
    # The noise is measured where it does harm: at the first few zeros.
    scale = max(1, min(round(rms_radius(psf) / _RADIUS_SEEN), min(values.shape) // SMALLEST_COARSE_SIDE))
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


def excess_detail(values: Array, psf: Array, balance: Balance) -> float:
    """The power of the restored gradient over all frequencies, against that at those which the blur lets through.

    A scene's gradient has about as much power at every frequency. If far more comes out, the picture holds detail
    that PSF should have wiped out.
    """
    shape = min(TILE, values.shape[0] - 1), min(TILE, values.shape[1] - 1)
    power = mean_power(np.diff(values, axis=0), shape) + mean_power(np.diff(values, axis=1), shape)
    passed, nsr = squared(Transfer(psf, shape)[:]), balance.nsr(*frequencies(shape))
    restored = power * passed / (passed + nsr + 1e-12) ** 2
    clear = passed >= min(_CLEARLY_PASSED, np.sort(passed, axis=None)[-20])
    return float(restored.mean() / (restored[clear].mean() + 1e-30))


def rms_radius(psf: Array) -> float:
    """The root mean square distance of a psf's light from its middle."""
    weights = np.abs(psf) / np.abs(psf).sum()
    return float(np.sqrt(sum((weights * (at - (weights * at).sum()) ** 2).sum() for at in np.indices(psf.shape))))
