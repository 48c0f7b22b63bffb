"""How a fibre's light is spread: in angle, from the far field, and over the core, from the near field."""

import math
from typing import Annotated

import numpy as np

from improc.command import command
from improc.kinds import Distance, Length, Region, Several
from improc.notices import ImprocError, warn, warnings_so_far
from improc.operations.beams.spots.checks import check_precision, check_roundness, check_smoothing, check_spot
from improc.operations.beams.spots.declarations import ShareOfPeak
from improc.operations.beams.spots.find import find_spot
from improc.operations.beams.spots.rings import Rings, rings, within
from improc.values.figure import Figure, Plot, Series
from improc.values.footnotes import footnote
from improc.values.picture import Array, Picture, Pitch
from improc.values.result import Measure, Result

_FLUX_LIMIT = 1.15  # core radii


@command(keys="m n", asks="distance level", draws="graph")
def na(
    picture: Picture,
    *,
    distance: Length,
    level: Annotated[float, ShareOfPeak(0.001, 0.9, "5%", "1%", "50%", "1/e2")] = 0.05,
    dark: Picture | None = None,
    region: Region | None = None,
) -> Result:
    """Measure a fibre's numerical aperture from its far field.

    It is the sine of the half-angle at which the intensity, averaged round the centre, falls to LEVEL of its peak.
    Irradiance on the flat sensor is divided by cos^3 of the angle to give intensity. Calibrate the picture first.

    distance: distance from the fibre's end to the sensor
    level: share of the peak at which to take the angle; 5% is usual, and some makers use 1% or 1/e2
    dark: frame taken with the light off, to subtract first
    region: X,Y,W,H of the part to measure; the whole picture if left out
    Example: read core.pgm; calibrate pitch=20um; na distance=10mm level=5%
    """
    pitch = _pitch(picture)[0]
    spot = find_spot(picture, dark, region=region, detail=200)
    check_spot(spot)
    check_roundness(spot)
    sigma = spot.ellipse.stretched(spot.aspect).sigmas[0]
    profile = rings(spot, spot.radii, spot.radii < 6 * sigma, max(sigma / 80, 0.25))
    angles = np.arctan(profile.radii * pitch / distance)
    gain = np.cos(angles) ** -3
    if profile.radii.size < 8:
        raise ImprocError("the spot is too small to have a profile round its centre")
    peak_weights, top = _peak(profile, gain)
    peak = peak_weights @ profile.light
    if not peak > 0 or (crossing := _crossing(profile, gain / peak, top, level)) is None:
        raise ImprocError(f"the intensity does not fall to {100 * level:.3g}% of its peak inside the picture")
    radius, slope, level_weights = crossing
    errors = spot.errors(profile.per_cell((level_weights - level * peak_weights / peak) / -slope))
    check_precision(spot, errors, "the angle", 1 / radius)
    angle = math.atan(radius * pitch / distance)
    # A pixel's own width blurs a sharp rim, and the parabolas are good to about 0.05 %.
    blur = min(spot.window.side**2 * -slope / level / 24, 0.3 * spot.window.side)
    radius_err = math.hypot(errors.total(), blur, 5e-4 * radius)
    check_smoothing(spot, radius_err / radius)
    on_sensor = spot.length(radius, radius_err, "on the sensor")
    angle_err = on_sensor.um_err / distance * math.cos(angle) ** 2
    percent = f"{100 * level:.3g} % of the peak intensity"
    fields = {
        "na": Measure(math.sin(angle), "", f"sine of the half-angle at {percent}", angle_err * math.cos(angle)),
        "half_angle": Measure(math.degrees(angle), "deg", "", math.degrees(angle_err)),
        "radius": on_sensor,
    }
    text = footnote({"NA": fields["na"], "half-angle": fields["half_angle"]}, warnings_so_far())

    def draw() -> Figure:
        near, sine = profile.radii < 1.5 * radius + sigma / 2, math.sin(angle)
        series = [
            Series(np.sin(angles[near]), (profile.light * gain / peak)[near], "ring means", "dots"),
            Series([0, sine, sine], [level, level, 0], percent, "dashed"),
        ]
        plot = Plot(series, "sine of the half-angle", "intensity, as a share of the peak")
        return Figure([plot], "Numerical aperture", footnote=text)

    return Result(draw, **fields, level=level, **spot.centroid)


def _parabola(at: Array, counts: Array, chosen: Array) -> Array:
    """Rows of weights on the rings that give the coefficients of 1, AT and AT^2 through the CHOSEN ones."""
    weights, root = np.zeros((3, at.size)), np.sqrt(counts[chosen])
    terms = min(3, root.size)
    weights[:terms, chosen] = np.linalg.pinv(np.vander(at[chosen], terms, increasing=True) * root[:, None]) * root
    return weights


def _peak(profile: Rings, gain: Array) -> tuple[Array, int]:
    """Weights on the rings that give the peak intensity from a curve through the brightest, and the peak's ring."""
    intensity = profile.light * gain
    surely = intensity - 3 * np.sqrt(profile.variance) * gain
    top = int(surely.argmax())
    dim = np.flatnonzero(intensity + 2 * np.sqrt(profile.variance) * gain < 0.8 * surely[top])
    index = np.arange(gain.size)
    first, last = dim[dim < top].max(initial=-1), dim[dim > top].min(initial=gain.size)
    # A flat top is fitted short of its shoulder, which no parabola follows.
    chosen = (index > first) & (index <= max(top, first + 3, first + 0.7 * (last - first)))
    at = (profile.radii / profile.radii[chosen][-1]) ** 2
    curve = np.vander(at[chosen], 3, increasing=True) @ _parabola(at, profile.counts, chosen) * gain
    highest = int((curve @ profile.light).argmax())
    return curve[highest], first + 1 + highest


def _crossing(profile: Rings, gain: Array, top: int, level: float) -> tuple[float, float, Array] | None:
    """Where light * GAIN falls through LEVEL beyond the ring TOP, its slope, and the rings' weights there."""
    shares, radii = profile.light * gain, profile.radii
    index = np.arange(radii.size)
    noise = np.sqrt(profile.variance) * gain
    below = np.flatnonzero((index > top) & (shares < level))
    if not below.size:
        return None
    # The outermost fall: a bright ring farther out counts, but a speck of noise does not.
    sure = np.flatnonzero(shares > level + 5 * noise).max(initial=top)
    if not (below := below[below > sure]).size:
        return None
    first = int(below[0])
    margin = 0.4 * min(level, 1 - level)
    start = np.flatnonzero((index < first) & (shares > level + margin + noise)).max(initial=top)
    stop = np.flatnonzero((index >= first) & (shares < level - margin - noise)).min(
        initial=min(2 * first - start, index[-1])
    )
    chosen = (index >= min(start + 1, first - 1)) & (index <= max(stop - 1, first))
    weights = _parabola(radii - radii[first], profile.counts, chosen) * gain
    value, slope, bend = weights @ profile.light
    if not (slope < 0 and (root := slope**2 - 4 * bend * (value - level)) > 0):
        return None
    step = 2 * (value - level) / (math.sqrt(root) - slope)
    return radii[first] + step, -math.sqrt(root), np.array([1, step, step**2]) @ weights


@command(keys="m f", asks="core at", draws="graph")
def flux(
    picture: Picture,
    *,
    core: Length,
    at: Annotated[tuple[float, ...], Several(Distance(), like="4.5um,19um")] = (4.5, 19.0),
    dark: Picture | None = None,
    region: Region | None = None,
) -> Result:
    """Measure the encircled flux of a multimode fibre's near field.

    It is the share of the power that lies within each radius of the centroid, out of that within 1.15 core radii.
    Calibrate the picture first.

    core: nominal diameter of the core
    at: radii at which to report the flux
    dark: frame taken with the light off, to subtract first
    region: X,Y,W,H of the part to measure; the whole picture if left out
    Example: read core.pgm; calibrate pitch=0.263um; flux core=50um at=4.5um,19um
    """
    pitch = _pitch(picture)[0]
    limit = _FLUX_LIMIT * core / 2 / pitch
    if limit > max(picture.width * pitch, picture.height * _pitch(picture)[1]) / pitch:
        raise ImprocError(
            f"core={core:g}um is far wider than the picture's {picture.width * pitch:.4g} um; check the calibration"
        )
    spot = find_spot(picture, dark, region=region, detail=200, clear=limit * pitch / min(_pitch(picture)))
    check_spot(spot)
    width = spot.window.side * math.sqrt(spot.aspect)

    def inside(radius: float, scale: float = 1) -> Array:
        return within(scale * min(radius, limit), spot.radii, width)

    whole = inside(limit)
    total = float(np.vdot(whole, spot.light))
    if not total > 0.01 * spot.power:
        raise ImprocError(f"next to no light is within core={core:g}um; check the calibration")
    if (outside := 1 - total / spot.power) > 0.02:
        warn("truncated", f"{outside:.0%} of the light is beyond 1.15 core radii; check core= and the calibration")
    if min(at) < 3 * pitch * max(1, spot.aspect):
        warn("undersampled", f"a radius of {min(at):g} um is under three pixels")
    shares = [float(np.vdot(inside(radius / pitch), spot.light)) / total for radius in at]
    errs = [
        spot.errors((inside(radius / pitch) - share * whole) / total).total()
        for radius, share in zip(at, shares, strict=True)
    ]
    check_precision(spot, spot.errors(whole / total), "the power")
    check_smoothing(spot, max(err / max(share, 0.01) for share, err in zip(shares, errs, strict=True)) / 2)
    if picture.facts.pitch_share:
        scale = 1 - picture.facts.pitch_share
        rescaled = [np.vdot(inside(radius / pitch, scale), spot.light) for radius in at]
        errs = np.hypot(errs, np.array(rescaled) / np.vdot(inside(limit, scale), spot.light) - shares).tolist()
    marks = {
        f"within {radius:g} µm:": Measure(share, err=err) for radius, share, err in zip(at, shares, errs, strict=True)
    }
    text = footnote(marks, warnings_so_far())

    def draw() -> Figure:
        radii = np.linspace(0, limit, 116)
        series = [
            Series(radii * pitch, [np.vdot(inside(radius), spot.light) / total for radius in radii], "encircled flux"),
            Series(at, shares, "radii asked for", "dots"),
            Series([core / 2] * 2, [0, 1], "core radius", "dashed"),
        ]
        return Figure([Plot(series, "radius (µm)", "share of the power")], "Encircled flux", footnote=text)

    return Result(draw, at_um=list(at), flux=shares, flux_err=errs, **spot.centroid)


def _pitch(picture: Picture) -> Pitch:
    if picture.pitch is None:
        raise ImprocError(
            "the picture is not calibrated; give the size of a pixel first, as in `calibrate pitch=3.75um`"
        )
    return picture.pitch
