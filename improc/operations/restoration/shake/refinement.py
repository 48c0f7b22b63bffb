"""Improves a kernel that is roughly right, by the likelihood of the picture with the scene averaged out.

Levin, Weiss, Durand and Freeman (2011) showed that this likelihood, unlike that of the best scene, has no bias towards
no blur. The average is taken by message passing (Rangan, Schniter and Fletcher 2017): a Wiener filter and a shrinkage
of small gradients each tell the other only what it did not already know.
"""

import numpy as np

from improc.operations.restoration.model.fourier import divergence, gradient, squared
from improc.operations.restoration.shake.kernel import fitted, pruned, resampled
from improc.operations.restoration.shake.periodic import PeriodicPatch
from improc.operations.restoration.shake.scene import OUTLIER, SceneSpectrum, gradient_power
from improc.values.picture import Array

_DAMPING = 0.7  # the share of a new message that is taken; all of it can oscillate
_SIGNIFICANCE = 3  # standard errors that a weight far from the others needs; at 1.5 a haze of false ones appears
_NEAR = 0.03  # of the smoothed kernel's peak; where it is this bright, a weight needs half as many
_SMOOTHNESS = 0.03  # a penalty on the kernel's gradient; it wins 0.2 dB, but much more loses a thin path's sharpness

# The gradients are a mixture of Gaussians of these variances, and their squared sizes are tabulated in these bins.
_VARIANCES = np.geomspace(1e-6, 0.3, 12)
_LOG_SIZES = np.linspace(np.log(1e-7), np.log(4), 128)


def refined(patch: PeriodicPatch, kernel: Array, rounds: int) -> Array:
    kernel = resampled(kernel, patch.reach)
    gain = patch.gain(kernel)
    belief, scene = _Belief(patch), SceneSpectrum(patch)
    spectrum = patch.spectrum(gain)
    for done in range(rounds):
        # The scene under this kernel, which takes longer to settle the first time.
        for _ in range(2 if done else 5):
            restored = belief.exchange(spectrum, gain)
        spectrum = patch.filled_from(restored * gain)
        # The kernel under that scene, allowing for the part of it that is still unknown.
        for _ in range(2):
            misfit = spectrum - gain * belief.mean
            unknown = scene.fit(squared(misfit) / patch.size, squared(gain), belief.variance, 1 if done else 4)
            curvature, pull = _scoring(patch, gain, misfit, belief.mean, unknown, scene.weights)
            curvature += _SMOOTHNESS * curvature.mean() * patch.roughness
            kernel = pruned(fitted(patch, curvature, pull, kernel, _price(patch, kernel, curvature)), floor=0)
            gain = patch.gain(kernel)
    return kernel


def _scoring(
    patch: PeriodicPatch, gain: Array, misfit: Array, known: Array, unknown: Array, weights: Array
) -> tuple[Array, Array]:
    """The curvature and pull of Fisher's scoring, for a scene that is KNOWN plus a random part of power UNKNOWN."""
    passed = squared(gain)
    expected = passed * unknown + patch.noise**2
    excess = np.minimum(squared(misfit) / (patch.size * expected), OUTLIER) - 1
    weights = weights / expected
    curvature = (squared(known) / patch.size + 2 * passed * unknown**2 / expected) * weights
    pull = known.conj() * misfit * (weights / patch.size) + gain * (unknown * excess * weights + curvature)
    return curvature, pull


def _price(patch: PeriodicPatch, kernel: Array, curvature: Array) -> Array:
    """What each weight must earn. A path is unbroken, so those beside it need little."""
    from scipy import ndimage

    nearby = ndimage.gaussian_filter(kernel, 1)
    return np.asarray(_SIGNIFICANCE * np.sqrt(curvature.mean() / patch.size) / (1 + nearby / (_NEAR * nearby.max())))


class _Belief:
    """What the sparseness of gradients says of the scene: its transform's `mean`, and its gradient's `variance`."""

    def __init__(self, patch: PeriodicPatch) -> None:
        self._patch, self._steps = patch, np.zeros((2, *patch.shape), np.float32)
        self._mixture = np.ones(len(_VARIANCES))
        self.mean: Array = np.zeros(patch.roughness.shape, np.complex64)
        self.variance = gradient_power(patch)

    def exchange(self, spectrum: Array, gain: Array) -> Array:
        """Pass one message each way, and return the transform of the most probable scene."""
        patch, prior = self._patch, self._patch.roughness / self.variance
        doubt = 1 / (squared(gain) / patch.noise**2 + prior)
        restored: Array = gain.conj() * spectrum * (doubt / patch.noise**2) + self.mean * (prior * doubt)
        echo = max(float((doubt * prior).mean()) / 2, 1e-4)  # how much of the answer is the last message coming back
        news = (gradient(patch.back(restored)) - echo * self._steps) / (1 - echo)
        steps, variance = self._shrunk(news, self.variance * echo / (1 - echo))
        self._steps += _DAMPING * (steps - self._steps)
        self.variance += _DAMPING * (variance - self.variance)
        self.mean = patch.forward(divergence(self._steps)) * (1 / patch.roughness)
        self.mean[0, 0] = spectrum[0, 0]
        return restored

    def _shrunk(self, steps: Array, noise: float) -> tuple[Array, float]:
        """The message from STEPS that are seen through NOISE. The mixture is learnt from them on the way."""
        first, width = float(_LOG_SIZES[0]), float(_LOG_SIZES[1] - _LOG_SIZES[0])
        bins = np.rint((np.log(steps[0] ** 2 + steps[1] ** 2 + 1e-12) - first) / width)
        bins = bins.clip(0, len(_LOG_SIZES) - 1).astype(np.intp)
        counts = np.bincount(bins.ravel(), minlength=len(_LOG_SIZES)) / bins.size
        sizes, totals = np.exp(_LOG_SIZES), _VARIANCES + noise
        logs = -sizes[:, None] / (2 * totals) - np.log(totals)
        likelihoods = np.exp(logs - logs.max(axis=1, keepdims=True))
        for _ in range(4):
            chances = likelihoods * (self._mixture + 1e-7)
            chances /= chances.sum(axis=1, keepdims=True)
            self._mixture = counts @ chances
        kept, kept_squared = (chances @ (_VARIANCES / totals) ** power for power in (1, 2))
        echo = min(float(counts @ (kept + sizes / (2 * noise) * (kept_squared - kept**2))), 0.95)
        return ((kept - echo) / (1 - echo)).astype(np.float32)[bins] * steps, noise * echo / (1 - echo)
