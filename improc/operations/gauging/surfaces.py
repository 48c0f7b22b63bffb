"""The noise that is left in a region once its shading is taken off."""

import numpy as np

from improc.values.picture import Array, Picture

_MOST_FITTED = 2**14  # pixels; more would not move the surface


def flattened(part: Picture, degree: int) -> Array:
    """PART less the polynomial surface of that DEGREE that fits it best. Masked pixels are NaN."""
    values = part.pixels.astype(np.float64)
    values = values if part.masked is None else np.where(part.masked, np.nan, values)
    down, across = (np.polynomial.legendre.legvander(np.linspace(-1, 1, side), degree) for side in part.shape)
    used = np.add.outer(np.arange(degree + 1), np.arange(degree + 1)) <= degree
    known = np.flatnonzero(np.isfinite(values))
    if known.size > _MOST_FITTED:
        known = np.random.default_rng(0).choice(known, _MOST_FITTED)
    rows, columns = np.divmod(known, part.width)
    terms = np.zeros(used.shape)
    terms[used] = np.linalg.pinv((down[rows, :, None] * across[columns, None])[:, used]) @ values[rows, columns]
    rest: Array = values - down @ terms @ across.T
    return rest
