"""What is left of a region once its shading is taken off."""

import numpy as np

from improc.values.picture import Array

_MOST_FITTED = 2**14  # pixels; more would not move the surface


def flattened(pixels: Array, degree: int, masked: Array | None = None) -> Array:
    """PIXELS less the polynomial surface of that DEGREE that fits them best. Those that are MASKED are NaN."""
    values = pixels.astype(np.float64)
    values = values if masked is None else np.where(masked, np.nan, values)
    down, across = (np.polynomial.legendre.legvander(np.linspace(-1, 1, side), degree) for side in pixels.shape)
    used = np.add.outer(np.arange(degree + 1), np.arange(degree + 1)) <= degree
    known = np.flatnonzero(np.isfinite(values))
    if known.size > _MOST_FITTED:
        known = np.random.default_rng(0).choice(known, _MOST_FITTED)
    rows, columns = np.divmod(known, pixels.shape[1])
    terms = np.zeros(used.shape)
    terms[used] = np.linalg.pinv((down[rows, :, None] * across[columns, None])[:, used]) @ values[rows, columns]
    rest: Array = values - down @ terms @ across.T
    return rest
