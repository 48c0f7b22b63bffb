"""The widths of a laser beam."""

import math
from typing import Annotated, Literal

import numpy as np

from improc.command import command
from improc.figure import Figure, Panel, Plot, Series
from improc.kinds import Number, Region
from improc.notices import note, warn
from improc.operations.fitting.propagation import offered_radius
from improc.operations.fitting.spots.axes import principal_axes
from improc.operations.fitting.spots.checks import check_precision, check_smoothing, check_spot
from improc.operations.fitting.spots.moments import STANDARD_REACH
from improc.operations.fitting.spots.spot import Spot, find_spot
from improc.operations.fitting.spots.views import axis_label, footnote, on_axis, spot_image, warnings_so_far
from improc.picture import Array, Picture
from improc.result import Measure, Result

_ENCIRCLED = 1 - math.exp(-2)  # 86.5 %


@command(keys="m b", draws="graph", offers=offered_radius("d_major", "d_minor", share=0.5))
def beam(
    picture: Picture,
    *,
    dark: Picture | None = None,
    area: Annotated[float, Number(1, 10)] | Literal["auto"] = "auto",
    mend: bool = True,
    region: Region | None = None,
) -> Result:
    """Measure a beam's centre and second-moment diameters, following the method of ISO 11146.

    Give it the frame as the camera took it. The baseline is a plane through the unlit pixels round the beam, and
    negative noise is kept. Each uncertainty includes the noise and the baseline. It also gives the full widths at half
    maximum, and the diameter of the circle that holds 86.5 % of the power.

    dark: frame taken with the beam blocked, to subtract first
    area: side of the integration rectangle in diameters, 3 in the standard; auto trims the empty rim
    mend: replace hot and dead pixels with the median of their neighbours
    region: X,Y,W,H of the part to measure; the whole picture if left out
    Example: read nearfield.pgm; calibrate width=24um; beam
    Example: read nearfield.pgm; beam area=3
    """
    fixed = None if isinstance(area, str) else area
    spot = find_spot(picture, dark, region=region, area=fixed, mend=mend)
    moments, ellipse, (x, y) = spot.moments, spot.moments.ellipse, spot.offsets
    share = moments.inside / spot.power
    # How each cell's light pulls on xx, yy, xy, x and y.
    errors = spot.errors(*(share * pull for pull in (x**2 - ellipse.xx, y**2 - ellipse.yy, x * y - ellipse.xy, x, y)))
    lost_x, lost_y = spot.edge_losses
    coarse = 0.005 * (spot.window.side**2 - 1) / ellipse.sigmas[1] ** 2  # what cells can do to a sharp edge
    unsure = math.hypot(moments.wings, coarse, moments.unsettled)

    def err(mix: Array) -> float:
        missing = mix[0] * ellipse.xx * lost_x + mix[1] * ellipse.yy * lost_y, mix @ ellipse[2:] * unsure
        return math.hypot(errors.total(mix), *np.multiply(missing, 2))

    check_spot(spot)
    check_precision(spot, errors, "a diameter", [1 / (2 * ellipse.xx)], [0, 1 / (2 * ellipse.yy)])
    if moments.wings > 0.015 and moments.reach == STANDARD_REACH:
        warn("truncated", "the beam's wings reach the rim of the integration area, so its diameter depends on area=")
    if fixed is None and moments.reach < STANDARD_REACH:
        note(f"the integration area was trimmed to {moments.reach / 2:.3g} diameters; area=3 gives the standard's")
    elif fixed is not None and fixed < 2:
        warn("truncated", f"area={fixed:g} cuts off the wings of most beams; give 2 or more")

    axes = principal_axes(spot, ellipse, err)
    check_smoothing(spot, axes.minor[1] / axes.minor[0])
    sigma_x, sigma_y = math.sqrt(ellipse.xx), math.sqrt(ellipse.yy)
    fields = {
        "x": spot.position(ellipse.x, math.hypot(errors.total(1, 3), lost_x * sigma_x), "centroid", "x"),
        "y": spot.position(ellipse.y, math.hypot(errors.total(1, 4), lost_y * sigma_y), "centroid", "y"),
        "d_x": spot.length(4 * sigma_x, err(np.array([2 / sigma_x, 0, 0])), "4-sigma diameter along x"),
        "d_y": spot.length(4 * sigma_y, err(np.array([0, 2 / sigma_y, 0])), "4-sigma diameter along y", "y"),
        "d_major": spot.length(4 * axes.major[0], 4 * axes.major[1], "4-sigma diameter, major axis"),
        "d_minor": spot.length(4 * axes.minor[0], 4 * axes.minor[1], "4-sigma diameter, minor axis"),
        "angle": axes.angle,
        "ellipticity": axes.ellipticity,
        "fwhm_x": _half_width(spot, "x"),
        "fwhm_y": _half_width(spot, "y"),
        "d_86": _encircling(spot),
        "background": spot.background,
        "noise": Measure(spot.noise, "counts", "standard deviation of an unlit pixel", spot.noise_err),
        "area": Measure(moments.reach / 2, "diameters", "across the integration area"),
    }
    warnings = warnings_so_far()
    return Result(lambda: _figure(spot, fields, fixed is not None, warnings), **fields)


def _cut(spot: Spot, axis: str) -> tuple[Array, Array, Array]:
    """Positions, light and its variance along a narrow band through the centroid."""
    ellipse, (x, y), side = spot.moments.ellipse, spot.offsets, spot.window.side
    at, across, light, variance = spot.window.x, y[:, 0], spot.light, spot.variance
    if axis == "y":
        at, across, light, variance = spot.window.y, x, light.T, variance.T
    band = (1 - abs(across) / max(ellipse.sigmas[1] / 8, side)).clip(0)
    band /= band.sum()
    return at, band @ light, band**2 @ variance


def _half_width(spot: Spot, axis: str) -> Measure:
    meaning = f"full width at half maximum along {axis}"
    at, cut, variance = _cut(spot, axis)
    ellipse = spot.moments.ellipse
    near = abs(at - ellipse[axis == "y"]) < 4 * math.sqrt(ellipse[2 + (axis == "y")]) + spot.window.side
    # A parabola through five points takes noise off the peak without lowering it.
    smooth = np.convolve(np.pad(cut, 2, "edge"), np.array([-3, 12, 17, 12, -3]) / 35, "valid") * near
    top = int(smooth.argmax())
    peak = min(smooth[top], cut[near].max())  # the parabola overshoots a top hat's edge

    def width(share: float) -> float:
        above = np.flatnonzero((cut >= share * peak) & near)
        if not above.size or above[0] == 0 or above[-1] == cut.size - 1:
            return math.nan
        ends = [
            np.interp(share * peak, cut[[out, last]], at[[out, last]])
            for last, out in ((above[0], above[0] - 1), (above[-1], above[-1] + 1))
        ]
        return float(ends[1] - ends[0])

    half, flank = width(0.5), (width(0.35) - width(0.65)) / (0.3 * peak)
    if not (peak > max(8 * math.sqrt(variance[top]), 0.2 * spot.lit.max()) and math.isfinite(half + flank)):
        return Measure(None, "px", meaning)  # the line is dark, as between two lobes, or runs off the picture
    err = flank * math.sqrt(0.6 * variance[top] + spot.baseline_err**2 / 4)
    # Straight lines between cells are exact only on a gentle flank.
    return spot.length(
        half, math.hypot(err, 0.05 * spot.window.side**2 / max(flank * peak / 2, spot.window.side / 4)), meaning, axis
    )


def _encircling(spot: Spot) -> Measure:
    """The diameter of the circle round the centroid that holds 86.5 % of the power."""
    inside, side = spot.moments.inside, spot.window.side * math.sqrt(spot.aspect)
    radii, light = spot.radii[inside], spot.light[inside] / spot.power
    step = max(side / 8, radii.max() / 4000)
    rings = np.bincount((radii / step + 0.5).astype(np.intp), light)
    # Each cell's light is spread over its own width.
    held = np.maximum.accumulate(np.cumsum(np.convolve(rings, np.full(8, 1 / 8))))
    inner, radius, outer = np.interp(_ENCIRCLED + np.array([-0.03, 0, 0.03]), held, step * (np.arange(held.size) - 3))
    err = spot.errors(((spot.radii < radius) - _ENCIRCLED) * inside / spot.power).total() * (outer - inner) / 0.06
    return spot.length(
        2 * radius, 2 * math.hypot(err, side**2 / (12 * max(radius, side))), "diameter that holds 86.5 % of the power"
    )


def _figure(spot: Spot, fields: dict[str, Measure], box: bool, warnings: list[str]) -> Figure:
    ellipse, reach = spot.moments.ellipse, spot.moments.reach
    marks = [
        Series(*ellipse.outline(2), "4-sigma diameter"),
        Series(*ellipse.outline(reach, box), "integration area", "dashed"),
    ]

    def profile(axis: str, centre: float, variance: float) -> Plot:
        at, sums = (spot.window.x, spot.lit.sum(axis=0)) if axis == "x" else (spot.window.y, spot.lit.sum(axis=1))
        sums, sigma = sums * spot.window.side, math.sqrt(variance)
        near = abs(at - centre) <= reach * sigma + spot.window.side
        fine = np.linspace(at[near][0], at[near][-1], 400)
        height = spot.power * spot.window.side**2 / (sigma * math.sqrt(2 * math.pi))
        edges = centre + 2 * sigma * np.array([-1, -1, np.nan, 1, 1])
        series = [
            Series(at[near], sums[near], "measured", "dots"),
            Series(fine, height * np.exp(-(((fine - centre) / sigma) ** 2) / 2), "Gaussian"),
            Series(edges, sums.max() * np.array([0, 0.5, np.nan, 0, 0.5]), f"d_{axis}", "dashed"),
        ]
        series = [each._replace(x=on_axis(spot, each.x, axis)) for each in series]
        return Plot(
            series,
            axis_label(spot, axis),
            f"counts, summed over {'y' if axis == 'x' else 'x'}",
            f"profile along {axis}",
        )

    panels: list[Panel] = [
        spot_image(spot, marks, reach * (1.45 if box else 1.15)),
        profile("x", ellipse.x, ellipse.xx),
        profile("y", ellipse.y, ellipse.yy),
    ]
    shown = {name: fields[name] for name in ("d_x", "d_y", "d_major", "d_minor", "angle")}
    return Figure(panels, "Second-moment beam diameters", 3, footnote(shown, warnings))
