"""The widths of a laser beam."""

import math
from contextlib import suppress
from typing import Annotated, Literal

import numpy as np

from improc.command import command
from improc.kinds import Length, Number, Region
from improc.notices import Caveat, ImprocError, note, warn, warned, warnings_so_far
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.operations.beams.iso11146.moments import STANDARD_REACH, Area, second_moments
from improc.operations.beams.iso11146.window import Window
from improc.operations.beams.profile.diameters import Diameters
from improc.operations.beams.profile.radiometry import BeamPower, Bench
from improc.operations.beams.profile.widths import (
    encircling_diameter,
    half_width,
    highest_pixel,
    knife_widths,
    total_power,
)
from improc.operations.beams.spots.axes import principal_axes
from improc.operations.beams.spots.checks import check_lopsidedness, check_smoothing, check_spot
from improc.operations.beams.spots.declarations import offered_radius
from improc.operations.beams.spots.find import MENDING, find_spot
from improc.operations.beams.spots.spot import Spot
from improc.operations.beams.spots.views import axis_label, on_axis, spot_image
from improc.values.figure import Figure, Panel, Plot, Series
from improc.values.footnotes import footnote
from improc.values.picture import Picture
from improc.values.result import Measure, Result

_NEAR_REACH = 4  # sigmas, or one diameter; every pure mode ends within this
_FAR_LIGHT = 0.05  # of a diameter; an error of this size must never pass in silence


@command(keys="m b", draws="graph", offers=offered_radius("d_major", "d_minor", share=0.5))
def beam(
    picture: Picture,
    *,
    dark: Picture | None = None,
    area: Annotated[float, Number(1, 10)] | Literal["auto"] = "auto",
    mend: bool = True,
    region: Region | None = None,
    focal: Length | None = None,
    power: Annotated[float, BeamPower("W", like="5mW")] | None = None,
    energy: Annotated[float, BeamPower("J", like="2mJ")] | None = None,
    aperture: Length | None = None,
) -> Result:
    """Measure a beam's centre and second-moment diameters.

    It follows the method of ISO 11146. Give it the frame as the camera took it. The baseline is a surface through the
    unlit pixels round the beam, and negative noise is kept. Smear, ghosts and faulty lines are taken out. Each
    uncertainty includes the noise and the baseline. It also gives half-maximum, knife-edge and 86.5 % widths, the
    power and the peak.

    dark: frame taken with the beam blocked, to subtract first
    area: side of the integration rectangle in diameters, 3 in the standard; auto trims the empty rim
    mend: take out hot and dead pixels, faulty lines, smear and ghosts
    region: X,Y,W,H of the part to measure; the whole picture if left out
    focal: focal length of the lens in whose focal plane the camera is; it adds the full divergences
    power: the beam's power, from a meter; it adds the peak irradiance
    energy: the pulse's energy; it adds the peak fluence
    aperture: diameter of a circle on the centre; it adds the share of the power that passes
    Example: read nearfield.pgm; calibrate width=24um; beam
    Example: read nearfield.pgm; calibrate 5um; beam focal=200mm power=5mW aperture=300um
    Example: read nearfield.pgm; beam area=3
    """
    fixed = None if isinstance(area, str) else area
    bench = Bench(focal, power, energy, aperture)
    if not picture.pitch and (given := [name for name, value in bench._asdict().items() if value]):
        raise ImprocError(f"{given[0]}= needs the size of a pixel; `calibrate` first")
    spot = find_spot(picture, dark, region=region, area=fixed, without=() if mend else MENDING)
    return measure_beam(spot, fixed, bench)


def measure_beam(spot: Spot, fixed_area: float | None = None, bench: Bench | None = None) -> Result:
    """What `beam` reports of a SPOT, which was found with that FIXED_AREA or with none."""
    reach, diameters = spot.area.reach, Diameters(spot)
    check_spot(spot)
    diameters.check_precision()
    check_lopsidedness(spot)
    _check_wings(spot)
    if fixed_area is None and reach < STANDARD_REACH:
        note(f"the integration area was trimmed to {reach / 2:.3g} diameters; area=3 gives the standard's")
    elif fixed_area is not None and fixed_area < 2:
        warn("truncated", f"area={fixed_area:g} cuts off the wings of most beams; give 2 or more")

    axes = principal_axes(spot, spot.ellipse, diameters.err)
    check_smoothing(spot, axes.minor[1] / axes.minor[0])
    along_sensor = diameters.fields()
    fields = {
        **along_sensor,
        **(bench.fields(spot, along_sensor) if bench else {}),
        "d_major": spot.length(4 * axes.major[0], 4 * axes.major[1], "4-sigma diameter, major axis"),
        "d_minor": spot.length(4 * axes.minor[0], 4 * axes.minor[1], "4-sigma diameter, minor axis"),
        "angle": axes.angle,
        "ellipticity": axes.ellipticity,
        "fwhm_x": half_width(spot, "x"),
        "fwhm_y": half_width(spot, "y"),
        **knife_widths(spot),
        "d_86": encircling_diameter(spot),
        "power": total_power(spot),
        "peak": highest_pixel(spot),
        "background": spot.background,
        "noise": Measure(spot.noise.sigma, "counts", "standard deviation of an unlit pixel", spot.noise.sigma_err),
        "area": Measure(reach / 2, "diameters", "across the integration area"),
    }
    warnings = warnings_so_far()
    return Result(lambda: _figure(spot, fields, fixed_area is not None, warnings), **fields)


def _check_wings(spot: Spot) -> None:
    """Second moments give far light great weight, so a little of it can decide the diameters."""
    if warned("truncated") or warned("multiple-spots"):
        return
    ellipse, area, added = spot.ellipse, spot.area, 0.0
    if area.reach > _NEAR_REACH:
        with suppress(ImprocError):
            near = second_moments(spot.window, ellipse, spot.baseline, _near_area).ellipse
            added = math.sqrt(max(ellipse.xx / near.xx, ellipse.yy / near.yy)) - 1
    if added > _FAR_LIGHT:
        cause = f"faint wings, over a diameter from the centre, add {added:.0%} to the beam's diameter"
    elif area.wings > (0.015 if area.reach == STANDARD_REACH else 0.025):
        cause = "the beam's wings reach the rim of the integration area"
    else:
        return
    warn("truncated", f"{cause}, so the result depends on area=; the knife-edge widths depend on them less")


def _near_area(window: Window, guess: Ellipse) -> Area:
    return Area(window.distances(guess) <= _NEAR_REACH, _NEAR_REACH)


def _figure(spot: Spot, fields: dict[str, Measure], box: bool, warnings: list[Caveat]) -> Figure:
    ellipse, reach = spot.ellipse, spot.area.reach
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
