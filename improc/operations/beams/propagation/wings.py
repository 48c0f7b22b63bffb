"""A near field's faint wings, freed of noise and carried on below it.

Noise at 1 % of the peak is 10 % of the amplitude, all over the frame, and its root would outshine the beam in the far
field. Cutting the wings off at the noise would widen the far field and add rings. So faint pixels are averaged along
the contours of a blurred copy, which follows the wings far below the noise and leaves a sharp edge sharp.
"""

import math

import numpy as np

from improc.notices import warn
from improc.values.picture import Array

_SEEN = 2  # standard deviations of the blurred copy, at its last contour
_CONTOURS = 5  # to each fall by a factor of e
_MOST_GUESSED = 0.1  # of the amplitude; more can move the width of the far field's core by 5 %


def with_smooth_wings(
    light: Array, faint: Array, noise: float, unlit: Array | None, least: float
) -> tuple[Array, float]:
    """LIGHT without noise where it is FAINT, and the level under which it is not known.

    UNLIT pixels show how uneven the baseline is. Means under LEAST are spoilt by rounding.
    """
    from scipy import ndimage, optimize

    # A median takes the corners off a sharp shape.
    bright = 8 * max(noise, least)
    faint = faint & ~(ndimage.maximum_filter(~faint, 3) & (light > bright))
    limit = max(bright, 2 * float(np.quantile(light[faint], 0.99))) if faint.any() else 0
    light = np.where(faint, light.clip(-limit, limit), light)  # hot and dead pixels
    # About a tenth of a Gaussian's shorter radius. More would round off the contours.
    blur = max(1, round(math.sqrt(np.linalg.eigvalsh(_covariance(light > light.max() / 7))[0]) / 5))
    guide = light
    for _ in range(3):
        guide = ndimage.uniform_filter(guide, 2 * blur + 1)
    floor = noise / (2 * math.sqrt(math.pi * blur * (blur + 1)))
    cut = _SEEN * (floor if unlit is None else max(floor, float(np.sqrt(np.mean(guide[unlit] ** 2)))))
    # Chance patches of noise hold no bright pixel.
    patches = ndimage.label(guide > cut)[0]
    lit = np.isin(patches, np.unique(patches[~faint & (guide > 4 * cut)])) & (patches > 0)
    wings, clean = faint & lit, np.where(faint | ~lit, np.float32(0), light)
    if not wings.any():
        return clean, cut

    contours = np.log(guide[wings] / cut)
    bands = np.unique((contours * _CONTOURS).astype(np.intp), return_inverse=True)[1]
    counts = np.bincount(bands)
    places, means = (np.bincount(bands, each) / counts for each in (contours, light[wings]))
    # Near the cut, the contours themselves follow the noise.
    sure = (means > np.maximum(3 * noise / np.sqrt(counts), least)) & (places > math.log(2))
    levels = optimize.isotonic_regression(means * sure, weights=counts).x
    clean[wings] = np.interp(contours, places, levels)
    if sure.any():
        first = int(sure.argmax())
        seen = lit & ~faint
        seen[wings] = bands >= first
        clean = _carried_on(clean, seen, means[first:], counts[first:], sure[first:])
        amplitude = np.sqrt(clean.clip(0))
        if (guessed := amplitude[~seen].sum() / amplitude.sum()) > _MOST_GUESSED:
            warn(
                "low-signal",
                f"{guessed:.0%} of the amplitude is in wings too faint to see, which were estimated; "
                "use more light, or `average` several frames",
            )
    return clean, cut


def _carried_on(light: Array, seen: Array, means: Array, counts: Array, sure: Array) -> Array:
    """LIGHT, falling beyond what is SEEN as it did over the last bands: by equal factors over equal areas.

    That is exact for a Gaussian. The bands have these MEANS and COUNTS of pixels, from the outermost inwards.
    """
    from scipy import ndimage

    used = np.flatnonzero(sure[: 3 * _CONTOURS])
    if used.size < 3:
        return light
    inwards = (np.cumsum(counts) - counts / 2)[used]
    slope, rim = np.polyfit(inwards, np.log(means[used]), 1, w=means[used] * np.sqrt(counts[used]))
    if slope * np.count_nonzero(seen) < 2:  # a pedestal, which tells nothing of what lies beyond it
        return light
    nearest = ndimage.distance_transform_edt(~seen, return_distances=False, return_indices=True)
    steps = np.array(np.nonzero(~seen)) - nearest[:, ~seen]
    # A long spot's wings fall faster across it than along it.
    shape = _covariance(seen)
    away = np.sqrt((steps * (np.linalg.inv(shape) @ steps)).sum(axis=0) * math.sqrt(np.linalg.det(shape)))
    areas = np.bincount(np.ceil(away).astype(np.intp)).cumsum()
    light[~seen] = np.exp(min(rim, math.log(means[0])) - slope * np.interp(away - 0.5, np.arange(areas.size), areas))
    return light


def _covariance(marks: Array) -> Array:
    """Of the rows and columns that MARKS cover, each pixel taken as a square."""
    return np.asarray(np.cov(np.nonzero(marks), bias=True) + np.eye(2) / 12)
