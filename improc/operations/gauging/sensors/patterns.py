"""What differs from pixel to pixel and stays from frame to frame: nonuniformity, and defects."""

import math
from typing import NamedTuple

import numpy as np

from improc.counts.robust import robust_sigma
from improc.kernels.blocks import block_sums
from improc.kernels.median import window_medians
from improc.notices import warn
from improc.operations.gauging.sensors.stacks import Stack
from improc.values.picture import Array, Picture
from improc.values.result import Measure

_SIGMAS = 6  # normal noise goes further in one pixel of 500 million
_WEAK, _DEAD = 0.9, 0.2  # of the neighbours' response
_AROUND = 5, 5  # wide enough to outvote a cluster or two bad columns
_SHADING = 0.003  # of the signal, as an RMS: the least that is worth a warning
_BLOCK = 8


class Pattern(NamedTuple):
    stack: Stack
    mean: Array

    def spatial_variance(self, sound: Array | None = None) -> tuple[float, float]:
        """With its uncertainty. SOUND picks the pixels."""
        stack, pixels = self.stack, self.mean if sound is None else self.mean[sound]
        noise = stack.variance / stack.frames
        variance = float(pixels.var(ddof=1)) - noise
        by_chance = math.sqrt(2 * noise * (noise + 2 * max(variance, 0)) / pixels.size)
        return variance, math.hypot(by_chance, stack.variance_err / stack.frames)


def dsnu(dark: Pattern, gain: Measure, sound: Array | None = None) -> Measure:
    variance, err = dark.spatial_variance(sound)
    return _root(variance, err, 1 / gain.value, gain.err / gain.value, "e-", "fixed pattern in the dark")


def prnu(lit: Pattern, dark: Pattern, sound: Array | None = None) -> Measure:
    (bright, bright_err), (dim, dim_err) = lit.spatial_variance(sound), dark.spatial_variance(sound)
    scale = 100 / (lit.stack.mean - dark.stack.mean)
    return _root(bright - dim, math.hypot(bright_err, dim_err), scale, 0, "%", "fixed pattern of the response")


def _root(variance: float, err: float, scale: float, share: float, unit: str, meaning: str) -> Measure:
    if not variance > 3 * err:
        return Measure(None, unit, f"{meaning}; under {scale * math.sqrt(max(variance, 0) + 3 * err):.2g} {unit}")
    value = scale * math.sqrt(variance)
    return Measure(value, unit, meaning, value * math.hypot(err / variance / 2, share))


def warn_if_uneven(lit: Pattern, dark: Pattern) -> None:
    response = (lit.mean - dark.mean) / (lit.stack.mean - dark.stack.mean)
    variance = lit.spatial_variance()[0] / (lit.stack.mean - dark.stack.mean) ** 2
    by_chance = response.var() / _BLOCK**2
    shading = (block_sums(response, _BLOCK, _BLOCK) / _BLOCK**2).var() - by_chance
    colours = np.var([response[row::2, column::2].mean() for row in (0, 1) for column in (0, 1)])
    if colours > max(variance / 2, _SHADING**2, by_chance):
        warn("mosaic", "the pixels respond in a pattern of 2x2, and each colour saturates apart; give frames of one")
    elif shading > max(variance / 2, _SHADING**2, by_chance):
        warn("uneven", f"shading of {math.sqrt(shading):.1%} makes most of the PRNU; light the bare sensor evenly")


def defects_in(lit: Pattern, dark: Pattern, longest: Pattern) -> dict[str, Array]:
    """Maps of the hot, dead and weak pixels. LONGEST is the dark of the longest exposure."""
    hot = _hot(dark) | _hot(longest)
    response = lit.mean - dark.mean
    ratio = response / _usual(response)
    weak = ~hot & (ratio < min(_WEAK, 1 - _SIGMAS * robust_sigma(ratio - 1)))
    return {"hot": hot, "dead": weak & (ratio < _DEAD), "weak": weak & (ratio >= _DEAD)}


def _hot(dark: Pattern) -> Array:
    """Those that would stand out in a single frame."""
    excess = dark.mean - _usual(dark.mean)
    hot: Array = excess > _SIGMAS * max(robust_sigma(excess), math.sqrt(dark.stack.variance), dark.stack.step / 2)
    return hot


def _usual(values: Array) -> Array:
    return window_medians(Picture.holding(values.astype(np.float32)), _AROUND, "mirror").pixels
