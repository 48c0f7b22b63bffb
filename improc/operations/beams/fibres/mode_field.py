"""The mode-field diameter of a single-mode fibre."""

import math
from typing import NamedTuple

import numpy as np

from improc.command import command
from improc.kinds import Region
from improc.notices import ImprocError, warn, warnings_so_far
from improc.operations.beams.spots.checks import check_precision, check_roundness, check_smoothing, check_spot
from improc.operations.beams.spots.declarations import offered_radius
from improc.operations.beams.spots.find import find_spot
from improc.operations.beams.spots.rings import rings
from improc.operations.beams.spots.views import radius_axis
from improc.values.figure import Figure, Plot, Series
from improc.values.footnotes import footnote
from improc.values.picture import Array, Picture
from improc.values.result import Result

# Here radii are in second-moment radii, and light is a share of the peak.
_REACH = 3  # a guided mode has faded into the noise by here
_KNOT_SPACING = 0.17  # close enough to follow the bend at a core's rim
_FINE = np.linspace(0, 5, 1001)


class _Mode(NamedTuple):
    light: Array  # at _FINE
    diameter: float
    pulls: Array  # of each ring's light on the diameter's logarithm
    misses: Array  # at each ring


@command(keys="m d", draws="graph", offers=offered_radius("diameter", share=0.5))
def mfd(picture: Picture, *, dark: Picture | None = None, region: Region | None = None) -> Result:
    """Measure a single-mode fibre's mode-field diameter.

    It is Petermann II, from the near field: 2 sqrt(2 Int E^2 r dr / Int (dE/dr)^2 r dr), where E^2 is the intensity.
    A smooth, positive curve is fitted to the ring averages, so neither a root nor a derivative of the noise is taken.

    dark: frame taken with the light off, to subtract first
    region: X,Y,W,H of the part to measure; the whole picture if left out
    Example: read nearfield.pgm; calibrate width=24um; mfd
    """
    spot = find_spot(picture, dark, region=region, detail=128)
    check_spot(spot)
    check_roundness(spot)
    unit = 2 * math.sqrt(math.prod(spot.ellipse.stretched(spot.aspect).sigmas))
    profile = rings(spot, spot.radii / unit, spot.sound & (spot.radii < _REACH * unit), 0.015)
    if np.count_nonzero(profile.radii < 1.2) < 5 or not (peak := profile.light.max()) > 0:
        raise ImprocError("the spot is too small, too thin or too saturated to have a profile round its centre")
    # No camera is linear to better than this, so a noiseless picture does not give its far wings all the weight.
    noise = np.sqrt(profile.variance / peak**2 + 1e-7 / profile.counts)
    mode = _fit_mode(profile.radii, profile.light / peak, noise)
    diameter, errors = mode.diameter, spot.errors(profile.per_cell(mode.pulls / peak))
    scatter = math.sqrt(max(np.mean((mode.misses / noise) ** 2), 1))
    share = math.hypot(scatter * errors.noise(), errors.baseline())
    check_precision(spot, errors, "the diameter")
    check_smoothing(spot, share)
    ripple = np.mean((mode.misses**2 - 3 * noise**2)[profile.radii < 1.5])
    # A Gaussian's diameter is 2, and no other shape's is larger.
    if ripple > 0.01**2 or not 1.6 < diameter < 2.05 + 3 * share or mode.light[0] < 0.6:
        warn("poor-fit", "the profile is not that of a fundamental mode, for which this diameter is defined")
    result = {"diameter": spot.length(diameter * unit, share * diameter * unit, "mode-field diameter, Petermann II")}
    text = footnote(result, warnings_so_far())

    def draw() -> Figure:
        scale, label = radius_axis(spot)
        near = _FINE < _REACH
        series = [
            Series(scale * unit * profile.radii, profile.light, "ring means", "dots"),
            Series(scale * unit * _FINE[near], peak * mode.light[near], "smooth fit"),
            Series([scale * unit * diameter / 2] * 2, [0, peak / 2], "mode-field radius", "dashed"),
        ]
        return Figure([Plot(series, label, "counts above the baseline")], "Mode-field diameter", footnote=text)

    return Result(draw, **result, **spot.centroid)


def _fit_mode(radii: Array, light: Array, noise: Array) -> _Mode:
    """Fit the exponential of a spline that is level at the centre, and straight where the light is lost in the noise.

    A guided field dies away exponentially, so that straight tail is the natural one.
    """
    from scipy.interpolate import CubicSpline
    from scipy.optimize import least_squares

    end = min(max(radii[np.argmax((radii > 1) & (light < 4 * noise))], 1.2), 2.4, radii[-1])
    count = max(min(round(end / _KNOT_SPACING), int(np.sum(radii < end)) // 2), 2)
    knots, zero = np.linspace(0, end, count + 1), np.zeros(count + 1)
    spline = CubicSpline(knots, np.eye(count + 1), bc_type=((1, zero), (2, zero)))

    def terms(at: Array) -> Array:
        rows: Array = spline(np.minimum(at, end)) + (at - end).clip(0)[:, None] * spline(end, 1)
        return rows

    basis = terms(radii)

    def model(logs: Array) -> Array:
        shares: Array = np.exp((basis @ logs).clip(-200, 2))
        return shares

    def slopes(logs: Array) -> Array:
        rows: Array = (model(logs) / noise)[:, None] * basis
        return rows

    def misses(logs: Array) -> Array:
        scaled: Array = (model(logs) - light) / noise
        return scaled

    logs = least_squares(misses, -2 * knots**2, slopes, method="lm").x
    fine, fine_slopes = terms(_FINE), spline(np.minimum(_FINE, end), 1)
    smooth, fall = np.exp((fine @ logs).clip(-200, 2)), fine_slopes @ logs
    # With I = E^2 = exp(s), (dE/dr)^2 is I (ds/dr)^2 / 4.
    power, bending = smooth * _FINE, smooth * _FINE * fall**2 / 4
    if not bending.sum() > 0:
        raise ImprocError("the spot has no peak: it does not fall away from its centre")
    pulls = power @ fine / power.sum() - (bending @ fine + (power * fall / 2) @ fine_slopes) / bending.sum()
    diameter = 2 * math.sqrt(2 * power.sum() / bending.sum())
    return _Mode(smooth, diameter, pulls / 2 @ np.linalg.pinv(slopes(logs)) / noise, model(logs) - light)
