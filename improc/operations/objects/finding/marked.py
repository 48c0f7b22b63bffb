"""Objects that need no search: those beyond a level, and those of a picture of two levels or of labels."""

import math

import numpy as np

from improc.counts.noise import pixel_noise
from improc.operations.objects.finding.edges import Edges
from improc.operations.objects.finding.found import SMALLEST, Doubt, Found, Wishes
from improc.operations.objects.finding.pieces import Basins, area_and_ovalness, with_holes_filled
from improc.operations.objects.finding.search import likely_sign
from improc.operations.objects.finding.view import Pose
from improc.values.picture import Array

_NECK = 0.85  # of the narrower piece's width
_GRAIN_OVALNESS, _GRAIN_SLENDERNESS = 0.85, 4  # pieces less oval, or so many times their inner circle, are no grains
_NUDGE = 0.1  # of the step from background to objects
_FLAT = 0.6  # of the pixels of a picture of labels are like the next
_PARTS = 1.5  # to a label, on average; some are broken by a neighbour or the border


def has_two_levels(pixels: Array, seen: Array) -> bool:
    values = pixels[seen]
    low, high = values.min(), values.max()
    return bool(low < high and ((values == low) | (values == high)).all())


def as_drawn(pixels: Array, seen: Array, aspect: float, level: float | None, wishes: Wishes) -> Found:
    """For a picture of two levels. With no LEVEL, they are parted half way."""
    return _in_whole_pixels(_heights(pixels, seen, level), seen, aspect, wishes)


def at_level(pixels: Array, seen: Array, aspect: float, level: float, wishes: Wishes) -> Found:
    """For a grey picture, whose outlines lie between its pixels."""
    heights = _heights(pixels, seen, level)
    drawn = _in_whole_pixels(heights, seen, aspect, wishes)
    labels, heights = drawn.edges.labels, drawn.sign * heights
    inside = (heights > 0) & seen
    if not inside.any() or inside[seen].all():
        return drawn
    nudge = _NUDGE * (heights[inside].mean() - heights[seen & ~inside].mean())
    count, *others = (_count((heights > each) & seen, wishes) for each in (0, nudge, -nudge))
    doubt = Doubt(counts=(min(count, *others) / count, max(count, *others) / count))
    edges = drawn.edges._replace(heights=heights, jitter=_jitter(labels, heights, pixel_noise(pixels, ~seen)))
    return drawn._replace(edges=edges, doubt=doubt)


def _heights(pixels: Array, seen: Array, level: float | None) -> Array:
    values = np.where(seen, pixels, pixels[seen].min()).astype(np.float64)
    return np.asarray(values - (values.min() / 2 + values.max() / 2 if level is None else level))


def _in_whole_pixels(heights: Array, seen: Array, aspect: float, wishes: Wishes) -> Found:
    from scipy import ndimage

    sign = wishes.sign or likely_sign(heights > 0, seen)
    inside = (sign * heights > 0) & seen
    labels = _parted(inside, aspect) if wishes.split else ndimage.label(inside, np.ones((3, 3)))[0]
    return Found(Edges.exact(labels), seen, sign)


def _count(inside: Array, wishes: Wishes) -> int:
    """Of the connected parts that are large enough to be reported; at least 1."""
    from scipy import ndimage

    areas = np.bincount(ndimage.label(inside, np.ones((3, 3)))[0][inside])
    least = SMALLEST if wishes.smallest is None else wishes.smallest
    return max(1, int(np.count_nonzero(areas > math.pi / 4 * least**2)))


def _jitter(labels: Array, heights: Array, noise: float) -> Array:
    from skimage.segmentation import find_boundaries

    rims, count = find_boundaries(labels, mode="inner"), int(labels.max()) + 1
    slopes = np.bincount(labels[rims], np.hypot(*(each[rims] for each in np.gradient(heights))), count)
    return np.asarray(
        np.divide(noise * np.bincount(labels[rims], minlength=count), slopes, out=np.zeros(count), where=slopes > 0)
    )


def _parted(inside: Array, aspect: float) -> Array:
    """Each connected part is cut at its necks, if that leaves grains. A crack's pieces are slender."""
    pose = Pose.of(inside.astype(float))
    posed = np.pad(pose.taken(inside), 1)
    basins = _basins(_without_pores(posed), 1 / aspect if pose.turned else aspect)
    moments, (pieces, parts) = basins.moments(), basins.merged((_NECK, 0))
    area, ovalness = area_and_ovalness(moments, pieces)
    slenderness = area * min(aspect, 1 / aspect) / (math.pi * basins.peaks.clip(1) ** 2)
    is_grain = (ovalness > _GRAIN_OVALNESS) & (slenderness < _GRAIN_SLENDERNESS)
    in_grains = np.bincount(parts, area * is_grain, parts.size) > np.bincount(parts, area, parts.size) / 2
    numbers = np.unique(np.where(in_grains[parts], pieces, parts), return_inverse=True)[1].astype(np.int32)
    return pose.undone((numbers[basins.labels] * posed)[1:-1, 1:-1])


def _basins(inside: Array, aspect: float) -> Basins:
    from scipy import ndimage

    return Basins(inside, np.asarray(ndimage.distance_transform_edt(inside, (aspect, 1))))


def _without_pores(inside: Array) -> Array:
    """INSIDE with its holes filled, except those that lie between grains, whose sides curve inwards."""
    holes = _basins(with_holes_filled(inside) & ~inside, 1)
    (parts,) = holes.merged((0,))
    area, ovalness = area_and_ovalness(holes.moments(), parts)
    return np.asarray(inside | ((ovalness > _GRAIN_OVALNESS) & (area > 0))[parts][holes.labels])


def labels_in(pixels: Array, seen: Array) -> Array | None:
    """PIXELS less their ground, if each other level is one flat patch. A smooth slope's are too, but lie in order."""
    from skimage.measure import label

    if (pixels[:, 1:] == pixels[:, :-1])[seen[:, 1:]].mean() < _FLAT or not seen[:, 1:].any():
        return None
    levels, counts = np.unique(pixels[seen], return_counts=True)
    ranks = np.searchsorted(levels, pixels)
    ranks = (ranks if counts[0] >= counts[-1] else levels.size - 1 - ranks) * seen
    if levels.size < 3 or label(ranks).max() > _PARTS * (levels.size - 1):
        return None
    steps = np.abs(np.concatenate([np.diff(ranks, axis=axis).ravel() for axis in (0, 1)]))
    return ranks if np.count_nonzero(steps == 1) <= np.count_nonzero(steps) * 3 / 4 else None


def as_labelled(labels: Array, pixels: Array, seen: Array) -> Found:
    """LABELS may be any whole numbers. Two levels are a mask, in which each connected part is an object."""
    from skimage.measure import label

    inside, numbers = (labels > 0) & seen, np.zeros(labels.shape, np.int32)
    numbers[inside] = 1 + np.unique(labels[inside], return_inverse=True)[1]
    is_dark = inside.any() and not inside[seen].all() and pixels[inside].mean() < pixels[seen & ~inside].mean()
    return Found(Edges.exact(label(numbers) if numbers.max() == 1 else numbers), seen, -1 if is_dark else 1)
