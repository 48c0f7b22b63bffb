"""A baseline that follows shading and blotches, where the unlit tiles depart from a plane."""

import math

import numpy as np

from improc.counts.robust import middle, robust_sigma
from improc.operations.beams.corrections.trimmed_area import trimmed_area
from improc.operations.beams.corrections.waves import with_waves
from improc.operations.beams.iso11146.baseline import LEAST_CLEAR, QUADRATIC, Baseline, Tiles
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.operations.beams.iso11146.moments import STANDARD_REACH
from improc.operations.beams.iso11146.window import Window
from improc.values.picture import Array

_NEGLIGIBLE = 1e-5  # unevenness, as a share of the peak, that moves a diameter by under 0.05 %
_NEAREST = 4.0  # sigmas; beyond this a Gaussian has 0.03 % of its power
_LEAST_TILES = 40  # fewer cannot tell a bend from noise
_CHANCE = 2.5  # standard deviations, which a plane's own noise passes on one frame in a hundred
_SPECK = 4  # standard deviations, which noise passes in one tile of 16,000
_HALO_DOUBT = 0.4  # the share of a rise under the beam that counts as uncertainty, since it may be the beam's halo
_DOME_DOUBT = 0.35  # the same for a parabola that rests on a thin ring: vignetting is more pointed than that


def uneven_baseline(window: Window, guess: Ellipse, clear: float, widest: float) -> tuple[Baseline, float]:
    """The baseline, and how many sigmas from the centre it begins: at least CLEAR, and otherwise at most WIDEST."""
    tiles, gap = Tiles.of(window, guess), max(clear, widest)
    baseline = _surface(tiles, gap)
    if baseline.is_uneven:
        # An uneven level is known only near where it is seen, so it is taken from just outside the beam's light.
        nearer = max(clear, _NEAREST, trimmed_area(baseline, STANDARD_REACH, window, guess).reach + 0.5)
        if nearer < gap - 0.5:
            return _surface(tiles, nearer + 0.3), nearer
    return baseline, gap


def _surface(tiles: Tiles, gap: float) -> Baseline:
    """Through the TILES beyond GAP sigmas: a plane, or a parabola, with waves if they are needed."""
    negligible = _NEGLIGIBLE * float(np.ptp(tiles.levels))
    unlit = _without_specks(tiles, tiles.beyond(gap), negligible)
    plane, curved = tiles.fit(unlit), tiles.fit(unlit, QUADRATIC)
    # Two signs that a plane will not do: a parabola rises from it under the spot, or neighbours depart from it alike.
    rise = abs(curved.amounts[0] - plane.amounts[0])
    chance = math.sqrt(abs(curved.covariance[0, 0] - plane.covariance[0, 0]))
    drift = math.sqrt(max(rise**2 - (_CHANCE * chance) ** 2, 0) + _shared_variance(tiles, plane))
    plane = plane._replace(drift=drift)
    can_bend = tiles.distance[unlit].min() >= LEAST_CLEAR and unlit.sum() >= _LEAST_TILES
    if drift <= negligible or not can_bend:
        return plane

    is_dome = rise > 4 * chance and curved.variance < plane.variance / 2
    simple = curved if is_dome else plane
    wavy = with_waves(tiles, simple)
    if wavy is None:
        return plane
    rim = tiles.design(wavy.terms, (tiles.distance > 2) & (tiles.distance < _NEAREST))
    mean = rim.sum(axis=0) / max(len(rim), 1)
    lift = mean @ wavy.amounts - mean[: simple.amounts.size] @ simple.amounts
    # The thinner the ring of tiles, the less it shows of what a parabola leaves out.
    thinness = (tiles.distance[unlit].min() / tiles.distance[unlit].max()) ** 4
    drift = math.hypot(_HALO_DOUBT * max(lift, 0), _DOME_DOUBT * thinness * rise if is_dome else 0)
    return wavy._replace(drift=drift, rim_variance=abs(mean @ wavy.covariance @ mean))


def _without_specks(tiles: Tiles, ring: Array, negligible: float) -> Array:
    """The RING less any dust or stray spot, to which the surface should not bend. A band under the beam stays."""
    excess = tiles.levels - tiles.fit(ring).over(tiles.x, tiles.y)
    excess -= middle(excess[ring])
    limit = _SPECK * max(robust_sigma(excess[ring]), negligible)
    specks = ring & (abs(excess) > limit)
    if not specks.any():
        return ring
    raised = ring & (abs(excess) > limit / 2)
    for axis in (0, 1):
        is_band = raised.sum(axis, keepdims=True) > 0.75 * ring.sum(axis, keepdims=True)
        meets_beam = ((tiles.distance >= 0) & (tiles.distance < LEAST_CLEAR)).any(axis, keepdims=True)
        specks &= ~(is_band & meets_beam)
    usual: Array = ring & ~specks
    return usual


def _shared_variance(tiles: Tiles, plane: Baseline) -> float:
    """What neighbouring tiles have in common about the PLANE, beyond what chance gives."""

    def products(values: Array) -> float:
        return float((values[1:] * values[:-1]).sum() + (values[:, 1:] * values[:, :-1]).sum())

    pairs = products(plane.unlit)
    shared = products((tiles.levels - plane.over(tiles.x, tiles.y)) * plane.unlit)
    return max(shared - _CHANCE * plane.variance * math.sqrt(pairs), 0) / max(pairs, 1)
