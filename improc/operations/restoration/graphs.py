"""The spectrum and the cepstrum as graphs, with the marks of any blur found."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from improc.command import command
from improc.kinds import Region, Whole
from improc.operations.restoration.estimation import blur_fields, confidence_field
from improc.operations.restoration.model.fourier import frequencies, roughness
from improc.operations.restoration.model.psfs import Blur
from improc.operations.restoration.model.scaling import Scaled
from improc.operations.restoration.model.spectra import (
    TILE,
    cepstrum_of,
    log_levelled,
    mean_power,
    shifts,
    tile_shape,
    whole_plane,
)
from improc.operations.restoration.subject import Subject
from improc.values.figure import Figure, Image, Plot, Series
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result

Tile = Annotated[int, Whole(8, 4096)]

_ZEROS_MARKED = 3  # enough to show their spacing; more would hide the spectrum


@command(keys="b s", asks="laplacian tile", draws="graph")
def spectrum(
    picture: Picture, *, laplacian: bool = False, tile: Tile | None = None, region: Region | None = None
) -> Result:
    """Graph the log power spectrum, and mark a blur's first zeros.

    Power is in decibels above 1 count squared, scaled so that white noise lies at its variance. The profile beside it
    is averaged across the motion, or else round circles.

    laplacian: apply the Laplacian first, which levels the spectrum
    tile: average over overlapping tiles of this side, which is less grainy; the whole picture if left out
    region: X,Y,W,H of the part to use; the whole picture if left out
    Example: spectrum
    Example: blur defocus radius=4; spectrum laplacian=yes tile=128
    """
    part = Scaled(picture.part(region))
    found = Subject(part).find_blur()
    blur = found.blur
    lines, rings = _motion_zeros(blur), _defocus_zeros(blur)
    zeros = sorted(lines + rings)

    def figure() -> Figure:
        shape, power = _power(part, tile)
        gain = np.maximum(roughness(*frequencies(shape)), 1e-4) ** 2 if laplacian else 1
        decibels = whole_plane(10 * np.log10(power * gain) + 20 * np.log10(part.unit), shape)
        x, y = shifts(shape)
        fx, fy = x / shape[1], y / shape[0]
        across, down = blur.direction
        marks = [
            _joined([_chord(blur, sign * zero) for zero in lines for sign in (1, -1)], "zeros of motion"),
            _joined([_circle(zero) for zero in rings], "zeros of defocus"),
        ]
        low, high = np.quantile(decibels, (0.02, 0.999)).tolist()
        plane = Image(
            decibels,
            marks=[mark for mark in marks if np.size(mark.x)],
            levels=(low, max(high, low + 1)),
            level_label="power (dB)",
            extent=_extent(fx, fy),
            x_label="fx (cycles/px)",
            y_label="fy (cycles/px)",
        )
        place = np.abs(fx * across + fy * down) if blur.length else np.hypot(fx, fy)
        label = "frequency along the motion (cycles/px)" if blur.length else "frequency (cycles/px)"
        varying = (x != 0) | (y != 0)  # the mean has been taken off
        profile = _profile(place[varying], decibels[varying], 1 / min(*shape, 512), 0.5)
        plot = Plot(_marked(profile, zeros, "zeros"), label, "mean power (dB)")
        return Figure([plane, plot], "Spectrum of the Laplacian" if laplacian else "Spectrum", 2, f"found: {found}")

    first = Measure(zeros[0], "cycles/px", "lowest frequency that the blur wipes out") if zeros else None
    return Result(figure, **blur_fields(picture, found), first_zero=first, **confidence_field(found.confidence))


@command(keys="b c", asks="tile", draws="graph")
def cepstrum(picture: Picture, *, tile: Tile | None = None, region: Region | None = None) -> Result:
    """Graph the cepstrum, and mark the spikes of any blur found.

    The cepstrum is the transform of the log spectrum. Motion leaves two negative spikes in it, its length away from
    the middle. Defocus leaves a ring at twice its radius.

    tile: average the spectrum over overlapping tiles of this side; if left out, 128, or more for a long blur
    region: X,Y,W,H of the part to use; the whole picture if left out
    Example: blur motion length=15 angle=30; cepstrum
    Example: cepstrum tile=64
    """
    part = Scaled(picture.part(region))
    found = Subject(part).find_blur()
    blur = found.blur
    distances = [distance for distance in (blur.length, 2 * blur.radius) if distance]

    def figure() -> Figure:
        shape, power = _power(part, tile or max(TILE, 4 * int(max(distances, default=0))))
        values = cepstrum_of(log_levelled(power, shape, order=1), shape)
        x, y = shifts(shape)
        across, down = blur.direction
        marks = []
        if blur.length:
            spike = blur.length * np.array([[across], [down]])
            marks.append(_joined([_circle(2.5) + spike, _circle(2.5) - spike], "spikes of motion"))
        if blur.radius:
            marks.append(_joined([_circle(2 * blur.radius)], "ring of defocus"))
        depth = max(-float(values[np.hypot(x, y) > 2].min(initial=0)), 1e-3)
        plane = Image(
            values,
            marks=marks,
            levels=(-depth, depth),
            level_label="cepstrum",
            extent=_extent(x, y),
            x_label="x shift (px)",
            y_label="y shift (px)",
        )
        chosen = (np.hypot(x, y) > 2.5) & (np.abs(x * down - y * across) < 0.75 if blur.length else True)
        profile = _profile(np.hypot(x, y)[chosen], values[chosen], 1, min(shape) / 2)
        label = "shift along the motion (px)" if blur.length else "shift (px)"
        return Figure(
            [plane, Plot(_marked(profile, distances, "spikes"), label, "cepstrum")], "Cepstrum", 2, f"found: {found}"
        )

    return Result(figure, **blur_fields(picture, found), **confidence_field(found.confidence))


def _power(part: Scaled, tile: int | None) -> tuple[tuple[int, int], Array]:
    shape = tile_shape(part.sample, tile or max(part.sample.shape))
    in_use = 1 if part.masked is None else 1 - part.masked.mean()  # masked pixels add next to no power
    return shape, mean_power(part.sample, shape) / in_use + (part.least_noise / 100) ** 2


def _motion_zeros(blur: Blur) -> list[float]:
    return [order / blur.length for order in range(1, _ZEROS_MARKED + 1) if order < blur.length / 2]


def _defocus_zeros(blur: Blur) -> list[float]:
    from scipy.special import jn_zeros

    zeros = jn_zeros(1, _ZEROS_MARKED) / (2 * np.pi)
    return [float(zero / blur.radius) for zero in zeros if zero <= blur.radius / 2]


def _extent(x: Array, y: Array) -> tuple[float, float, float, float]:
    half_x, half_y = (
        float(np.ptp(each)) / max(side - 1, 1) / 2 or 0.5 for each, side in ((x, x.shape[1]), (y, len(y)))
    )
    return float(x.min()) - half_x, float(x.max()) + half_x, float(y.max()) + half_y, float(y.min()) - half_y


def _circle(radius: float) -> Array:
    turn = np.linspace(0, 2 * np.pi, 91)
    return np.array([radius * np.cos(turn), radius * np.sin(turn)])


def _chord(blur: Blur, frequency: float) -> Array:
    """The line across the motion at FREQUENCY, as far as it lies within half a cycle per pixel."""
    (x, y), ends = blur.direction, np.sqrt(0.25 - frequency**2) * np.array([-1, 1])
    return np.array([frequency * x - ends * y, frequency * y + ends * x])


def _joined(curves: Sequence[Array], label: str) -> Series:
    x, y = np.hstack([np.empty((2, 0)), *(np.hstack([curve, [[np.nan]] * 2]) for curve in curves)])
    return Series(x, y, label, "dashed")


def _profile(places: Array, values: Array, step: float, last: float) -> tuple[Array, Array]:
    bins = (places / step).round().astype(int).ravel()
    counts = np.bincount(bins)
    kept = np.flatnonzero(counts[: int(last / step) + 1])
    return kept * step, np.bincount(bins, values.ravel())[kept] / counts[kept]


def _marked(profile: tuple[Array, Array], places: Sequence[float], label: str) -> list[Series]:
    if not places or not profile[0].size:
        return [Series(*profile)]
    return [Series(*profile), Series(places, np.interp(places, *profile), label, "dots")]
