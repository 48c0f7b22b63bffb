"""The level of the unlit sensor under a spot, as a surface that is fitted to the tiles round it."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from improc.counts.robust import middle, robust_sigma
from improc.kernels.blocks import block_sums
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.operations.beams.iso11146.window import Window
from improc.values.picture import Array

# Each term of a surface is a function of x times one of y. This gives the two factors, at some columns and rows.
Terms = Callable[[Array, Array], tuple[Array, Array]]

_POWERS = np.array([(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)])  # of x and y
PLANE, QUADRATIC = 3, 6  # how many of those terms each has
LEAST_CLEAR = 3.5  # sigmas; nearer tiles hold the beam's wings
_LEAST_TILES = 12  # four for each term of a plane


class Baseline(NamedTuple):
    terms: Terms
    amounts: Array  # of each term
    covariance: Array  # of the amounts
    at_centre: Array  # each term's value at the spot's centre
    unlit: Array  # which tiles it rests on
    variance: float  # of one tile about the surface
    drift: float = 0  # how far the level under the spot may be from the surface, since the surroundings depart from it
    rim_variance: float = 0  # of an uneven surface's mean level round the beam's rim, which counts for most in a width

    @property
    def is_uneven(self) -> bool:
        return self.amounts.size > PLANE

    @property
    def level(self) -> float:
        """At the spot's centre."""
        return float(self.at_centre @ self.amounts)

    @property
    def err(self) -> float:
        return math.sqrt(abs(self.at_centre @ self.covariance @ self.at_centre) + self.drift**2)

    @property
    def rim_err(self) -> float:
        return math.sqrt(self.rim_variance + self.drift**2) if self.is_uneven else self.err

    def over(self, x: Array, y: Array) -> Array:
        """The level at columns X and rows Y."""
        across, down = self.terms(x, y)
        levels: Array = (down * self.amounts) @ across.T
        return levels

    def light_in(self, window: Window) -> Array:
        light: Array = window.signal - self.over(window.x, window.y)
        return light

    def pulls(self, weights: Array, x: Array, y: Array) -> Array:
        """How each amount moves the sum of the level times each of a stack of WEIGHTS."""
        across, down = self.terms(x, y)
        pulls: Array = (down * (weights @ across)).sum(axis=1)
        return pulls


class Tiles(NamedTuple):
    """Mean levels round a `spot`, at columns `x` and rows `y`."""

    levels: Array
    x: Array
    y: Array
    distance: Array  # from the spot, in its sigmas; negative for a tile that is not to be used
    spot: Ellipse

    @classmethod
    def of(cls, window: Window, spot: Ellipse) -> "Tiles":
        levels, x, y = window.binned(window.tile)
        distance = spot.distance(x, y[:, None])
        if window.left_out is not None:
            usable = block_sums(window.left_out.view(np.uint8), window.tile, window.tile) <= window.tile**2 / 3
            if np.count_nonzero(usable) >= 2 * _LEAST_TILES:
                distance[~usable] = -1
        return cls(levels, x, y, distance, spot)

    def beyond(self, sigmas: float) -> Array:
        """The tiles that are so far out. Where the frame has too few of those, its farthest eighth serves."""
        nearest = min(sigmas, _farthest(self.distance[self.distance >= 0], _LEAST_TILES))
        unlit: Array = self.distance >= nearest
        if nearest > LEAST_CLEAR:
            # A plane through tiles that all lie to one side would be far out under the beam.
            row, column = np.searchsorted(self.y, self.spot.y), np.searchsorted(self.x, self.spot.x)
            for quarter in itertools.product((np.s_[:row], np.s_[row:]), (np.s_[:column], np.s_[column:])):
                if self.distance[quarter].size:
                    unlit[quarter] |= self.distance[quarter] >= max(_farthest(self.distance[quarter], 1), LEAST_CLEAR)
            return unlit
        # A flat top that nearly fills the frame may reach farther at its corners than the dark margin does.
        dark = self.levels <= self.levels.min() + max(np.ptp(self.levels) / 5, 8 * robust_sigma(np.diff(self.levels)))
        dark &= self.distance >= 0.7 * nearest
        return dark if np.mean(dark[unlit]) < 0.9 and dark.sum() >= _LEAST_TILES else unlit

    def fit(self, unlit: Array, count: int = PLANE) -> Baseline:
        """The first COUNT powers of x and y, by least squares through the UNLIT tiles."""
        terms = partial(_powers, self.spot, count)
        rows, levels = self.design(terms, unlit), self.levels[unlit]
        inverse = np.linalg.inv(rows.T @ rows + 1e-10 * np.eye(count))
        typical = middle(levels)  # taken off first, so that a level baseline comes out exactly
        amounts = inverse @ ((levels - typical) @ rows)
        amounts[0] += typical
        variance = float(np.sum((levels - rows @ amounts) ** 2)) / max(levels.size - count, 1)
        return Baseline(terms, amounts, variance * inverse, np.eye(1, count)[0], unlit, variance)

    def design(self, terms: Terms, chosen: Array) -> Array:
        """A row for each CHOSEN tile, with the value there of each of the TERMS."""
        across, down = terms(self.x, self.y)
        rows, columns = np.nonzero(chosen)
        values: Array = across[columns] * down[rows]
        return values


def _farthest(distances: Array, least: int) -> float:
    """Where the farthest eighth of these DISTANCES begins, or the farthest LEAST if those are more."""
    return float(np.sort(distances, axis=None)[-max(distances.size // 8, least) :][0])


def _powers(spot: Ellipse, count: int, x: Array, y: Array) -> tuple[Array, Array]:
    """Of the distances from the SPOT's centre, in its sigmas along x and y."""
    across = np.vander((x - spot.x) / math.sqrt(spot.xx), 3, increasing=True)
    down = np.vander((y - spot.y) / math.sqrt(spot.yy), 3, increasing=True)
    return across[:, _POWERS[:count, 0]], down[:, _POWERS[:count, 1]]
