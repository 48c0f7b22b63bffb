"""The distances at which a run of pixels repeats itself: a row, and a frame.

Both are peaks of an autocorrelation. What chance would give is taken from Bartlett's formula (1946).
"""

from typing import NamedTuple

import numpy as np

from improc.counts.robust import middle, robust_sigma
from improc.kernels.peaks import parabolic_peak
from improc.values.picture import Array

LONGEST_ROW = 20_000  # pixels; line-scan cameras have up to 16,384
FEWEST_ROWS = 8  # in a frame; a shorter period is a pattern within the picture
SIGNIFICANT = 6.5  # standard deviations; the best of 20,000 lags of pure noise reaches about 4.5
_SCALES = (1, 4, 16, 64)  # fine detail finds the rows of a photograph, and coarse slopes those of a noisy beam
_CERTAIN = 40  # standard deviations, beyond which no coarser scale is tried
_WIDEST_CHANCE = 0.04  # a picture's own structure spreads the correlations, and is not counted as chance beyond this
_STILL_A_PEAK = 0.5  # of the height of another peak
_OUT_OF_TURN = 0.15  # the share that is enough where rows take turns: in a mosaic, or with groups out of step
_MOST_ROWS_IN_A_PEAK = 64  # a smooth picture has changed by then
_UNLIKE = 0.2  # a correlation, or a share of one, below which rows have little in common
_AS_HIGH = 0.8  # later rows and frames repeat too, so the first peak this near to the highest is taken


class Period(NamedTuple):
    length: float
    strength: float  # in standard deviations


def row_period(pixels: Array, mosaic: bool, cycle: int, longest: int = LONGEST_ROW) -> Period:
    """The row length at which each row is most like the next. Slanted detail pulls it off by its slant.

    Rows of a MOSAIC repeat best in twos, and rows whose groups are out of step repeat best after CYCLE of them.
    """
    found = Period(0, 0)
    for scale in _SCALES:
        if pixels.size > 40 * scale and found.strength < _CERTAIN:
            found = max(found, _row_period(pixels, scale, mosaic, cycle, longest), key=lambda period: period.strength)
    return found


def frame_period(sketch: Array) -> float | None:
    """After how many rows SKETCH, a few samples from each, starts over."""
    across: int = sketch.shape[1]
    flat = (sketch - sketch.mean(axis=0)).ravel().astype(np.float64)
    lags = int(0.55 * flat.size)  # just past the middle, so that two frames are enough
    energy = np.cumsum(flat**2)
    overlaps = np.sqrt(energy[::-1][:lags] * (energy[-1] - np.r_[0, energy[: lags - 1]]))
    likeness = _autocorrelation(flat, lags) / (overlaps + 1e-30)

    # Rows must first grow unlike, and then nearly as alike again as near rows are.
    near = likeness[2 * across]
    apart = np.flatnonzero(likeness[::across] < _UNLIKE * near)
    if not apart.size or (start := max(FEWEST_ROWS, int(apart[0])) * across) >= lags:
        return None
    best = likeness[start:].max()
    if best < max(_STILL_A_PEAK * near, SIGNIFICANT / np.sqrt(flat.size), _UNLIKE):
        return None
    first = start + int(np.argmax(likeness[start:] > _AS_HIGH * best))
    return float(first + likeness[first : first + first // 3].argmax()) / across


def _row_period(pixels: Array, scale: int, mosaic: bool, cycle: int, longest: int) -> Period:
    thinning = max(1, scale // 4)
    slopes = _slopes(pixels, scale)[::thinning]
    likeness = _autocorrelation(slopes, min(slopes.size // 2, 8 * LONGEST_ROW // thinning))
    if likeness[0] <= 0 or not (likeness <= 0).any():
        return Period(0, 0)
    likeness /= likeness[0]
    start = max(int(np.argmax(likeness <= 0)), (2 * scale + 4) // thinning)
    searched = likeness[start : min(slopes.size // 3, 2 * longest // thinning)]
    if searched.size < 4:
        return Period(0, 0)
    chance = np.sqrt((1 + 2 * np.square(likeness[1 : (2 * scale + 2) // thinning]).sum()) / slopes.size)

    peak = start + int(searched.argmax())
    length = _length_of_one_row(likeness, peak, start, mosaic, cycle)
    if cycle == 1:
        length = _refined_length(likeness, length, (2, 4, 8) if mosaic else (1, 2, 4, 8))
    spread = min(robust_sigma(searched - middle(searched)) / 2, _WIDEST_CHANCE)
    return Period(length * thinning, float(likeness[peak] / max(chance, spread)))


def _length_of_one_row(likeness: Array, peak: int, shortest: int, mosaic: bool, cycle: int) -> float:
    """The best lag may span several rows: by chance in a smooth picture, or because rows take turns."""

    def height(lag: float, reach: int = 0) -> float:
        return float(likeness[int(lag) - reach : int(lag) + 2 + reach].max())

    def spans(rows: int) -> bool:
        in_turns = cycle > 1 and peak >= 4 * rows * shortest
        enough = (_OUT_OF_TURN if in_turns else _AS_HIGH) * likeness[peak]
        return all(height(peak * row / rows, int(cycle > 1)) >= enough for row in range(1, min(rows, 5)))

    length = peak / next(rows for rows in range(min(_MOST_ROWS_IN_A_PEAK, peak // shortest), 0, -1) if spans(rows))
    halves = mosaic and length >= 2 * shortest and height(length / 2, 1) > _OUT_OF_TURN * height(length)
    return length / 2 if halves else length


def _refined_length(likeness: Array, length: float, spans: tuple[int, ...]) -> float:
    """A peak several rows away gives the length several times as exactly."""
    least = -np.inf
    for rows in spans:
        centre, reach = round(rows * length), 2 + rows // 2
        if not reach < centre < likeness.size - reach - 1:
            break
        top = centre - reach + int(likeness[centre - reach : centre + reach + 1].argmax())
        before, at, after = likeness[top - 1 : top + 2]
        if at < least:
            break
        least = max(least, _STILL_A_PEAK * at)
        length = float(top + parabolic_peak(before, at, after)[0]) / rows
    return length


def _slopes(pixels: Array, scale: int) -> Array:
    """The change over SCALE pixels, compressed so that a few wild ones cannot decide."""
    sums = pixels
    for doubling in range(scale.bit_length() - 1):
        sums = sums[2**doubling :] + sums[: -(2**doubling)]
    lag = max(scale, 2)
    slopes = sums[lag:] - sums[:-lag]
    sizes = np.abs(slopes[:: slopes.size // 4000 + 1 | 1])
    typical = middle(sizes[sizes > 0])
    slopes = np.arcsinh(slopes / np.float32(2 * typical + 1e-20))
    centred: Array = slopes - slopes.mean()
    return centred


def _autocorrelation(values: Array, lags: int) -> Array:
    """The sum of values[i] * values[i + lag], for each lag below LAGS."""
    length = min(odd << (-(-(values.size + lags) // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15))
    spectrum = np.fft.rfft(values, length)
    return np.fft.irfft(spectrum.conj() * spectrum, length)[:lags].astype(np.float64)
