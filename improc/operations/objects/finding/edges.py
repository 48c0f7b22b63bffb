"""Move each chosen outline to where it lies at full resolution: half way from the object's foot to its top."""

import math
from typing import NamedTuple

import numpy as np

from improc.operations.objects.finding.parts import largest_parts
from improc.operations.objects.finding.view import SMOOTHING, Scene, enlarged_labels, resized
from improc.values.picture import Array

_REACH = 8  # pixels of the view on either side of an outline, in which its top and foot are sought
_CORE = 0.7  # of the way to an object's middle; beyond that too few pixels are left to tell a level
_INWARDS, _OUTWARDS = 1.5, 2.5  # pixels of the view by which an outline may move
# Radii over edge widths, as measured here: of a Gaussian spot, of the least disc with a flat top, and of a sharp one.
_SPOT, _DISC, _SHARP = 1.6, 1.95, 2.4
_SPECK_DEPTHS = (3.5, 4.5)  # pixels of the view from rim to middle, between which rings take over from the peak
_CORE_SAG = 0.4  # a small disc's core falls short of its true height; fitted to blurred discs
_EVEN, _MOTTLE, _MOST_MOTTLE = 0.03, 5, 0.25  # beyond the first share, a mottled top lowers the level by so much


class Edges(NamedTuple):
    labels: Array
    heights: Array | None  # the outlines lie where these cross 0, or else half way between pixels
    # By label, and in pixels:
    jitter: Array  # how far noise moves one point of the outline
    doubt: Array  # how far all of it may lie out, since its level is uncertain
    drift: Array  # how far uneven ground may have drawn it to one side
    width: Array  # of the edge, as the standard deviation of a blur
    grain: float  # the length of outline along which noise is alike

    @classmethod
    def exact(cls, labels: Array) -> "Edges":
        none = np.zeros(int(labels.max()) + 1)
        return cls(labels, None, none + 1 / math.sqrt(12), none, none, none, 1)


class _Band(NamedTuple):
    """The pixels in and near the objects."""

    places: Array
    owners: Array
    depths: Array  # within the chosen outline, in pixels of the view
    values: Array
    labels: int  # how many, with 0

    def maxima(self, values: Array) -> Array:
        tops = np.full(self.labels, -_REACH, values.dtype)
        np.maximum.at(tops, self.owners, values)
        return tops


def at_half_height(scene: Scene, coarse: Array, step: float, keep_holes: bool) -> Edges:
    """COARSE numbers the bright objects of SCENE, in pixels STEP wide."""
    from scipy import ndimage

    blur = SMOOTHING * max(1, step / 2)
    values = ndimage.gaussian_filter(scene.values, [blur / side for side in scene.sides], mode="nearest", truncate=3)
    noise = scene.noise / (2 * math.sqrt(math.pi) * blur)
    band = _band(coarse, values, scene.seen)
    (foot, foot_variance), (top, top_variance) = _foot_and_top(band)
    peak, deepest = band.maxima(band.values) - noise, band.maxima(band.depths)
    # The highest ring of a speck reaches well down its sides.
    top += np.interp(deepest, _SPECK_DEPTHS, (1, 0)) * (peak - top).clip(0)
    height = (top - foot).clip(1e-9)
    slope, radius = _slope_and_radius(band, values, scene.sides, foot + height / 2, height)
    width = height / slope / math.sqrt(2 * math.pi)

    share = _disc_share(radius / width)
    softness = np.interp(radius / width, (_DISC, _SHARP), (1, 0))
    mottle = np.sqrt((top_variance - 4 * noise**2).clip(0)) / height
    is_slender = radius > 2 * deepest * step
    share -= ~is_slender * (1 - softness) * (_MOTTLE * (mottle - _EVEN)).clip(0, _MOST_MOTTLE)
    # A spot with no flat top may be all blur. It is outlined at half its peak, as that was before our own smoothing.
    spot = (peak - foot) / 2 * 2 ** ((blur / radius).clip(0, 0.7) ** 2 * math.log(4))
    level = foot + share * height + np.interp(radius / width, (_SPOT, _DISC), (1, 0)) * (spot - share * height)

    # Neither a neighbour nor a dim patch may draw the outline far from the one that was chosen.
    above = np.minimum((band.values - level[band.owners]) / slope[band.owners], (band.depths + _OUTWARDS) * step)
    if not keep_holes:
        leeway = _INWARDS * step + (width - blur).clip(0) / 2 + softness * step
        # No one level suits the whole length of a crack, so it keeps its middle.
        leeway = np.where(is_slender, np.minimum(leeway, deepest * step / 4), leeway)
        above = np.maximum(above, band.depths * step - leeway[band.owners])
    labels, heights = np.zeros(values.shape, np.int32), np.full(values.shape, -step, np.float32)
    labels.put(band.places, band.owners * (above > 0))
    heights.put(band.places, above)

    drift = np.minimum(np.sqrt((foot_variance - noise**2).clip(0)) / slope, width)
    level_noise = noise / slope * (blur / radius).clip(0, 1)
    doubt = np.sqrt((drift / 4) ** 2 + level_noise**2 + (softness * width / 12) ** 2 + (mottle * width / 2) ** 2)
    return Edges(largest_parts(labels), heights, noise / slope, doubt, drift, width, 2 * math.sqrt(math.pi) * blur)


def _band(coarse: Array, values: Array, seen: Array) -> _Band:
    from scipy import ndimage
    from skimage.segmentation import find_boundaries

    inside = coarse > 0
    distance, nearest = ndimage.distance_transform_edt(~find_boundaries(coarse, mode="inner"), return_indices=True)
    depths = resized(np.where(inside, 1 / 2 + distance, 1 / 2 - distance), values.shape)
    owners = enlarged_labels(np.where(inside, coarse, coarse[tuple(nearest)]), values.shape)
    places = np.flatnonzero((depths > -_REACH) & seen)
    return _Band(places, owners.take(places), depths.take(places), values.take(places), int(coarse.max()) + 1)


def _foot_and_top(band: _Band) -> list[tuple[Array, Array]]:
    """The mean and variance of each object's lowest ring outside its outline, and of its highest ring inside."""
    core = np.minimum(_CORE * band.maxima(band.depths), _REACH - 1)
    rings = np.floor(np.minimum(band.depths, core[band.owners])).astype(np.intp) + _REACH
    pixels, sums, squares = (
        np.bincount(band.owners * 2 * _REACH + rings, each, band.labels * 2 * _REACH).reshape(band.labels, -1)
        for each in (None, band.values, np.square(band.values, dtype=float))
    )
    means = sums / pixels.clip(1)
    variances = squares / pixels.clip(1) - means**2
    lowest = np.where(pixels > 0, means, np.inf)[:, : _REACH + 1].argmin(axis=1)
    highest = np.where(pixels > 0, means, -np.inf)[:, _REACH:].argmax(axis=1) + _REACH
    return [
        (means[np.arange(band.labels), ring], variances[np.arange(band.labels), ring]) for ring in (lowest, highest)
    ]


def _slope_and_radius(
    band: _Band, values: Array, sides: tuple[float, float], half: Array, height: Array
) -> tuple[Array, Array]:
    """Each object's mean slope at about HALF its HEIGHT, and the radius of a circle as large as it is there."""
    above = (band.values - half[band.owners]) / height[band.owners]
    on_edge = (np.abs(above) < 1 / 5) & (np.abs(band.depths) < _OUTWARDS + 1)
    places, owners = band.places[on_edge], band.owners[on_edge]
    dy, dx = (
        (values.take(places + step, mode="clip") - values.take(places - step, mode="clip")) / (2 * side)
        for step, side in zip((values.shape[1], 1), sides, strict=True)
    )
    pixels = np.bincount(owners, minlength=band.labels)
    slope = np.divide(np.bincount(owners, np.hypot(dy, dx), band.labels), pixels, out=height / 3, where=pixels > 0)
    inside = ((above > 0) & (band.depths > -_OUTWARDS)) | (band.depths > _OUTWARDS + 1)
    area = np.bincount(band.owners[inside], minlength=band.labels).clip(1) * math.prod(sides)
    return slope.clip(1e-9), np.sqrt(area / math.pi)


def _disc_share(radii: Array) -> Array:
    """The share of a disc's height at which its outline lay before it was blurred. RADII are in edge widths.

    Blur of s pulls the half-height outline of a disc of radius r in by s^2 / 2r, which a lower level makes good.
    """
    radii = radii.clip(_SPOT)
    return np.asarray(1 / 2 - 1 / (2 * math.sqrt(2 * math.pi) * radii) + _CORE_SAG / radii**3)
