"""Signal-to-noise and contrast-to-noise ratios of a region."""

import math
from typing import Annotated

import numpy as np

from improc.command import command
from improc.counts.caveats import warn_if_filtered, warn_if_masked, warn_if_nonlinear, warn_if_saturated
from improc.counts.levels import level_step
from improc.counts.robust import robust_sigma
from improc.counts.surfaces import flattened
from improc.kinds import Distance, Recall, Region
from improc.notices import ImprocError, warn
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result

_REFERENCE = 88.6  # um: the side of a square as large as the 100 um aperture with which film's grain is measured
_DEGREE, _TERMS = 2, 6  # of the surface taken off: a slope, and the curve of a weld's bead or a pipe's wall
_LEAST_PIXELS = 50
_SWOLLEN = 1.1  # times the noise without the detail
_REACH = 3  # px over which a detector shares its noise


@command(keys="m r", asks="region resolution")
def snr(
    picture: Picture,
    region: Region,
    *,
    resolution: Annotated[float | None, Distance(), Recall("resolution")] = None,
    against: Region | None = None,
) -> Result:
    """Measure a plain region's signal-to-noise ratio.

    It is the mean over the standard deviation, once a smooth slope or curve is taken off. The counts must be 0 where
    there is no dose. ISO 17636-2's normalised ratio needs the basic spatial resolution.

    region: X,Y,W,H of plain material, such as 20 by 55 pixels
    resolution: basic spatial resolution; that of the last `duplex` if left out
    against: X,Y,W,H of a second region, for the contrast-to-noise ratio
    Example: read weld.pgm; snr 118,4,20,24 resolution=100um against=4,4,20,55
    """
    mean, noise = _mean_and_noise(picture.part(region))
    if not noise.value > 0:
        raise ImprocError("the region has no noise; give one that is neither saturated nor drawn")
    warn_if_nonlinear(picture)
    warn_if_filtered(picture, "the noise")

    def over_noise(value: float, err: float, meaning: str) -> Measure:
        return Measure(value / noise.value, "", meaning, math.hypot(err, value * noise.err / noise.value) / noise.value)

    fields = {"snr": over_noise(mean.value, mean.err, "mean / noise")}
    if resolution:
        scale = _REFERENCE / resolution
        fields["snr_n"] = over_noise(scale * mean.value, scale * mean.err, f"snr x 88.6 um / {resolution:.4g} um")
    if against:
        other, _ = _mean_and_noise(picture.part(against))
        fields["cnr"] = over_noise(abs(mean.value - other.value), math.hypot(mean.err, other.err), "contrast / noise")
    return Result(**fields, mean=mean, noise=noise)


def _mean_and_noise(part: Picture) -> tuple[Measure, Measure]:
    pixels = part.unmasked().pixels
    if pixels.size < _LEAST_PIXELS:
        raise ImprocError(f"a region of {pixels.size} pixels will not do; give {_LEAST_PIXELS} or more, like 20 by 55")
    warn_if_saturated(part, lone=True)
    warn_if_masked(part, what="the region")
    if not part.is_float and np.mean(pixels == 0) > 0.01:
        warn("clipped", "the region's counts are cut off at 0, which hides noise; give a brighter one")
    rest = flattened(part.pixels, _DEGREE, part.masked)
    likeness = _autocorrelation(rest)
    # Neighbours that share their noise count for less, and the surface takes more of it.
    noise = math.sqrt(np.nansum(rest**2) / max(pixels.size - _TERMS * max(likeness.sum(), 1), pixels.size / 2))
    share = math.sqrt((likeness**2).sum() / 2 / pixels.size)
    plain = robust_sigma(flattened(part.pixels, 2 * _DEGREE, part.masked), level_step(part.pixels))
    if noise > plain * (_SWOLLEN + 2 * share):
        warn("uneven", f"an edge, a flaw or bad pixels raise a region's noise from {plain:.3g} to {noise:.3g}; move it")
    mean_err = noise * math.sqrt(max(likeness.sum(), 1) / pixels.size)
    mean = Measure(float(pixels.mean(dtype=np.float64)), "counts", "", mean_err)
    return mean, Measure(noise, "counts", "standard deviation about the slope", noise * share)


def _autocorrelation(rest: Array) -> Array:
    values = np.nan_to_num(rest / np.nanmax(abs(rest)))
    padded, (height, width), lags = np.pad(values, _REACH), values.shape, range(2 * _REACH + 1)
    sums = np.array([np.vdot(values, padded[y : y + height, x : x + width]) for y in lags for x in lags])
    likeness: Array = np.nan_to_num(sums / sums.max())
    return likeness
