"""Each object's place, size and shape from its outline, and how far noise may have moved them."""

import math
from typing import NamedTuple

import numpy as np

from improc.operations.objects.finding.edges import Edges
from improc.operations.objects.outlines import Outlines
from improc.values.picture import Array

_DIRECTIONS = 60  # for Feret diameters: the greatest is then missed by 0.03 % at most
# What the method itself leaves uncertain in an outline's place, in pixels, found on discs of known size:
_METHOD_ERROR = 0.015
_RIPPLE = 0.03  # from one point to the next
_CUT_ERROR = 0.5  # where it meets another
_EXTREME = 1.25  # a Feret diameter picks the worst of the noise, which is this much more than at any one point
_PERIMETER_SHARE = 0.002  # by which ripples lengthen an outline


class Sizes(NamedTuple):
    """Tables by label. Lengths are in pixel widths, even along y."""

    centre: Array  # x + iy
    area: Array
    perimeter: Array
    feret_max: Array
    feret_min: Array
    angle: Array  # of the long axis, or NaN if the object is round within its noise
    radius_err: Array  # of the whole outline, outwards
    centre_err: Array
    feret_err: Array

    @property
    def perimeter_err(self) -> Array:
        return np.asarray(np.hypot(2 * math.pi * self.radius_err, _PERIMETER_SHARE * self.perimeter))

    @property
    def diameter(self) -> Array:
        return np.asarray(np.sqrt(4 * self.area / math.pi))


def sizes_of(outlines: Outlines, edges: Edges, cut_share: Array, aspect: float) -> Sizes:
    """CUT_SHARE is how much of each outline runs along another object."""
    count = cut_share.size

    def sums(values: Array) -> Array:
        return np.bincount(outlines.owners, values, count)

    points = outlines.points.real + 1j * aspect * outlines.points.imag
    after = points[outlines.following]
    area, perimeter = sums((points.conj() * after).imag).clip(0) / 2, sums(np.abs(after - points))
    pixels, centre, axis = _moments(edges.labels, count, aspect)
    if edges.heights is None:
        area = pixels * aspect
        perimeter = np.maximum(perimeter, np.sqrt(4 * math.pi * area))  # smoothing shrinks a loop of a few points
    else:
        weighted = (points + after) * (points.conj() * after).imag
        centre = np.divide(sums(weighted.real) + 1j * sums(weighted.imag), 6 * area, out=centre, where=area > 1)
    longest, shortest = _feret_diameters(points * np.exp(-1j * axis)[outlines.owners], outlines.owners, count)
    longest = np.maximum(longest, np.sqrt(4 * area / math.pi))
    shortest = np.maximum(shortest, area / longest.clip(1e-9))
    radius_err, centre_err, feret_err = _errors(edges, perimeter, cut_share)
    angle = np.where(longest - shortest > 4 * feret_err, (90 - np.degrees(axis)) % 180 - 90, np.nan)
    return Sizes(centre, area, perimeter, longest, shortest, angle, radius_err, centre_err, feret_err)


def _moments(labels: Array, count: int, aspect: float) -> tuple[Array, Array, Array]:
    """Each label's number of pixels, their centre, and the direction of their long axis."""
    y, x = np.nonzero(labels)
    owners, places = labels[y, x], x + 1j * aspect * y
    pixels = np.bincount(owners, minlength=count)
    centre, square = (
        (np.bincount(owners, each.real, count) + 1j * np.bincount(owners, each.imag, count)) / pixels.clip(1)
        for each in (places, places**2)
    )
    return pixels, centre, np.angle(square - centre**2) / 2


def _feret_diameters(points: Array, owners: Array, count: int) -> tuple[Array, Array]:
    """The greatest and least widths between parallel jaws. Turned to its long axis, a rod's least is not missed."""
    present, starts = np.unique(owners, return_index=True)
    longest, shortest = np.zeros((2, count))
    if present.size:
        x, y = (part.astype(np.float32) for part in (points.real, points.imag))
        turns = np.arange(_DIRECTIONS) * math.pi / _DIRECTIONS
        shadows = (x * math.cos(turn) + y * math.sin(turn) for turn in turns)
        widths = np.array([np.maximum.reduceat(each, starts) - np.minimum.reduceat(each, starts) for each in shadows])
        longest[present], shortest[present] = widths.max(axis=0), widths.min(axis=0)
    return longest, shortest


def _errors(edges: Edges, perimeter: Array, cut_share: Array) -> tuple[Array, Array, Array]:
    """Those of the mean radius, of the centre along an axis, and of a Feret diameter."""
    jitter = np.minimum(edges.jitter, perimeter / (2 * math.pi))
    along = jitter * np.sqrt((edges.grain / perimeter.clip(1)).clip(0, 1))  # noise averages away along the outline
    cut = _CUT_ERROR * cut_share
    shared = edges.doubt**2 + _METHOD_ERROR**2 + cut**2
    return (
        np.sqrt(along**2 + shared),
        np.sqrt(2 * along**2 + 2 * cut**2 + _METHOD_ERROR**2 + edges.drift**2),
        np.sqrt(2 * _EXTREME**2 * (jitter**2 + _RIPPLE**2) + 4 * shared + 4 * cut**2),
    )
