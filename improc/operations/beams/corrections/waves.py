"""Waves on a baseline, which make it a Gaussian process (Solin and Särkkä, 2020).

Its roughness is the one that makes the tiles likeliest, so it bends only as far as they demand, and it says how little
is known in the gap where the beam is.
"""

import math

import numpy as np

from improc.operations.beams.iso11146.baseline import Baseline, Tiles
from improc.values.picture import Array

# Half waves across and down. Those along one axis alone, which make bands, are taken further.
_ACROSS, _DOWN = np.array(
    [(i, j) for i in range(19) for j in range(19) if (i or j) and (i * j == 0 or math.hypot(i, j) < 11.5)]
).T
_MARGIN = 0.15  # of the span. The waves are level at their ends, which must lie outside it.
_LENGTHS = (1, 2.5)  # sigmas of the beam over which blotches wander; smaller ones average out, and larger are a slope
_HEIGHTS = 8.0 ** np.arange(-1, 7)  # variances to try, over the noise's: from unseen to far above it
_LEAST_GAIN = 5  # in twice the logarithm of the likelihood; chance gives more on one frame in forty


def with_waves(tiles: Tiles, simple: Baseline) -> Baseline | None:
    """The SIMPLE surface with blotches and bands. None if it is a plane, and does as well without."""
    wide, high = ((1 + 2 * _MARGIN) * np.ptp(at) for at in (tiles.x, tiles.y))

    def terms(x: Array, y: Array) -> tuple[Array, Array]:
        across, down = simple.terms(x, y)
        return np.hstack([across, _waves(x, tiles.x, _ACROSS)]), np.hstack([down, _waves(y, tiles.y, _DOWN)])

    excess = (tiles.levels - simple.over(tiles.x, tiles.y))[simple.unlit]
    size, powers = math.sqrt(np.mean(excess**2)), simple.amounts.size
    joined = np.column_stack([tiles.design(terms, simple.unlit), excess / size])
    products = joined.T @ joined

    # Matérn spectra: a smooth one for blotches, and a rough one for the bands along each axis.
    wavenumbers = math.pi * math.sqrt(math.prod(tiles.spot.sigmas)) * np.hypot(_ACROSS / wide, _DOWN / high)
    blotches = [(1 + (length * wavenumbers) ** 2 / 4) ** -4 for length in _LENGTHS]
    bands = 1 / (1 + wavenumbers**2)
    priors = _likeliest(products, excess.size, [blotches, [bands * (_ACROSS == 0)], [bands * (_DOWN == 0)]])
    if priors is None:
        return simple if simple.is_uneven else None
    inverse = np.linalg.inv(products[:-1, :-1] + np.diag(np.r_[np.full(powers, 1e-9), 1 / priors]))
    amounts = inverse @ products[:-1, -1]
    variance = size**2 * abs(float(products[-1, -1] - amounts @ products[:-1, -1])) / (excess.size - powers)
    amounts *= size
    amounts[:powers] += simple.amounts
    across, down = terms(np.array([tiles.spot.x]), np.array([tiles.spot.y]))
    return Baseline(terms, amounts, variance * inverse, across[0] * down[0], simple.unlit, variance)


def _waves(at: Array, span: Array, halves: Array) -> Array:
    """A column for each number of HALVES of a wave that fit the SPAN and its margins."""
    phases = math.pi * ((at - span[0]) / np.ptp(span) + _MARGIN) / (1 + 2 * _MARGIN)
    waves: Array = np.cos(np.outer(phases, np.arange(halves.max() + 1)))[:, halves]
    return waves


def _likeliest(products: Array, count: int, kinds: list[list[Array]]) -> Array | None:
    """The waves' variances over the noise's, with the best spectrum of each of the KINDS. None if none helps."""
    priors = none = np.full(_ACROSS.size, 1e-12)
    least = _cost(products, count, none)
    for spectra in kinds:
        cost, best = min((_raised(products, count, priors, each) for each in spectra), key=lambda pair: pair[0])
        if cost < least - _LEAST_GAIN:
            priors, least = best, cost
    return None if priors is none else priors


def _raised(products: Array, count: int, priors: Array, spectrum: Array) -> tuple[float, Array]:
    """The PRIORS with as much of SPECTRUM added as lowers their cost, which has a single least value; and that cost."""
    best = math.inf, priors
    for height in _HEIGHTS:
        trial = priors + height * spectrum / spectrum.sum()
        if (cost := _cost(products, count, trial)) > best[0] + 1:
            break
        best = cost, trial
    return best


def _cost(products: Array, count: int, priors: Array) -> float:
    """Minus twice the log likelihood of COUNT levels, from the PRODUCTS of the powers, the waves and the levels."""
    powers = len(products) - priors.size - 1
    try:
        roots = np.linalg.cholesky(products + np.diag(np.r_[np.full(powers, 1e-9), 1 / priors, 1e-9])).diagonal()
    except np.linalg.LinAlgError:
        return math.inf
    return float(2 * (count - powers) * math.log(roots[-1]) + 2 * np.log(roots[:-1]).sum() + np.log(priors).sum())
