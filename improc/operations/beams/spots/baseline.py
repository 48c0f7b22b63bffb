"""The level of the unlit sensor under a spot, and how well the surroundings determine it."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from improc.counts.robust import middle, robust_sigma
from improc.operations.beams.spots.surface import PLANE, QUADRATIC, Terms, fit_waves
from improc.values.picture import Array

_LEAST_CLEAR = 3.5  # sigmas. A surface that could bend to tiles nearer than this would take in the beam's wings.
_HALO_DOUBT = 0.4  # the share of a rise under the beam that counts as uncertainty
_DOME_DOUBT = 0.35  # the same for a parabola that rests on a thin ring: vignetting is more pointed than that
_LEAST_TILES = 40  # for a surface that bends


class Tiles(NamedTuple):
    """Mean levels round a spot, at columns `x` and rows `y`."""

    levels: Array
    x: Array
    y: Array
    distance: Array  # from the spot, in its sigmas; negative for a tile that is not to be used
    origin: tuple[float, float]
    sigma: float  # of the spot, in pixels


class Baseline(NamedTuple):
    """A surface through the unlit tiles."""

    terms: Terms
    amounts: Array
    covariance: Array  # of the amounts
    unlit: Array  # which tiles it rests on
    variance: float  # of one tile about the surface
    drift: float = 0  # how far the level under the spot may be from the surface, since the surroundings depart from it
    rim_variance: float = 0  # of the mean level round the beam's rim, which counts for most in a width
    room: float = math.inf  # sigmas to the nearest band that it leaves out, which the beam's area must not reach

    @property
    def level(self) -> float:
        """At the spot's centre."""
        return float(self.terms.at_origin() @ self.amounts)

    @property
    def is_uneven(self) -> bool:
        return self.amounts.size > PLANE

    @property
    def err(self) -> float:
        centre = self.terms.at_origin()
        return math.sqrt(abs(centre @ self.covariance @ centre) + self.drift**2)

    @property
    def rim_err(self) -> float:
        return math.sqrt(self.rim_variance + self.drift**2) if self.is_uneven else self.err

    def over(self, x: Array, y: Array) -> Array:
        """The level at columns X and rows Y."""
        across, down = self.terms.at(x, y)
        levels: Array = (down * self.amounts) @ across.T
        return levels

    def pulls(self, weights: Array, x: Array, y: Array) -> Array:
        """How each amount moves the sum of the level times each of a stack of WEIGHTS."""
        across, down = self.terms.at(x, y)
        pulls: Array = (down * (weights @ across)).sum(axis=1)
        return pulls


def fit_baseline(tiles: Tiles, clear: float, negligible: float) -> Baseline:
    """Fit the TILES that lie just beyond CLEAR sigmas. If the frame has too few of those, its farthest tiles serve.

    The surface is a plane, unless the tiles depart from one by more than their noise and more than is NEGLIGIBLE.
    """
    levels, distance = tiles.levels, tiles.distance
    ring = _surroundings(tiles, clear)
    terms = Terms(tiles.origin, float(max(tiles.x[-1] - tiles.x[0], tiles.y[-1] - tiles.y[0])), QUADRATIC)
    across, down = terms.at(tiles.x, tiles.y)
    values = across * down[:, None]

    def fit(count: int, unlit: Array) -> tuple[Baseline, Array]:
        rows = values[unlit][:, :count]
        inverse = np.linalg.inv(rows.T @ rows + 1e-13 * np.eye(count))
        typical = middle(levels[unlit])
        amounts = inverse @ ((levels[unlit] - typical) @ rows)
        amounts[0] += typical
        excess = levels - values[..., :count] @ amounts
        variance = float((excess[unlit] ** 2).sum() / max(len(rows) - count, 1))
        return Baseline(terms._replace(powers=count), amounts, variance * inverse, unlit, variance), excess

    plane, excess = fit(PLANE, _without_specks(levels - middle(levels[ring]), ring, distance, negligible))
    for _ in range(2):
        if np.array_equal(usual := _without_specks(excess, ring, distance, negligible), plane.unlit):
            break
        plane, excess = fit(PLANE, usual)
    curved, _ = fit(QUADRATIC, plane.unlit)
    rise = abs(curved.amounts[0] - plane.amounts[0])
    chance = math.sqrt(abs(curved.covariance[0, 0] - plane.covariance[0, 0]))
    plane = plane._replace(drift=math.hypot(_ripple(plane, excess), math.sqrt(max(rise**2 - 6 * chance**2, 0))))
    room = _room(distance, ring, plane.unlit)
    if plane.drift <= negligible or distance[ring].min() < _LEAST_CLEAR or plane.unlit.sum() < _LEAST_TILES:
        return plane._replace(room=room)
    simple, dome = (curved, rise) if rise > 4 * chance and curved.variance < 0.5 * plane.variance else (plane, 0)
    return (_uneven(tiles, simple, dome) or plane)._replace(room=room)


def _surroundings(tiles: Tiles, clear: float) -> Array:
    distance, ranked = tiles.distance, np.sort(tiles.distance[tiles.distance >= 0])
    inner = min(clear, ranked[-min(max(ranked.size // 8, 12), ranked.size)])
    ring: Array = (distance >= inner) & (distance <= max(2 * clear, ranked[ranked.size // 2]))
    if inner < _LEAST_CLEAR:
        # A flat top that nearly fills the frame may reach farther at its corners than the dark margin does.
        margin = max(np.ptp(tiles.levels) / 5, 8 * robust_sigma(np.diff(tiles.levels)))
        dark = tiles.levels <= np.sort(tiles.levels[distance >= 0])[min(11, ranked.size - 1)] + margin
        if np.count_nonzero(ring & ~dark) > 0.1 * ring.sum() and (dark := dark & (distance >= 0.7 * inner)).sum() >= 12:
            ring = dark
        return ring
    # A plane through tiles that all lie to one side would be far out under the beam.
    column, row = np.searchsorted(tiles.x, tiles.origin[0]), np.searchsorted(tiles.y, tiles.origin[1])
    for quarter in itertools.product((np.s_[:row], np.s_[row:]), (np.s_[:column], np.s_[column:])):
        if (part := distance[quarter]).size > 8 * np.count_nonzero(ring[quarter]):
            ring[quarter] |= part >= max(np.sort(part, axis=None)[-(part.size // 8) - 1], _LEAST_CLEAR)
    return ring


def _uneven(tiles: Tiles, simple: Baseline, dome: float) -> Baseline | None:
    """A surface that follows shading, blotches and bands, unless a plane does as well.

    DOME is how far the SIMPLE surface departs from a plane, under the spot.
    """
    terms, unlit = simple.terms.with_waves(tiles.x, tiles.y), simple.unlit
    (across, down), (rows, columns) = terms.at(tiles.x, tiles.y), np.nonzero(unlit)
    excess = (tiles.levels - simple.over(tiles.x, tiles.y))[unlit]
    if not (fit := fit_waves(terms, across[columns] * down[rows], excess, tiles.sigma)):
        return None
    amounts = fit.amounts.copy()
    amounts[: terms.powers] += simple.amounts
    rim = (tiles.distance > 2) & (tiles.distance < 4)
    mean = (down * (rim @ across)).sum(axis=0) / max(rim.sum(), 1)
    baseline = Baseline(terms, amounts, fit.covariance, unlit, fit.variance)
    drift = _ripple(baseline, tiles.levels - baseline.over(tiles.x, tiles.y))
    # Where it rises to the beam more sharply than the SIMPLE surface does, that may be the beam's own halo.
    halo = _HALO_DOUBT * max(float(mean @ fit.amounts), 0)
    # The wider the ring of tiles, the better it shows what the parabola leaves out.
    thinness = (tiles.distance[unlit].min() / tiles.distance[unlit].max()) ** 4
    drift = math.hypot(drift, halo, _DOME_DOUBT * thinness * dome)
    return baseline._replace(drift=drift, rim_variance=abs(float(mean @ fit.covariance @ mean)))


def _without_specks(excess: Array, ring: Array, distance: Array, negligible: float) -> Array:
    """The RING less any ghost, speck of dust or faulty line. A band that runs on under the beam stays."""
    limit = 4 * max(robust_sigma(excess[ring]), negligible)
    odd = ring & (abs(excess) > limit)
    if not odd.any():
        return ring
    for axis in (0, 1):
        count = ring.sum(axis=axis, keepdims=True)
        ordered = np.sort(np.where(ring, excess, np.inf), axis=axis)
        low, high = (np.take_along_axis(ordered, at, axis) for at in (count // 4, (count - 1 - count // 4).clip(0)))
        misses_beam = distance.min(axis=axis, keepdims=True, where=distance >= 0, initial=np.inf) > _LEAST_CLEAR
        odd &= misses_beam | (count < 4) | ((low < limit / 2) & (high > -limit / 2))
    usual: Array = ring & ~odd
    return usual if usual.sum() >= 10 else ring


def _room(distance: Array, ring: Array, unlit: Array) -> float:
    room = math.inf
    for axis in (0, 1) if unlit is not ring else ():
        bands = (ring & ~unlit).sum(axis=axis, keepdims=True) > np.maximum(ring.sum(axis=axis, keepdims=True) / 2, 4)
        room = distance.min(where=bands & (distance >= 0), initial=room)
    return max(room - 0.5, _LEAST_CLEAR)  # a tile reaches about half a sigma from its centre


def _ripple(baseline: Baseline, excess: Array) -> float:
    """The size of the unevenness: what neighbouring tiles have in common, beyond what chance gives."""
    unlit, excess = baseline.unlit, excess * baseline.unlit
    pairs = (unlit[1:] & unlit[:-1]).sum() + (unlit[:, 1:] & unlit[:, :-1]).sum()
    shared = (excess[1:] * excess[:-1]).sum() + (excess[:, 1:] * excess[:, :-1]).sum()
    return math.sqrt(max(shared - 2.5 * baseline.variance * math.sqrt(pairs), 0) / max(pairs, 1))
