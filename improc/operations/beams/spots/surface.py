"""Smooth surfaces, as sums of powers and of waves.

The waves make a Gaussian process (Solin and Särkkä, 2020). Its roughness is the one that makes the levels likeliest,
so it bends only as far as they demand, and it says how little is known in the gap where the beam is.
"""

import math
from typing import NamedTuple

import numpy as np

from improc.values.picture import Array

PLANE, QUADRATIC = 3, 6  # how many of these powers of x and y each has
_X, _Y = np.array([(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]).T
# Half waves across and down. Those along one axis alone, which make bands, are taken further.
_ACROSS, _DOWN = np.array(
    [(i, j) for i in range(19) for j in range(19) if (i or j) and (i * j == 0 or math.hypot(i, j) < 11.5)]
).T
_MARGIN = 0.15  # of the span. The waves are level at their ends, which must lie outside it.
_LENGTHS = (1, 2.5, 8)  # over which the level may wander, in sigmas of the beam
_HEIGHTS = 8.0 ** np.arange(-1, 7)  # the variance of that wandering, over the noise's
_BAND_HEIGHTS = (0.3, 5, 100, 3000)
_LEAST_GAIN = 10  # in twice the logarithm of the likelihood, for a freedom to be worth having


class Terms(NamedTuple):
    """Each term is a function of x times one of y. Powers are of the distance from `origin` over `scale`."""

    origin: tuple[float, float]
    scale: float
    powers: int
    spans: tuple[tuple[float, float], ...] = ()  # where the waves start and how far they run, in x and in y

    def with_waves(self, x: Array, y: Array) -> "Terms":
        return self._replace(
            spans=tuple((at[0] - _MARGIN * np.ptp(at), (1 + 2 * _MARGIN) * np.ptp(at)) for at in (x, y))
        )

    def at(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The two factors of each term, at columns X and rows Y."""
        return self._factors(x, 0), self._factors(y, 1)

    def at_origin(self) -> Array:
        if not self.spans:
            return np.eye(1, self.powers).ravel()
        across, down = self.at(*np.array(self.origin)[:, None])
        values: Array = across[0] * down[0]
        return values

    def _factors(self, at: Array, axis: int) -> Array:
        factors: Array = np.vander((at - self.origin[axis]) / self.scale, 3, True)[:, (_X, _Y)[axis][: self.powers]]
        if not self.spans:
            return factors
        (start, length), halves = self.spans[axis], (_ACROSS, _DOWN)[axis]
        waves = np.cos(np.outer((at - start) * (math.pi / length), np.arange(halves.max() + 1)))
        return np.hstack([factors, waves[:, halves]])


class WaveFit(NamedTuple):
    amounts: Array
    covariance: Array
    variance: float  # of a level about the surface


def fit_waves(terms: Terms, rows: Array, levels: Array, sigma: float) -> WaveFit | None:
    """Fit LEVELS, at each of which the TERMS have a row of ROWS. None if a plane does as well."""
    size, count, free = math.sqrt(np.mean(levels**2)), levels.size, terms.powers
    joined = np.column_stack([rows, levels / size])
    products = joined.T @ joined
    diagonal = np.diag_indices(len(products))

    def cost(priors: Array) -> float:
        """Minus twice the log likelihood, if the waves have the variances PRIORS, in units of the noise's."""
        matrix = products.copy()
        matrix[diagonal] += np.concatenate([np.full(free, 1e-9), 1 / priors, [1e-9]])
        try:
            roots = np.linalg.cholesky(matrix).diagonal()
        except np.linalg.LinAlgError:
            return math.inf
        return float(2 * (count - free) * math.log(roots[-1]) + 2 * np.log(roots[:-1]).sum() + np.log(priors).sum())

    wavenumbers = math.pi * sigma * np.hypot(_ACROSS / terms.spans[0][1], _DOWN / terms.spans[1][1])

    def spectrum(length: float, fall: float, chosen: Array | float = 1) -> Array:
        shares: Array = chosen * (1 + (length * wavenumbers) ** 2 / fall) ** -fall
        shares /= shares.sum()
        return shares

    priors = none = np.full(wavenumbers.size, 1e-12)
    least = flat = cost(none)
    for length in _LENGTHS:
        shape, before = spectrum(length, 4), math.inf
        for height in _HEIGHTS:
            if (found := cost(none + height * shape)) > before:
                break
            if (before := found) < least:
                least, priors = found, none + height * shape
    for halves in (_ACROSS, _DOWN):
        shape, base, before = spectrum(1, 1, halves == 0), priors, least
        for height in _BAND_HEIGHTS:
            # Bands may explain what was taken for blotches.
            found, trial = min(
                ((cost(each), each) for each in (none + share * base + height * shape for share in (1, 0.05))),
                key=lambda pair: pair[0],
            )
            if found > before + 1:
                break
            if (before := found) < least - _LEAST_GAIN / 2:
                least, priors = found, trial
    if not math.isfinite(least) or (free == PLANE and least > flat - _LEAST_GAIN):
        return None
    inverse = np.linalg.inv(products[:-1, :-1] + np.diag(np.concatenate([np.full(free, 1e-9), 1 / priors])))
    amounts = inverse @ products[:-1, -1]
    variance = size**2 * abs(float(products[-1, -1] - amounts @ products[:-1, -1])) / (count - free)
    return WaveFit(size * amounts, variance * inverse, variance)
