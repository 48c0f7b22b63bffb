"""Move each chosen outline to where it lies at full resolution: half way from the object's foot to its top."""

import math
from typing import NamedTuple

import numpy as np

from improc.operations.objects.finding.parts import largest_parts
from improc.operations.objects.finding.rings import Band
from improc.operations.objects.finding.view import SMOOTHING, Scene
from improc.values.picture import Array

_INWARDS, _OUTWARDS = 1.5, 2.5  # pixels of the view by which a sharp outline may move
# Radii over edge widths, as measured here: of a Gaussian spot, of the least disc with a flat top, and of a sharp one.
_SPOT, _DISC, _SHARP = 1.65, 1.85, 2.8
_SPECK_DEPTHS = (3.5, 4.5)  # pixels of the view from rim to middle, between which rings take over from the peak
_CORE_SAG = 0.4  # a small disc's core falls short of its true height; fitted to blurred discs
_MOTTLED_TOP, _MOTTLED_EDGE = (0.015, 0.04), (0.08, 0.18)  # deviations over means, from even to fully mottled
_MOST_LOWERED = 0.22  # of its height
_SLENDER = 2  # times its depth; the slope round anything longer varies with its width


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


def at_half_height(scene: Scene, coarse: Array, step: float, keep_holes: bool) -> Edges:
    """COARSE numbers the bright objects of SCENE, in pixels STEP wide."""
    from scipy import ndimage

    blur = SMOOTHING * max(1, step / 2)
    smooth = ndimage.gaussian_filter(scene.values, [blur / side for side in scene.sides], mode="nearest", truncate=3)
    noise = scene.noise / (2 * math.sqrt(math.pi) * blur)
    band = Band.of(coarse, scene.seen)
    foot, top = band.foot_and_top(smooth.take(band.places))
    # Half height follows the ground under a pore, and the depth along a crack.
    values = smooth.take(band.places) - (foot.rise + top.rise) / 2 - foot.mean[band.owners]
    peak = band.maxima(np.where(band.depths > 0, values, 0)) - noise
    deepest = band.maxima(band.depths)
    # The highest ring of a speck reaches well down its sides.
    height = (top.mean - foot.mean).clip(1e-9)
    height += np.interp(deepest, _SPECK_DEPTHS, (1, 0)) * (peak - height).clip(0)
    shares = values / height[band.owners]
    slope, spread = _slopes(band, smooth, scene.sides, shares, height)
    width = height / slope / math.sqrt(2 * math.pi)
    radius = _radii(band, (shares - 1 / 2) * (height / slope)[band.owners], math.prod(scene.sides))

    # A spot with no flat top may be all blur. It is outlined at half its peak, as that was before our own smoothing.
    disc = height * _disc_share(radius / width)
    spot = peak / 2 * 2 ** ((blur / radius).clip(0, 0.7) ** 2 * math.log(4))
    flatness = (height / np.maximum(peak, height)) ** 2
    level = disc + np.interp(flatness * radius / width, (_SPOT, _DISC), (1, 0)) * (spot - disc)
    # A mottled object ends where its dimmer parts do. A dome's top varies too, and a pore's edge on a slope.
    of_top = np.interp(np.sqrt((top.mottle - 4 * noise**2).clip(0)) / height, _MOTTLED_TOP, (0, 1))
    of_edge = np.interp(np.sqrt((spread**2 - (noise / blur) ** 2).clip(0)) / slope, _MOTTLED_EDGE, (0, 1))
    lowered = _MOST_LOWERED * height * np.minimum(of_top, of_edge) * (radius < _SLENDER * step * deepest)
    level -= lowered
    softness = np.interp(radius / width, (_DISC, _SHARP), (1, 0))

    # Neither a neighbour nor a dim patch may draw the outline far from the one that was chosen.
    above = np.minimum((values - level[band.owners]) / slope[band.owners], (band.depths + _OUTWARDS) * step)
    if not keep_holes:
        leeway = _INWARDS * step + (width - blur).clip(0) / 2 + softness * step
        above = np.maximum(above, band.depths * step - leeway[band.owners])
    labels, heights = np.zeros(smooth.shape, np.int32), np.full(smooth.shape, -step, np.float32)
    labels.put(band.places, band.owners * (above > 0))
    heights.put(band.places, above)

    drift = np.minimum(np.sqrt((foot.variance + top.variance - 2 * noise**2).clip(0)) / slope, width)
    level_noise = noise / slope * (blur / radius).clip(0, 1)
    doubt = np.sqrt((drift / 4) ** 2 + level_noise**2 + (softness * width / 10) ** 2 + (lowered / slope / 2) ** 2)
    return Edges(largest_parts(labels), heights, noise / slope, doubt, drift, width, 2 * math.sqrt(math.pi) * blur)


def _slopes(band: Band, smooth: Array, sides: tuple[float, float], shares: Array, height: Array) -> tuple[Array, Array]:
    """The mean and deviation of each object's slope at half its HEIGHT, given the SHARES of that at its pixels."""
    on_edge = (np.abs(shares - 1 / 2) < 1 / 6) & (np.abs(band.depths) < _OUTWARDS + 1)
    places, owners = band.places[on_edge], band.owners[on_edge]
    dy, dx = (
        (smooth.take(places + step, mode="clip") - smooth.take(places - step, mode="clip")) / (2 * side)
        for step, side in zip((smooth.shape[1], 1), sides, strict=True)
    )
    slopes = np.hypot(dy, dx)
    pixels, sums, squares = (np.bincount(owners, each, band.labels) for each in (None, slopes, slopes**2))
    mean = np.divide(sums, pixels, out=height / 3, where=pixels > 0).clip(1e-9)
    return mean, np.sqrt((squares / pixels.clip(1) - mean**2).clip(0))


def _radii(band: Band, insides: Array, pixel_area: float) -> Array:
    """Those of circles as large as the objects, given how far INSIDE its half height each pixel lies."""
    cover = np.where(np.abs(band.depths) < _OUTWARDS + 1, (1 / 2 + insides).clip(0, 1), band.depths > 0)
    return np.asarray(np.sqrt(np.bincount(band.owners, cover, band.labels).clip(1) * pixel_area / math.pi))


def _disc_share(radii: Array) -> Array:
    """The share of a disc's height at which its outline lay before it was blurred. RADII are in edge widths.

    Blur of s pulls the half-height outline of a disc of radius r in by s^2 / 2r, which a lower level makes good.
    """
    radii = radii.clip(_SPOT)
    return np.asarray(1 / 2 - 1 / (2 * math.sqrt(2 * math.pi) * radii) + _CORE_SAG / radii**3)
