"""M-squared from the beam's diameter in several planes."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from improc.command import command
from improc.kinds import InputFile, Length, PixelSize, Region
from improc.notices import ImprocError, warn, warnings_so_far
from improc.operations.beams.propagation.gaussian_beam import RefractiveIndex
from improc.operations.beams.propagation.planes import Widths, read_planes
from improc.values.figure import Figure, Plot, Series
from improc.values.footnotes import footnote
from improc.values.picture import Array, Picture, Pitch
from improc.values.result import Measure, Result

_FIELDS = {
    "m2{}": ("", "beam propagation ratio"),
    "waist_diameter{}_um": ("um", "4-sigma diameter at the waist"),
    "waist_position{}_mm": ("mm", "z of the waist"),
    "rayleigh{}_mm": ("mm", "Rayleigh length"),
    "divergence{}_mrad": ("mrad", "full angle, in the far field"),
}


class _Hyperbola(NamedTuple):
    values: Array  # in the order of _FIELDS
    errs: Array

    def at(self, z: Array) -> Array:
        _, waist, position, _, divergence = self.values
        diameters: Array = np.hypot(waist, divergence * (z - position))
        return diameters

    def scaled_within(self, share: float) -> "_Hyperbola":
        """With the uncertainty that comes of all diameters' being off by one SHARE."""
        powers = np.array([2, 1, 0, 0, 1])  # of the diameters' scale, in each value
        return self._replace(errs=np.hypot(self.errs, share * powers * self.values))


@command(keys="m m", draws="graph")
def caustic(
    table: InputFile,
    *,
    wavelength: Length,
    pitch: Annotated[Pitch, PixelSize()] | None = None,
    dark: Picture | None = None,
    index: RefractiveIndex = 1,
    region: Region | None = None,
) -> Result:
    """Find M-squared, waist and divergence from a beam's diameters.

    It fits d^2 = d0^2 + theta^2 (z - z0)^2, following the method of ISO 11146. The table's columns are
    `z_mm,diameter_um`, or `z_mm,d_x_um,d_y_um`, or `z_mm,file` with pictures for `beam` to measure. Other units may be
    named in the header. With two axes each has its own fields, and the plain ones are their means. From pictures, x and
    y are the beam's own principal axes, turned by `angle` from the sensor's.

    table: CSV file with a row for each plane
    wavelength: wavelength in vacuum
    pitch: size of a pixel, for pictures that are not calibrated
    dark: frame taken with the beam blocked, to subtract from each picture
    index: refractive index of the medium
    region: X,Y,W,H of the part of each picture to measure
    Example: caustic caustic.csv wavelength=632.8nm
    """
    z, axes, angle, pitch_share = read_planes(table, pitch, dark, region)
    if (count := np.unique(z).size) < 3:
        raise ImprocError(f"{table} has {count} different positions; a fit needs 3, and the standard asks for 10")
    fits = {axis: _fit(z, widths, wavelength / index, _along(axis)) for axis, widths in axes.items()}
    fits = {axis: fit.scaled_within(pitch_share) for axis, fit in fits.items()}
    values, errs = (np.array(each) for each in zip(*fits.values(), strict=True))
    # The geometric mean keeps M2 = pi d0 theta / (4 lambda) true of the means; a position has none.
    means = np.where(np.arange(5) == 2, values.mean(axis=0), abs(values).prod(axis=0) ** (1 / len(fits)))
    shares = np.where(np.arange(5) == 2, 1, means / values)
    fields = _fields("", _Hyperbola(means, (errs * shares).mean(axis=0)))
    if len(fits) > 1:
        for axis, fit in fits.items():
            fields |= _fields(axis, fit)
    if angle:
        fields["angle"] = angle
    shown = {
        "M²": "m2",
        "waist diameter": "waist_diameter_um",
        "at z": "waist_position_mm",
        "full angle": "divergence_mrad",
    }
    if angle and angle.value is not None:
        shown["axes turned by"] = "angle"
    text = footnote({label: fields[name] for label, name in shown.items()}, warnings_so_far())
    return Result(lambda: _figure(z, axes, fits, text), **fields, planes=z.size)


def _along(axis: str) -> str:
    return f" along {axis}" if axis else ""


def _fields(axis: str, fit: _Hyperbola) -> dict[str, Measure]:
    return {
        name.format(axis and f"_{axis}"): Measure(
            value, unit, meaning + _along(axis), err if math.isfinite(err) else None
        )
        for (name, (unit, meaning)), value, err in zip(_FIELDS.items(), *fit, strict=True)
    }


def _fit(z: Array, widths: Widths, wavelength: float, along: str) -> _Hyperbola:
    """Z is in millimetres, and the rest in micrometres."""
    centre, span, size = z.mean(), np.ptp(z), widths.diameters.max()
    terms, squares = np.vander((z - centre) / span, 3, increasing=True), (widths.diameters / size) ** 2
    # Each diameter is taken to be as good, as a share, as any other. The curve sets the weights, not the noise.
    expected = squares
    for _ in range(4):
        solver = np.linalg.pinv(terms / expected[:, None]) / expected
        a, b, c = solver @ squares
        expected = np.maximum(terms @ [a, b, c], squares / 2)
    if not c > 1e-9 or not (least := a - b**2 / (4 * c)) > 0:
        raise ImprocError(
            f"the diameters{along} do not narrow to a waist and spread again; measure on both sides of one"
        )
    waist, divergence = size * math.sqrt(least), size * math.sqrt(c) / span
    m2, position, rayleigh = (
        math.pi * waist * divergence / 4000 / wavelength,
        centre - span * b / (2 * c),
        waist / divergence,
    )
    # How the logarithms of the waist and the divergence follow a, b and c.
    narrow, wide = np.array([1, -b / (2 * c), (b / (2 * c)) ** 2]) / (2 * least), np.array([0, 0, 1 / (2 * c)])
    moves = span * np.array([0, -1 / (2 * c), b / (2 * c**2)])
    slopes = np.array([m2 * (narrow + wide), waist * narrow, moves, rayleigh * (narrow - wide), divergence * wide])
    spare = z.size - 3
    scatter = math.sqrt(((squares / expected - 1) ** 2).sum() / spare) if spare else math.nan
    # With few planes the scatter is itself uncertain, as in Student's t.
    by_scatter = scatter * math.sqrt(spare / max(spare - 2, 0.25)) * np.linalg.norm(slopes @ solver * expected, axis=1)
    by_frames = np.linalg.norm(slopes @ solver * 2 * squares * widths.errs / widths.diameters, axis=1)
    errs = np.fmax(by_scatter, by_frames) if by_frames.any() else by_scatter

    out = abs(z - position) / rayleigh
    close, far = np.count_nonzero(out <= 1), np.count_nonzero(out >= 2)
    if np.unique(z).size < 10 or min(close, far) < min(0.3 * z.size, 4) or not z.min() < position < z.max():
        warn(
            "planes",
            f"of {z.size} planes, {close} are within a Rayleigh length of the waist{along} and {far} beyond two; "
            "take ten or more, about half of each, with the waist among them",
        )
    if m2 < 0.9995:
        warn(
            "m2-below-1",
            f"M2{along} is {m2:.3f}, and no real beam's is below 1; check the wavelength, the scale and the baselines",
        )
    if scatter > 0.1:
        warn("poor-fit", f"the diameters{along} are {scatter / 2:.0%} off the curve; look for a wrong row")
    return _Hyperbola(np.array([m2, waist, position, rayleigh, divergence]), errs)


def _figure(z: Array, axes: dict[str, Widths], fits: dict[str, _Hyperbola], text: str) -> Figure:
    fine, series = np.linspace(z.min(), z.max(), 400), []
    for axis, fit in fits.items():
        series += [
            Series(z, axes[axis].diameters, f"measured{_along(axis)}", "dots"),
            Series(fine, fit.at(fine), f"fit{_along(axis)}"),
        ]
    return Figure([Plot(series, "z (mm)", "4-sigma diameter (µm)")], "Beam caustic", footnote=text)
