"""The edges that cross a straight band of pixels."""

import math
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from improc.counts.region import Patch
from improc.counts.robust import robust_sigma
from improc.operations.gauging.edges.patch import (
    edge_noise,
    is_evenly_rough,
    values_at,
)
from improc.operations.gauging.edges.steps import (
    EdgeStep,
    StepFit,
    blur_from,
    blur_if_merged,
    bridged,
    find_steps,
    fit_columns,
    has_room,
    neighbourhood,
    slope_noise,
    slope_of,
)
from improc.values.picture import Array

_MEDIAN_NOISE = 1.25  # a median is this much noisier than a mean
_GRAIN_SCALE = 2.0  # px; beyond this, the noise of a colour or compressed picture is as good as white
_MARKINGS = 0.45  # their weight beside noise: a textured thing has an outline, though it is little steeper than they
_CURVED_SIGMAS = 3
_WIDE = 21  # px; enough to show any curve that matters


class Crossing(NamedTuple):
    """Where an edge crosses the band's middle line."""

    position: float
    pulls: Array  # what one standard deviation of each of `pixels` does to the position
    pixels: Array  # indexes into the band's pixels
    height: float
    blur: float
    lean: float  # how far it moves along the band for each pixel across
    lean_err: float
    misfit: float  # what the model misses beyond the noise, as a share of the height
    merged: bool  # it lies within the blur of the next edge

    @property
    def err(self) -> float:
        return float(np.linalg.norm(self.pulls))


class Band:
    """The pixels of PATCH within WIDTH / 2 of a line, each with its distance `along` the line and `across` it."""

    def __init__(self, patch: Patch, start: Array, end: Array, width: int) -> None:
        self.patch, self.start, self.width = patch, start, width
        self.length = math.dist(start, end)
        self.direction = (end - start) / self.length
        y, x = np.ogrid[: patch.picture.height, : patch.picture.width]
        (dx, dy), x, y = self.direction, x - start[0], y - start[1]
        across = y * dx - x * dy
        rows, columns = np.nonzero((across > -width / 2) & (across <= width / 2))
        along = x[0, columns] * dx + y[rows, 0] * dy
        inside = (along >= -0.5) & (along <= self.length + 0.5)
        usable = patch.usable[rows, columns]
        self.masked_along = along[inside & ~usable]
        self.rows, self.columns, self.along = (each[inside & usable] for each in (rows, columns, along))
        self.across = across[self.rows, self.columns]
        self.values = patch.values[self.rows, self.columns].astype(np.float64)

    def point(self, along: Array | float, across: Array | float = 0) -> tuple[Array, Array]:
        dx, dy = self.direction
        return self.start[0] + along * dx - across * dy, self.start[1] + along * dy + across * dx

    def outline(self) -> tuple[Array, Array]:
        return self.point(self.length * np.array([0, 1, 1, 0, 0]), self.width / 2 * np.array([-1, -1, 1, 1, -1]))

    def profile(self, shift: float = 0) -> Array:
        """The median across the band at each whole distance along it, so that a speck is no edge."""
        lanes = np.arange(self.width)[:, None] - (self.width - 1) / 2 + shift
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # a wholly masked place gives NaN, as it should
            levels: Array = np.nanmedian(values_at(self.patch, *self.point(np.arange(int(self.length) + 1), lanes)), 0)
        return levels

    @cached_property
    def _noise(self) -> float:
        return edge_noise(self.patch)

    @cached_property
    def _is_evenly_rough(self) -> bool:
        return is_evenly_rough(self.patch)

    @cached_property
    def _profiles(self) -> tuple[Array, Array]:
        """The band's own, and its differences from those of the bands beside it."""
        profile, beside = bridged(self.profile()), (self.profile(side * (self.width + 3)) for side in (-1, 1))
        return profile, np.array([profile - bridged(each) for each in beside if np.isfinite(each).any()])

    def _grain(self, scale: float) -> float:
        """The white noise that would make the profile as rough as it is at SCALE."""
        profile, changes = self._profiles
        # Grain shows both in the profile and in its differences. Crowded edges seldom do.
        slope = slope_of(profile, scale)
        between = robust_sigma(slope_of(changes, scale)) / math.sqrt(2) if changes.size else 0
        weight = 1 if self._is_evenly_rough else _MARKINGS
        return min(robust_sigma(slope - np.median(slope)), between) * weight / slope_noise(1, scale)

    def steps(self, share: float) -> list[EdgeStep]:
        profile = self._profiles[0]
        least = max(_MEDIAN_NOISE * self._noise / math.sqrt(self.width), self._grain(_GRAIN_SCALE))

        def noise(scale: float) -> float:
            # A short profile holds few coarse grains and can be smooth by luck, so one standard error is added.
            grain = self._grain(scale) * (1 + math.sqrt(scale / profile.size))
            return slope_noise(max(least, grain), scale)

        return find_steps(profile, noise, share)

    @cached_property
    def _wider(self) -> "Band":
        width = max(self.width, min(2 * self.width + 1, _WIDE))
        return Band(self.patch, self.start, self.start + self.length * self.direction, width)

    def crossing(self, steps: Sequence[EdgeStep], index: int) -> Crossing | None:
        """The step at INDEX, fitted to the pixels themselves. None if the fit does not bear it out."""
        group, start, end = neighbourhood(steps, index)
        chosen, seeds, own = self._between(start, end), [steps[each] for each in group], group.index(index)
        if chosen.size < 4 + 3 * len(group):
            return None
        # An edge is a polynomial in the distance across. A curve too slight to show here shows in a wider band.
        lanes = np.ptp(self.across[chosen])
        order = 2 if lanes > 3.5 and self._wider.is_curved(seeds, own, start, end) else int(lanes > 1.5)
        fit, at = self._fit(chosen, seeds, order), 1 + own * (order + 1)
        blur = blur_from(fit.shape[0])
        if merged_blur := blur_if_merged(seeds, fit.shape[1 :: order + 1], blur):
            blur = merged_blur
            fit = self._fit(chosen, seeds, order, blur)
        elif blur > (end - start) / 2 or abs(fit.shape[at] - seeds[own].position) > 2 * seeds[own].blur + 1:
            # Texture has led the fit away from the step that was seen.
            blur = seeds[own].blur
            fit = self._fit(chosen, seeds, order, blur)
        position, lean, bend = np.pad(fit.shape[at : at + order + 1], (0, 2 - order)) / (1, self.width, self.width**2)
        height = float(fit.weights[own])
        if not start < position < end or height * steps[index].slope <= 0:
            return None
        excess = self._excess(chosen, fit, at)
        pulls = fit.influence * max(
            fit.noise * excess, self._grain(_GRAIN_SCALE) * math.sqrt(self.width) / _MEDIAN_NOISE
        )
        return Crossing(
            position - bend * blur**2,  # blur moves a curved edge towards its centre
            pulls[at],
            chosen,
            height,
            blur,
            lean,
            float(np.linalg.norm(pulls[at + 1])) / self.width if order else math.inf,
            fit.noise * math.sqrt((excess**2 - 1) / self.width) / abs(height),
            merged_blur is not None,
        )

    def is_curved(self, seeds: Sequence[EdgeStep], own: int, start: float, end: float) -> bool:
        chosen, at = self._between(start, end), 3 + 3 * own
        fit = self._fit(chosen, seeds, 2)
        return bool(abs(fit.shape[at]) > _CURVED_SIGMAS * fit.noise * np.linalg.norm(fit.influence[at]))

    def _between(self, start: float, end: float) -> Array:
        return np.flatnonzero((self.along >= start) & (self.along <= end))

    def _fit(self, chosen: Array, seeds: Sequence[EdgeStep], order: int, fixed_blur: float | None = None) -> StepFit:
        along, powers = self.along[chosen], np.vander(self.across[chosen] / self.width, order + 1, increasing=True)
        blur, offsets = min(seed.blur for seed in seeds), along - seeds[0].position
        roomy = len(seeds) == 1 and has_room(offsets, blur)  # for a different slope of the light on each side

        def columns(shape: Array) -> Array:
            distances = along[:, None] - powers @ shape[1:].reshape(len(seeds), -1).T
            steps = _recorded_step(distances, fixed_blur or blur_from(shape[0]))
            return np.column_stack([steps, np.ones(along.size), offsets, *[offsets * steps[:, 0]] * roomy])

        start = np.array([blur, *(term for seed in seeds for term in (seed.position, *[0] * order))])
        return fit_columns(columns, start, self.values[chosen], self._noise)

    def _excess(self, chosen: Array, fit: StepFit, parameter: int) -> float:
        """How much more the misses add up than independent noise would: by texture, or along a ragged edge."""
        ratios = [1.0]
        pulls = fit.influence[parameter]
        for places, weights in ((self.along[chosen] / 2, np.ones(chosen.size)), (self.across[chosen], pulls)):
            groups = np.unique(np.floor(places + 0.5), return_inverse=True)[1]
            sums, expected = np.bincount(groups, weights * fit.misses), fit.noise**2 * weights @ weights
            # Only what chance would seldom give counts.
            ratios.append(sums @ sums / expected - math.sqrt(2 / sums.size) if expected else 1)
        return math.sqrt(max(ratios))


def _recorded_step(distances: Array, blur: float) -> Array:
    """A step under a Gaussian, averaged over a pixel's width. BLUR includes that width."""
    from scipy.special import ndtr

    sigma = math.sqrt(max(blur**2 - 1 / 12, 1e-3))
    after, before = ((distances + side) / sigma for side in (0.5, -0.5))
    integrals = [z * ndtr(z) + np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) for z in (after, before)]
    levels: Array = sigma * (integrals[0] - integrals[1])
    return levels


def distance_err(first: Crossing, last: Crossing) -> float:
    """The uncertainty of the distance between two edges, which may have been fitted to some of the same pixels."""
    pixels = np.concatenate([first.pixels, last.pixels])
    return float(np.linalg.norm(np.bincount(pixels, np.concatenate([-first.pulls, last.pulls]))))
