"""Reasons not to believe a measurement of a spot. Each gives a warning with a stable code."""

import math

import numpy as np
from numpy.typing import ArrayLike

from improc.caveats import warn_if_nonlinear, warn_if_smoothed
from improc.notices import counted, warn
from improc.operations.fitting.spots.ellipse import Ellipse
from improc.operations.fitting.spots.errors import Errors
from improc.operations.fitting.spots.search import FirstLook
from improc.operations.fitting.spots.spot import Spot
from improc.picture import Array

LEAST_DIAMETER = 10  # pixels; here a pixel's own width adds 0.7 % to a diameter
_MASKED = 0.002  # of the light; lost from the wings, this would take about 0.5 % off a diameter
_SMOOTHED = 0.002  # a change in width that no real camera would resolve
_NOISY = 0.016  # beyond this share, an error of 5 % is within three standard uncertainties


def check_spot(spot: Spot) -> None:
    """The checks that every measurement needs."""
    ellipse = spot.moments.ellipse
    warn_if_nonlinear(spot.picture)
    if spot.saturated is not None:
        count = int(np.count_nonzero(spot.saturated[spot.window.around(ellipse, 3)]))
        warn("saturated", f"{counted(count, 'pixel')} saturated, in the camera or a later step; shorten the exposure")
    if spot.window.masked is not None and (hidden := _masked_share(spot, spot.window.masked)) > _MASKED:
        warn(
            "masked",
            f"masked pixels hide about {hidden:.1%} of the light, which was estimated from the pixels round them; "
            "move the beam clear of them",
        )
    if (lost := max(spot.edge_losses)) > 0.01:
        warn("truncated", "the light runs off the edge of the picture; centre it, or widen the field")
    check_sampling(4 * ellipse.sigmas[1], max(LEAST_DIAMETER * (1 + spot.mosaic), 5 * spot.window.side))
    if spot.black_share > 0.3:
        warn(
            "baseline",
            f"{spot.black_share:.0%} of the unlit pixels are clipped at black, so faint wings are lost; "
            "raise the black level, and do not take the background off first",
        )
    if not check_other_light(spot.look, ellipse, max(spot.moments.reach, 4) + 1) and lost < 0.1:
        rows, columns = np.nonzero(spot.moments.inside)
        axes = ellipse.principal(spot.window.x[columns], spot.window.y[rows])
        if any(_has_two_parts(spot, along) for along in axes):
            warn(
                "multiple-spots",
                "the light has separate parts, which were measured as one; choose with region=",
            )


def check_smoothing(spot: Spot, share: float) -> None:
    """For a width that is uncertain by SHARE of itself."""
    warn_if_smoothed(spot.picture, spot.moments.ellipse.sigmas[1], max(share, _SMOOTHED))


def check_other_light(look: FirstLook, ellipse: Ellipse, sigmas: float) -> bool:
    if found := (share := look.share_beyond(ellipse, sigmas)) > 0.03:
        warn(
            "multiple-spots",
            f"there is other light, {share:.0%} as much as the brightest spot's; choose with region=",
        )
    return found


def check_sampling(diameter: float, least: int = LEAST_DIAMETER) -> None:
    if diameter < least:
        warn("undersampled", f"the spot is {diameter:.1f} px across, under {least}; magnify it optically")


def check_precision(spot: Spot, errors: Errors, what: str, *mixes: ArrayLike) -> None:
    """Warn if WHAT is poorly known. Each of the MIXES of the ERRORS gives its uncertainty as a share."""
    if (share := max(map(errors.noise, mixes or [1]))) > _NOISY:
        warn("low-signal", f"noise leaves {what} uncertain by {share:.1%}; use more light, or average frames")
    if (share := max(map(errors.baseline, mixes or [1]))) > 0.02 and spot.black_share <= 0.3:
        warn("baseline", f"an uneven or coarse baseline leaves {what} uncertain by {share:.1%}; try a dark frame")


def check_roundness(spot: Spot) -> None:
    """For measurements that average round the centre."""
    ellipse = spot.moments.ellipse.stretched(spot.aspect)
    if not ellipse.is_round:
        major, minor = ellipse.sigmas
        warn("poor-fit", f"the spot is not round (ellipticity {minor / major:.2f}), and this is an average round it")


def _masked_share(spot: Spot, masked: Array) -> float:
    return abs(float(spot.lit[masked].sum())) / spot.power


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
