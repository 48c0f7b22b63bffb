"""The principal axes of an ellipse as result fields, with uncertainties, for square pixels or not."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from improc.notices import note
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.operations.beams.spots.spot import Spot
from improc.values.picture import Array
from improc.values.result import Measure


class Axes(NamedTuple):
    """Sigmas in pixel widths, each with its uncertainty."""

    major: tuple[float, float]
    minor: tuple[float, float]
    mean: tuple[float, float]  # geometric
    ellipticity: Measure
    angle: Measure


def principal_axes(spot: Spot, ellipse: Ellipse, err: Callable[[Array], float]) -> Axes:
    """ERR gives the uncertainty of a weighted sum of the ellipse's xx, yy and xy."""
    if spot.aspect != 1:
        note("the pixels are not square: shapes and angles are the true ones, and slanting lengths are in pixel widths")
    true = ellipse.stretched(spot.aspect)
    (major, minor), cos, sin = true.sigmas, math.cos(true.angle), math.sin(true.angle)
    scale = np.array([1, spot.aspect**2, spot.aspect])
    # How the logarithm of each sigma, and the variance that would turn the axes, follow the moments.
    long = scale * [cos**2, sin**2, -2 * cos * sin] / (2 * major**2)
    short = scale * [sin**2, cos**2, 2 * cos * sin] / (2 * minor**2)
    twist = err(scale * [cos * sin, -cos * sin, cos**2 - sin**2])
    split = (major**2 - minor**2) / 2
    # Noise can only push the axes of a round spot apart.
    apart = twist / (2 * major * minor) * math.exp(-(min(split / twist, 99) ** 2) / 16) if twist else 0
    ratio, mean, turn = (
        minor / major,
        math.sqrt(major * minor),
        math.degrees(twist / (2 * split)) if split else math.inf,
    )
    if true.is_round or turn > 15:
        angle = Measure(None, "deg", "the spot is round")
    else:
        angle = Measure(math.degrees(true.angle), "deg", "of the major axis, counter-clockwise from +x", turn)
    return Axes(
        (major, major * math.hypot(err(long), apart)),
        (minor, minor * math.hypot(err(short), apart)),
        (mean, mean * err((long + short) / 2)),
        Measure(ratio, "", "minor over major", ratio * math.hypot(err(short - long), 2 * apart)),
        angle,
    )
