"""The picture that a near field of flat phase makes further on, by Fresnel's integral (Goodman, 2005).

The integral separates into x and y. Each is done through the angular spectrum while that is well sampled, and
directly from there on (Voelz and Roggemann, 2009).
"""

import math
from statistics import NormalDist
from typing import Annotated, Literal, NamedTuple

import numpy as np

from improc.command import Interview, command
from improc.counts.caveats import warn_if_masked, warn_if_nonlinear, warn_if_saturated, warn_if_smoothed
from improc.counts.region import cut_patch, unmasked_part
from improc.effects import OWN
from improc.kernels.strips import STRIP_PIXELS, over_strips
from improc.kernels.zoom_dft import zoom_dft
from improc.kinds import Distance, Length, Level, PixelSize, Region, Size
from improc.notices import ImprocError, progress, warn
from improc.operations.beams.iso11146.window import bounds_of
from improc.operations.beams.propagation.gaussian_beam import RefractiveIndex, check_paraxial
from improc.operations.beams.propagation.near_field import clean_light
from improc.values.facts import Facts
from improc.values.picture import Array, Picture, Pitch, check_size
from improc.values.result import Measure, Result

# A "radius" here holds 90 % of the power along one axis. A Gaussian's is this share of its 1/e^2 radius.
_HELD = 0.9
_GAUSSIAN_SHARE = NormalDist().inv_cdf((1 + _HELD) / 2) / 2
# The picture keeps its pixels while it holds the first many radii. New pixels hold the second: six of Airy's rings.
_RADII_KEPT, _RADII_SHOWN = 3, 8
_NEW_SIDE = 512  # pixels, which leaves 32 to a radius
_MOST_LOST = 0.05  # of the power; the outer rings of a disc have 3 %
_MOST_FINE = 0.04  # of a spectrum's energy, in the upper half of the frequencies that the pixels can hold


class _Axis(NamedTuple):
    """The near field along x or y. Lengths are in micrometres, and places from the picture's first pixel."""

    pitch: float
    start: float  # of the lit part
    centre: float
    radius: float
    frequency: float  # the radius of its spectrum
    fine: float  # the share of the power that is at high frequencies


def _ask(ask: Interview) -> None:
    ask(ask.option("Where is the picture wanted", {"d": "distance", "f": "focal"}, "d"))
    ask("wavelength")


@command(keys="m i", asks=_ask, effect=OWN)
def diffract(
    picture: Picture,
    *,
    distance: Annotated[float, Distance(signed=True)] | None = None,
    focal: Length | None = None,
    wavelength: Length,
    index: RefractiveIndex = 1,
    pitch: Annotated[Pitch, PixelSize()] | None = None,
    size: Size | None = None,
    background: Level | Literal["auto"] = "auto",
    dark: Picture | None = None,
    region: Region | None = None,
) -> Picture:
    """Work out the picture that this near field makes further on.

    The picture is an intensity, and must be calibrated. Its phase is taken as flat, as at a waist or an evenly lit
    aperture. The result is a calibrated float picture with the same total counts. It keeps the old pixels while they
    hold the light, and otherwise has new ones, with the beam at the centre.

    distance: distance from the near field
    focal: focal length of a lens, for the far field in its focal plane; instead of DISTANCE
    wavelength: wavelength in vacuum
    index: refractive index of the medium
    pitch: size of the result's pixels; chosen to hold the light if left out
    size: width and height of the result
    background: level of no light; auto finds it at the border
    dark: frame taken with the light off, to subtract first
    region: X,Y,W,H of the part whose light to use
    Example: read nearfield.pgm; calibrate width=24um; diffract distance=2540um wavelength=851nm
    Example: read nearfield.pgm; calibrate pitch=10um; diffract focal=100mm wavelength=633nm
    """
    way = focal if distance is None else distance
    if way is None or (distance is not None and focal is not None):
        raise ImprocError("give either distance=, or focal= for the far field behind a lens")
    if picture.pitch is None:
        raise ImprocError("the picture is not calibrated; use `calibrate` first")
    amplitude, axes = _near_field(picture, picture.pitch, dark, region, background)
    check_paraxial(wavelength / index * max(axis.frequency for axis in axes) / _GAUSSIAN_SHARE)

    spread = wavelength / index * abs(way)  # light of spatial frequency f goes this times f sideways
    radii = [math.hypot(0 if focal else axis.radius, spread * axis.frequency) for axis in axes]
    old_size = picture.width, picture.height
    if not (focal or pitch or size) and all(map(_still_fits, axes, radii, old_size)):
        pitch, size, starts = picture.pitch, old_size, [0.0, 0.0]
    else:
        size = size or (_NEW_SIDE, _NEW_SIDE)
        side = float(f"{max(2 * _RADII_SHOWN * radius / count for radius, count in zip(radii, size, strict=True)):.3g}")
        pitch = pitch or (side, side)
        starts = [axis.centre - (count - 1) // 2 * step for axis, count, step in zip(axes, size, pitch, strict=True)]
    check_size(size[0], max(size[1], len(amplitude)))

    field = amplitude
    for done, (axis, start, step, count) in enumerate(zip(axes, starts, pitch, size, strict=True), 1):
        field = _propagated(field, axis, spread, focal is not None, start, step, count).T
        progress(done / 2)
    light = field.real**2 + field.imag**2
    captured = float(light.sum(dtype=np.float64) / np.square(amplitude).sum(dtype=np.float64))
    _check_result(light, captured, axes, radii, pitch)
    result = Result(
        pitch_x_um=Measure(pitch[0], "um", "width of a pixel"),
        pitch_y_um=Measure(pitch[1], "um", "height of a pixel"),
        captured=Measure(captured, "", "share of the power that is in the picture"),
    )
    facts = Facts(as_recorded=False, bent_by=picture.facts.bent_by, pitch_source="`diffract`")
    facts = facts._replace(pitch_share=picture.facts.pitch_share)
    return Picture.holding(light, picture.white, pitch).with_facts(facts).with_result(result)


def _near_field(
    picture: Picture, pitch: Pitch, dark: Picture | None, region: Region | None, background: float | str
) -> tuple[Array, list[_Axis]]:
    """The amplitude over the lit part, and its extent along x and y."""
    frame = cut_patch(picture, unmasked_part(picture, region), dark)
    if min(frame.pixels.shape) < 8 or not 1e-15 < float(np.abs(frame.pixels).max()) < 1e15:
        raise ImprocError("the near field must be at least 8 pixels each way, with a peak from 1e-15 to 1e15")
    amplitude = np.sqrt(clean_light(frame.pixels, None if isinstance(background, str) else background))
    lit = amplitude > 1e-4 * amplitude.max()
    if not lit.any():
        raise ImprocError("no light stands out from the noise; use more light, or `average` several frames")
    rows, columns = bounds_of(lit)
    amplitude = amplitude[rows, columns]
    axes = [
        _extent(values, step, (origin + span.start) * step)
        for values, step, origin, span in zip(
            (amplitude, amplitude.T), pitch, frame.origin, (columns, rows), strict=True
        )
    ]
    warn_if_nonlinear(picture)
    warn_if_saturated(frame.picture, (rows, columns))
    warn_if_masked(frame.picture, lit, "the light")
    warn_if_smoothed(picture, min(axis.radius / axis.pitch for axis in axes) / (2 * _GAUSSIAN_SHARE), 0.005)
    if (fine := max(axis.fine for axis in axes)) > _MOST_FINE:
        warn(
            "undersampled",
            f"{fine:.0%} of the power is in detail or noise of a pixel or two, so the wide angles are not known; "
            "magnify the near field optically",
        )
    return amplitude, axes


def _extent(rows: Array, pitch: float, start: float) -> _Axis:
    profile, places = np.square(rows).sum(axis=0, dtype=np.float64), start + pitch * np.arange(rows.shape[1])
    centre = float(profile @ places / profile.sum())
    power, frequencies = _spectrum(rows, 8)
    fine = float(power[abs(frequencies) > 0.25].sum() / power.sum())
    radius = max(_radius(places - centre, profile), pitch / 2)
    return _Axis(pitch, start, centre, radius, _radius(frequencies, power) / pitch, fine)


def _spectrum(rows: Array, padding: int) -> tuple[Array, Array]:
    """The power along the ROWS at each frequency, in cycles a pixel."""
    from scipy import fft

    lit = rows[rows.any(axis=1)]
    length = fft.next_fast_len(padding * rows.shape[1])
    return np.square(abs(fft.fft(lit[:: 1 + len(lit) // 128], length)), dtype=float).sum(axis=0), fft.fftfreq(length)


def _radius(places: Array, power: Array) -> float:
    order = abs(places).argsort()
    return float(np.interp(_HELD * power.sum(), power[order].cumsum() - power[order] / 2, abs(places[order])))


def _still_fits(axis: _Axis, radius: float, count: int) -> bool:
    room = min(axis.centre, (count - 1) * axis.pitch - axis.centre)
    return radius < max(room / _RADII_KEPT, 1.01 * axis.radius)


def _propagated(rows: Array, axis: _Axis, spread: float, lens: bool, start: float, pitch: float, count: int) -> Array:
    """The field of each of the ROWS at COUNT places from START, apart from a phase that depends only on the place."""
    from scipy import fft

    length = rows.shape[1]
    places = axis.pitch * (np.arange(length) - (length - 1) / 2)
    middle = axis.centre if lens else axis.start - places[0]
    first, reach = start - middle, spread / axis.pitch  # the finest detail fans out over this width
    direct = lens or reach > 2 * length * axis.pitch
    if direct:
        period, terms = reach, length
        phases = ((0 if lens else places**2 / 2) - places * first) / spread
        gain = math.sqrt(pitch / reach)
    else:
        terms = fft.next_fast_len(length + math.ceil(reach / axis.pitch) + 64)
        period = terms * axis.pitch
        # From high to low, which makes the forward transform below an inverse one.
        frequencies = fft.fftshift(fft.fftfreq(terms, axis.pitch))[::-1]
        phases = frequencies * (first - places[0]) - spread * frequencies**2 / 2
        gain = math.sqrt(pitch / axis.pitch) / terms
    factors = (gain * np.exp(2j * np.pi * phases)).astype(np.complex64)
    # Beyond half a period, sampling would show copies of the pattern.
    real = abs(first + pitch * np.arange(count)) <= period / 2
    out = np.empty((len(rows), count), np.complex64)

    def transform(strip: slice) -> None:
        values = rows[strip] if direct else fft.fftshift(fft.fft(rows[strip], terms), axes=1)[:, ::-1]
        out[strip] = zoom_dft(values * factors, float(period / pitch), 0, count) * real

    over_strips((len(rows), terms + count), transform, max(1, STRIP_PIXELS // (terms + count)))
    return out


def _check_result(light: Array, captured: float, axes: list[_Axis], radii: list[float], pitch: Pitch) -> None:
    for name, rows, axis, radius, step in zip("xy", (light, light.T), axes, radii, pitch, strict=True):
        if step == axis.pitch and radius >= axis.radius:
            continue
        power, frequencies = _spectrum(rows, 1) if rows.any() else (np.zeros(1), np.zeros(1))
        if radius < 3 * step or power[abs(frequencies) > 0.25].sum() > _MOST_FINE * power.sum():
            warn(
                "undersampled",
                f"pixels of {step:.3g} um are too coarse for the pattern along {name}; give a smaller pitch=, "
                "and a larger size=",
            )
            return
    if captured < 1 - _MOST_LOST:
        warn("truncated", f"{1 - captured:.0%} of the power falls outside the result; give a larger size= or pitch=")
