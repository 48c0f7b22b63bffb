"""The uncertainties of a few sums over a spot, and of any mix of them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from improc.values.picture import Array


class Errors(NamedTuple):
    """Three covariance matrices. A MIX weights the sums from number FIRST on; with none, it is the first sum alone."""

    random: Array  # from noise in the cells, and in the baseline's fit
    systematic: Array  # from an uneven, clipped or coarsely digitised baseline, which more light would not average away
    corrections: Array  # from smear, and from light that was estimated where cells were left out

    def noise(self, mix: ArrayLike = 1, first: int = 0) -> float:
        return _along(self.random, mix, first)

    def baseline(self, mix: ArrayLike = 1, first: int = 0) -> float:
        return _along(self.systematic, mix, first)

    def guessed(self, mix: ArrayLike = 1, first: int = 0) -> float:
        return _along(self.corrections, mix, first)

    def total(self, mix: ArrayLike = 1, first: int = 0) -> float:
        """One standard uncertainty."""
        return math.hypot(self.noise(mix, first), self.baseline(mix, first), self.guessed(mix, first))


def _along(covariance: Array, mix: ArrayLike, first: int) -> float:
    if isinstance(mix, int | float):
        return abs(mix) * math.sqrt(abs(covariance[first, first]))
    weights = np.asarray(mix).ravel()
    part = slice(first, first + weights.size)
    return math.sqrt(abs(weights @ covariance[part, part] @ weights))
