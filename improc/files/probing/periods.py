"""The distances at which a run of pixels repeats itself: a row, and a frame.

Both are peaks of an autocorrelation. What chance would give is taken from Bartlett's formula (1946), or from the median
absolute deviation (Hampel, 1974).
"""

from typing import NamedTuple

import numpy as np

from improc.kernels.peaks import parabolic_peak
from improc.values.picture import Array

LONGEST_ROW = 20_000
SIGNIFICANT = 6.5  # standard deviations; the best of 20,000 lags of pure noise reaches about 4.5
_SCALES = (1, 4, 16, 64)  # fine detail finds the rows of a photograph, and coarse slopes those of a noisy beam
_CERTAIN = 40  # standard deviations, beyond which no coarser scale is tried
_WIDEST_CHANCE = 0.04  # a picture's own structure spreads the correlations, and is not counted as chance beyond this
# A peak spans several rows if each whole fraction of it reaches the first share of its height, give or take chance,
# and in any case the second.
_AS_HIGH, _AT_LEAST = 0.97, 0.5
_OUT_OF_TURN = 0.15  # the share that is enough where rows take turns: in a mosaic, or with groups out of step
_MOST_ROWS_IN_A_PEAK = 64
_STILL_A_PEAK = 0.6  # of the peak of one row, for a further one to be used

# For frames, as shares of the likeness of rows that are two apart.
_UNLIKE, _ALIKE_AGAIN = 0.2, 0.55
_LEAST_FRAME_LIKENESS = 0.15
_FIRST_OF_EQUALS = 0.8  # later frames repeat too, so the first peak this near to the highest is taken
_LONGEST_LAG = 0.55  # of the file, so that two frames are enough
_MAD_TO_SIGMA = 1.4826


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
    flat = np.arcsinh(flat / (3 * np.abs(flat).mean() + 1e-30))
    lags = int(_LONGEST_LAG * flat.size)
    energy = np.cumsum(flat**2)
    overlaps = np.sqrt(energy[::-1][:lags] * (energy[-1] - np.r_[0, energy[: lags - 1]]))
    likeness = _correlation(flat, flat, lags) / (overlaps + 0.05 * energy[-1] + 1e-30)
    apart = np.flatnonzero(likeness[::across] < _UNLIKE * likeness[2 * across])
    if not apart.size or (start := max(8, int(apart[0])) * across) >= lags:
        return None
    best = likeness[start:].max()
    if best < max(_ALIKE_AGAIN * likeness[2 * across], 8 / np.sqrt(flat.size), _LEAST_FRAME_LIKENESS):
        return None
    first = start + int(np.argmax(likeness[start:] > _FIRST_OF_EQUALS * best))
    return float(first + likeness[first : first + first // 3].argmax()) / across


def best_match(piece: Array, within: Array) -> Period:
    """Where in WITHIN the fine detail of PIECE comes again."""
    lags = within.size - piece.size + 1
    if lags < 2 or piece.size < 16:
        return Period(0, 0)
    likeness = _correlation(_slopes(piece, 1), _slopes(within, 1), lags)
    return Period(
        int(likeness.argmax()), float((likeness.max() - np.median(likeness)) / (_robust_sigma(likeness) + 1e-30))
    )


def _row_period(pixels: Array, scale: int, mosaic: bool, cycle: int, longest: int) -> Period:
    thinning = max(1, scale // 4)
    slopes = _slopes(pixels, scale)[::thinning]
    likeness = _correlation(slopes, slopes, min(slopes.size // 2, 8 * LONGEST_ROW // thinning))
    if likeness[0] <= 0 or not (likeness <= 0).any():
        return Period(0, 0)
    likeness /= likeness[0]
    start = max(int(np.argmax(likeness <= 0)), (2 * scale + 4) // thinning)
    searched = likeness[start : min(slopes.size // 3, 2 * longest // thinning)]
    if searched.size < 4:
        return Period(0, 0)
    chance = np.sqrt((1 + 2 * np.square(likeness[1 : (2 * scale + 2) // thinning]).sum()) / slopes.size)
    peak = start + int(searched.argmax())
    length = _length_of_one_row(likeness, peak, start, chance, mosaic, cycle)
    if cycle == 1:
        length = _refined_length(likeness, length, (2, 4, 8) if mosaic else (1, 2, 4, 8))
    return Period(
        length * thinning, float(likeness[peak] / max(chance, min(0.5 * _robust_sigma(searched), _WIDEST_CHANCE)))
    )


def _length_of_one_row(likeness: Array, peak: int, shortest: int, chance: float, mosaic: bool, cycle: int) -> float:
    """The best lag may span several rows: by chance in a smooth picture, or because rows take turns."""

    def height(lag: float, reach: int = 0) -> float:
        return float(likeness[int(lag) - reach : int(lag) + 2 + reach].max())

    def spans(rows: int) -> bool:
        enough = max(_AS_HIGH * likeness[peak] - 4 * chance, _AT_LEAST * likeness[peak])
        if cycle > 1:
            enough = min(enough, _OUT_OF_TURN * likeness[peak]) if peak >= 4 * rows * shortest else enough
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
    typical = float(np.median(sizes[sizes > 0])) if sizes.any() else 1
    slopes = np.arcsinh(slopes / np.float32(2 * typical + 1e-20))
    centred: Array = slopes - slopes.mean()
    return centred


def _correlation(first: Array, second: Array, lags: int) -> Array:
    """The sum of first[i] * second[i + lag], for each lag below LAGS."""
    needed = max(first.size + lags, second.size)
    length = min(odd << (-(-needed // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15))
    spectrum = np.fft.rfft(first, length)
    other = spectrum if second is first else np.fft.rfft(second, length)
    return np.fft.irfft(spectrum.conj() * other, length)[:lags].astype(np.float64)


def _robust_sigma(values: Array) -> float:
    return _MAD_TO_SIGMA * float(np.median(np.abs(values - np.median(values))))
