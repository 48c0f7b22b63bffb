"""A picture's values made safe to filter, with what its sensor and its coding added to them."""

import math
from typing import NamedTuple

import numpy as np

from improc.counts.bad_pixels import without_bad_pixels
from improc.counts.noise import pixel_noise, rounding_noise
from improc.counts.region import cut_patch
from improc.operations.objects.particles.shading import cell_means, enlarged
from improc.values.picture import Array, Picture

_RANDOM_CHANGES = 0.8  # of the changes between neighbours that chance would give
_CLIPPED_SHARE = 0.2  # of the pixels, at one end of the range
_PROMINENCE = 0.37  # the RMS by which white noise of unit size stands above all four neighbours
_PATCH = 8  # pixels a side
_BLOCK_NOISE = 0.6  # of the step between a JPEG's blocks; the ripples within them reach three steps
_LARGEST_BLOCK_STEP, _LEAST_BLOCK_SIDES = 0.05, 200  # of full scale, and in pixels; a drawing is not taken for blocks
_BLOCKY = 1.4  # times the jumps within blocks
_FINEST_SHARE = 1e-4  # of the picture's range; float32 arithmetic leaves dust well below this


class Frame(NamedTuple):
    values: Array  # float32, (counts - offset) / scale; a masked pixel holds a smooth guess
    seen: Array  # not masked
    offset: float
    scale: float
    noise: float  # of one pixel, so far as it is independent of its neighbours'
    clipped_noise: Array | None  # the same at each place, if the background is cut off at black or white
    rounding: float  # what the steps between levels amount to, as a noise
    aspect: float

    @classmethod
    def of(cls, picture: Picture) -> "Frame":
        patch = cut_patch(picture)
        values, seen, low, scale = 2 * patch.values, patch.usable, patch.low, patch.span / 2
        noise = pixel_noise(values, patch.masked)
        floor, ceiling = ((values[::4] == end).mean() for end in (0, values.max()))
        clipped = (
            _clipped_noise(values if floor > ceiling else -values) if max(floor, ceiling) > _CLIPPED_SHARE else None
        )
        gaps = np.diff(np.unique(values[:: 1 + len(values) // 64]))
        step = min(gaps.min(initial=2), max(picture.white / 255, 0 if picture.is_float else 1) / scale)
        blocks = _BLOCK_NOISE * _block_step(values, _LARGEST_BLOCK_STEP * picture.white / scale)
        return cls(
            values, seen, low, scale, noise, clipped, max(rounding_noise(step), blocks, _FINEST_SHARE), picture.aspect
        )

    def noise_after(self, smoothing: float) -> float:
        """What a Gaussian of SMOOTHING pixels leaves of `noise`."""
        return self.noise / (2 * math.sqrt(math.pi) * smoothing)

    @property
    def has_two_levels(self) -> bool:
        """As a drawing or a thresholded picture has. Two levels that fall at random are noise."""
        high = self.values == self.values.max()
        if not (high | (self.values == 0)).all() or high.all():
            return False
        changes = min((high[1:] != high[:-1]).mean(), (high[:, 1:] != high[:, :-1]).mean())
        return bool(changes < _RANDOM_CHANGES * 2 * high.mean() * (1 - high.mean()))


def _clipped_noise(values: Array) -> Array:
    """Noise whose lower side is cut off leaves specks on a flat floor. Edges never stand above all their neighbours."""
    from scipy import ndimage

    padded = np.pad(values, 1, "edge")
    around = np.maximum.reduce([padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]])
    squares = ndimage.median_filter(cell_means((values - around).clip(0) ** 2, _PATCH), 3)
    return enlarged(np.sqrt(ndimage.gaussian_filter(squares, 1.5)) / _PROMINENCE, _PATCH, values.shape).clip(0)


def _block_step(values: Array, largest: float) -> float:
    """The usual step, up to LARGEST, between the 8x8 blocks of JPEG coding; 0 if none show."""
    jumps = np.abs(np.diff(values[:: 1 + len(values) // 256], 3)) / 2  # a step, but no slope or curve
    jumps[jumps > largest] = 0
    phases = [jumps[:, phase::8] for phase in range(8)]
    if phases[-1].size < _LEAST_BLOCK_SIDES:
        return 0
    means = [float(each.mean()) for each in phases]
    sides = phases[int(np.argmax(means))]
    sides = sides[sides > _FINEST_SHARE]
    blocky = max(means) > _BLOCKY * np.median(means) and sides.size >= _LEAST_BLOCK_SIDES / 8
    return float(np.quantile(sides, 0.75)) if blocky else 0


def without_spikes(frame: Frame) -> Frame:
    """Hot and dead pixels take their neighbours' median. Smoothed, they would pass for objects."""
    return frame._replace(values=without_bad_pixels(frame.values, masked=~frame.seen)[0])
