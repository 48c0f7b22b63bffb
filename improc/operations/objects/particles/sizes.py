"""Each object's place, size and shape from its outline, and how far noise may have moved them."""

import math
from typing import NamedTuple

import numpy as np

from improc.operations.objects.particles.finding import Found
from improc.operations.objects.particles.outlines import Outlines
from improc.operations.objects.particles.regions import covariances, ratio
from improc.operations.objects.particles.shading import cell_side
from improc.values.picture import Array

_DIRECTIONS = 60  # for Feret diameters: the greatest is then missed by 0.03 % at most
# What the method itself leaves uncertain in an outline's place, in pixels, found on discs of known size:
_METHOD_ERROR = 0.012
_SOFT_ERROR, _SOFT_SHARE = 0.15, 0.02  # where the object has no flat top, with this share of its radius
_SHADING_ERROR = 0.12  # of the edge's width, at most
_SMALL_ERROR = 6  # over the fourth power of the radius, where few pixels tell the height
_RIPPLE = 0.03  # from one point to the next
_CUT_ERROR = 0.5  # where it meets another
_TILT_NOISE = 3  # times the variance of the mean radius is what noise alone gives a tilt
_PIXEL_NOISE = 1 / math.sqrt(12)  # at each point, where there are only two levels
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


def sizes_of(outlines: Outlines, found: Found, two_levels: bool) -> Sizes:
    rims, aspect = outlines.rims, found.relief.aspect
    points = outlines.points.real + 1j * aspect * outlines.points.imag
    after = points[outlines.following]
    crosses = (points.conj() * after).imag
    area, perimeter = rims.sums(crosses).clip(0) / 2, rims.sums(np.abs(after - points))
    x, y = (ratio(rims.sums(part * crosses), 6 * area) for part in ((points + after).real, (points + after).imag))
    xx, yy, xy = covariances(rims.regions.moments())
    axis = np.arctan2(2 * aspect * xy, xx - aspect**2 * yy) / 2
    longest, shortest = _feret_diameters(points * np.exp(-1j * axis)[rims.owners], rims.owners, area.size)
    radius_err, centre_err, feret_err = (each * math.sqrt(aspect) for each in _errors(outlines, found, two_levels))
    angle = np.where(longest - shortest > 4 * feret_err, (90 - np.degrees(axis)) % 180 - 90, np.nan)
    return Sizes(x + 1j * y, area, perimeter, longest, shortest, angle, radius_err, centre_err, feret_err)


def _feret_diameters(points: Array, owners: Array, size: int) -> tuple[Array, Array]:
    """The greatest and least widths between parallel jaws. Turned to its long axis, a rod's least is not missed."""
    present, starts = np.unique(owners, return_index=True)
    longest, shortest = np.zeros((2, size))
    if present.size:
        x, y = (part.astype(np.float32) for part in (points.real, points.imag))
        turns = np.arange(_DIRECTIONS) * math.pi / _DIRECTIONS
        shadows = (x * math.cos(turn) + y * math.sin(turn) for turn in turns)
        widths = np.array([np.maximum.reduceat(each, starts) - np.minimum.reduceat(each, starts) for each in shadows])
        longest[present], shortest[present] = widths.max(axis=0), widths.min(axis=0)
    return longest, shortest


def _errors(outlines: Outlines, found: Found, two_levels: bool) -> tuple[Array, Array, Array]:
    """Those of the mean radius, of the centre along an axis, and of a Feret diameter."""
    rims, relief, regions = outlines.rims, found.relief, outlines.rims.regions
    length, grain = rims.sums() * math.pi / 4, relief.grain
    slopes = rims.falls(1).clip(0)
    local = ratio(regions.means(regions.take(relief.roughness)), slopes)
    local = np.minimum(local, length / (2 * math.pi))
    if two_levels:
        local[:] = _PIXEL_NOISE
    # Noise averages away along the outline, and over the core that gave the height and so the level.
    along = local * np.sqrt(ratio(np.full(length.size, 2 * math.sqrt(math.pi) * grain), length).clip(0, 1))
    level = (
        local / 2 * (found.levels.core_pixels > 0) / np.sqrt(1 + found.levels.core_pixels / (4 * math.pi * grain**2))
    )
    cut = _CUT_ERROR * ratio(rims.sums(~rims.free & ~rims.hidden), rims.sums())
    soft = found.levels.softness * (_SOFT_ERROR + _SOFT_SHARE * length / (2 * math.pi))
    small = (found.levels.core_pixels > 0) * _SMALL_ERROR / (length / (2 * math.pi)).clip(2.3) ** 4
    # An edge nearly as broad as shading goes in part with the background.
    widths = found.levels.edge_width
    shading = _SHADING_ERROR * widths * (widths / cell_side(relief.heights.shape)).clip(0, 1) ** 2
    # A neighbour's glow, or light that falls off across the object, draws the outline to one side.
    drawn = (ratio(rims.tilts(3), slopes) ** 2 - _TILT_NOISE * along**2).clip(0, 1) * (not two_levels)
    shared = (
        level**2
        + _METHOD_ERROR**2
        + soft**2
        + small**2
        + shading**2
        + cut**2
        + ratio(found.levels.lowered / 2, slopes) ** 2
    )
    return (
        np.sqrt(along**2 + shared),
        np.sqrt(2 * along**2 + 2 * cut**2 + _METHOD_ERROR**2 + shading**2 / 4 + drawn),
        np.sqrt(2 * _EXTREME**2 * (local**2 + _RIPPLE**2) + 4 * shared + 4 * cut**2),
    )
