"""Each object's foot and top, from the rings of pixels that lie at each distance from its outline."""

import math
from typing import NamedTuple

import numpy as np

from improc.operations.objects.finding.view import enlarged_labels, resized
from improc.values.picture import Array

_REACH = 8  # pixels of the view on either side of an outline
_CORE = 0.7  # of the way to an object's middle; beyond that too few pixels are left to tell a level
_ALONG = 3  # pixels of the view, over which a ring's rises and falls are followed


class Level(NamedTuple):
    """Of one ring of each object."""

    mean: Array  # by label
    variance: Array
    mottle: Array  # the part of that variance that is too fine to follow
    rise: Array  # above that mean, near each pixel of the band


class Band(NamedTuple):
    """The pixels in and near the objects."""

    places: Array
    cells: Array  # the pixels of the view in which they lie
    owners: Array
    depths: Array  # within the chosen outline, in pixels of the view
    coarse: Array  # the labels in the view

    @classmethod
    def of(cls, coarse: Array, seen: Array) -> "Band":
        from scipy import ndimage
        from skimage.segmentation import find_boundaries

        inside = coarse > 0
        distance, nearest = ndimage.distance_transform_edt(~find_boundaries(coarse, mode="inner"), return_indices=True)
        depths = resized(np.where(inside, 1 / 2 + distance, 1 / 2 - distance), seen.shape)
        places = np.flatnonzero((depths > -_REACH) & seen)
        cells = enlarged_labels(np.arange(coarse.size, dtype=np.int32).reshape(coarse.shape), seen.shape).take(places)
        owners = np.where(inside, coarse, coarse[tuple(nearest)]).take(cells)
        return cls(places, cells, owners, depths.take(places), coarse)

    @property
    def labels(self) -> int:
        """How many, with 0."""
        return int(self.coarse.max()) + 1

    def maxima(self, values: Array) -> Array:
        tops = np.full(self.labels, -_REACH, values.dtype)
        np.maximum.at(tops, self.owners, values)
        return tops

    def foot_and_top(self, values: Array) -> tuple[Level, Level]:
        """Each object's lowest ring outside its outline, and its highest ring inside."""
        core = np.minimum(_CORE * self.maxima(self.depths), _REACH - 1)
        rings = np.floor(np.minimum(self.depths, core[self.owners])).astype(np.intp) + _REACH
        pixels, sums = (
            np.bincount(self.owners * 2 * _REACH + rings, each, self.labels * 2 * _REACH).reshape(self.labels, -1)
            for each in (None, values)
        )
        means = np.ma.array(sums / pixels.clip(1), mask=pixels == 0)
        lowest, highest = means[:, : _REACH + 1].argmin(axis=1), means[:, _REACH:].argmax(axis=1) + _REACH
        return self._level(values, rings == lowest[self.owners]), self._level(values, rings == highest[self.owners])

    def _level(self, values: Array, on_ring: Array) -> Level:
        from scipy import ndimage

        owners, cells, values = self.owners[on_ring], self.cells[on_ring], values[on_ring]
        pixels = np.bincount(owners, minlength=self.labels).clip(1)
        mean = np.bincount(owners, values, self.labels) / pixels
        rests = values - mean[owners]
        sums = (np.bincount(cells, each, self.coarse.size).reshape(self.coarse.shape) for each in (rests, None))
        near, weights = (ndimage.gaussian_filter(each.astype(np.float32), _ALONG, truncate=3) for each in sums)
        rise = near / (weights + 1 / (2 * math.pi * _ALONG**2))  # as if one more pixel were at the mean
        variance, mottle = (np.bincount(owners, each**2, self.labels) for each in (rests, rests - rise.take(cells)))
        return Level(mean, variance / pixels, mottle / pixels, rise.take(self.cells))
