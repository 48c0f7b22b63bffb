"""A circle's rim, placed sector by sector, with an ellipse fitted to the sectors that are sound."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from improc.operations.objects.edges.circle_search import LEAST_ARC, SMALLEST_RADIUS, Candidate
from improc.operations.objects.edges.patch import Patch
from improc.operations.objects.edges.robust import LinearFit, fit_kept, fit_majority, robust_sigma
from improc.operations.objects.edges.steps import (
    Step,
    blur_from,
    bridged,
    find_steps,
    fit_columns,
    neighbourhood,
    shading_terms,
    slope_of,
)
from improc.picture import Array

_SECTOR_LENGTH, _FEWEST_SECTORS, _MOST_SECTORS = 7, 16, 120
_ROUNDS = 3
_WIDEST_GAP = math.radians(140)  # with more of the rim unseen, an ellipse cannot be told from another circle
_DIRTY_SIGMAS = 4  # by which a dirty sector misses the rim's profile worse than the others do
_SMOOTH = 0.05  # px; a sector that is nearer than this to the outline is no chip
_NEIGHBOUR_SHARE = 0.3  # of the rim's slope, from which another edge beside it is fitted too
# The best circle in pure noise has a step of up to 6 standard errors, since it is the best of so many.
_CLEAR = 9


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
    departures: Array  # of each from the outline
    sectors: int  # seen or not
    blur: float
    misfit: float  # how far the profile is from a clean step, as a share of its height
    crowded: bool  # another edge lies within its blur
    pixels: tuple[Array, Array]  # the rows and columns used


class _Profile(NamedTuple):
    """The rim's mean cross-section."""

    step: Callable[[Array], Array]  # of height 1, by the distance from the outline
    position: float
    blur: float
    limits: tuple[float, float]
    misfit: float
    crowded: bool


def fit_rim(patch: Patch, candidate: Candidate) -> Rim | None:
    """The rim near CANDIDATE, or None if there is none."""
    count = int(np.clip(2 * math.pi * candidate.radius / _SECTOR_LENGTH, _FEWEST_SECTORS, _MOST_SECTORS))
    outline, sound = _rough_outline(patch, candidate, count)
    rim, reach = None, 12.0 + 8 * candidate.scale
    for _ in range(_ROUNDS):
        if outline is None or not outline.plausible:
            return None
        pixels, angles, distances = _ring(patch, outline, reach)
        values, sectors = patch.values[pixels].astype(np.float64), (angles / (2 * math.pi) * count).astype(int) % count
        profile = _profile(distances[sound[sectors]], values[sound[sectors]], outline.radius, candidate)
        if profile is None:
            return None
        near = (distances >= profile.limits[0]) & (distances <= profile.limits[1])
        seen, middles, shifts, heights, misses, gains = _sector_shifts(
            *(each[near] for each in (sectors, angles, distances - profile.position, values)), profile
        )
        heights *= candidate.sign
        if seen.size < max(LEAST_ARC * count, 6):
            return None
        usual = float(np.median(heights))
        noise = float(np.median(misses))
        dirty = max(noise + _DIRTY_SIGMAS * robust_sigma(misses - noise), 1.5 * noise, 0.03 * usual)
        clean = (heights > usual / 4) & (misses < dirty)
        if clean.sum() < max(seen.size / 2, 6) or usual * math.sqrt(seen.size) < _CLEAR * robust_sigma(heights - usual):
            return None
        unsure = noise * float(np.median(gains)) / usual  # of one sector's shift, by noise alone
        fit = _fit_outline(middles, shifts + profile.position, clean, outline, max(3.5 * unsure, _SMOOTH))
        if 0 < fit.scatter < unsure:  # a few sectors can agree by luck
            fit = fit._replace(covariance=fit.covariance * (unsure / fit.scatter) ** 2)
        departures = shifts + profile.position + outline.radius_at(middles)
        shift = fit.terms[1] * np.cos(middles) + fit.terms[2] * np.sin(middles)
        outline = outline.moved(fit.terms)
        departures -= shift + outline.radius_at(middles)
        sound = np.isin(np.arange(count), seen[fit.kept])
        used = near & sound[sectors]
        quality = profile.blur, profile.misfit, profile.crowded
        rim = Rim(outline, fit, middles, departures, count, *quality, (pixels[0][used], pixels[1][used]))
        reach = max(reach, 5 * profile.blur + 8)
    return rim if rim and rim.outline.plausible else None


def _rough_outline(patch: Patch, candidate: Candidate, count: int) -> tuple[Outline | None, Array]:
    """Through the steepest place on each sector's spoke, with the sectors that agree on it."""
    from scipy.ndimage import uniform_filter1d

    outline, spokes = Outline(*candidate[:3]), 5
    reach = min(2 * candidate.scale + 2 + 0.08 * candidate.radius, 0.7 * candidate.radius)
    offsets = np.arange(-reach - 2 * candidate.scale, reach + 2 * candidate.scale, 0.5)
    angles = 2 * np.pi * (np.arange(count * spokes) + 0.5) / (count * spokes)
    levels = patch.sample(*outline.points(angles[:, None], patch.picture.aspect, offsets))
    seen = np.isfinite(levels[:, np.abs(offsets) < 2]).reshape(count, -1).all(axis=1)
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
    if np.diff(angles[clean], append=angles[clean][0] + 2 * np.pi).max() > _WIDEST_GAP or clean.sum() < 10:
        basis, shifts = basis[:, :3], shifts + outline.radius_at(angles) - outline.radius
    kept = clean.copy()
    kept[clean] = fit_majority(basis[clean], shifts[clean], tolerance).kept
    if angles.size > 2 * _FEWEST_SECTORS:
        # A chip tapers off into the sectors beside it.
        chipped = ~kept & (np.roll(~kept, 1) | np.roll(~kept, -1))
        trimmed = kept & ~np.roll(chipped, 1) & ~np.roll(chipped, -1)
        kept = trimmed if trimmed.sum() > angles.size / 3 else kept
    return fit_kept(basis, shifts, kept)


def _ring(patch: Patch, outline: Outline, reach: float) -> tuple[tuple[Array, Array], Array, Array]:
    """The usable pixels within REACH of OUTLINE: their rows and columns, angles, and distances outside it."""
    x = (np.arange(patch.width) - outline.x).astype(np.float32)
    y = (np.arange(patch.height) * patch.picture.aspect - outline.y).astype(np.float32)
    squares, reach = x**2 + y[:, None] ** 2, reach + abs(outline.oval)
    inner, outer = max(outline.radius - reach, 0), outline.radius + reach
    rows, columns = np.nonzero((squares >= inner**2) & (squares <= outer**2) & patch.usable)
    places = x[columns].astype(np.float64) + 1j * y[rows]
    angles = np.angle(places) % (2 * np.pi)
    return (rows, columns), angles, np.abs(places) - outline.radius_at(angles)


def _profile(distances: Array, values: Array, radius: float, candidate: Candidate) -> _Profile | None:
    from scipy.special import ndtr

    if not distances.size:
        return None
    first = math.floor(distances.min())
    bins = np.round(distances - first).astype(int)
    counts = np.bincount(bins)
    levels = np.bincount(bins, values) / counts
    noise = robust_sigma(values - levels[bins]) / math.sqrt(np.median(counts[counts > 0]))
    found = find_steps(bridged(levels), max(noise, 1e-5), _NEIGHBOUR_SHARE / 2)
    steps = [step._replace(position=step.position + first) for step in found]
    near = [step for step in steps if step.slope * candidate.sign > 0 and abs(step.position) < 2 + 1.5 * step.blur]
    if not near:
        return None
    own = min(near, key=lambda step: abs(step.position))
    steps = [step for step in steps if abs(step.slope) >= _NEIGHBOUR_SHARE * abs(own.slope)]
    group, start, end = neighbourhood(steps, steps.index(own))
    seeds: list[Step] = [own, *(steps[at] for at in group if steps[at] != own)]
    # Bins so narrow that they add no blur stand in for the pixels.
    inside = (distances >= start) & (distances <= end)
    bins = np.unique(np.round(distances[inside] * 8), return_inverse=True)[1]
    counts = np.bincount(bins)
    places, levels = np.bincount(bins, distances[inside]) / counts, np.bincount(bins, values[inside]) / counts
    if places.size < 6 + 2 * len(seeds):
        return None

    def discs(at: Array, shape: Array) -> Array:
        # The second term is the light that blur carries out of a disc, by which its half level lies inside its rim.
        blur, at = blur_from(shape[0]), at[:, None]
        blurred: Array = ndtr((at - shape[1:]) / blur + blur / (2 * radius + at + shape[1:]).clip(1))
        return blurred

    def columns(shape: Array) -> Array:
        blurred = discs(places, shape)
        light = _light(places - own.position, blurred[:, 0], own.blur, len(seeds) > 1)
        weighted: Array = np.column_stack([blurred, *light]) * np.sqrt(counts)[:, None]
        return weighted

    start_shape = np.array([own.blur, *(seed.position for seed in seeds)])
    fit = fit_columns(columns, start_shape, levels * np.sqrt(counts), math.inf)
    position, blur, heights = fit.shape[1], blur_from(fit.shape[0]), fit.weights[: len(seeds)]
    if not start < position < end or heights[0] * candidate.sign <= 0 or blur > radius:
        return None
    scatter = np.mean((values[inside] - levels[bins]) ** 2)
    misfit = math.sqrt(max(fit.noise**2 - scatter, 0) / counts.mean()) / abs(heights[0])
    crowded = bool((np.abs(fit.shape[2:] - position) < 2.5 * blur).any())

    def step(at: Array) -> Array:
        level: Array = discs(at + position, fit.shape) @ heights / heights[0]
        return level

    return _Profile(step, position, blur, (start, end), misfit, crowded)


def _light(distances: Array, step: Array, blur: float, crowded: bool = False) -> list[Array]:
    """Columns for the light. Inside a small disc there is no room to tell a slope from the step."""
    terms = shading_terms(distances, step, math.inf if crowded else blur)
    return terms if -distances.min() > 3 * blur + 1 else terms[:1]


def _sector_shifts(sectors: Array, angles: Array, distances: Array, values: Array, profile: _Profile) -> list[Array]:
    """Of each sector that shows both sides of the rim: its number, angle, shift outward and height, the RMS of what
    its fit misses, and the uncertainty of its shift if that miss and the height were 1."""
    step = profile.step(distances)
    slope = (profile.step(distances + 0.01) - step) / 0.01
    basis = np.column_stack([-slope, step, *_light(distances, step, profile.blur)])
    order = np.argsort(sectors, kind="stable")
    numbers, starts = np.unique(sectors[order], return_index=True)
    inner, outer = (min(2 * profile.blur + 0.5, 0.4 * abs(each)) for each in (distances.min(), distances.max()))
    found = []
    for number, chosen in zip(numbers, np.split(order, starts[1:]), strict=True):
        places, weights = distances[chosen], slope[chosen] ** 2
        straddles = places.min() < -inner and places.max() > outer and np.abs(places).min() < profile.blur + 0.5
        if straddles and chosen.size > basis.shape[1] + 1:
            inverse = np.linalg.pinv(basis[chosen])
            terms = inverse @ values[chosen]
            miss = np.linalg.norm(values[chosen] - basis[chosen] @ terms) / math.sqrt(chosen.size - terms.size)
            middle = angles[chosen] @ weights / weights.sum()
            found.append((number, middle, terms[0] / terms[1], terms[1], miss, np.linalg.norm(inverse[0])))
    return list(np.nan_to_num(np.reshape(found, (-1, 6))).T)
