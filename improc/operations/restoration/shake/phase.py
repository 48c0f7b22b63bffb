"""Proposes kernels from the ripples of the power spectrum, for a texture that has no strong edges.

The spectrum over a smooth guess at the scene's gives the size of the kernel's gain (Goldstein and Fattal 2012). Its
phase is retrieved from many random starts by relaxed reflections (Luke 2005), knowing that a kernel is small and never
negative. A kernel and its half turn cannot be told apart this way.
"""

import numpy as np

from improc.operations.restoration.model.fourier import frequencies, roughness, squared
from improc.operations.restoration.model.spectra import TILE, direction_terms, gradient_spectrum
from improc.operations.restoration.shake.kernel import pruned, resampled
from improc.operations.restoration.shake.periodic import PeriodicPatch
from improc.values.picture import Array

_GRID = TILE // 2  # tiles of twice the grid hardly smear the ripples
_SUPPORT = _GRID // 2 - 3  # under half the grid, or the spectrum would not fix the kernel
_STARTS, _STEPS = 24, 200  # most starts stall, so many short runs do better than a few long ones
_SETTLING_STEPS = 15  # at the end, of plain projections, which stop the wandering
_RELAXATION = 0.9  # Luke's beta
_SLACK = 1.2  # the factor by which the measured power and noise may be wrong
_PATH_LENGTHS = 15, 25, 40, 70  # the starts share these guesses, which set how much of the spectrum's fall is blur
_FLOORS = 0.05, 0.1, 0.1  # and these: the support shrinks to where the smoothed kernel is this share of its peak
_PRICE = 3e-4  # taken off every weight, which clears the background
_DIRECTIONS = 12  # in which the scene may have a power of its own; with more it could imitate a straight path
_SCENE_STEP = 0.3  # of the way to the scene that a kernel leaves; a whole step would explain any kernel
_SCENE_STIFFNESS = 0, 0.001, 0.003, 0.01  # of a cubic in log frequency: the level is free, and bends are not


def from_spectrum(patch: PeriodicPatch, seed: int) -> list[Array]:
    """The quarter of the starts that end with the best fit to the spectrum."""
    from scipy import fft, ndimage

    spectrum = _Spectrum(patch)
    least, most = spectrum.bounds()
    floors = np.resize(_FLOORS, _STARTS)[:, None, None]
    allowed = square = np.pad(np.ones((_SUPPORT, _SUPPORT), bool), (0, _GRID - _SUPPORT))
    # Each start has a few bright weights, as a path has.
    state = np.random.default_rng(seed).random((_STARTS, _GRID, _GRID), np.float32) ** 4 * square
    kernels = state = state / state.sum(axis=(1, 2), keepdims=True)
    for step in range(_STEPS):
        # Once the kernels have some shape, the scene adapts to them now and then, and their support closes in.
        if step > _STEPS // 4 and step % 10 == 0:
            spectrum.adapt_to(squared(fft.rfft2(kernels)))
            least, most = spectrum.bounds()
            smooth = ndimage.gaussian_filter(kernels, (0, 1, 1))
            allowed = square & (smooth > floors * smooth.max(axis=(1, 2), keepdims=True))
        gains = fft.rfft2(state)
        sizes = np.abs(gains) + 1e-12
        matching = fft.irfft2(gains * (sizes.clip(least, most) / sizes))
        if step < _STEPS - _SETTLING_STEPS:
            kernels = np.maximum(2 * matching - state - _PRICE, 0) * allowed
            state = _RELAXATION * (state + kernels - matching) + (1 - _RELAXATION) * matching
        else:
            state = kernels = np.maximum(matching - _PRICE, 0) * allowed
    best = np.argsort(spectrum.misfits(squared(fft.rfft2(kernels))))[: _STARTS // 4]
    return [resampled(pruned(kernel + 1e-30), patch.reach) for kernel in kernels[best, :_SUPPORT, :_SUPPORT]]


class _Spectrum:
    """The power of the patch's gradient on the grid, and for each start the log power of the scene's."""

    def __init__(self, patch: PeriodicPatch) -> None:
        from scipy import fft, ndimage

        # Keeping only the short lags averages out the grain, but can overshoot below zero.
        values = np.pad(patch.values, [(0, max(0, TILE + 1 - side)) for side in patch.values.shape], "edge")
        fine = gradient_spectrum(values, (TILE, TILE))
        lags = np.fft.fftfreq(_GRID, 1 / _GRID).astype(int)
        self._power = np.maximum(fft.rfft2(fft.irfft2(fine)[np.ix_(lags, lags)]).real, 0.3 * fine[::2, ::2]) + 1e-20
        fx, fy = frequencies((_GRID, _GRID))
        self._noise = patch.noise**2 * (roughness(fx, fy) + 1e-6)
        smooth = ndimage.gaussian_filter(self._power, 1.5, mode=["wrap", "mirror"])
        self._signal_share = (1 - self._noise / smooth).clip(0)

        # The scene is fitted where the signal is clear, and each ring counts alike.
        frequency = np.hypot(fx, fy)
        cubic = np.vander(np.log(np.maximum(frequency, 1 / _GRID) / 0.08).ravel(), 4, increasing=True).T
        self._terms = np.vstack([cubic, direction_terms(fx, fy, _DIRECTIONS)])
        weights = ((self._signal_share**4 + 1e-9) * (frequency > 0) / np.maximum(frequency, 2 / _GRID)).ravel()
        self._weights = weights / weights.sum()

        # Averaged round a circle, the squared gain of a thin path falls as the inverse of its length in waves.
        waves = frequency * np.resize(_PATH_LENGTHS, _STARTS)[:, None, None]
        usual = np.exp(-((np.pi * frequency) ** 2)) / np.hypot(1, 2.1 * waves) / (1 + 0.5 * waves**2 / (9 + waves**2))
        self._signal = np.maximum(self._power - self._noise, 0.1 * self._noise)
        self._scene = self._smoothed(np.log(self._signal / (usual + 1e-4)), by_direction=False)
        for _ in range(3):
            self._scene += self._correction(usual, by_direction=False)
        # Where noise hides the gain, nothing else would keep the kernel from turning into a chequerboard.
        self._cap = np.where(self._signal_share < 0.5, np.sqrt(usual) * np.exp(-((frequency / 0.4) ** 2)), np.inf)

    def bounds(self) -> tuple[Array, Array]:
        """The least and the most that each start's gain may be. Its total is left free."""
        scene = np.exp(self._scene.clip(-60, 60))
        least = np.sqrt((self._power / _SLACK - _SLACK * self._noise).clip(0) / scene)
        most = np.sqrt(np.maximum(self._power * _SLACK - self._noise / _SLACK, 0.3 * self._noise) / scene)
        most = np.maximum(least, np.minimum(most, self._cap))
        least[:, 0, 0], most[:, 0, 0] = 0, np.inf
        return least.astype(np.float32), most.astype(np.float32)

    def adapt_to(self, passed: Array) -> None:
        """Move each scene a little towards what its kernel leaves. Its level stays, or the kernel would fade."""
        change = self._correction(passed / 1.1 + self._signal / 11 * np.exp(-self._scene))
        self._scene += _SCENE_STEP * (change - (change.reshape(_STARTS, -1) @ self._weights)[:, None, None])

    def misfits(self, passed: Array) -> Array:
        """For each start, if its kernel lets through the share PASSED of the power."""
        for _ in range(3):
            self._scene += self._correction(passed)
        return np.asarray((np.minimum(np.log(self._ratio(passed)) ** 2, 1) * self._signal_share).sum(axis=(1, 2)))

    def _ratio(self, passed: Array) -> Array:
        return np.asarray(self._power / (np.exp(self._scene) * passed + self._noise))

    def _correction(self, passed: Array, by_direction: bool = True) -> Array:
        return self._smoothed((self._ratio(passed) - 1).clip(-1, 2), by_direction)

    def _smoothed(self, logs: Array, by_direction: bool) -> Array:
        weighted = self._terms * self._weights
        stiffness = np.diag([*_SCENE_STIFFNESS, *[0.05 if by_direction else 100] * _DIRECTIONS])
        terms = np.linalg.solve(weighted @ self._terms.T + stiffness, weighted @ logs.reshape(_STARTS, -1).T)
        return np.asarray(terms.T @ self._terms).reshape(logs.shape)
