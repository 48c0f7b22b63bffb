"""The level at which to outline each object: half its height, less a little for blur and for mottling."""

import math
from typing import NamedTuple

import numpy as np

from improc.operations.objects.particles.outlines import Rims
from improc.operations.objects.particles.regions import Regions, ratio
from improc.operations.objects.particles.relief import Relief
from improc.values.picture import Array

_CORE_SHARE, _CORE_WIDTHS = 0.65, 2  # the core lies at this share of the greatest depth, or this many edge widths in
# Radii in edge widths, as measured here: of a Gaussian spot, of the least disc with a flat top, and of a sharp one.
_SPOT_RADIUS, _DISC_RADIUS, _SHARP_RADIUS = 1.75, 2.15, 2.7
_SPOT_LEVEL, _SPOT_EDGE = 0.54, 0.78  # a Gaussian's half peak over its core's mean, and its edge width over its sigma
_TINY_DEPTHS = (2.3, 3.6)  # pixels from rim to middle, between which the core takes over from the peak
_ROUND_RIM = 0.85  # the rim was traced at a lower level, where even a disc's is longer by about this ratio
_CORE_SAG = 0.4  # the core of a small disc falls short of its true height; fitted to blurred discs
_EVEN_SIGMAS, _EVEN_SHARE = 2, 0.02  # a core is even if it varies by so much of the noise, and of its height
_GRID_SHARE = 0.25  # more, over the number of its pixels, for the errors of interpolating in a small core
_MOTTLE_SIGMAS, _MOST_MOTTLE = 3, 0.4  # the dim parts are so far below the mean, and at most this share of it


class Levels(NamedTuple):
    """Tables by label."""

    level: Array
    height: Array  # the mean of the core
    core_pixels: Array
    edge_width: Array
    softness: Array  # from 0 if the object has a flat top, to 1 if it is all blur
    lowered: Array  # how far mottling brought the level down


def own_levels(pieces: Regions, rims: Rims, depth: Array, relief: Relief) -> Levels:
    values, deep, owners = pieces.take(relief.heights), pieces.take(depth), pieces.owners
    slopes = rims.falls(1).clip(0)
    # The standard deviation of the Gaussian blur that would give an object's slope is its height times this.
    widths = ratio(np.ones(pieces.size), math.sqrt(2 * math.pi) * slopes)
    shoulders = _CORE_WIDTHS * widths * pieces.means(values, values.clip(0)) + 1
    core = (deep - np.minimum(_CORE_SHARE * pieces.maxima(deep), shoulders)[owners] + 0.5).clip(0, 1) * (deep > 0)
    heights = pieces.means(values, core)
    # A core of a few pixels reaches well down the sides, so the peak tells the height better.
    tiny = np.interp(pieces.maxima(deep), _TINY_DEPTHS, (1, 0))
    heights += tiny * (pieces.maxima(values) / (2 * _SPOT_LEVEL) - heights).clip(0)
    areas = pieces.sums((0.5 + ratio(values - heights[owners] / 2, slopes[owners])).clip(0, 1))
    shares, softness = _shares(np.sqrt(areas / math.pi), rims.sums() / 8, widths * heights, relief.smoothing)
    # A mottled object ends where its dimmer parts do.
    lowered = shares * np.minimum(_MOTTLE_SIGMAS * _mottle(pieces, core, heights, relief), _MOST_MOTTLE * heights)
    levels = np.minimum(shares * heights - lowered, 0.99 * pieces.maxima(values))
    return Levels(levels, heights, pieces.sums(core), widths * heights, softness, lowered)


def _shares(radii: Array, bends: Array, widths: Array, smoothing: float) -> tuple[Array, Array]:
    """The share of each object's height at which its outline lay before it was blurred, and its softness.

    RADII are those of equal area, and BENDS those of equal perimeter, which give the mean curvature.
    Blur of s pulls the half-height outline of a disc of radius r in by s^2 / 2r, which a level lower by
    s / (2 r sqrt(2 pi)) makes good. A spot with no flat top may be all blur, so only our own smoothing is made good.
    """
    spans = np.where(widths > 0, ratio(radii, widths).clip(_SPOT_RADIUS), np.inf)
    bends = np.maximum(spans, _ROUND_RIM * ratio(bends, widths))
    disc = 0.5 - 1 / (2 * math.sqrt(2 * math.pi) * bends) + _CORE_SAG / spans**3
    spot = _SPOT_LEVEL * 2 ** (ratio(np.full(widths.size, smoothing * _SPOT_EDGE), widths).clip(0, 0.7) ** 2)
    shares = disc + np.interp(spans, (_SPOT_RADIUS, _DISC_RADIUS), (1, 0)) * (spot - disc)
    return shares, np.interp(spans, (_SPOT_RADIUS, _SHARP_RADIUS), (1, 0))


def _mottle(pieces: Regions, core: Array, heights: Array, relief: Relief) -> Array:
    """The standard deviation of each CORE beyond noise.

    Each pixel is compared with the one opposite it across the centre, so that a smooth dome has none.
    """
    from scipy import ndimage

    values, noises = pieces.take(relief.heights), pieces.means(pieces.take(relief.roughness))
    light, used = (values - heights[pieces.owners] / 2).clip(0), np.flatnonzero(core)
    y, x = (
        2 * pieces.means(at, light)[pieces.owners[used]] - at[used]
        for at in np.divmod(pieces.places, pieces.labels.shape[1])
    )
    cores, squares, weights = np.zeros(pieces.labels.shape, np.float32), np.zeros(core.size), np.zeros(core.size)
    cores.put(pieces.places, core)
    squares[used] = (values[used] - ndimage.map_coordinates(relief.heights, (y, x), order=1)) ** 2 / 2
    weights[used] = core[used] * ndimage.map_coordinates(cores, (y, x), order=0)
    even = (_EVEN_SHARE + _GRID_SHARE / (1 + pieces.sums(core))) * heights
    excess = pieces.means(squares, weights) - (_EVEN_SIGMAS * noises) ** 2 - even**2
    return np.asarray(np.sqrt(excess.clip(0)))
