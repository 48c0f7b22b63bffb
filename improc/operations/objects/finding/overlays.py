"""What a microscope or an author has drawn on the picture: a data bar, a scale bar, a boxed label, lettering.

All are drawn in one flat ink and along the picture's axes, as no specimen is.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from improc.counts.robust import middle
from improc.operations.objects.finding.pieces import with_holes_filled
from improc.values.picture import Array

Box = tuple[slice, ...]  # rows and columns

_MARGIN = 0.3  # of the picture's side; overlays keep this near to an edge
_BLANK = 0.9  # of a bar's first row is flat
_RUN = 4  # rows of specimen that must lie just inside it
# Shares of the picture's range from white or black. The first parts a bar from the specimen; blur pales small type.
_INKS = {0.06: math.inf, 0.25: math.inf, 0.45: 24}  # each with the tallest mark that needs it, in pixels
_SHARP = 0.15  # of that range is the least by which a drawn mark falls within three pixels
_WRITING = 0.03  # of a panel, at least
_SOLID = 0.85  # of its box is filled by a drawn rectangle; an ellipse fills 0.79
_BAR_ASPECT = 3.5
_LEAST_LETTER = 6  # pixels
_STROKES = 0.62  # of its box is the most that a typical letter fills
_MOST_BARS, _MOST_LETTERS = 4, 150  # more than so many are the specimen


def data_bar(values: Array, seen: Array, noise: float) -> list[Box]:
    """Bands along the edges that are flat where the specimen is noisy, and end in a straight line."""
    height, width = values.shape
    found: list[Box] = []
    values = np.where(seen, values, np.nan)  # a mask is flat too
    for rows, side, across in ((values, height, False), (values.T, width, True)):
        flat = (np.abs(np.diff(rows[:, :: 1 + rows.shape[1] // 512])) <= noise / 4).mean(axis=1)
        if np.median(flat) > 1 / 2:
            continue
        for span in (slice(0, _band(flat)), slice(side - _band(flat[::-1]), side)):
            if span.stop > span.start:
                found.append((slice(0, height), span) if across else (span, slice(0, width)))
    return found


def _band(flat: Array) -> int:
    """How many of the first rows are a bar, given the FLAT share of each."""
    for row in range(int(_MARGIN * flat.size), _LEAST_LETTER, -1):
        # One row may be a blend of the two.
        ends = flat[row - 1] > _BLANK > flat[row] and flat[row + 1 :][:_RUN].max() < 1 / 2
        if ends and np.median(flat[:row]) > 1 / 2:
            return row + int(flat[row] > 1 / 2)
    return 0


class _Mark(NamedTuple):
    box: Box
    ink: Array  # within the box


def lettering(values: Array, seen: Array) -> list[Box]:
    """The boxes of scale bars, labels and words, in white or in black. VALUES run from -1 to 1."""
    found = []
    for shades, tolerance in itertools.product((values, -values), _INKS):
        marks = [mark for mark in _marks(shades, seen, tolerance) if max(mark.ink.shape) <= _INKS[tolerance]]
        bars = [mark.box for mark in marks if _is_rectangle(mark, shades.shape)]
        letters = [mark.box for mark in marks if mark.ink.mean() < _STROKES]
        # Among many marks of a kind, some will line up by chance.
        words = _words(marks) if len(letters) <= _MOST_LETTERS else []
        if sum(map(len, words)) < len(letters) / 4:
            words, letters = [], letters if len(letters) <= _MOST_BARS else []
        for box in [*map(_joined, words), *(bars if len(bars) <= _MOST_BARS else [])]:
            found.append(_joined([box, *(letter for letter in letters if _is_beside(letter, box))]))
    return found


def _marks(shades: Array, seen: Array, tolerance: float) -> list[_Mark]:
    """The sharp patches within TOLERANCE of the brightest shade that lie near an edge of the picture."""
    from scipy import ndimage

    top = shades.max(where=seen, initial=-1)
    inked = (shades > top - 2 * tolerance) & seen
    labels, count = ndimage.label(inked, np.ones((3, 3)))
    areas = np.bincount(labels[inked], minlength=count + 1)
    large = areas >= _LEAST_LETTER
    labels[inked] = (np.cumsum(large) * large)[labels[inked]]
    marks = []
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        if _is_in_margin(box, shades.shape):
            around = widened(box, 3)
            own = labels[around] == number
            beyond = shades[around][ndimage.maximum_filter(own, 7) & ~own]
            if beyond.size and middle(beyond) < top - 2 * (tolerance + _SHARP):
                marks.append(_Mark(box, labels[box] == number))
    return marks


def _is_in_margin(box: Box, shape: tuple[int, ...]) -> bool:
    (top, bottom), (left, right) = (
        (span.start / side, span.stop / side) for span, side in zip(box, shape, strict=True)
    )
    return bool(min(bottom, right, 1 - top, 1 - left) < _MARGIN and (bottom - top) * (right - left) < _MARGIN**2)


def _is_rectangle(mark: _Mark, shape: tuple[int, ...]) -> bool:
    """A long solid bar, or a panel with writing on it."""
    short, long = sorted(mark.ink.shape)
    if long < max(4 * _LEAST_LETTER, min(shape) / 20) or mark.ink.mean() < _STROKES:
        return False
    filled = with_holes_filled(np.pad(mark.ink, 1))[1:-1, 1:-1]
    written_on = filled.mean() - mark.ink.mean() > _WRITING
    # A rod's round ends leave the corners of its box empty. Blur may take the outermost pixels of a bar's too.
    inset = int(short > 2 * _LEAST_LETTER)
    corners = filled[np.ix_([inset, -1 - inset], [inset, -1 - inset])]
    return bool(filled.mean() > _SOLID and corners.sum() >= 2 and (written_on or long > _BAR_ASPECT * short))


def _words(marks: list[_Mark]) -> list[list[Box]]:
    """Rows of three or more marks of about one height, that stand on one line and are mostly strokes."""
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import KDTree

    if len(marks) < 3:
        return []
    ends = np.array([[(span.start, span.stop) for span in mark.box] for mark in marks])  # [mark, axis, end]
    centres = ends.mean(axis=2)
    nearest = np.asarray(KDTree(centres).query(centres, min(5, len(marks)))[1])
    pairs = np.stack([nearest[:, :1].repeat(nearest.shape[1]), nearest.ravel()])
    one, other = ends[pairs]
    sides = np.ptp(ends, axis=2)[pairs]  # [which of the two, pair, axis]
    found = []
    for up, along in ((0, 1), (1, 0)):
        height = sides[..., up].max(axis=0)
        alike = (sides[..., up].min(axis=0) > height / 2) & (sides[..., along].max(axis=0) < 2 * height)
        in_line = abs(one - other)[:, up].min(axis=1) <= 1 + height / 20
        gap = np.maximum(one[:, along, 0] - other[:, along, 1], other[:, along, 0] - one[:, along, 1])
        joined = alike & in_line & (gap < height) & (height >= _LEAST_LETTER)
        links = coo_array((np.ones(joined.sum()), tuple(pairs[:, joined])), (len(marks),) * 2)
        words = csgraph.connected_components(links, directed=False)[1]
        for word in np.flatnonzero(np.bincount(words) >= 3):
            letters = [marks[each] for each in np.flatnonzero(words == word)]
            if np.median([letter.ink.mean() for letter in letters]) < _STROKES:
                found.append([letter.box for letter in letters])
    return found


def _is_beside(letter: Box, box: Box) -> bool:
    """Whether LETTER is about as near to BOX as it is high, and is much the smaller."""
    own, other = (max(span.stop - span.start for span in each) for each in (letter, box))
    gap = max(max(a.start - b.stop, b.start - a.stop) for a, b in zip(letter, box, strict=True))
    return bool(gap < 1.5 * own and own < 0.6 * other)


def _joined(boxes: list[Box]) -> Box:
    rows, columns = (
        slice(min(s.start for s in spans), max(s.stop for s in spans)) for spans in zip(*boxes, strict=True)
    )
    return rows, columns


def widened(box: Box, by: int) -> Box:
    rows, columns = (slice(max(span.start - by, 0), span.stop + by) for span in box)
    return rows, columns
