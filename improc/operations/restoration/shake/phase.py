"""Proposes kernels from the ripples of the power spectrum, for a texture that has no strong edges.

The spectrum over a smooth guess at the scene's gives the size of the kernel's gain (Goldstein and Fattal 2012). Its
phase is retrieved from many random starts by relaxed reflections (Luke 2005), knowing that a kernel is small and never
negative. A kernel and its half turn cannot be told apart this way.
"""

import numpy as np

from improc.operations.restoration.blurs import frequencies, roughness, squared
from improc.operations.restoration.shake.kernel import pruned, resampled
from improc.operations.restoration.shake.patch import Patch
from improc.operations.restoration.spectra import mean_power
from improc.values.picture import Array

_GRID, _SUPPORT = 64, 29  # the grid must be over twice the support, or the spectrum would not fix the kernel
_STARTS, _STEPS, _SETTLING_STEPS = 24, 200, 15
_REFIT_EVERY = 10  # steps, for the scene and the support
_RELAXATION = 0.9
_SLACK = 1.2  # the factor by which the measured power and noise may be wrong
_PATH_LENGTHS = 15, 25, 40, 70  # the starts share these guesses, which set how much of the spectrum's fall is blur
_FLOORS = 0.05, 0.1, 0.1  # and these: the support shrinks to where the smoothed kernel is this share of its peak
_PRICE = 3e-4  # taken off every weight, which clears the background
_DIRECTIONS = 12
_SCENE_STEP = 0.3  # of the way to the scene that a kernel leaves; a whole step would explain any kernel
_SCENE_STIFFNESS = 0, 0.001, 0.003, 0.01  # of a cubic in log frequency: the level is free, and bends are not
_DIRECTION_STIFFNESS, _RIGID = 0.05, 100


def from_spectrum(patch: Patch, count: int, seed: int = 0) -> list[Array]:
    """The COUNT kernels that fit the spectrum best."""
    from scipy import fft, ndimage

    spectrum = _Spectrum(patch)
    floors = np.resize(_FLOORS, _STARTS)[:, None, None]
    allowed = square = np.pad(np.ones((_SUPPORT, _SUPPORT), bool), (0, _GRID - _SUPPORT))
    state = np.random.default_rng(seed).random((_STARTS, _GRID, _GRID), np.float32) ** 4 * square
    kernels = state = state / state.sum(axis=(1, 2), keepdims=True)
    for step in range(_STEPS):
        if step % _REFIT_EVERY == 0:
            if step > _STEPS // 4:
                spectrum.adapt_to(kernels)
                smooth = ndimage.gaussian_filter(kernels, (0, 1, 1))
                allowed = square & (smooth > floors * smooth.max(axis=(1, 2), keepdims=True))
            least, most = spectrum.bounds()
        gains = fft.rfft2(state)
        sizes = np.abs(gains) + 1e-12
        matching = fft.irfft2(gains * (sizes.clip(least, most) / sizes))
        if step < _STEPS - _SETTLING_STEPS:
            kernels = np.maximum(2 * matching - state - _PRICE, 0) * allowed
            state = _RELAXATION * (state + kernels - matching) + (1 - _RELAXATION) * matching
        else:
            state = kernels = np.maximum(matching - _PRICE, 0) * allowed
    best = kernels[np.argsort(spectrum.misfits(kernels))[:count], :_SUPPORT, :_SUPPORT]
    return [resampled(pruned(kernel, 0.05, 0.02), patch.reach) for kernel in best if kernel.sum() > 0]


class _Spectrum:
    """The power of the patch's gradient on the grid, and for each start the log power of the scene's."""

    def __init__(self, patch: Patch) -> None:
        from scipy import fft, ndimage

        # Tiles of twice the grid hardly smear the ripples. Keeping only the short lags then averages out the grain.
        tile, lags = 2 * _GRID, np.fft.fftfreq(_GRID, 1 / _GRID).astype(int)
        steps = np.diff(patch.values, axis=1)[1:], np.diff(patch.values, axis=0)[:, 1:]
        fine = sum(mean_power(_at_least(each, tile), (tile, tile)) for each in steps) + np.zeros(1)
        fx, fy = frequencies((_GRID, _GRID))
        frequency, self._noise = np.hypot(fx, fy), patch.noise**2 * (roughness(fx, fy) + 1e-6)
        self._power = np.maximum(fft.rfft2(fft.irfft2(fine)[np.ix_(lags, lags)]).real, 0.3 * fine[::2, ::2]) + 1e-20
        self._signal = np.maximum(self._power - self._noise, 0.1 * self._noise)
        self._share = (1 - self._noise / ndimage.gaussian_filter(self._power, 1.5, mode=["wrap", "mirror"])).clip(0)

        radius, turn = np.log(np.maximum(frequency, 1 / _GRID) / 0.08), np.arctan2(fy, fx) * _DIRECTIONS / np.pi
        apart = (turn - np.arange(_DIRECTIONS)[:, None, None] + _DIRECTIONS / 2) % _DIRECTIONS - _DIRECTIONS / 2
        self._terms = np.reshape([*(radius**n for n in range(4)), *(1 - abs(apart)).clip(0)], (4 + _DIRECTIONS, -1))
        weights = ((self._share**4 + 1e-9) * (frequency > 0) / np.maximum(frequency, 2 / _GRID)).ravel()
        self._weights = weights / weights.sum()

        # Averaged round a circle, the squared gain of a thin path falls as the inverse of its length in waves.
        waves = frequency * np.resize(_PATH_LENGTHS, _STARTS)[:, None, None]
        usual = np.exp(-((np.pi * frequency) ** 2)) / np.hypot(1, 2.1 * waves) / (1 + 0.5 * waves**2 / (9 + waves**2))
        self._scene = self._smoothed(np.log(self._signal / (usual + 1e-4)), by_direction=False)
        for _ in range(3):
            self._scene += self._correction(usual, by_direction=False)
        # Where noise hides the gain, nothing else would keep the kernel from turning into a chequerboard.
        self._cap = np.where(self._share < 0.5, np.sqrt(usual) * np.exp(-((frequency / 0.4) ** 2)), np.inf)

    def bounds(self) -> tuple[Array, Array]:
        """The least and the most that each start's gain may be."""
        scene = np.exp(self._scene.clip(-60, 60))
        least = np.sqrt((self._power / _SLACK - _SLACK * self._noise).clip(0) / scene)
        most = np.sqrt(np.maximum(self._power * _SLACK - self._noise / _SLACK, 0.3 * self._noise) / scene)
        most = np.maximum(least, np.minimum(most, self._cap))
        least[:, 0, 0], most[:, 0, 0] = 0, np.inf
        return least.astype(np.float32), most.astype(np.float32)

    def adapt_to(self, kernels: Array) -> None:
        """Move each scene a little towards what its kernel leaves. Its level stays, or the kernel would fade."""
        change = self._correction(_passed(kernels) / 1.1 + self._signal / 11 * np.exp(-self._scene))
        self._scene += _SCENE_STEP * (change - (change.reshape(_STARTS, -1) @ self._weights)[:, None, None])

    def misfits(self, kernels: Array) -> Array:
        passed = _passed(kernels)
        for _ in range(3):
            self._scene += self._correction(passed)
        return np.asarray((np.minimum(np.log(self._ratio(passed)) ** 2, 1) * self._share).sum(axis=(1, 2)))

    def _ratio(self, passed: Array) -> Array:
        return np.asarray(self._power / (np.exp(self._scene) * passed + self._noise))

    def _correction(self, passed: Array, by_direction: bool = True) -> Array:
        return self._smoothed((self._ratio(passed) - 1).clip(-1, 2), by_direction)

    def _smoothed(self, values: Array, by_direction: bool) -> Array:
        weighted = self._terms * self._weights
        stiffness = np.diag([*_SCENE_STIFFNESS, *[_DIRECTION_STIFFNESS if by_direction else _RIGID] * _DIRECTIONS])
        terms = np.linalg.solve(weighted @ self._terms.T + stiffness, weighted @ values.reshape(_STARTS, -1).T)
        return np.asarray(terms.T @ self._terms).reshape(values.shape)


def _passed(kernels: Array) -> Array:
    from scipy import fft

    return squared(fft.rfft2(kernels))


def _at_least(values: Array, side: int) -> Array:
    return np.pad(values, [(0, max(0, side - each)) for each in values.shape])
