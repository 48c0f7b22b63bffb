"""How each object rises from its ground, and so the level at which its outline lies."""

import math
from typing import NamedTuple

import numpy as np

from improc.operations.objects.finding.rings import Band
from improc.values.picture import Array

INWARDS, OUTWARDS = 1.5, 2.5  # pixels of the view by which a sharp outline may move
_NEAR = OUTWARDS + 1  # so the flank lies within this much of the chosen outline
_SPECK_DEPTHS = (3.5, 4.5)  # pixels of the view from rim to middle, between which rings take over from the peak
# Radii over edge widths, as measured here: of a Gaussian spot, of the least disc with a flat top, and of a sharp one.
_SPOT, _DISC, _SHARP = 1.65, 1.85, 2.8
_CORE_SAG = 0.4  # a small disc's core falls short of its true height; fitted to blurred discs
_MOST_BLUR = 0.7  # of a spot's radius; it keeps the outline of a single pixel well below its peak
_MOTTLED_TOP, _MOTTLED_EDGE = (0.015, 0.04), (0.08, 0.18)  # deviations over means, from even to fully mottled
_MOST_LOWERED = 0.22  # of its height
_SLENDER = 2  # times its depth; the slope round anything longer varies with its width


class Flanks(NamedTuple):
    """By label, in a smoothed picture. Levels are above each one's foot, and lengths are in pixels."""

    height: Array
    peak: Array
    slope: Array  # at half height
    radius: Array  # of a circle as large as the object is there
    depth: Array  # from its rim to its middle
    top_mottle: Array  # standard deviations beyond the noise: of the top's fine detail,
    slope_mottle: Array  # of the slope round the outline,
    unevenness: Array  # and of the foot and the top together

    @property
    def width(self) -> Array:
        """Of the edge, as the standard deviation of a blur."""
        return np.asarray(self.height / self.slope / math.sqrt(2 * math.pi))

    @property
    def softness(self) -> Array:
        """1 for an object that is all edge, and 0 for one with a broad top."""
        return np.interp(self.radius / self.width, (_DISC, _SHARP), (1, 0))

    def half_level(self, blur: float) -> Array:
        """Where the half-height outline lay before the BLUR of the smoothing, and for a disc before any blur."""
        disc = self.height * _disc_share(self.radius / self.width)
        # A spot with no flat top may be all blur, so only our own is undone.
        spot = self.peak / 2 * 2 ** ((blur / self.radius).clip(0, _MOST_BLUR) ** 2 * math.log(4))
        flatness = (self.height / np.maximum(self.peak, self.height)) ** 2
        like_a_spot = np.interp(flatness * self.radius / self.width, (_SPOT, _DISC), (1, 0))
        return np.asarray(disc + like_a_spot * (spot - disc))

    def lowering(self) -> Array:
        """Of that level, since a mottled object ends where its dimmer parts do."""
        # Both must show it: a dome's top varies too, and so does a pore's edge on a slope.
        of_top = np.interp(self.top_mottle / self.height, _MOTTLED_TOP, (0, 1))
        of_edge = np.interp(self.slope_mottle / self.slope, _MOTTLED_EDGE, (0, 1))
        is_compact = self.radius < _SLENDER * self.depth
        return np.asarray(_MOST_LOWERED * self.height * np.minimum(of_top, of_edge) * is_compact)


def flanks_in(
    band: Band, smooth: Array, sides: tuple[float, float], step: float, noise: float, blur: float
) -> tuple[Flanks, Array]:
    """With how far each of the BAND's pixels stands above its object's foot. NOISE is what BLUR left in SMOOTH."""
    foot, top = band.foot_and_top(smooth.take(band.places))
    # Half height follows the ground under a pore, and the depth along a crack.
    values = smooth.take(band.places) - (foot.rise + top.rise) / 2 - foot.mean[band.owners]
    peak = band.maxima(np.where(band.depths > 0, values, 0)) - noise
    deepest = band.maxima(band.depths)

    # The highest ring of a speck reaches well down its sides.
    height = (top.mean - foot.mean).clip(1e-9)
    height += np.interp(deepest, _SPECK_DEPTHS, (1, 0)) * (peak - height).clip(0)

    shares = values / height[band.owners]
    slope, spread = _slopes(band, smooth, sides, shares, height)
    radius = _radii(band, (shares - 1 / 2) * (height / slope)[band.owners], math.prod(sides))
    flanks = Flanks(
        height,
        peak,
        slope,
        radius,
        depth=deepest * step,
        top_mottle=_beyond(top.mottle, 2 * noise),
        slope_mottle=_beyond(spread**2, noise / blur),
        unevenness=_beyond(foot.variance + top.variance, math.sqrt(2) * noise),
    )
    return flanks, values


def _beyond(variance: Array, noise: float) -> Array:
    return np.asarray(np.sqrt((variance - noise**2).clip(0)))


def _slopes(band: Band, smooth: Array, sides: tuple[float, float], shares: Array, height: Array) -> tuple[Array, Array]:
    """The mean and deviation of each object's slope at half its HEIGHT, given the SHARES of that at its pixels."""
    on_edge = (np.abs(shares - 1 / 2) < 1 / 6) & (np.abs(band.depths) < _NEAR)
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
    cover = np.where(np.abs(band.depths) < _NEAR, (1 / 2 + insides).clip(0, 1), band.depths > 0)
    return np.asarray(np.sqrt(np.bincount(band.owners, cover, band.labels).clip(1) * pixel_area / math.pi))


def _disc_share(radii: Array) -> Array:
    """The share of a disc's height at which its outline lay before it was blurred. RADII are in edge widths.

    Blur of s pulls the half-height outline of a disc of radius r in by s^2 / 2r, which a lower level makes good.
    """
    radii = radii.clip(_SPOT)
    return np.asarray(1 / 2 - 1 / (2 * math.sqrt(2 * math.pi) * radii) + _CORE_SAG / radii**3)
