"""A circle's rim, placed sector by sector, with an ellipse fitted to the sectors that are sound."""

import math
from typing import NamedTuple

import numpy as np

from improc.counts.region import Patch
from improc.operations.gauging.edges.circle_search import LEAST_ARC, SMALLEST_RADIUS, TrialCircle
from improc.operations.gauging.edges.patch import (
    is_evenly_rough,
    texture_of,
    values_at,
)
from improc.operations.gauging.edges.robust import LinearFit, fit_kept, fit_majority
from improc.operations.gauging.edges.sectors import RimProfile, measure_sectors, rim_profile
from improc.operations.gauging.edges.steps import bridged, slope_of
from improc.values.picture import Array

_SECTOR_LENGTH, _FEWEST_SECTORS, _MOST_SECTORS = 4, 16, 120
_ROUNDS = 3
_ABOVE_MOTTLE = 5  # standard deviations
_WIDEST_GAP = math.radians(140)  # with more of the rim unseen, an ellipse cannot be told from another circle
_SMOOTH = 0.05  # px; a sector that is nearer than this to the outline is no chip


class Outline(NamedTuple):
    """An ellipse, in pixel widths. Its radius at the angle a is about `radius` + `oval` . (cos 2a, sin 2a)."""

    x: float
    y: float
    radius: float
    oval: complex = 0

    def radius_at(self, angles: Array) -> Array:
        major, minor = self.radius + abs(self.oval), self.radius - abs(self.oval)
        turned = angles - np.angle(self.oval) / 2
        radii: Array = major * minor / np.hypot(minor * np.cos(turned), major * np.sin(turned))
        return radii

    def points(self, angles: Array, aspect: float, beyond: Array | float = 0) -> tuple[Array, Array]:
        """In pixels."""
        radii = self.radius_at(angles) + beyond
        return self.x + radii * np.cos(angles), (self.y + radii * np.sin(angles)) / aspect

    def moved(self, terms: Array) -> "Outline":
        radius, x, y, *oval = terms.tolist()
        return Outline(self.x + x, self.y + y, self.radius + radius, self.oval + complex(*oval) if oval else 0)

    @property
    def plausible(self) -> bool:
        return self.radius > SMALLEST_RADIUS / 2 and abs(self.oval) < 0.2 * self.radius


class Rim(NamedTuple):
    outline: Outline
    fit: LinearFit  # its terms are the radius, x, y and, if enough was seen, the two of the oval
    angles: Array  # of the sectors that were seen
    radii: Array  # of each of them
    sectors: int  # seen or not
    profile: RimProfile
    pixels: tuple[Array, Array]  # the rows and columns used


def fit_rim(patch: Patch, candidate: TrialCircle) -> Rim | None:
    """The rim near CANDIDATE, or None if there is none."""
    count = int(np.clip(2 * math.pi * candidate.radius / _SECTOR_LENGTH, _FEWEST_SECTORS, _MOST_SECTORS))
    outline, sound = _rough_outline(patch, candidate, count)
    rim, reach = None, 12.0 + 8 * candidate.scale
    for _ in range(_ROUNDS):
        if outline is None or not outline.plausible:
            return None
        (rows, columns), angles, distances = _ring(patch, outline, reach)
        values = patch.values[rows, columns].astype(np.float64)
        numbers = (angles / (2 * math.pi) * count).astype(int) % count
        good = sound[numbers]
        profile = rim_profile(angles[good], distances[good], values[good], outline.radius, candidate.sign)
        if profile is None:
            return None
        near = (distances >= profile.limits[0]) & (distances <= profile.limits[1])
        sectors = measure_sectors(numbers[near], angles[near], distances[near], values[near], profile)
        if sectors is None or sectors.numbers.size < LEAST_ARC * count:
            return None
        fit = _fit_outline(sectors.angles, sectors.shifts, sectors.clean, outline, max(3.5 * sectors.err, _SMOOTH))
        if 0 < fit.scatter < sectors.err:  # a few sectors can agree by luck
            fit = fit._replace(covariance=fit.covariance * (sectors.err / fit.scatter) ** 2)
        radii = outline.radius_at(sectors.angles) + sectors.shifts
        radii -= fit.terms[1] * np.cos(sectors.angles) + fit.terms[2] * np.sin(sectors.angles)
        outline, sound = outline.moved(fit.terms), np.isin(np.arange(count), sectors.numbers[fit.kept])
        used = near & sound[numbers]
        rim = Rim(outline, fit, sectors.angles, radii, count, profile, (rows[used], columns[used]))
        reach = max(reach, 5 * profile.blur + 8)
    return rim if rim and rim.outline.plausible and _stands_out(rim, patch) else None


def _stands_out(rim: Rim, patch: Patch) -> bool:
    """Any mottle holds arcs and ovals, so only a whole, round rim is believed when it is no stronger than that."""
    whole = rim.fit.kept.sum() > rim.sectors / 2 and abs(rim.outline.oval) < 0.04 * rim.outline.radius
    return bool(whole or not is_evenly_rough(patch) or abs(rim.profile.height) > _ABOVE_MOTTLE * texture_of(patch))


def _rough_outline(patch: Patch, candidate: TrialCircle, count: int) -> tuple[Outline | None, Array]:
    """Through the steepest place on each sector's spoke, with the sectors that agree on it."""
    from scipy.ndimage import uniform_filter1d

    outline, spokes = Outline(*candidate[:3]), 5
    reach = min(2 * candidate.scale + 2 + 0.08 * candidate.radius, 0.7 * candidate.radius)
    offsets = np.arange(-reach - 2 * candidate.scale, reach + 2 * candidate.scale, 0.5)
    angles = 2 * np.pi * (np.arange(count * spokes) + 0.5) / (count * spokes)
    levels = values_at(patch, *outline.points(angles[:, None], patch.picture.aspect, offsets))
    seen = np.asarray(np.isfinite(levels[:, np.abs(offsets) < 2]).reshape(count, -1).all(axis=1))
    levels = uniform_filter1d(np.array([bridged(spoke) for spoke in levels]), spokes, axis=0)[spokes // 2 :: spokes]
    # Of two like edges, the nearer is meant.
    slopes = candidate.sign * slope_of(levels, 1.5 + candidate.scale / 2) * (1 - (offsets / reach) ** 2 / 2).clip(0)
    if seen.sum() < max(LEAST_ARC * count, 6):
        return None, seen
    middles, shifts = angles[spokes // 2 :: spokes][seen], offsets[slopes.argmax(axis=1)][seen]
    fit = _fit_outline(middles, shifts, seen[seen], outline, 1.0)
    seen[seen] = fit.kept
    return outline.moved(fit.terms), seen


def _fit_outline(angles: Array, shifts: Array, clean: Array, outline: Outline, tolerance: float) -> LinearFit:
    """The change to OUTLINE that follows the SHIFTS of the CLEAN sectors, apart from chips."""
    basis = np.column_stack([np.ones(angles.size), *(wave(n * angles) for n in (1, 2) for wave in (np.cos, np.sin))])
    oval = outline.radius_at(angles) - outline.radius
    if np.diff(angles[clean], append=angles[clean][0] + 2 * np.pi).max() > _WIDEST_GAP or clean.sum() < 10:
        basis, shifts, oval = basis[:, :3], shifts + oval, 0 * oval
    kept = clean.copy()
    # An ellipse can bend to follow a chip, so a circle has the first chance to explain the rim.
    round_fit = fit_majority(basis[clean, :3], (shifts + oval)[clean], tolerance)
    is_round = round_fit.scatter < tolerance / 2.5 and round_fit.kept.mean() > 0.8
    kept[clean] = round_fit.kept if is_round else fit_majority(basis[clean], shifts[clean], tolerance).kept
    if angles.size > _FEWEST_SECTORS:
        # A chip tapers off into the sectors beside it.
        chipped = ~kept & (np.abs(shifts - basis @ fit_kept(basis, shifts, kept).terms) > 2 * tolerance)
        trimmed = kept & ~np.roll(chipped, 1) & ~np.roll(chipped, -1)
        kept = trimmed if trimmed.sum() > angles.size / 3 else kept
    return fit_kept(basis, shifts, kept)


def _ring(patch: Patch, outline: Outline, reach: float) -> tuple[tuple[Array, Array], Array, Array]:
    """The usable pixels within REACH of OUTLINE: their rows and columns, angles, and distances outside it."""
    x = (np.arange(patch.picture.width) - outline.x).astype(np.float32)
    y = (np.arange(patch.picture.height) * patch.picture.aspect - outline.y).astype(np.float32)
    squares, reach = x**2 + y[:, None] ** 2, reach + abs(outline.oval)
    inner, outer = max(outline.radius - reach, 0), outline.radius + reach
    rows, columns = np.nonzero((squares >= inner**2) & (squares <= outer**2) & patch.usable)
    places = x[columns].astype(np.float64) + 1j * y[rows]
    angles = np.angle(places) % (2 * np.pi)
    return (rows, columns), angles, np.abs(places) - outline.radius_at(angles)
