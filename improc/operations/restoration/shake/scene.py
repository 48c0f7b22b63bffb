"""The scene's power spectrum, as a function too smooth to imitate a kernel."""

import numpy as np

from improc.operations.restoration.model.fourier import frequencies
from improc.operations.restoration.shake.periodic import PeriodicPatch
from improc.values.picture import Array

OUTLIER = 8  # times the expected power; a peak counts as no more than this

_SECTORS, _RINGS = 24, 11  # of the half plane; a ring is half an octave
_LOWEST = 1 / 64  # cycles per pixel, where the first ring begins
_FEW_SAMPLES = 0.05  # the roughness below which a frequency counts for less: a few large shapes decide its power
_STIFFNESS = 1, 1, 3, 3, 10, 10, *[3] * _SECTORS  # for the terms below, against the evidence of one frequency

_sector, _ring = np.divmod(np.arange(_SECTORS * _RINGS), _RINGS)
_radius, _turn = (_ring - _RINGS // 2) / 3, _sector * 2 * np.pi / _SECTORS
_TERMS = np.vstack(
    [
        *(_radius**0, _radius, _radius**2, _radius**3 / 2),
        *(_radius * np.cos(_turn), _radius * np.sin(_turn)),
        _sector == np.arange(_SECTORS)[:, None],
    ]
)


class SceneSpectrum:
    """`power` is LEVEL over the roughness, times a cubic in log frequency and a profile by direction."""

    def __init__(self, patch: PeriodicPatch) -> None:
        fx, fy = frequencies(patch.shape)
        sectors = np.rint(np.arctan2(fy, fx) * (_SECTORS / np.pi)).astype(int) % _SECTORS
        rings = (2 * np.log2(np.hypot(fx, fy).clip(_LOWEST, 0.7) / _LOWEST)).astype(int)
        self._cells, self._patch = sectors * _RINGS + rings, patch
        self._terms = np.zeros(len(_TERMS))
        self.weights = patch.roughness / (patch.roughness + _FEW_SAMPLES)

    def power(self, level: float) -> Array:
        return np.asarray(
            (level * np.exp(self._terms @ _TERMS)).astype(np.float32)[self._cells] / self._patch.roughness
        )

    def fit(self, observed: Array, passed: Array, level: float, steps: int = 6) -> Array:
        """The power that best gives OBSERVED = PASSED x power + noise, by Fisher's scoring from the last fit."""
        stiffness = np.diag(_STIFFNESS)
        for _ in range(steps):
            signal = passed * self.power(level)
            expected = signal + self._patch.noise**2
            share = signal / expected
            excess = np.minimum(observed / expected, OUTLIER) - 1
            curvature, pull = (
                np.bincount(self._cells.ravel(), (self.weights * share * each).ravel(), _TERMS.shape[1])
                for each in (share, excess)
            )
            normal = (_TERMS * curvature) @ _TERMS.T + stiffness
            self._terms += np.linalg.solve(normal, _TERMS @ pull - stiffness @ self._terms).clip(-1, 1)
        return self.power(level)


def gradient_power(patch: PeriodicPatch) -> float:
    """A first guess at the variance of the sharp scene's gradient."""
    return float(np.mean(np.diff(patch.values, axis=0) ** 2) + np.mean(np.diff(patch.values) ** 2)) + patch.noise**2
