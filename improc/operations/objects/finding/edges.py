"""Move each chosen outline to where it lies at full resolution: half way from the object's foot to its top."""

import math
from typing import NamedTuple

import numpy as np

from improc.counts.noise import noise_grain
from improc.operations.objects.finding.flanks import INWARDS, OUTWARDS, Flanks, flanks_in
from improc.operations.objects.finding.parts import largest_parts
from improc.operations.objects.finding.rings import Band
from improc.operations.objects.finding.view import SMOOTHING, Scene
from improc.values.picture import Array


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
    noise = scene.noise / noise_grain(blur)
    band = Band.of(coarse, scene.seen)
    flanks, values = flanks_in(band, smooth, scene.sides, step, noise, blur)
    level = flanks.half_level(blur) - flanks.lowering()
    inside = (values - level[band.owners]) / flanks.slope[band.owners]  # how far, in pixels

    # Neither a neighbour nor a dim patch may draw the outline far from the one that was chosen.
    inside = np.minimum(inside, (band.depths + OUTWARDS) * step)
    if not keep_holes:
        leeway = INWARDS * step + (flanks.width - blur).clip(0) / 2 + flanks.softness * step
        inside = np.maximum(inside, band.depths * step - leeway[band.owners])

    labels, heights = np.zeros(smooth.shape, np.int32), np.full(smooth.shape, -step, np.float32)
    labels.put(band.places, band.owners * (inside > 0))
    heights.put(band.places, inside)
    drift = np.minimum(flanks.unevenness / flanks.slope, flanks.width)
    doubt = _doubt_of_level(flanks, drift, noise, blur)
    return Edges(largest_parts(labels), heights, noise / flanks.slope, doubt, drift, flanks.width, noise_grain(blur))


def _doubt_of_level(flanks: Flanks, drift: Array, noise: float, blur: float) -> Array:
    """As a distance. The shares are such that two uncertainties cover the errors on drawn objects."""
    of_ground = drift / 4
    of_noise = noise / flanks.slope * (blur / flanks.radius).clip(0, 1)
    of_shape = flanks.softness * flanks.width / 10  # a spot and a blurred disc look alike
    of_mottle = flanks.lowering() / flanks.slope / 2
    return np.asarray(np.linalg.norm([of_ground, of_noise, of_shape, of_mottle], axis=0))
