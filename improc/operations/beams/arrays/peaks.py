"""Finding every spot: a peak from which the light falls to half before it rises to a higher one."""

import math
from typing import NamedTuple

import numpy as np

from improc.counts.bad_pixels import without_bad_pixels
from improc.counts.noise import noise_grain, pixel_noise
from improc.counts.region import Patch
from improc.kernels.blocks import block_sums
from improc.notices import ImprocError
from improc.operations.beams.corrections.blocks import floor_plane
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.operations.beams.iso11146.moments import moments_of
from improc.values.picture import Array

_SURE = 7  # times the noise, which noise alone never reaches
_BINNED_SIGMA = 3  # bins; enough to show a spot's shape
_GROUND = 12  # sigmas; the background is what is left when everything narrower than this is taken away
_HALF_VARIANCE = 1 - math.log(2)  # of a Gaussian's light above half its height, over the whole's
_LEAST_SIDE = 8  # pixels: a spot, with some ground on each side
_MOST_SPOTS = 2000  # beyond this it is speckle, or a job for `objects`


class Peak(NamedTuple):
    """The Gaussian that is like a spot's bright part."""

    ellipse: Ellipse
    height: float


def find_peaks(frame: Patch, faintest: float) -> list[Peak]:
    """The highest first, down to FAINTEST of its height."""
    from scipy import ndimage

    if min(frame.pixels.shape) < _LEAST_SIDE:
        raise ImprocError(f"{frame.picture} is too small to hold a spot; give at least {_LEAST_SIDE} pixels a side")
    pixels = without_bad_pixels(frame.values, masked=frame.masked)[0]
    sigma = _brightest_sigma(pixels)
    side = max(1, min(int(sigma / _BINNED_SIGMA), min(pixels.shape) // 8))
    bins, blur = block_sums(pixels, side, side) / side**2, sigma / side / 3
    smooth = ndimage.gaussian_filter(bins - floor_plane(bins), blur)
    light = smooth - ndimage.grey_opening(smooth, (int(_GROUND * sigma / side) | 1,) * 2)
    noise = pixel_noise(bins) / max(1, noise_grain(blur))
    light -= np.quantile(light, 0.25)  # an opening rests on the noise's troughs
    least = max(_SURE * noise, faintest * float(light.max()), float(np.finfo(np.float32).tiny))
    x, y = (side * np.arange(count) + (side - 1) / 2 for count in light.shape[::-1])
    peaks = [_peak(light, x, y, top, sigma, side * blur) for top in _tops(light, least)]
    if not peaks:
        raise ImprocError("no spot stands clear of the noise; use more light, or `average` several frames")
    peaks = [peak._replace(height=peak.height * frame.span) for peak in peaks]
    return sorted(peaks, key=lambda peak: -peak.height)


def _brightest_sigma(pixels: Array) -> float:
    """From the area in which the light is above half of its peak."""
    from scipy import ndimage
    from skimage.segmentation import flood

    smooth = ndimage.uniform_filter(pixels, 3)
    top = np.unravel_index(smooth.argmax(), smooth.shape)
    ground = np.quantile(smooth[::3, ::3], 0.25)
    area = np.count_nonzero(flood(smooth >= (smooth[top] + ground) / 2, top))
    return max(math.sqrt(area / (2 * math.pi * math.log(2))), 1)


def _tops(light: Array, least: float) -> list[tuple[int, ...]]:
    from scipy import ndimage
    from skimage.morphology import reconstruction

    # Halving every peak and flooding from those leaves level pools: one for each that a dip to half cuts off.
    floor = light.clip(least / 4)
    pools = reconstruction(floor / 2, floor)
    labels, count = ndimage.label((floor >= 2 * pools) & (light >= least), np.ones((3, 3)))
    if count > _MOST_SPOTS:
        raise ImprocError(f"there are {count} spots, and the limit is {_MOST_SPOTS}; give region=, or use `objects`")
    tops = ndimage.maximum_position(light, labels, np.arange(1, count + 1)) if count else []
    # Peaks of just the same height, as on a drawn flat top, share a pool.
    shared = ndimage.label(light > pools, np.ones((3, 3)))[0]
    return list({shared[top]: tuple(map(int, top)) for top in tops}.values())


def _peak(light: Array, x: Array, y: Array, top: tuple[int, ...], sigma: float, blur: float) -> Peak:
    from skimage.segmentation import flood

    side = x[1] - x[0] if x.size > 1 else 1
    reach = math.ceil(_GROUND * sigma / side)
    rows, columns = (slice(max(at - reach, 0), at + reach + 1) for at in top)
    near = light[rows, columns]
    bright = flood(near > light[top] / 2, (top[0] - rows.start, top[1] - columns.start))
    core = moments_of(near * bright, x[columns], y[rows]).widened(side**2 / 12).scaled(1 / _HALF_VARIANCE)
    sharp = core.widened(-(blur**2))
    return Peak(sharp if sharp.is_real and sharp.sigmas[1] > 1 else core, float(light[top]))
