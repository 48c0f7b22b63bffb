"""The level of the unlit sensor under a spot, and how well the surroundings determine it."""

import math
from typing import NamedTuple

import numpy as np

from improc.fitting.sensor import middle, spread
from improc.picture import Array


class Baseline(NamedTuple):
    """A plane through the unlit tiles: its level at `origin`, and its slopes."""

    origin: tuple[float, float]
    plane: Array
    covariance: Array  # of the plane, from noise alone
    unlit: Array  # which tiles it rests on
    variance: float  # of one tile
    drift: float  # how far the level under the spot may be from the plane, since the surroundings are not flat

    def at(self, x: Array | float, y: Array | float) -> Array:
        levels: Array = (self.plane[0] + self.plane[1] * (x - self.origin[0])) + self.plane[2] * (y - self.origin[1])
        return levels

    @property
    def err(self) -> float:
        return math.sqrt(self.covariance[0, 0] + self.drift**2)


def fit_baseline(
    tiles: Array, x: Array, y: Array, origin: tuple[float, float], distance: Array, clear: float
) -> Baseline:
    """Fit the TILES, at columns X and rows Y, whose DISTANCE from the spot is just beyond CLEAR.

    If the frame has too few of those, its farthest tiles serve.
    """
    ranked = np.sort(distance, axis=None)
    inner = min(clear, ranked[-max(ranked.size // 8, 8)])
    unlit = (distance >= inner) & (distance <= max(2 * clear, ranked[ranked.size // 2]))
    right, down = np.meshgrid(x - origin[0], y - origin[1])
    terms = np.stack([np.ones_like(right), right, down], axis=-1)
    excess = tiles - middle(tiles[unlit])
    ring = unlit
    for _ in range(3):  # leave out a ghost or a speck of dust
        usual = ring & (abs(excess) <= 4 * spread(excess[ring]))
        unlit = usual if usual.sum() >= 8 else ring
        inverse = np.linalg.pinv(terms[unlit].T @ terms[unlit], hermitian=True)
        plane = inverse @ (tiles[unlit] @ terms[unlit])
        excess = tiles - terms @ plane
    residuals = excess * unlit
    variance = float((residuals**2).sum() / (unlit.sum() - 3))
    drift = math.hypot(
        _ripple(residuals, unlit, variance), _dome(residuals[unlit], terms[unlit], inverse, distance[unlit])
    )
    return Baseline(origin, plane, variance * inverse, unlit, variance, drift)


def _ripple(residuals: Array, unlit: Array, variance: float) -> float:
    """The size of the unevenness: what neighbouring tiles have in common, beyond what chance gives."""
    pairs = (unlit[1:] & unlit[:-1]).sum() + (unlit[:, 1:] & unlit[:, :-1]).sum()
    shared = (residuals[1:] * residuals[:-1]).sum() + (residuals[:, 1:] * residuals[:, :-1]).sum()
    return math.sqrt(max(shared - 2 * variance * math.sqrt(pairs), 0) / max(pairs, 1))


def _dome(residuals: Array, terms: Array, inverse: Array, distance: Array) -> float:
    """How far a rise or fall toward the spot, as from a halo or vignetting, would carry the level under it."""
    trend = inverse @ (distance**2 @ terms)
    curve = distance**2 - terms @ trend
    if not (size := curve @ curve) > 1e-9:
        return 0.0
    bend = curve @ residuals / size
    chance = ((residuals - bend * curve) ** 2).sum() / (residuals.size - 4) / size
    return float(abs(trend[0]) * math.sqrt(max(bend**2 - 6 * chance, 0)))
