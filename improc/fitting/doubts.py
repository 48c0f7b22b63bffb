"""Reasons not to believe a measurement of a spot. Each gives a warning with a stable code."""

import math

import numpy as np

from improc.fitting.sensor import saturation
from improc.fitting.spot import Spot
from improc.notices import warn
from improc.picture import Array

LEAST_DIAMETER = 10  # pixels; here a pixel's own width adds 0.7 % to a diameter


def doubt_spot(spot: Spot) -> float | None:
    """The checks that every measurement needs. Returns the level at which the spot is clipped, if it is."""
    ellipse = spot.moments.ellipse
    part = spot.window.around(ellipse, 3)
    level = saturation(spot.picture, spot.picture.pixels[spot.window.place][part])
    if (lost := max(edge_losses(spot))) > 0.007:
        warn("truncated", "the light runs off the edge of the picture; centre it, or widen the field")
    doubt_sampling(4 * ellipse.sigmas[1])
    if spot.black_share > 0.3:
        warn(
            "baseline",
            f"{spot.black_share:.0%} of the unlit pixels are clipped at 0, so faint wings are lost; "
            "raise the black level, and do not take the background off first",
        )
    if (share := spot.sighting.share_beyond(ellipse, spot.moments.reach + 1)) > 0.03:
        warn("multiple-spots", f"other light, {share:.0%} as much as the spot measured, was left out; crop to choose")
    elif lost < 0.1 and any(
        _has_two_parts(spot, along) for along in ellipse.principal(spot.window.x, spot.window.y[:, None])
    ):
        warn("multiple-spots", "the light has separate parts, which were measured as one; crop to choose")
    return level


def doubt_sampling(diameter: float) -> None:
    if diameter < LEAST_DIAMETER:
        warn("undersampled", f"the spot is {diameter:.2g} px across, under {LEAST_DIAMETER}; magnify it optically")


def doubt_precision(spot: Spot, weights: Array, what: str) -> None:
    """Warn if WHAT is poorly known. It changes by the share sum(WEIGHTS * a change in the light)."""
    if (share := spot.noise_in(weights)) > 0.03:
        warn("low-signal", f"noise leaves {what} uncertain by {share:.0%}; use more light, or average frames")
    if (share := spot.baseline_in(weights)) > 0.02 and spot.black_share <= 0.3:
        warn("baseline", f"an uneven or coarse baseline leaves {what} uncertain by {share:.0%}; try a dark frame")


def doubt_roundness(spot: Spot) -> None:
    """For measurements that average round the centre."""
    ellipse = spot.moments.ellipse.stretched(spot.aspect)
    if not ellipse.is_round:
        major, minor = ellipse.sigmas
        warn("poor-fit", f"the spot is not round (ellipticity {minor / major:.2f}), and this is an average round it")


def edge_losses(spot: Spot) -> tuple[float, float]:
    """Roughly the share of the x and y diameters that lies outside the picture, from the light on its edges."""
    ellipse, window = spot.moments.ellipse, spot.window
    losses = []
    for axis, at, centre, variance in ((0, window.x, ellipse.x, ellipse.xx), (1, window.y, ellipse.y, ellipse.yy)):
        profile, sigma, loss = spot.lit.sum(axis=axis), math.sqrt(variance), 0.0
        for end in (0, -1):
            light = profile[end] - math.sqrt((spot.variance * spot.moments.inside).take(end, 1 - axis).sum())
            out = max(abs(at[end] - centre) / sigma, 1)
            loss += max(light, 0) / spot.power * sigma / window.side * (out + 1 / out) / 2  # a Gaussian's tail
        losses.append(loss)
    return losses[0], losses[1]


def _has_two_parts(spot: Spot, along: Array) -> bool:
    """Whether the profile ALONG an axis dips between two peaks in a way that no single mode does.

    A mode is symmetric, and its kurtosis is at least 1.5. For two distant spots, kurtosis less squared skew nears 1.
    """
    inside = spot.moments.inside
    light, along = spot.light[inside] / spot.power, along[inside]
    sigma = math.sqrt(abs(light @ along**2)) or 1
    along = along / sigma
    squares = along**2
    skew, kurtosis = light @ (squares * along), light @ squares**2
    if abs(skew) < 0.25 and kurtosis - skew**2 > 1.4:
        return False
    place = (along - along.min()) / max(0.15, spot.window.side / sigma)
    bins = place.astype(np.intp)

    def binned(values: Array) -> Array:
        # Sharing each cell between two bins keeps the grid from beating against them.
        size, upper = bins.max() + 2, values * (place - bins)
        return np.convolve(np.bincount(bins, values - upper, size) + np.bincount(bins + 1, upper, size), [1, 2, 1])

    profile, noise = binned(light), np.sqrt(binned(spot.variance[inside])) / spot.power
    rim = np.minimum(np.maximum.accumulate(profile), np.maximum.accumulate(profile[::-1])[::-1])
    return bool(np.any(rim - profile > 0.25 * rim + 6 * noise.max() + 0.003 * profile.max()))
