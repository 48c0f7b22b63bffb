"""The best whole-pixel place at one scale, by normalised correlation over the overlap, and how far to trust it.

The sums over each overlap follow Lewis (1995).
"""

import math
from typing import NamedTuple

import numpy as np

from improc.alignment.frames import Box, Level, Motion, grown, patch, within
from improc.kernels.box import box_sums
from improc.kernels.peaks import parabolic_peak
from improc.values.picture import Array

LEAST_OVERLAP = 0.15

# After `_detail`, about this many pixels carry one independent value.
_PIXELS_A_SAMPLE = 10
# How far `_detail` looks around a pixel.
_REACH = 9
# Nearer than this to the edge of the frame, the detail is partly guessed.
_BORDER = 3
# A second motion counts from this much evidence, and from this share of the best score.
_SECOND_EVIDENCE, _SECOND_SHARE = 7.0, 0.1


class Place(NamedTuple):
    motion: Motion
    score: float
    evidence: float  # the score in standard deviations of what unrelated noise would give
    peak_radius: float  # how far the flanks of its peak reach, in full-size pixels
    repeats: bool  # a separate place fits about as well
    slides: bool  # so does a long line of places
    partly_moved: bool  # the best place is no shift at all, yet some of the detail has shifted


class Search:
    """Looks for the level's box of the reference within the part FIELD of the picture."""

    def __init__(self, level: Level, field: Box) -> None:
        from scipy import fft

        self._level = level = level._replace(box=within(level.box, level.reference, _BORDER))
        field = within(field, level.picture, _BORDER)
        picture, self._template = (
            _detail(level.picture, field, level.hidden),
            _detail(level.reference, level.box, level.hidden),
        )
        left, top, right, bottom = level.box
        sizes = list(zip(picture.shape, (bottom - top, right - left), strict=True))
        # How far the box may hang over the field, and so where its first row, and first column, may lie.
        hanging = [(whole, own, int((1 - LEAST_OVERLAP) * own)) for whole, own in sizes]
        self._starts = [np.arange(-over, whole - own + over + 1) for whole, own, over in hanging]
        self._shape = [fft.next_fast_len(whole + over, real=True) for whole, _, over in hanging]
        self._spectrum = fft.rfft2(picture, self._shape)
        self._origin = np.array([field[0] - left, field[1] - top])
        pairs = list(zip(self._starts, sizes, strict=True))
        self._energy = _sums(picture**2, [(at.clip(0), (at + own).clip(None, whole)) for at, (whole, own) in pairs])
        self._spans = [((-at).clip(0), (whole - at).clip(None, own)) for at, (whole, own) in pairs]
        self._overlap = np.outer(*((stop - start).astype(np.float32) for start, stop in self._spans))
        self._weight = np.sqrt(self._overlap / _PIXELS_A_SAMPLE) * (self._overlap >= LEAST_OVERLAP * level.area)

    def best(self, turn: float = 0.0) -> Place:
        from scipy import ndimage

        scores = self._scores(turn)
        y, x = np.unravel_index((scores * self._weight).argmax(), scores.shape)
        # Only the surroundings of good scores need a closer look.
        high = scores >= 0.7 * max(float(scores[y, x]), 1e-6)
        high[y, x] = True
        rows, columns = np.nonzero(high)
        peaks = ndimage.label(high, np.ones((3, 3)))[0]
        own, away = peaks[rows, columns] == peaks[y, x], np.hypot(rows - y, columns - x)
        heights, offsets = _peak_tops(scores, rows, columns)
        index = away.argmin()
        score = min(float(heights[index]), 0.9999)
        rivals = heights >= score - 0.015 - min(0.15 * score, (0.15 + 6 / self._weight[y, x]) * (1 - score))
        rivals &= self._overlap[rows, columns] >= self._overlap[y, x] / 3
        shift = self._origin + (self._starts[1][x], self._starts[0][y]) + offsets[:, index]
        return Place(
            self._level.moving_box(shift, turn),
            score,
            math.atanh(max(score, 0)) * float(self._weight[y, x]),
            float(away[own].max() + 1) * self._level.step,
            repeats=bool((rivals & ~own).any()),
            slides=bool((rivals & own & (away > max(4, self._level.shorter_side / 3))).any()),
            partly_moved=bool(np.hypot(*shift) < 0.5) and self._lopsided(scores, int(y), int(x)),
        )

    def _lopsided(self, scores: Array, y: int, x: int) -> bool:
        """Whether some shift scores far better than its opposite. Whatever stays in place scores alike at both."""
        from scipy import ndimage

        down, across = min(y, len(scores) - 1 - y), min(x, scores.shape[1] - 1 - x)
        around = np.s_[y - down : y + down + 1, x - across : x + across + 1]
        excess = scores[around] - ndimage.maximum_filter(scores[around], 3)[::-1, ::-1].clip(0)
        return bool(
            ((excess > _SECOND_SHARE * scores[y, x]) & (excess * self._weight[around] > _SECOND_EVIDENCE)).any()
        )

    def _scores(self, turn: float) -> Array:
        from scipy import fft

        template = _turned(self._template, self._level, turn) if turn else self._template
        sums = fft.irfft2(self._spectrum * fft.rfft2(template, self._shape).conj(), self._shape)
        sums = sums.take(self._starts[0], axis=0, mode="wrap").take(self._starts[1], axis=1, mode="wrap")
        energy = _sums(template**2, self._spans)
        # An overlap that holds almost none of the detail must not score by a lucky speck.
        floor = 0.01 * energy.max() * self._overlap / self._level.area + 1e-12
        scores: Array = sums / np.sqrt(np.maximum(energy, floor) * np.maximum(self._energy, floor))
        scores *= self._weight > 0
        return scores


def _detail(pixels: Array, box: Box, hidden: Array | None) -> Array:
    """The fine structure in BOX, evened out so that neither the lighting nor one strong feature decides alone."""
    values = patch(pixels, grown(box, _REACH))
    for _ in range(2):
        values = values[1:] + values[:-1]
        values = values[:, 1:] + values[:, :-1]
    around = box_sums(box_sums(values, (5, 5)), (5, 5)) / 625
    detail = values[4:-4, 4:-4] - around
    energy = box_sums(detail**2, (9, 9)) / 81
    rounding = (1e-5 * np.abs(values).max()) ** 2 + 1e-30
    even: Array = detail[4:-4, 4:-4] / np.sqrt(energy + (energy.mean() + rounding))
    return even if hidden is None else even * ~hidden[box[1] : box[3], box[0] : box[2]]


def _turned(detail: Array, level: Level, turn: float) -> Array:
    """The detail of the box, as it would look in a picture that has turned about the box's middle."""
    from scipy import ndimage

    back, middle = level.matrix(Motion(turn=-turn))[::-1, 1::-1], (np.array(detail.shape) - 1) / 2
    return np.asarray(ndimage.affine_transform(detail, back, middle - back @ middle, order=1))


def _sums(values: Array, spans: list[tuple[Array, Array]]) -> Array:
    """The sum over each span of rows with each span of columns."""
    for start, stop in spans:
        running = np.zeros((len(values) + 1, values.shape[1]), np.float32)
        np.cumsum(values, axis=0, out=running[1:])
        values = (running[stop] - running[start]).T
    return np.ascontiguousarray(values)


def _peak_tops(scores: Array, rows: Array, columns: Array) -> tuple[Array, Array]:
    """The best score within half a pixel of each place, and its (x, y) offset, by a parabola along each axis."""
    padded, own = np.pad(scores, 1, "edge"), scores[rows, columns]
    before = np.array([padded[rows + 1, columns], padded[rows, columns + 1]])
    after = np.array([padded[rows + 1, columns + 2], padded[rows + 2, columns + 1]])
    offsets, heights = parabolic_peak(before, own, after)
    return own + (heights - own).sum(axis=0), offsets
