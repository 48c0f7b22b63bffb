"""Where a row's pixels stop: at its padding, or at the seam between it and the next.

A seam is found by a sign test down each column (Dixon and Mood, 1946).
"""

import math
from typing import NamedTuple

import numpy as np

from improc.counts.robust import middle
from improc.values.picture import Array

_RANDOM_CHANGE, _RANDOM_SPREAD = 256 / 3, 256 / math.sqrt(18)  # the mean and deviation of |a - b| for random bytes
_CALM_CHANGE, _WILD_CHANGE = 40, 70  # a column's mean change is below one for a high byte, above the other for garbage
_ALIGNED_WITHIN = 0.1  # strides whose mean log change is this near to the least differ only by slanted detail
_MOST_PADDING = 0.85  # of the stride; more is the blank background of a small beam
# Beside padding, the bytes on one side differ from it in at least the first share of rows, and on both in the second.
_ACTIVE_ON_ONE_SIDE, _ACTIVE_ON_BOTH = 0.3, 0.04
_SEAM_ROWS = 160  # enough for a seam to stand ten standard deviations high
_VOTE_SPREAD = math.sqrt(2 / 9)  # by chance, a step is the largest of three in one row of three


class Padding(NamedTuple):
    """Rows are STRIDE bytes apart, and LENGTH bytes that are no pixels end at the place END, modulo the stride."""

    stride: int
    length: int
    end: int


class _Run(NamedTuple):
    length: int
    end: int
    next_longest: int


def aligned_strides(data: Array, strides: range) -> list[int]:
    """Those STRIDES at which each byte lies below one of its own kind: high below high, and low below low."""
    changes = {
        stride: min(np.log1p(change).mean() for change in _changes(data, stride, 24 + 20_000 // stride))
        for stride in strides
    }
    return [stride for stride, change in changes.items() if change < min(changes.values()) + _ALIGNED_WITHIN]


def find_padding(data: Array, strides: range, group: int) -> Padding | None:
    """Columns of bytes that never change, or that are pure garbage, beside columns that behave like pixels."""
    # Garbage is plain to see, so it has already fixed the row length: the middle of STRIDES.
    centre = len(strides) // 2
    nearest = strides[max(0, centre - group) : centre + group + 1]
    runs = {stride: _garbage_run(data, stride, group) for stride in nearest}
    for filler in (0, 255, None):
        if any(runs.values()):
            break
        activities = {stride: _activity(data, stride, filler) for stride in strides}
        idle = {stride: _longest_run(activity == 0) for stride, activity in activities.items()}
        best = max(idle, key=lambda stride: idle[stride].length - idle[stride].next_longest, default=None)
        runs = {best: idle[best]} if best and _ends_abruptly(idle[best], activities[best], group) else {}
    found = [Padding(stride, run.length, run.end) for stride, run in runs.items() if run]
    return max(
        (each for each in found if each.length < _MOST_PADDING * each.stride),
        key=lambda padding: padding.length,
        default=None,
    )


def seam_strengths(pixels: Array, width: int, mosaic: bool) -> Array:
    """For each column of PIXELS in rows of WIDTH: how surely a break runs down its left, in standard deviations."""
    count = (pixels.size - 8) // width
    if count < 4 or width < 4:
        return np.zeros(width)
    starts = np.unique(np.linspace(1, count - 1, _SEAM_ROWS).astype(int)) * width
    rows = np.lib.stride_tricks.sliding_window_view(pixels, width + 8)[starts - 4]

    def step(shift: int, lag: int = 1) -> Array:
        """The change over LAG pixels up to the one SHIFT to the right of each column."""
        change: Array = rows[:, 4 + shift :][:, :width] - rows[:, 4 + shift - lag :][:, :width]
        return change

    if mosaic:
        spanning = np.minimum(np.abs(step(0, 2)), np.abs(step(1, 2)))
        largest = spanning > np.maximum(np.abs(step(-1, 2)), np.abs(step(2, 2)))
    else:
        largest = np.abs(step(0)) > np.maximum(np.abs(step(-1)), np.abs(step(1)))
    votes = largest.mean(axis=0)
    strengths: Array = (votes - middle(votes)) / _VOTE_SPREAD * np.sqrt(len(rows))
    return strengths


def _some_rows(data: Array, stride: int, most: int, down: int = 0) -> Array:
    """Up to MOST rows spread over DATA, without its very ends; or those that lie DOWN rows below them."""
    count = data.size // stride
    chosen = np.linspace(count // 24 + 1, count - 4 - count // 24, min(most, count - 4 - count // 12)).astype(int)
    rows: Array = data[: count * stride].reshape(count, stride)[chosen + down]
    return rows


def _changes(data: Array, stride: int, most: int) -> list[Array]:
    """How much some rows differ from the next, and for the sake of mosaics from the next but one."""
    rows = _some_rows(data, stride, most).astype(np.int16)
    return [np.abs(rows - _some_rows(data, stride, most, down)) for down in (1, 2)]


def _garbage_run(data: Array, stride: int, group: int) -> _Run | None:
    samples = _changes(data, stride, min(192, 64 + 100_000 // stride))
    changes = np.minimum(*(sample.mean(axis=0) for sample in samples))
    # The columns whose mean change is within four standard errors of that of garbage.
    run = _longest_run(changes > _RANDOM_CHANGE - 4 * _RANDOM_SPREAD / np.sqrt(len(samples[0])))
    if run.next_longest >= min(run.length, group) or run.length <= min(group - 1, 1):
        return None
    # Low bytes can be as wild as garbage, so the run must take the place of a calm one.
    start = run.end - run.length
    before = changes.take(start - group + np.arange(min(run.length, group)), mode="wrap")
    within = changes.take(start + np.arange(run.length), mode="wrap")
    return run if before.min() < _CALM_CHANGE and within.mean() > _WILD_CHANGE else None


def _activity(data: Array, stride: int, filler: int | None) -> Array:
    """For each column, the share of rows that do not hold FILLER, or if that is None the column's own byte."""
    rows = _some_rows(data, stride, min(256, 64 + 200_000 // stride))
    counts = (rows != (rows[len(rows) // 2] if filler is None else filler)).sum(axis=0, dtype=np.uint16)
    if filler is None:
        counts = np.minimum(counts, (rows[1:] != rows[:-1]).sum(axis=0, dtype=np.uint16))
    shares: Array = counts / len(rows)
    return shares


def _ends_abruptly(run: _Run, activity: Array, group: int) -> bool:
    """Padding does, whereas a black or saturated background fades into the picture."""
    steps = np.arange(2 * group)
    sides = activity.take([run.end + steps, run.end - run.length - 1 - steps], mode="wrap").max(axis=1)
    # It must stand out from other idle runs, and far so from those that are whole pixels.
    shortest = run.next_longest + 1 + (4 * group if run.next_longest >= group else 0)
    if not activity.size % group:  # one idle byte is a high byte, unless it breaks the groups' step
        shortest = max(shortest, group)
    return bool(run.length >= shortest and sides.max() > _ACTIVE_ON_ONE_SIDE and sides.min() > _ACTIVE_ON_BOTH)


def _longest_run(flags: Array) -> _Run:
    """Among the runs of true FLAGS around a circle."""
    breaks = np.flatnonzero(~flags)
    if breaks.size < 2:
        return _Run(0, 0, 0)
    lengths = np.diff(breaks, prepend=breaks[-1] - flags.size) - 1
    best = int(lengths.argmax())
    return _Run(int(lengths[best]), int(breaks[best]), int(np.sort(lengths)[-2]))
