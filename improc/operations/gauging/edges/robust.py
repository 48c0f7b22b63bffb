"""Fits that a minority of wild points cannot move: least trimmed squares (Rousseeuw, 1984), then reweighting."""

from typing import NamedTuple

import numpy as np

from improc.values.picture import Array

_STARTS = 200  # with 6 terms and 40 % of the points wild, all miss once in 10,000 fits
_TRIMMED_SHARE = 0.55
_OUTLIER_SIGMAS = 3.5


class LinearFit(NamedTuple):
    terms: Array
    covariance: Array
    kept: Array
    scatter: float  # of the points kept


def fit_kept(basis: Array, values: Array, kept: Array) -> LinearFit:
    """Ordinary least squares on the rows KEPT."""
    inverse = np.linalg.pinv(basis[kept])
    terms = inverse @ values[kept]
    misses = (values - basis @ terms)[kept]
    variance = misses @ misses / max(misses.size - terms.size, 1)
    return LinearFit(terms, variance * inverse @ inverse.T, kept, float(np.sqrt(variance)))


def fit_majority(basis: Array, values: Array, tolerance: float, share: float = _TRIMMED_SHARE) -> LinearFit:
    """The sum of the columns of BASIS that fits SHARE or more of VALUES. A miss within TOLERANCE is never wild."""
    count, terms = basis.shape
    picks = np.random.default_rng(0).random((_STARTS, count)).argpartition(terms - 1, axis=1)[:, :terms]
    trials = (np.linalg.pinv(basis[picks]) @ values[picks][..., None])[..., 0]
    misses = np.abs(values - trials @ basis.T)
    core = min(max(int(share * count), 2 * terms), count)
    best = misses[(np.sort(misses, axis=1)[:, :core] ** 2).sum(axis=1).argmin()]
    fit = fit_kept(basis, values, best <= np.sort(best)[core - 1])
    for _ in range(10):
        # A point that was left out is judged with the fit's own uncertainty at that place.
        unsure = np.sqrt(fit.scatter**2 + np.einsum("ij,jk,ik->i", basis, fit.covariance, basis).clip(0))
        kept = np.abs(values - basis @ fit.terms) <= np.maximum(_OUTLIER_SIGMAS * unsure, tolerance)
        if (kept == fit.kept).all() or kept.sum() <= terms:
            break
        fit = fit_kept(basis, values, kept)
    return fit
