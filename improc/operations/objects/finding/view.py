"""The picture as the search sees it: in one pose, reduced to square pixels, and smoothed a little."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from improc.counts.levels import sample
from improc.counts.robust import middle
from improc.values.picture import Array

SMOOTHING = 0.9  # pixels of the view
_NOISE_SLOPES = 3  # an edge is so many times as steep as white noise makes the view, on average along it
_TEXTURE_SLOPES = 0.7  # and so many times the median slope, which is that of the edges themselves in a close packing
_RAYLEIGH = math.sqrt(math.log(4)) / NormalDist().inv_cdf(0.75)  # the median slope of noise over that along one axis
_LEAST_LEVELS = 2  # a smaller step may come of rounding


class Pose(NamedTuple):
    """The flips, turn and sign that bring a picture to one pose, so that ties fall the same way however it came."""

    down: int
    across: int
    turned: bool
    sign: int

    @classmethod
    def of(cls, values: Array) -> "Pose":
        rest = values - values.mean()
        sign = 1 if (rest * rest * rest).sum() >= 0 else -1
        y, x = (sign * sums @ np.linspace(-1, 1, sums.size) for sums in (rest.sum(axis=1), rest.sum(axis=0)))
        return cls(1 if y >= 0 else -1, 1 if x >= 0 else -1, (len(values), abs(y)) > (len(values.T), abs(x)), sign)

    def taken(self, values: Array) -> Array:
        flipped = values[:: self.down, :: self.across]
        return np.ascontiguousarray(flipped.T if self.turned else flipped)

    def undone(self, values: Array) -> Array:
        return np.ascontiguousarray((values.T if self.turned else values)[:: self.down, :: self.across])


class Scene(NamedTuple):
    values: Array  # float32, from -1 to 1; what is not seen holds a smooth guess
    seen: Array
    sides: tuple[float, float]  # a pixel's height and width; other lengths are in units of the smaller
    noise: float  # of one pixel
    level_step: float

    @property
    def span(self) -> float:
        """The side of a square of the same area."""
        return math.sqrt(self.values.size * math.prod(self.sides))

    def part(self, box: tuple[slice, slice]) -> "Scene":
        return self._replace(values=self.values[box], seen=self.seen[box])


class View(NamedTuple):
    """Its arrays have a border of one pixel, which is not seen."""

    values: Array
    seen: Array
    slopes: Array
    step: float  # the side of a pixel
    texture: float  # the median slope
    noise: float  # the standard deviation of the slope along an axis, so far as it comes of white noise
    least_fall: float  # per pixel, across anything that can be an edge

    @classmethod
    def of(cls, scene: Scene, step: float) -> "View":
        from scipy import ndimage

        shape = [
            max(2, round(count * side / step)) for count, side in zip(scene.values.shape, scene.sides, strict=True)
        ]
        values = ndimage.gaussian_filter(resized(scene.values, shape), SMOOTHING, mode="nearest")
        seen = np.ones(shape, bool) if scene.seen.all() else resized(scene.seen, shape) > 1 / 2
        values, seen = np.pad(values, 1, "edge"), np.pad(seen, 1)
        gradient = np.gradient(values)
        slopes = np.hypot(*gradient) * seen
        # By the rougher axis, since banded noise has only one.
        texture = _RAYLEIGH * max(middle(abs(sample(each, 2**16)[sample(seen, 2**16)])) for each in gradient)
        noise = scene.noise / step * math.prod(scene.sides) ** 0.5 / (math.sqrt(8 * math.pi) * SMOOTHING**2)
        rounding = _LEAST_LEVELS * scene.level_step / (math.sqrt(2 * math.pi) * SMOOTHING)
        least_fall = max(_NOISE_SLOPES * noise, _TEXTURE_SLOPES * texture, rounding / step)
        return cls(values, seen, slopes, step, texture, noise, least_fall)

    def signed(self, sign: int) -> "View":
        return self._replace(values=sign * self.values)


def resized(values: Array, shape: tuple[int, ...] | list[int]) -> Array:
    """By straight lines, with means over the pixels that a reduction joins."""
    from PIL import Image

    image = Image.fromarray(values.astype(np.float32, copy=False))
    return np.asarray(image.resize((shape[1], shape[0]), Image.Resampling.BILINEAR))


def enlarged_labels(labels: Array, shape: tuple[int, ...]) -> Array:
    rows, columns = ((2 * np.arange(new) + 1) * old // (2 * new) for old, new in zip(labels.shape, shape, strict=True))
    return np.asarray(labels[rows][:, columns])
