"""Steps in a profile: found as peaks of its smoothed slope (Canny, 1986), and placed by fitting blurred steps."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from improc.counts.robust import robust_sigma
from improc.values.picture import Array

_SIGNIFICANT = 5.5  # standard deviations; noise reaches this on about one profile in 10,000
_SHARPEST = 0.3  # px; a pixel's own width blurs a step by 0.29
_FWHM_PER_SIGMA = math.sqrt(8 * math.log(2))
_WILD_SIGMAS = 5
_RESOLVED_BLURS = 2.2  # a Gaussian line is 2.35 of its blurs wide, however thin the thing itself
_HALF_HEIGHT_BLURS = 3.3  # found by trial on Gaussian lines
_SOFTEST = 3  # a faint step that is more than this many times as broad as the steepest is shading


class EdgeStep(NamedTuple):
    position: float
    slope: float  # at its steepest, after smoothing; negative where the profile falls
    blur: float  # a standard deviation, in samples

    @property
    def reach(self) -> float:
        """How far to each side a fit must look, to see the levels and their shading."""
        return 5 * self.blur + 6


def slope_of(profile: Array, scale: float) -> Array:
    """The slope along the last axis, after a Gaussian blur of SCALE samples."""
    from scipy.ndimage import gaussian_filter1d

    slope: Array = gaussian_filter1d(profile, scale, order=1, mode="reflect")
    return slope


def slope_noise(noise: float, scale: float) -> float:
    """What `slope_of` makes of white NOISE."""
    return noise / math.sqrt(4 * math.sqrt(math.pi) * scale**3)


def bridged(profile: Array) -> Array:
    """PROFILE, with straight lines over its NaNs."""
    known = np.flatnonzero(np.isfinite(profile))
    return np.interp(np.arange(profile.size), known, profile[known]) if known.size else np.zeros(profile.size)


def find_steps(profile: Array, noise: Callable[[float], float], share: float) -> list[EdgeStep]:
    """The steps at least SHARE as high as the highest, in order. NOISE gives that of the slope at each scale."""
    best = 0.0, 1.0, np.zeros(profile.size)
    scale = 1.0
    # Smooth no more than it takes to lift the faintest step that is wanted out of the noise.
    while scale <= max(profile.size / 12, 1) and best[0] * share < _SIGNIFICANT:
        slope = slope_of(profile, scale)
        slope -= _shading(slope)
        # Smoothing runs edges together, so it must gain half of what it would on a lone sharp step.
        if (clarity := np.abs(slope).max() / noise(scale)) > best[0] * (scale / best[1]) ** 0.25:
            best = clarity, scale, slope
        scale *= math.sqrt(2)
    _, scale, slope = best
    floor = _SIGNIFICANT * noise(scale)
    steps, rises = [], []
    for at in _peaks(slope, max(floor, share / _SOFTEST * np.abs(slope).max())):
        heights = slope / slope[at]
        before, after = heights[at::-1], heights[at:]
        # A peak counts only if the slope dips on both sides before it rises any higher.
        dip = min(0.7, 1 - 0.7 * floor / abs(slope[at]))
        if all(_run(side > dip) < min(_run(side <= 1), side.size) for side in (before, after)):
            width = 2 * min(_run(before > 0.5), _run(after > 0.5)) / _FWHM_PER_SIGMA
            steps.append(EdgeStep(float(at), float(slope[at]), math.sqrt(max(width**2 - scale**2, scale**2 / 4, 0.5))))
            rises.append(abs(slope[at]) * width)
    return [step for step, rise in zip(steps, rises, strict=True) if rise >= share * max(rises)]


def binned(distances: Array, values: Array, per_pixel: int) -> tuple[Array, Array, Array, Array]:
    """Each value's bin by its distance, and each bin's count, mean distance and mean value. No bin is empty."""
    places = np.round((distances - distances.min()) * per_pixel).astype(int)
    bins = (np.cumsum(np.bincount(places) > 0) - 1)[places]
    counts = np.bincount(bins)
    return bins, counts, np.bincount(bins, distances) / counts, np.bincount(bins, values) / counts


def steps_among(distances: Array, values: Array, share: float) -> list[EdgeStep]:
    """`find_steps` in the mean of VALUES at each of their DISTANCES."""
    bins, counts, places, levels = binned(distances, values, 1)
    noise = robust_sigma(values - levels[bins]) / math.sqrt(np.median(counts))
    first, last = math.floor(places[0]), math.ceil(places[-1])
    steps = find_steps(
        np.interp(np.arange(first, last + 1), places, levels), partial(slope_noise, max(noise, 1e-5)), share
    )
    return [step._replace(position=step.position + first) for step in steps]


def _shading(slope: Array) -> float:
    """The slope that most of the profile shares, if there is one."""
    usual = float(np.median(slope))
    return usual if robust_sigma(slope - usual) < abs(usual) else 0.0


def _peaks(slope: Array, least: float) -> Array:
    size = np.abs(slope)
    return 1 + np.flatnonzero((size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:]) & (size[1:-1] >= least))


def _run(flags: Array) -> int:
    """How many of FLAGS are true before the first false one."""
    return flags.size if flags.all() else int(flags.argmin())


def neighbourhood(steps: Sequence[EdgeStep], index: int) -> tuple[range, float, float]:
    """The steps that must be fitted along with the one at INDEX, and the stretch that is free of all others."""

    def overlap(left: int) -> bool:
        one, other = steps[left : left + 2]
        return other.position - one.position < 3 * (one.blur + other.blur) + 2

    first = index - (index > 0 and overlap(index - 1))
    last = index + (index + 1 < len(steps) and overlap(index))

    def room(step: EdgeStep, others: Sequence[EdgeStep]) -> float:
        gaps = [(abs(other.position - step.position), other.blur) for other in others]
        return min([step.reach, *(max(gap / 2, gap - 3 * blur - 1) for gap, blur in gaps)])

    start = steps[first].position - room(steps[first], steps[:first][-1:])
    return range(first, last + 1), start, steps[last].position + room(steps[last], steps[last + 1 :][:1])


def has_room(distances: Array, blur: float) -> bool:
    """Whether the DISTANCES from a step reach far enough on both sides to tell the light's slope from its tails."""
    return bool(min(-distances.min(), distances.max()) > 3 * blur + 3)


class StepFit(NamedTuple):
    shape: Array  # the parameters that were searched for
    weights: Array  # of the columns
    misses: Array  # zero at a wild value
    influence: Array  # how each value moves each of the parameters, then each of the weights
    noise: float


def fit_columns(columns: Callable[[Array], Array], start: Array, values: Array, noise: float = math.inf) -> StepFit:
    """Fit VALUES with a sum of COLUMNS, which hang on a few parameters (Golub and Pereyra, 1973).

    Values that miss by far more than the rest and than NOISE, as hot pixels do, are left out.
    """
    from scipy.optimize import least_squares

    kept = np.ones(values.size, bool)

    def solve(shape: Array) -> tuple[Array, Array]:
        basis = np.nan_to_num(columns(shape))
        weights = np.linalg.lstsq(basis[kept], values[kept], rcond=None)[0]
        return weights, values - basis @ weights

    def kept_misses(move: Array, origin: Array) -> Array:
        misses: Array = solve(origin + move)[1] * kept
        return misses

    shape = start
    for last_round in (False, True):
        # The search starts from zero, so that its first move is of one unit at most.
        shape = shape + least_squares(kept_misses, 0 * shape, max_nfev=30, args=(shape,)).x
        weights, misses = solve(shape)
        wild = np.abs(misses) > max(_WILD_SIGMAS * max(robust_sigma(misses), noise), 0.15 * np.ptp(values - misses))
        if last_round or not wild.any():
            break
        kept = ~wild
    basis, nudge = columns(shape), 1e-5
    slopes = [(columns(shape + move) - basis) @ weights / nudge for move in nudge * np.eye(shape.size)]
    jacobian = np.nan_to_num(np.column_stack([*slopes, basis])) * kept[:, None]
    misses = misses * kept
    scatter = math.sqrt(misses @ misses / max(kept.sum() - jacobian.shape[1], 1))
    return StepFit(shape, weights, misses, np.linalg.pinv(jacobian, 1e-10), scatter)


def blur_if_merged(seeds: Sequence[EdgeStep], positions: Array, blur: float) -> float | None:
    """If steps were fitted at POSITIONS within each other's BLUR, the blur with which to fit them again.

    A thinner, stronger line would fit as well, so such a fit runs away. With this blur its edges fall at half height.
    """
    if not (np.diff(positions) < _RESOLVED_BLURS * blur).any():
        return None
    return float(np.diff(sorted(seed.position for seed in seeds)).min() / _HALF_HEIGHT_BLURS)


def blur_from(parameter: float) -> float:
    """A blur that no value of the fitted PARAMETER can make sharper than a pixel allows."""
    return math.hypot(parameter, _SHARPEST)
