"""The mean cross-section of a rim, and how far each sector of the rim lies from a trial outline."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from improc.counts.robust import robust_sigma
from improc.operations.gauging.edges.robust import fit_kept
from improc.operations.gauging.edges.steps import (
    EdgeStep,
    binned,
    blur_from,
    blur_if_merged,
    fit_columns,
    has_room,
    neighbourhood,
    steps_among,
)
from improc.values.picture import Array

_NEIGHBOUR_SHARE = 0.3  # of the rim's slope, from which another edge beside it is fitted too
_SLOPED_SIGMAS = 4
_DIRTY_SIGMAS = 4  # by which a dirty sector misses the rim's profile worse than the others do
_FEWEST = 6
# The best circle in pure noise has a step of up to 6 standard errors, since it is the best of so many.
_CLEAR = 9


class RimProfile(NamedTuple):
    """Distances are outward from the trial outline."""

    level: Callable[[Array], Array]  # by distance, for a step of height 1
    radius: float  # of the trial outline
    position: float
    position_err: float
    blur: float
    height: float  # positive if it is brighter outside
    limits: tuple[float, float]
    misfit: float  # how far it is from a clean step, as a share of its height
    crowded: bool  # another edge lies within its blur


def rim_profile(angles: Array, distances: Array, values: Array, radius: float, sign: int) -> RimProfile | None:
    """The step of that SIGN which lies near the outline, if there is one."""
    steps = steps_among(distances, values, _NEIGHBOUR_SHARE / 2) if distances.size else []
    near = [step for step in steps if step.slope * sign > 0 and abs(step.position) < 2 + 1.5 * step.blur]
    if not near:
        return None
    own = min(near, key=lambda step: abs(step.position))
    steps = [step for step in steps if abs(step.slope) >= _NEIGHBOUR_SHARE * abs(own.slope)]
    group, start, end = neighbourhood(steps, steps.index(own))
    seeds = [own, *(steps[at] for at in group if steps[at] != own)]
    inside = (distances >= start) & (distances <= end)
    if np.unique(np.round(distances[inside])).size < 3 + 2 * len(seeds):
        return None
    return _fit_profile(*_evenly_lit(angles[inside], distances[inside], values[inside], radius, own), radius, seeds)


def _evenly_lit(angles: Array, distances: Array, values: Array, radius: float, step: EdgeStep) -> tuple[Array, Array]:
    """The pixels without specks, and without shading, which would bend the mean wherever the ring is not whole."""
    outside = ((distances - step.position) / (3 * step.blur) + 0.5).clip(0, 1)
    places = [(radius + distances) * wave(angles) for wave in (np.cos, np.sin)]
    planes = np.column_stack([(each - each.mean()) * side for each in places for side in (outside, 1 - outside)])
    bins, counts, _, _ = binned(distances, values, 4)
    known = np.column_stack([values, planes])
    within = known - np.column_stack([np.bincount(bins, each) / counts for each in known.T])[bins]
    terms = np.linalg.lstsq(within[:, 1:], within[:, 0], rcond=None)[0]
    misses = within[:, 0] - within[:, 1:] @ terms
    kept = (np.abs(misses) <= 4 * robust_sigma(misses)) | (np.abs(distances - step.position) < 2 * step.blur + 1)
    return distances[kept], (values - planes @ terms)[kept]


def _fit_profile(
    distances: Array, values: Array, radius: float, seeds: Sequence[EdgeStep], fixed_blur: float | None = None
) -> RimProfile | None:
    from scipy.special import ndtr

    # Bins so narrow that they add no blur stand in for the pixels.
    bins, counts, places, levels = binned(distances, values, 8)
    own, roots = seeds[0], np.sqrt(counts)

    def columns(at: Array, shape: Array, slopes: int) -> Array:
        blur, offsets = fixed_blur or blur_from(shape[0]), at - own.position
        # The second term is the light that blur carries out of a disc, by which its half level lies inside its rim.
        discs = ndtr((at[:, None] - shape[1:]) / blur + blur / (2 * radius + at[:, None] + shape[1:]).clip(1))
        return np.column_stack([discs, np.ones(at.size), *[offsets, offsets * discs[:, 0]][:slopes]])

    def weighted(slopes: int, shape: Array) -> Array:
        basis: Array = columns(places, shape, slopes) * roots[:, None]
        return basis

    # The light may slope towards the rim, and differently on each side. A slope is kept only if it is proven.
    start = np.array([own.blur, *(seed.position for seed in seeds)])
    for slopes in range(2 if len(seeds) == 1 and has_room(places - own.position, own.blur) else 1, -1, -1):
        fit = fit_columns(partial(weighted, slopes), start, levels * roots)
        errs = fit.noise * np.linalg.norm(fit.influence, axis=1)
        if abs(fit.weights[-1]) > _SLOPED_SIGMAS * errs[-1]:
            break
    position, blur, height = fit.shape[1], fixed_blur or blur_from(fit.shape[0]), fit.weights[0]
    if not fixed_blur and (merged_blur := blur_if_merged(seeds, np.sort(fit.shape[1:]), blur)):
        return _fit_profile(distances, values, radius, seeds, merged_blur)
    if not places[0] < position < places[-1] or height * own.slope <= 0 or blur > radius:
        return None
    chance = (1 + 2 * math.sqrt(2 / counts.size)) * np.sum((values - levels[bins]) ** 2) / (counts - 1).sum()
    misfit = math.sqrt(max(0, fit.noise**2 - chance) / counts.mean())
    # Where the light bends as much as it steps, as round a graded core, the rim's place is a matter of definition.
    bend = fit.weights[-1] * blur / 2 if slopes == 2 else 0
    return RimProfile(
        lambda at: columns(at, fit.shape, slopes) @ fit.weights / height - fit.weights[len(seeds)] / height,
        radius,
        position,
        errs[1] if slopes == 2 or len(seeds) > 1 or radius < 4 * blur else 0,
        blur,
        height,
        (distances.min(), distances.max()),
        math.hypot(misfit, bend) / abs(height),
        bool(fixed_blur or (np.abs(fit.shape[2:] - position) < 2.5 * blur).any()),
    )


class Sectors(NamedTuple):
    """Those that show both sides of the rim."""

    numbers: Array
    angles: Array
    shifts: Array  # outward from the trial outline
    clean: Array  # whether each looks like the rest
    err: float  # of a shift, from noise alone


def measure_sectors(
    numbers: Array, angles: Array, distances: Array, values: Array, profile: RimProfile
) -> Sectors | None:
    """From each pixel's sector, angle, distance and value. None if the sectors do not agree that there is a rim."""
    from scipy.ndimage import median_filter

    step, offsets = profile.level(distances), distances - profile.position
    slope = (profile.level(distances + 0.01) - step) / 0.01
    # A small shift of a step adds some of its slope to it.
    sign = np.sign(profile.height)
    basis = sign * np.column_stack([-slope, step, np.ones(step.size), offsets])
    inner, outer = (min(2 * profile.blur + 0.5, 0.4 * abs(each)) for each in (offsets.min(), offsets.max()))
    order, rows = np.argsort(numbers, kind="stable"), []
    for chosen in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
        places, weights = offsets[chosen], slope[chosen] ** 2
        straddles = places.min() < -inner and places.max() > outer and np.abs(places).min() < profile.blur + 0.5
        if straddles and chosen.size > basis.shape[1] + 1:
            inverse = np.linalg.pinv(basis[chosen])
            terms = inverse @ values[chosen]
            miss = np.linalg.norm(values[chosen] - basis[chosen] @ terms) / math.sqrt(chosen.size - terms.size)
            middle, leak = angles[chosen] @ weights / weights.sum(), sign * inverse[0] @ (places * step[chosen])
            rows.append((numbers[chosen[0]], middle, *terms[:2], miss, np.linalg.norm(inverse[0]), leak))
    if len(rows) < _FEWEST:
        return None
    seen, middles, moves, heights, misses, gains, leaks = np.nan_to_num(rows).T
    height, noise = float(np.median(heights)), float(np.median(misses))
    dirty = max(noise + _DIRTY_SIGMAS * robust_sigma(misses - noise), 1.5 * noise, 0.03 * height)
    clean = (heights > height / 4) & (misses < dirty)
    if clean.sum() < max(seen.size / 2, _FEWEST) or height * math.sqrt(seen.size) <= _CLEAR * robust_sigma(
        heights - height
    ):
        return None
    # Light that grows from one side of the circle to the other also grows across the rim, and seems to shift it.
    waves = np.column_stack([np.ones(seen.size), np.cos(middles), np.sin(middles)])
    moves -= leaks * (waves[:, 1:] @ fit_kept(waves, heights, clean).terms[1:]) / profile.radius
    # A sector's own height shares its noise with its shift, and would bias their ratio.
    shifts = moves / median_filter(heights, 7, mode="wrap").clip(height / 4)
    return Sectors(seen, middles, profile.position + shifts, clean, noise * float(np.median(gains)) / height)
