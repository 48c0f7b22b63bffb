"""Reasons not to believe a measurement of a spot. Each gives a warning with a stable code."""

import math

import numpy as np
from numpy.typing import ArrayLike

from improc.notices import warn
from improc.operations.fitting.spots.ellipse import Ellipse
from improc.operations.fitting.spots.errors import Errors
from improc.operations.fitting.spots.search import Sighting
from improc.operations.fitting.spots.sensor import mended, saturation
from improc.operations.fitting.spots.spot import Spot
from improc.picture import Array

LEAST_DIAMETER = 10  # pixels; here a pixel's own width adds 0.7 % to a diameter
_NOISY = 0.016  # beyond this share, an error of 5 % is within three standard uncertainties


def doubt_spot(spot: Spot) -> float | None:
    """The checks that every measurement needs. Returns the level at which the spot is clipped, if it is."""
    ellipse = spot.moments.ellipse
    # Clipping shows in the camera's own counts, once hot pixels are out of the way.
    pixels = spot.window.pixels if spot.dark is None else mended(spot.picture.pixels[spot.window.place], (0, 0))[0]
    level = saturation(spot.picture, pixels[spot.window.around(ellipse, 3)])
    if (lost := max(spot.edge_losses)) > 0.01:
        warn("truncated", "the light runs off the edge of the picture; centre it, or widen the field")
    doubt_sampling(4 * ellipse.sigmas[1], max(LEAST_DIAMETER * (1 + spot.mosaic), 5 * spot.window.side))
    if spot.black_share > 0.3:
        warn(
            "baseline",
            f"{spot.black_share:.0%} of the unlit pixels are clipped at black, so faint wings are lost; "
            "raise the black level, and do not take the background off first",
        )
    if not doubt_other_light(spot.sighting, ellipse, max(spot.moments.reach, 4) + 1) and lost < 0.1:
        rows, columns = np.nonzero(spot.moments.inside)
        axes = ellipse.principal(spot.window.x[columns], spot.window.y[rows])
        if any(_has_two_parts(spot, along) for along in axes):
            warn("multiple-spots", "the light has separate parts, which were measured as one; crop to choose")
    return level


def doubt_other_light(sighting: Sighting, ellipse: Ellipse, sigmas: float) -> bool:
    if found := (share := sighting.share_beyond(ellipse, sigmas)) > 0.03:
        warn("multiple-spots", f"there is other light, {share:.0%} as much as the brightest spot's; crop to choose")
    return found


def doubt_sampling(diameter: float, least: int = LEAST_DIAMETER) -> None:
    if diameter < least:
        warn("undersampled", f"the spot is {diameter:.1f} px across, under {least}; magnify it optically")


def doubt_precision(spot: Spot, errors: Errors, what: str, *mixes: ArrayLike) -> None:
    """Warn if WHAT is poorly known. Each of the MIXES of the ERRORS gives its uncertainty as a share."""
    if (share := max(map(errors.noise, mixes or [1]))) > _NOISY:
        warn("low-signal", f"noise leaves {what} uncertain by {share:.1%}; use more light, or average frames")
    if (share := max(map(errors.baseline, mixes or [1]))) > 0.02 and spot.black_share <= 0.3:
        warn("baseline", f"an uneven or coarse baseline leaves {what} uncertain by {share:.1%}; try a dark frame")


def doubt_roundness(spot: Spot) -> None:
    """For measurements that average round the centre."""
    ellipse = spot.moments.ellipse.stretched(spot.aspect)
    if not ellipse.is_round:
        major, minor = ellipse.sigmas
        warn("poor-fit", f"the spot is not round (ellipticity {minor / major:.2f}), and this is an average round it")


def _has_two_parts(spot: Spot, along: Array) -> bool:
    """Whether the profile of the area's cells, placed ALONG an axis, dips between peaks as no single mode's does.

    A mode is symmetric, and even TEM10 has 14 % of its light within half a sigma of its middle.
    """
    inside = spot.moments.inside
    light = spot.light[inside] / spot.power
    sigma = math.sqrt(abs(light @ along**2)) or 1
    along = along / sigma
    cubes, variance = along**2 * along - 3 * along, spot.variance[inside] / spot.power**2
    central = (0.5 + (0.5 - abs(along)) * sigma / spot.window.side).clip(0, 1)
    lopsided = abs(light @ cubes) > 0.2 + 3 * math.sqrt(variance @ cubes**2)
    if not lopsided and light @ central > 0.1 - 2 * math.sqrt(variance @ central):
        return False
    place = (along - along.min()) / max(0.15, spot.window.side / sigma)
    bins = place.astype(np.intp)

    def binned(values: Array) -> Array:
        # Sharing each cell between two bins keeps the grid from beating against them.
        size, upper = bins.max() + 2, values * (place - bins)
        return np.convolve(np.bincount(bins, values - upper, size) + np.bincount(bins + 1, upper, size), [1, 2, 1])

    profile, noise = binned(light), np.sqrt(binned(variance))
    rim = np.minimum(np.maximum.accumulate(profile), np.maximum.accumulate(profile[::-1])[::-1])
    return bool(np.any(rim - profile > 0.25 * rim + 6 * noise.max() + 0.003 * profile.max()))
