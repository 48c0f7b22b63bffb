"""From the pixels beside a slanted edge to the modulation transfer function, after ISO 12233 (Burns, 2000).

The standard's one window is as wide as the region, and lets in all its noise. Here each frequency has its own, since
only the low ones owe anything to the far tails of the edge.
"""

import math
from typing import NamedTuple

import numpy as np

from improc.counts.robust import robust_sigma
from improc.operations.gauging.edges.robust import fit_kept
from improc.values.picture import Array

_BINS_PER_PIXEL = 4
# A window is flat for the most of these, and then falls to zero over as much again.
_FLAT_PIXELS, _FLAT_BLURS, _FLAT_PERIODS = 3, 2.4, 0.5
_GLARE = 0.01  # of the step; a slighter slope away from the edge is the glare of the optics, and belongs to the MTF
_WILD_SIGMAS = 6
_FEATURE_SIGMAS, _FEATURE_SHARE = 6, 0.02  # a ring or a ghost stands this far out of the noise, and of the peak


class Flattened(NamedTuple):
    levels: Array  # 0 on the dark side and 1 on the bright
    height: float  # of the step, before
    shading: float  # how much higher or lower the step would seem, as a share, had the light been taken as even
    err: float  # of the step's height, as a share


def flatten(distances: Array, along: Array, values: Array, blur: float) -> Flattened:
    """VALUES between two planes, fitted to the outer half of each side."""
    shaded = _between_planes(distances, along, values, blur, sloping=True)
    if abs(shaded.shading) > _GLARE:
        return shaded
    even = _between_planes(distances, along, values, blur, sloping=False)
    return even._replace(err=math.hypot(even.err, shaded.shading / 2))


def _between_planes(distances: Array, along: Array, values: Array, blur: float, sloping: bool) -> Flattened:
    planes, variance, change = [], 0.0, 0.0
    basis = np.column_stack([np.ones(values.size), (along - along.mean()) / np.ptp(along), distances])
    for side in (-1, 1):
        reach = (side * distances).max()
        outer = side * distances >= min(max(reach / 2, 4 * blur), 0.8 * reach)
        # Close to the edge, a slope is its own tail.
        columns = basis if sloping and reach > 8 * blur + 4 else basis[:, :2]
        fit = fit_kept(columns, values, outer)
        misses = np.abs(values - columns @ fit.terms)
        fit = fit_kept(columns, values, outer & (misses <= 4 * max(robust_sigma(misses[outer]), fit.scatter / 2)))
        planes.append(columns @ fit.terms)
        variance += fit.covariance[0, 0]
        change += side * (fit.terms[2:] * distances[outer].mean()).sum()
    height = float(np.mean((planes[1] - planes[0])[np.abs(distances) < blur + 1]))
    levels = (values - planes[0]) / (planes[1] - planes[0]).clip(abs(height) / 10 + 1e-9)
    return Flattened(levels, height, change / height, math.sqrt(variance) / abs(height))


class EdgeSpread:
    """The mean level in each quarter of a pixel from the edge."""

    def __init__(self, distances: Array, levels: Array, blur: float) -> None:
        bins = np.unique(np.round(distances * _BINS_PER_PIXEL), return_inverse=True)[1]
        kept = np.ones(bins.size)
        for _ in range(2):
            self.counts = np.bincount(bins, kept)
            self.places, self.levels = (np.bincount(bins, kept * each) / self.counts for each in (distances, levels))
            misses = levels - np.interp(distances, self.places, self.levels)
            sides = [robust_sigma(misses[side * distances > 0]) for side in (-1, 1)]
            self.noise = math.hypot(*sides) / math.sqrt(2)
            # Dust and hot pixels are left out, though never so wholly that a bin is empty.
            kept = np.where(np.abs(misses) > max(_WILD_SIGMAS * max(sides), 0.1), 1e-6, 1)
        self._flat = max(_FLAT_PIXELS, _FLAT_BLURS * blur, self._farthest_feature())
        core = np.abs(distances) < self._flat
        self._bin_variance = float(np.mean((distances - self.places[bins])[core] ** 2))
        gaps, rises = np.diff(self.places), np.abs(np.diff(self.levels)) * (np.abs(self.places[1:]) < self._flat)
        self.gap = math.sqrt(gaps**2 @ rises / rises.sum())  # between samples, where the edge is

    def _farthest_feature(self) -> float:
        places = np.arange(math.ceil(self.places[0]) + 1, self.places[-1] - 1)
        slopes = np.abs(np.diff(np.interp(places, self.places, self.levels)))
        floor = _FEATURE_SIGMAS * max(self.noise * math.sqrt(2 / np.median(self.counts)), robust_sigma(slopes) / 2)
        marked = slopes > max(floor, _FEATURE_SHARE * slopes.max(initial=0))
        return float(np.abs(places[1:] - 0.5)[marked].max(initial=0))

    def transfer(self, frequencies: Array) -> tuple[Array, Array]:
        """The MTF at FREQUENCIES above zero, and its standard uncertainty."""
        f, middles = frequencies[:, None], (self.places[1:] + self.places[:-1]) / 2
        flat, room = np.maximum(self._flat, _FLAT_PERIODS / f), np.where(middles < 0, -middles[0], middles[-1])
        end = np.minimum(2 * flat, room)
        start = np.minimum(flat, np.maximum(end / 2, np.minimum(self._flat, 0.8 * room)))
        window = np.cos(np.pi / 2 * ((np.abs(middles) - start) / (end - start)).clip(0, 1)) ** 2
        # The sinc undoes the blur of taking differences.
        waves = window * np.exp(-2j * np.pi * f * middles) / np.sinc(np.minimum(f * self.gap, 0.6))
        spectrum = waves @ np.diff(self.levels)
        pulls = (np.diff(waves, axis=1, prepend=0, append=0) * np.exp(-1j * np.angle(spectrum))[:, None]).real
        # The standard leaves in the blur of the bins themselves. Here it counts as uncertainty.
        binning = np.abs(spectrum) * 2 * (np.pi * frequencies) ** 2 * self._bin_variance
        return np.abs(spectrum), np.hypot(self.noise * np.sqrt(pulls**2 @ (1 / self.counts.clip(1))), binning)
