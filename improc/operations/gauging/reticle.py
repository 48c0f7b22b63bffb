"""The spacing of a reticle: of a grid from its survey, and of ruled lines from their peak in the spectrum."""

import math
from typing import NamedTuple

import numpy as np

from improc.counts.region import Rectangle, cut_patch, unmasked_part
from improc.counts.surfaces import flattened
from improc.kernels.peaks import hann
from improc.notices import ImprocError, note, warn
from improc.operations.gauging.grids.survey import Survey, survey_of
from improc.values.picture import Array, Picture

_LEAST_LINES = 2.8
_ONE_PITCH = 0.01  # the most by which the scale may stray; less goes into the uncertainty alone
_LINES_IN_A_PART = 4
_NO_LINES = "no evenly spaced lines were found in the reticle; it needs at least four, 2.5 px or more apart"


class Ruling(NamedTuple):
    period: float  # in pixel widths, square to the lines
    share: float  # its relative uncertainty
    tilt: float
    aspect: float  # a pixel's height over its width


def reticle_scale(reticle: Picture, region: Rectangle | None) -> Ruling:
    if survey := survey_of(reticle, region):
        return _of_grid(survey)
    return _of_lines(cut_patch(reticle, unmasked_part(reticle, region)).pixels, reticle.aspect)


def _of_grid(survey: Survey) -> Ruling:
    """The scale at the middle."""
    survey.warn_if_unsound()
    lens = survey.lens
    wide, tall = (abs(lens.on_grid(lens.middle + half) - lens.on_grid(lens.middle - half)) for half in (0.5, 0.5j))
    if (oblong := abs(tall / wide - 1)) > _ONE_PITCH:
        note(f"the grid's scale differs by {oblong:.1%} between x and y; it is tilted, or the pixels oblong")
    else:
        wide = tall = (wide + tall) / 2
    # What this pitch would make of a cell's sides and diagonals, all over the grid.
    across, down = lens.steps(survey.points)
    moves = np.array([across, down, (across + down) / math.sqrt(2), (across - down) / math.sqrt(2)])
    strays = np.hypot(moves.real * wide, moves.imag * tall) - 1
    _warn_if_distorted(float(abs(strays).max()))
    period, err = survey.period()
    tilt = -np.angle(lens.steps(lens.middle)[0], deg=True)
    return Ruling(1 / wide, math.hypot(err / period, np.sqrt(np.mean(strays**2))), tilt, lens.aspect * tall / wide)


def _warn_if_distorted(stray: float) -> None:
    if stray > _ONE_PITCH:
        advice = "no one pitch fits; `distortion` measures that on a grid, and `undistort` takes it out"
        warn("distortion", f"the reticle's spacing strays by {stray:.1%} across the field, so {advice}")


def _of_lines(pixels: Array, aspect: float) -> Ruling:
    contrast = _contrast(pixels)
    start, noise = _peak(contrast)
    frequency, height = _refined(contrast, start)
    harmonic = _harmonic(contrast, frequency)

    def cycles(frequency: Array) -> float:
        return math.hypot(frequency[0], frequency[1] / aspect)

    # The two halves of the scale disagree if the optics distort it, or the lines are not even.
    axis = int(abs(frequency[0]) >= abs(frequency[1]))
    lines = abs(frequency[1 - axis]) * contrast.shape[axis]
    share = by_noise = 0.3 * noise / height / lines
    if lines / harmonic >= 6:
        (one, first), (other, second) = (_refined(half, frequency) for half in np.array_split(contrast, 2, axis))
        if min(first, second) > 0.3 * max(first, second):
            share = math.hypot(share, (cycles(one) - cycles(other)) / cycles(frequency) / 4)
    else:
        share = math.hypot(share, 0.3 / lines**3)  # the peak's mirror image and the lighting are near enough to pull it
    if lines / harmonic >= 3 * _LINES_IN_A_PART:
        # A lens distorts both halves alike, but not the middle and the ends.
        thirds = [_refined(third, frequency) for third in np.array_split(contrast, 3, axis)]
        clear = [cycles(each) for each, height in thirds if height > 0.3 * max(height for _, height in thirds)]
        stray = float(np.ptp(clear)) / cycles(frequency)
        _warn_if_distorted(stray - 3 * 3**1.5 * by_noise)  # less three sigmas of a third's frequency
        share = math.hypot(share, stray / 2)
    period = harmonic / cycles(frequency)
    if share > 0.01:
        warn("poor-fit", f"the reticle's lines are few, faint or uneven: their spacing is uncertain by {share:.1%}")
    if period < 3:
        warn("undersampled", f"the reticle's lines are {period:.2g} px apart, and may be an alias of finer ones")
    tilt = math.degrees(math.atan2(-frequency[1] / aspect, frequency[0]))
    return Ruling(period, share, (tilt + 90) % 180 - 90, aspect)


def _contrast(pixels: Array) -> Array:
    """The picture less its lighting, which is taken to be a paraboloid."""
    if max(pixels.shape) < 12:
        raise ImprocError(_NO_LINES)
    return flattened(pixels / (float(abs(pixels).max()) or 1), 2)


def _peak(contrast: Array) -> tuple[Array, float]:
    """The lowest of the strong, sharp peaks, as (x, y) cycles per pixel, and the spectrum's level beside it.

    Thin lines have harmonics as strong as the fundamental. Lighting and the scale's outline give ridges, not peaks.
    """
    from scipy import fft, ndimage

    height, width = contrast.shape
    tapered = (contrast * hann(width) * hann(height)[:, None]).astype(np.float32)
    pad = 2 if contrast.size < 2**21 else 1
    spectrum = abs(fft.fft2(tapered, (pad * height, pad * width)))
    down, across = fft.fftfreq(pad * height), fft.fftfreq(pad * width)
    lines = np.hypot(across * width, down[:, None] * height)
    floor = max(float(np.median(spectrum[::3, ::3])), 1e-7 * contrast.size)
    tops = (spectrum == ndimage.maximum_filter(spectrum, 3, mode="wrap")) & (spectrum > 6 * floor)
    rows, columns = np.nonzero(tops & (lines >= _LEAST_LINES) & (across >= 0))
    peaks = []
    for index in np.argsort(-spectrum[rows, columns])[:60]:
        row, column = rows[index], columns[index]
        # Look between this peak and its neighbours in the series, on both sides.
        steps = np.array([0.4, 0.5, 0.6, 0.7, 1.3, 1.4, 1.5, 1.6])
        places = [steps * down[row] * pad * height, steps * across[column] * pad * width]
        beside = ndimage.map_coordinates(spectrum, places, order=1, mode="grid-wrap")
        if spectrum[row, column] > 4 * (level := max(float(np.median(beside)), floor)):
            peaks.append((spectrum[row, column], np.array([across[column], down[row]]), level))
    if not peaks or peaks[0][0] < 0.1 * spectrum[lines >= _LEAST_LINES].max():
        raise ImprocError(_NO_LINES)
    strong = [peak for peak in peaks if peak[0] > 0.5 * peaks[0][0]]
    lowest = min(math.hypot(*peak[1]) for peak in strong)
    _, frequency, level = next(peak for peak in strong if math.hypot(*peak[1]) < 1.2 * lowest)
    return frequency, level


def _harmonic(contrast: Array, frequency: Array) -> int:
    """How many cycles of FREQUENCY pass before the picture repeats itself. A few thin lines have many strong peaks."""
    from scipy import fft, ndimage

    height, width = contrast.shape
    steps = max(8, math.ceil(1 / math.hypot(*frequency)))  # to a cycle
    places = steps * (frequency[0] * np.arange(width) + frequency[1] * np.arange(height)[:, None])
    tapered = contrast * (hann(width) * hann(height)[:, None]) ** 0.5
    profile = np.bincount((places - places.min()).astype(np.intp).ravel(), tapered.ravel())
    # Edges, since what is left of the lighting is like itself at any shift.
    edges = ndimage.gaussian_filter1d(profile, steps / 5, order=1, mode="constant")
    likeness = fft.irfft(abs(fft.rfft(edges, 2 * edges.size)) ** 2)[: edges.size : steps]
    if likeness.size > 2 and (best := likeness[1:].max()) > 0.25 * likeness[0]:
        harmonic = 1 + int(np.argmax(likeness[1:] > 0.6 * best))
        if likeness[2 * harmonic :][:1].sum() > 0.05 * likeness[0]:  # it repeats a second time
            return harmonic
    raise ImprocError(_NO_LINES)


def _refined(contrast: Array, frequency: Array) -> tuple[Array, float]:
    """The top of the peak near FREQUENCY, and its height, by Fourier sums on ever finer grids."""
    height, width = contrast.shape
    for span in (1, 1 / 8, 1 / 64, 1 / 512, 1 / 4096):
        across, down = (
            centre + np.linspace(-span, span, 17) / size * (size > 1)
            for centre, size in zip(frequency, (width, height), strict=True)
        )
        waves_x, waves_y = (
            np.exp(-2j * np.pi * np.outer(np.arange(size), each)) * hann(size)[:, None]
            for each, size in ((across, width), (down, height))
        )
        sums = abs(waves_y.T @ (contrast @ waves_x.real + 1j * (contrast @ waves_x.imag)))
        row, column = np.unravel_index(sums.argmax(), sums.shape)
        frequency = np.array([across[column], down[row]])
    return frequency, float(sums.max())
