"""Parting objects that touch: a watershed of the distance from the background, weighted by the height.

The watershed cuts at the slightest neck or dark line. Cuts that leave worse shapes than they found are then undone.
"""

import math
from collections.abc import Iterator

import numpy as np

from improc.operations.objects.particles.basins import passes, watershed
from improc.operations.objects.particles.regions import Regions, holes_in, ovalness
from improc.values.picture import Array

_NECK, _NECK_PIXELS = 0.96, 0.25  # a pass is at most this share of the lower summit, and this far below it
_DEPTH_BLUR = 0.8  # pixels; evens out the steps of the pixel grid
_TEXTURE_BLUR = 0.6  # of the median depth, which is 0.3 of a disc's radius; finer texture is no reason to cut
_OVAL = 0.98  # a clump as near an ellipse as this is one object
_OVAL_GAIN = 0.02  # pieces are joined if that makes them this much nearer an ellipse
_FIBRE_DISCS, _FIBRE_NECK = 5, 0.6  # what has the area of so many discs of its width is cut only at a narrower neck
_ROUND_HOLE, _ROUND_HOLE_PIXELS = 0.96, 16  # the gaps between grains are less oval, once they are large enough to tell


def depths(inside: Array, aspect: float) -> Array:
    """How far each pixel is from the background, in the shorter side of a pixel."""
    from scipy import ndimage

    nearest = ndimage.distance_transform_edt(
        inside, (aspect, 1) if aspect != 1 else None, return_distances=False, return_indices=True
    )
    places, found = np.flatnonzero(inside), np.zeros(inside.shape, np.float32)
    y, x = np.divmod(places, inside.shape[1])
    found.put(places, np.hypot((nearest[0].take(places) - y) * aspect, nearest[1].take(places) - x) / min(aspect, 1))
    return found


def round_holes(holes: Regions) -> Array:
    moments = holes.moments()
    return np.asarray((ovalness(moments) > _ROUND_HOLE) & (moments[0] > _ROUND_HOLE_PIXELS))


def solid(inside: Array, pits: Array | None = None) -> Array:
    """INSIDE with its round holes filled, and those that are only PITS, so that no cut starts from one."""
    holes, filled = holes_in(inside), inside.copy()
    chosen = round_holes(holes) if pits is None else round_holes(holes) | (holes.sums(~holes.take(pits)) == 0)
    filled.put(holes.places, chosen[holes.owners])
    return filled


def clumps(inside: Array) -> Array:
    from scipy import ndimage

    return np.asarray(ndimage.label(inside, np.ones((3, 3)))[0])


def parted(inside: Array, depth: Array, heights: Array | None) -> Array:
    """Labels for the objects that make up INSIDE. HEIGHTS are about 1 on a typical object."""
    if not inside.any():
        return np.zeros(inside.shape, np.int32)
    return _rejoined(Regions(cut_at_necks(inside, depth, heights)), depth, clumps(inside))


def cut_at_necks(inside: Array, depth: Array, heights: Array | None = None) -> Array:
    from scipy import ndimage

    relief = ndimage.gaussian_filter(depth, _DEPTH_BLUR, truncate=2.5)
    if heights is not None:
        blur = _TEXTURE_BLUR * float(np.median(depth[inside]))
        # Two boxes are near enough a Gaussian, and cost the same at any size.
        side = 2 * round((math.sqrt(6 * blur**2 + 1) - 1) / 2) + 1
        smooth = ndimage.uniform_filter(ndimage.uniform_filter(heights, side), side)
        relief[inside] *= smooth[inside].clip(0.01)
    return watershed(relief, inside, lambda top, way: way < np.minimum(_NECK * top, top - _NECK_PIXELS))


def _rejoined(pieces: Regions, depth: Array, clump_labels: Array) -> Array:
    table, clump = pieces.moments(), pieces.maxima(pieces.take(clump_labels))
    whole = ovalness([np.bincount(clump, row) for row in table])[clump] > _OVAL
    moments, radii, owners = table.T.tolist(), pieces.maxima(pieces.take(depth)).tolist(), list(range(pieces.size))

    def owner(piece: int) -> int:
        while owners[piece] != piece:
            piece = owners[piece]
        return piece

    for one, other, neck in _necks(pieces, depth):
        first, second = owner(one), owner(other)
        if first == second:
            continue
        both = [a + b for a, b in zip(moments[first], moments[second], strict=True)]
        apart = sum(ovalness(moments[each]) * moments[each][0] for each in (first, second)) / both[0]
        radius = max(radii[first], radii[second])
        fibre = neck > _FIBRE_NECK * radius and both[0] > _FIBRE_DISCS * math.pi * radius**2
        if whole[first] or fibre or ovalness(both) > apart + _OVAL_GAIN:
            owners[second], moments[first], radii[first] = first, both, radius
    return np.array([owner(each) for each in range(pieces.size)], np.int32)[pieces.labels]


def _necks(pieces: Regions, depth: Array) -> Iterator[tuple[int, int, float]]:
    """Each two pieces that touch, and the greatest depth where they do, from the widest neck down."""
    first, second, widths = passes(depth.ravel(), pieces.labels.ravel(), pieces.places, depth.shape[1])
    pairs = np.minimum(first, second).astype(np.int64) * pieces.size + np.maximum(first, second)
    order = np.argsort(-widths, kind="stable")
    widest = order[np.sort(np.unique(pairs[order], return_index=True)[1])]
    return zip(first[widest].tolist(), second[widest].tolist(), widths[widest].tolist(), strict=True)
