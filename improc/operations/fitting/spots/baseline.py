"""The level of the unlit sensor under a spot, and how well the surroundings determine it."""

import math
from typing import NamedTuple

import numpy as np

from improc.operations.fitting.spots.sensor import middle, robust_sigma
from improc.picture import Array

# The powers of x and of y in each term: three make a plane, and six a curved surface.
_X, _Y = np.array([(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]).T


class Baseline(NamedTuple):
    """A surface through the unlit tiles, in powers of the distance from `origin` over `scale`."""

    origin: tuple[float, float]
    scale: float
    amounts: Array
    covariance: Array  # of the amounts, from noise alone
    unlit: Array  # which tiles it rests on
    variance: float  # of one tile
    drift: float  # how far the level under the spot may be from the surface, since the surroundings are not flat

    @property
    def level(self) -> float:
        return float(self.amounts[0])

    @property
    def is_curved(self) -> bool:
        return self.amounts.size > 3

    @property
    def err(self) -> float:
        return math.sqrt(self.covariance[0, 0] + self.drift**2)

    def over(self, x: Array, y: Array) -> Array:
        """The level at columns X and rows Y."""
        across, down = self._powers(x, y)
        levels: Array = (down * self.amounts) @ across.T
        return levels

    def pulls(self, weights: Array, x: Array, y: Array) -> Array:
        """How each amount moves the sum of the level times each of a stack of WEIGHTS."""
        across, down = self._powers(x, y)
        pulls: Array = (down * (weights @ across)).sum(axis=1)
        return pulls

    def _powers(self, x: Array, y: Array) -> tuple[Array, Array]:
        across, down = _powers(x, y, self.origin, self.scale)
        return across[:, : self.amounts.size], down[:, : self.amounts.size]


def fit_baseline(
    tiles: Array, x: Array, y: Array, origin: tuple[float, float], distance: Array, clear: float
) -> Baseline:
    """Fit the TILES, at columns X and rows Y, whose DISTANCE from the spot is just beyond CLEAR.

    If the frame has too few of those, its farthest tiles serve; a tile at a negative distance never does. The surface
    is a plane unless it is clearly curved.
    """
    ranked = np.sort(distance[distance >= 0])
    inner = min(clear, ranked[-max(ranked.size // 8, 12)])
    ring = (distance >= inner) & (distance <= max(2 * clear, ranked[ranked.size // 2]))
    scale = float(max(x[-1] - x[0], y[-1] - y[0]))
    across, down = _powers(x, y, origin, scale)
    terms = across * down[:, None]

    def fit(count: int, unlit: Array) -> tuple[Baseline, Array]:
        rows = terms[unlit][:, :count]
        inverse = np.linalg.inv(rows.T @ rows + 1e-13 * np.eye(count))
        typical = middle(tiles[unlit])
        amounts = inverse @ ((tiles[unlit] - typical) @ rows)
        amounts[0] += typical
        excess = tiles - terms[..., :count] @ amounts
        variance = float((excess[unlit] ** 2).sum() / (len(rows) - count))
        return Baseline(origin, scale, amounts, variance * inverse, unlit, variance, 0), excess

    excess = tiles - middle(tiles[ring])
    for _ in range(3):  # leave out a ghost or a speck of dust
        usual = ring & (abs(excess) <= 4 * robust_sigma(excess[ring]))
        plane, excess = fit(3, usual if usual.sum() >= 10 else ring)
    curved, curved_excess = fit(6, plane.unlit)
    rise, chance = abs(curved.level - plane.level), math.sqrt(abs(curved.covariance[0, 0] - plane.covariance[0, 0]))
    count = int(plane.unlit.sum())
    if count > 30 and rise > 4 * chance and curved.variance < 0.7 * plane.variance:
        # Vignetting or stray light; but it might be the beam's own halo.
        return curved._replace(drift=math.hypot(_ripple(curved, curved_excess), rise / 2))
    return plane._replace(drift=math.hypot(_ripple(plane, excess), math.sqrt(max(rise**2 - 6 * chance**2, 0))))


def _powers(x: Array, y: Array, origin: tuple[float, float], scale: float) -> tuple[Array, Array]:
    across, down = (np.vander((at - zero) / scale, 3, increasing=True) for at, zero in zip((x, y), origin, strict=True))
    return across[:, _X], down[:, _Y]


def _ripple(baseline: Baseline, excess: Array) -> float:
    """The size of the unevenness: what neighbouring tiles have in common, beyond what chance gives."""
    unlit, excess = baseline.unlit, excess * baseline.unlit
    pairs = (unlit[1:] & unlit[:-1]).sum() + (unlit[:, 1:] & unlit[:, :-1]).sum()
    shared = (excess[1:] * excess[:-1]).sum() + (excess[:, 1:] * excess[:, :-1]).sum()
    return math.sqrt(max(shared - 2.5 * baseline.variance * math.sqrt(pairs), 0) / max(pairs, 1))
