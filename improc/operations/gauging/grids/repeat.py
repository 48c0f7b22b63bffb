"""A grid's rough scale and its kind, from the two shortest moves after which its picture repeats itself."""

from typing import NamedTuple

import numpy as np

from improc.kernels.peaks import hann
from improc.values.picture import Array

_FINEST = 5  # px; a finer repeat is a colour mosaic, or too fine to place
_VIEWS = (0, 3), (1 / 4, 5), (3 / 8, 5)  # the margin left out, and the fewest repeats along the shorter side
_ALIKE = 0.15  # of a step
_STRONG = 0.3  # of the highest peak; distortion lowers them unequally
# Half a repeat's diagonal turns a chessboard into its negative. Fat, blurred dots come near to one that is turned by
# 45 degrees, so a turned one must be plainer.
_INVERTED_UPRIGHT, _INVERTED_TURNED = 0.8, 0.97
_OBLONG = 2  # cells that are longer than this are no grid's


class Repeat(NamedTuple):
    shorter: float
    longer: float
    is_chessboard: bool


def is_turned(step: complex) -> bool:
    """Whether it is nearer to a diagonal than to an axis."""
    return (step**4).real < 0


def repeats_of(values: Array) -> list[Repeat]:
    """Of the whole, and of its middle where that differs, since strong distortion smears the whole picture's peaks."""
    found: list[Repeat] = []
    for margin, cells in _VIEWS:
        top, left = (int(margin * side) for side in values.shape)
        repeat = _repeat(values[top : len(values) - top, left : values.shape[1] - left], cells)
        if repeat and not any(np.allclose(repeat, other, rtol=_ALIKE) for other in found):
            found.append(repeat)
    return found


def _repeat(values: Array, cells: int) -> Repeat | None:
    """For a chessboard the moves are a square's sides, since its corners are the grid."""
    from scipy import fft, ndimage

    height, width = values.shape
    reach = min(height, width) // cells
    if reach <= _FINEST:
        return None
    # Taking the slopes leaves the lighting out, and the slight smoothing leaves out most of the noise.
    size = fft.next_fast_len(height), fft.next_fast_len(width, real=True)
    window = np.sqrt(np.outer(hann(height), hann(width)), dtype=np.float32)
    radians = 2 * np.pi * np.hypot(fft.fftfreq(size[0])[:, None], fft.rfftfreq(size[1]), dtype=np.float32)
    power = abs(fft.rfft2((values - values.mean()) * window, size)) ** 2 * radians * np.exp(-(radians**2))
    lags = np.arange(-reach, reach + 1)
    likeness = fft.irfft2(power, size)[np.ix_(lags, lags)]

    def at(moves: Array) -> Array:
        found: Array = ndimage.map_coordinates(likeness, [moves.imag + reach, moves.real + reach], order=1)
        return found

    rows, columns = np.nonzero(likeness == ndimage.maximum_filter(likeness, _FINEST))
    moves = lags[columns] + 1j * lags[rows]
    moves = moves[(abs(moves) >= _FINEST) & (abs(moves) < reach)]
    # A true repeat stands above its half-way point, which a multiple of it or a ridge does not.
    heights = at(moves) - at(moves / 2)
    moves = moves[(heights > _STRONG * heights.max(initial=0)) & (at(moves) > 0)]
    moves = moves[np.argsort(abs(moves))]
    others = moves[abs((moves / moves[:1]).imag) > 1 / _OBLONG]
    if not others.size or abs(others[0]) > _OBLONG * abs(moves[0]):
        return None
    steps = np.array([moves[0], others[0]])
    halves = np.array([steps.sum(), steps[0] - steps[1]]) / 2
    inverted = _INVERTED_TURNED if is_turned(halves[0]) else _INVERTED_UPRIGHT
    is_chessboard = bool(at(halves).mean() < -inverted * at(steps).mean())
    shorter, longer = np.sort(abs(halves if is_chessboard else steps))
    return Repeat(shorter, longer, is_chessboard)
