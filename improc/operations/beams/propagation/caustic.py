"""`caustic`: M-squared from a beam's diameters along its path."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, NamedTuple

import numpy as np

from improc.command import command
from improc.kinds import Distance, InputFile, Length, PixelSize, Region, Several, Whole
from improc.notices import ImprocError, codes_of, note, warn, warned, warnings_so_far
from improc.operations.beams.propagation.gaussian_beam import RefractiveIndex
from improc.operations.beams.propagation.hyperbola import Hyperbola, Waist
from improc.operations.beams.propagation.planes import Camera, Planes, Widths, read_planes
from improc.values.figure import Figure, Plot, Series
from improc.values.footnotes import footnote
from improc.values.picture import Array, Picture, Pitch
from improc.values.result import Measure, Result, Table

Place = Annotated[float, Distance(signed=True)]

_PLANES = 10  # that ISO 11146 asks for: half within a Rayleigh length of the waist, and half beyond two
_SHORT_SHARE, _SHORT_COUNT = 0.3, 4  # under both, either group is too small to pass for about half
_POOR_FIT = 0.05  # of a diameter
_ASTIGMATIC = 0.2  # Rayleigh lengths between the waists; the mean waist is then 0.5 % narrower than the beam ever is
_SURE = 3  # uncertainties


class _Quantity(NamedTuple):
    unit: str
    meaning: str
    of: Callable[[Waist], float]


@command(keys="m m", draws="graph", tabulates=True, renames={"table": "source"})
def caustic(
    table: InputFile,
    *,
    wavelength: Length,
    pitch: Annotated[Pitch, PixelSize()] | None = None,
    dark: Picture | None = None,
    index: RefractiveIndex = 1,
    region: Region | None = None,
    start: Place | None = None,
    step: Place | None = None,
    drop: Annotated[tuple[int, ...], Several(Whole(1), like="3,7")] | None = None,
    focal: Length | None = None,
    lens: Place | None = None,
) -> Result:
    """Find M-squared, waist and divergence from a beam's diameters.

    It fits d^2 = d0^2 + theta^2 (z - z0)^2, following the method of ISO 11146. SOURCE is a folder of pictures named
    like z_12.5mm.tif, or a table headed `z_mm,diameter_um`, or `z_mm,d_x_um,d_y_um`, or `z_mm,file`. With two
    axes each has its own fields, and the plain ones are their means. From pictures, x and y are the beam's own
    principal axes, turned by `angle` from the sensor's, and the frames at one position are averaged as results.

    source: folder or pattern of pictures, or CSV file with a row for each plane
    wavelength: wavelength in vacuum
    pitch: size of a pixel, for pictures that are not calibrated
    dark: frame taken with the beam blocked, to subtract from each picture
    index: refractive index of the medium
    region: X,Y,W,H of the part of each picture to measure
    start: position of a folder's first picture; 0 if left out
    step: distance from each of a folder's pictures to the next, in place of their names
    drop: numbers of the planes to leave out
    focal: focal length of the lens that makes the waist; it adds the laser's own waist
    lens: position of that lens, on the planes' scale
    Example: caustic caustic.csv wavelength=632.8nm
    Example: caustic caustic.csv wavelength=632.8nm drop=3 focal=300mm lens=-100mm table=planes.csv
    """
    if (focal is None) != (lens is None):
        raise ImprocError("focal= and lens= go together, as in focal=300mm lens=0mm")
    planes = read_planes(table, Camera(pitch, dark, region), start, step, drop or ())
    z = planes.z[planes.used]
    if (count := np.unique(z).size) < 3:
        raise ImprocError(f"{table} has {count} different positions; a fit needs 3, and the standard asks for 10")
    quantities = _quantities(wavelength / index)
    if focal is not None and lens is not None:
        quantities |= _of_the_laser(focal / 1000, lens / 1000, z)
    fits = {}
    for axis, widths in planes.widths.items():
        fits[axis] = Hyperbola(z, Widths(*(each[planes.used] for each in widths)), planes.pitch_share, _along(axis))
        _check(fits[axis], z, quantities["m2{}"].of(fits[axis].waist), _along(axis))
    fields = _fields(fits, quantities)
    if planes.angle:
        fields["angle"] = planes.angle
    text = _footnote(fields)
    return Result(lambda: _figure(planes, fits, text), **fields, planes=z.size, rows=_rows(planes, fits))


def _quantities(wavelength: float) -> dict[str, _Quantity]:
    """By their fields' names, with a place for the axis."""
    least = 4000 * wavelength / math.pi  # a perfect beam's waist times its divergence
    return {
        "m2{}": _Quantity("", "beam propagation ratio", lambda waist: waist.diameter * waist.divergence / least),
        "waist_diameter{}_um": _Quantity("um", "4-sigma diameter at the waist", lambda waist: waist.diameter),
        "waist_position{}_mm": _Quantity("mm", "z of the waist", lambda waist: waist.position),
        "rayleigh{}_mm": _Quantity("mm", "Rayleigh length", lambda waist: waist.rayleigh),
        "divergence{}_mrad": _Quantity("mrad", "full angle, in the far field", lambda waist: waist.divergence),
    }


def _of_the_laser(focal: float, lens: float, z: Array) -> dict[str, _Quantity]:
    if z.min() < lens < z.max():
        raise ImprocError(f"lens={lens:g}mm lies among the planes, from {z.min():g} to {z.max():g} mm; give its place")
    onward = 1 if z.mean() > lens else -1

    def laser(waist: Waist) -> Waist:
        return waist.before_lens(focal, lens, onward)

    return {
        "laser_waist{}_um": _Quantity("um", "the laser's own waist diameter", lambda waist: laser(waist).diameter),
        "laser_waist_position{}_mm": _Quantity("mm", "z of the laser's waist", lambda waist: laser(waist).position),
        "laser_divergence{}_mrad": _Quantity("mrad", "full angle before the lens", lambda w: laser(w).divergence),
    }


def _along(axis: str) -> str:
    return f" along {axis}" if axis else ""


def _fields(fits: Mapping[str, Hyperbola], quantities: Mapping[str, _Quantity]) -> dict[str, Measure]:
    means, by_axis = {}, {axis: dict[str, Measure]() for axis in fits}
    for name, (unit, meaning, quantity) in quantities.items():
        values, errs = np.array([fit.estimate(quantity) for fit in fits.values()]).T
        # The geometric mean keeps M2 = pi d0 theta / (4 lambda) true of the means; a position has none.
        mean = values.mean() if "position" in name else values.prod() ** (1 / len(fits))
        err = errs.mean() if "position" in name else mean * (errs / values).mean()
        means[name.format("")] = _measure(mean, unit, meaning, err)
        for axis, value, err in zip(fits, values, errs, strict=True):
            by_axis[axis][name.format(f"_{axis}")] = _measure(value, unit, meaning + _along(axis), err)
    if len(fits) == 1:
        return means
    axes = by_axis["x"] | by_axis["y"] | {"astigmatism_mm": _astigmatism(fits["x"], fits["y"])}
    return axes | means if warned("astigmatic") else means | axes


def _measure(value: float, unit: str, meaning: str, err: float) -> Measure:
    return Measure(value, unit, meaning, err if math.isfinite(err) else None)


def _astigmatism(*fits: Hyperbola) -> Measure:
    (x, x_err), (y, y_err) = (fit.estimate(lambda waist: waist.position) for fit in fits)
    err, lengths = math.hypot(x_err, y_err), abs(y - x) / min(fit.waist.rayleigh for fit in fits)
    if lengths > _ASTIGMATIC and not abs(y - x) < _SURE * err:
        apart = f"the waists along x and y are {abs(y - x):.3g} mm apart, or {lengths:.2g} Rayleigh lengths"
        warn("astigmatic", f"{apart}, so the mean waist exists nowhere; use the _x and _y fields")
    return _measure(y - x, "mm", "z of y's waist, less x's", err)


def _check(fit: Hyperbola, z: Array, m2: float, along: str) -> None:
    _check_planes(fit.waist, z, along)
    if m2 < 0.9995:
        advice = "check the wavelength, the scale and the baselines"
        warn("m2-below-1", f"M2{along} is {m2:.3f}, and no real beam's is below 1; {advice}")
    if fit.scatter > _POOR_FIT:
        advice = "look for a large residual, and leave that plane out with drop="
        warn("poor-fit", f"the diameters{along} are {fit.scatter:.0%} off the curve; {advice}")


def _check_planes(waist: Waist, z: Array, along: str) -> None:
    """Say where more are needed."""
    at, reach = waist.position, waist.rayleigh
    out = abs(np.unique(z) - at) / reach
    close, far = np.count_nonzero(out <= 1), np.count_nonzero(out >= 2)
    places = {
        f"from z = {at - reach:.4g} to {at + reach:.4g} mm": _PLANES // 2 - close,
        f"below z = {at - 2 * reach:.4g} or above {at + 2 * reach:.4g} mm": _PLANES // 2 - far,
    }
    needs = [f"{count} more {place}" for place, count in places.items() if count > 0]
    if not (is_among := z.min() < at < z.max()):
        needs.append(f"some {'below' if at <= z.min() else 'above'} the waist at z = {at:.4g} mm")
    found = f"of {out.size} planes, {close} are within a Rayleigh length of the waist{along} and {far} beyond two"
    text = f"{found}; to meet ISO 11146, take {', and '.join(needs)}"
    if out.size < _PLANES or min(close, far) < min(_SHORT_SHARE * out.size, _SHORT_COUNT) or not is_among:
        warn("planes", text)
    elif needs:
        note(text)


def _rows(planes: Planes, fits: Mapping[str, Hyperbola]) -> Table:
    columns: dict[str, object] = {"number": np.arange(1, planes.z.size + 1), "z_mm": planes.z}
    for axis, (diameters, errs) in planes.widths.items():
        columns[f"d_{axis}_um" if axis else "diameter_um"] = Measure(diameters, err=errs if planes.files else None)
    for axis, fit in fits.items():
        residuals = 100 * (planes.widths[axis].diameters / fit.waist.diameters_at(planes.z) - 1)
        columns[f"residual_{axis}" if axis else "residual"] = Measure(residuals.round(3), "%")
    columns["used"] = planes.used
    columns["warnings"] = [codes_of(each) for each in planes.warnings] or [""] * planes.z.size
    if planes.files:
        columns["files"] = [" | ".join(files) for files in planes.files]
    return Table(**columns)


def _footnote(fields: Mapping[str, Measure]) -> str:
    labels = {"M²{}": "m2{}", "waist{}": "waist_diameter{}_um", "at z": "waist_position{}_mm"}
    labels |= {"full angle": "divergence{}_mrad"}
    lines = [
        {label.format(_along(axis)): fields[name.format(axis and f"_{axis}")] for label, name in labels.items()}
        for axis in ("xy" if warned("astigmatic") else [""])
    ]
    if "angle" in fields and fields["angle"].value is not None:
        lines[-1]["axes turned by"] = fields["angle"]
    return "\n".join([*(footnote(line, ()) for line in lines[:-1]), footnote(lines[-1], warnings_so_far())])


def _figure(planes: Planes, fits: Mapping[str, Hyperbola], text: str) -> Figure:
    z, used = planes.z, planes.used
    fine, series = np.linspace(z.min(), z.max(), 400), []
    for axis, fit in fits.items():
        series += [
            Series(z[used], planes.widths[axis].diameters[used], f"measured{_along(axis)}", "dots"),
            Series(fine, fit.waist.diameters_at(fine), f"fit{_along(axis)}"),
        ]
    if not used.all():
        dropped = np.concatenate([each.diameters[~used] for each in planes.widths.values()])
        series.append(Series(np.tile(z[~used], len(fits)), dropped, "dropped", "dots", muted=True))
    return Figure([Plot(series, "z (mm)", "4-sigma diameter (µm)")], "Beam caustic", footnote=text)
