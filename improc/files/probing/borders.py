"""Where pixels stop: at row padding, at the seam between one row and the next, and at a header or trailer."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from improc.picture import Array

_RANDOM_CHANGE = 85  # the mean difference of two random bytes
_EMPTY_RUNS = 6, 24  # zero bytes in a row: more than a lit picture has, and more than a dark and noisy one has
_CLEAR_ROWS = 24  # rows without such a run, which are more than the fields of a header would fill
_LEAST_DROP = 0.25  # in the share of zeros, from a header to the first row; dark 16-bit counts are half zeros


class Padding(NamedTuple):
    """Rows are STRIDE bytes apart, and LENGTH bytes that are no pixels end at the place END, modulo the stride."""

    stride: int
    length: int
    end: int


class _Run(NamedTuple):
    length: int
    end: int
    rival: int  # the length of the next longest


def aligned(data: Array, strides: Iterable[int]) -> list[int]:
    """Those STRIDES at which each byte lies below one of its own kind: high below high, and low below low."""
    changes = {
        stride: min(np.log1p(change).mean() for change in _changes(data, stride, 24 + 20_000 // stride))
        for stride in strides
    }
    return [stride for stride, change in changes.items() if change < min(changes.values()) + 0.1]


def find_padding(data: Array, strides: range, group: int) -> Padding | None:
    """Columns of bytes that never change, or that are pure garbage, beside columns that behave like pixels."""
    # Garbage is plain to see, so it has already fixed the row length: the middle of STRIDES.
    middle = len(strides) // 2
    runs = {
        stride: _garbage_run(data, stride, group) for stride in strides[max(0, middle - group) : middle + group + 1]
    }
    for filler in (0, 255, None):
        if any(runs.values()):
            break
        activities = {stride: _activity(data, stride, filler) for stride in strides}
        idle = {stride: _longest_run(activity == 0) for stride, activity in activities.items()}
        best = max(idle, key=lambda stride: idle[stride].length - idle[stride].rival, default=None)
        runs = {best: idle[best]} if best and _stops_dead(idle[best], activities[best], group) else {}
    found = [Padding(stride, run.length, run.end) for stride, run in runs.items() if run and run.length < 0.85 * stride]
    return max(found, key=lambda padding: padding.length, default=None)


def seams(pixels: Array, width: int, mosaic: bool) -> Array:
    """For each column of PIXELS in rows of WIDTH: how surely a break runs down its left, in standard deviations."""
    count = (pixels.size - 8) // width
    if count < 4 or width < 4:
        return np.zeros(width)
    starts = np.unique(np.linspace(1, count - 1, 160).astype(int)) * width
    rows = np.lib.stride_tricks.sliding_window_view(pixels, width + 8)[starts - 4]

    def step(shift: int, lag: int = 1) -> Array:
        """The change over LAG pixels up to the one SHIFT to the right of each column."""
        change: Array = rows[:, 4 + shift :][:, :width] - rows[:, 4 + shift - lag :][:, :width]
        return change

    if mosaic:
        spanning = np.minimum(np.abs(step(0, 2)), np.abs(step(1, 2)))
        votes = [(spanning > np.maximum(np.abs(step(-1, 2)), np.abs(step(2, 2)))).mean(axis=0)]
    else:
        larger = np.abs(step(0)) > np.maximum(np.abs(step(-1)), np.abs(step(1)))
        votes = [larger.mean(axis=0), np.abs(np.sign(2 * step(0) - step(-2) - step(2)).mean(axis=0)) / 2]
    strengths: Array = np.max([vote - np.median(vote) for vote in votes], axis=0) * 2.1 * np.sqrt(len(rows))
    return strengths


def foreign_start(data: Array, group: int, row: int) -> int:
    """How many bytes at the start of DATA are likelier as a header, blank or arbitrary, than as pixels."""
    if data.size < 4 * row + 4 * group:
        return 0
    # The top of a picture may be busier than the rest.
    busy = np.exp(-np.abs(np.arange(256).astype(np.int8).astype(int)) / 12)
    as_pixels = np.zeros(data.size)
    for lag in (2 * group, group):
        change = data - np.r_[data[lag : 2 * lag], data[:-lag]]  # modulo 256
        counts = np.bincount(change[data.size // 2 :], minlength=256) + 0.5
        as_pixels += (0.85 * counts / counts.sum() + 0.14 * busy / busy.sum() + 0.01 / 256)[change] / 2
    filler = (data == 0) | (data == 255) | (data == 32)
    blank = filler & (data == np.roll(data, 1)) & (data == np.roll(data, 2)) & (data == np.roll(data, 3))
    letter = (data >= 32) & (data < 127) & (np.abs(change.view(np.int8)) > 8)
    evidence = np.where(blank, 0.1, np.log(np.where(letter, 1 / 160, 1 / 256) / as_pixels))
    total = np.cumsum(evidence[: data.size * 3 // 5])
    end = int(total.argmax()) + 1
    if end > row and _resembles_below(data, np.flatnonzero(~blank[: end - row])[-4000:], row, 2 * group + 1):
        end = int(total[:row].argmax()) + 1
    # Where blank bytes go on for some rows, they are the picture's own black or white.
    ends_dead = (
        blank[end : end + row].mean() < blank[data.size // 2 :].mean() + 0.25 and blank[end : end + row].mean() < 0.8
    )
    return end if total[end - 1] > 3 and ends_dead and end < total.size - row else 0


def empty_start(data: Array, row: int) -> int:
    """The length of a header that is mostly zeros and ends in a run of them. 0 if DATA starts in any other way."""
    zero = data == 0
    edges = np.flatnonzero(np.diff(zero, prepend=False, append=False)).reshape(-1, 2)
    for shortest in _EMPTY_RUNS:
        runs = edges[edges[:, 1] - edges[:, 0] >= shortest]
        clear_after = np.r_[runs[1:, 0], data.size][: len(runs)] - runs[:, 1]
        for last in np.flatnonzero(clear_after >= _CLEAR_ROWS * row)[:1]:
            end = int(runs[last, 1])
            # A black background fades into the picture, whereas a header stops dead.
            drop = zero[max(0, end - _CLEAR_ROWS * row) : end].mean() - zero[end : end + row].mean()
            fading = zero[end : end + row].mean() - zero[end + row : end + _CLEAR_ROWS * row].mean()
            if np.diff(runs[: last + 1]).sum() > end / 2 and drop > _LEAST_DROP > 2 * fading:
                return end
    return 0


def _resembles_below(data: Array, places: Array, row: int, reach: int) -> bool:
    """Whether the bytes at PLACES are close to those about a ROW later more often than chance, which is 1 in 10."""
    later = data.take(places + np.arange(row - reach, row + reach + 1)[:, None], mode="clip")
    return places.size > 100 and bool((np.abs(later.astype(np.int16) - data[places]) <= 12).mean(axis=1).max() > 0.2)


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
    run = _longest_run(changes > _RANDOM_CHANGE - 240 / np.sqrt(len(samples[0])))
    # Low bytes can be as wild as garbage, so the run must take the place of a calm one.
    before = changes.take(run.end - run.length - group + np.arange(min(run.length, group)), mode="wrap")
    plain = run.rival < min(run.length, group) and run.length > min(group - 1, 1) and before.min() < 40
    return run if plain and changes.take(run.end - 1 - np.arange(run.length), mode="wrap").mean() > 70 else None


def _activity(data: Array, stride: int, filler: int | None) -> Array:
    """For each column, the share of rows that do not hold FILLER, or if that is None the column's own byte."""
    rows = _some_rows(data, stride, min(256, 64 + 200_000 // stride))
    counts = (rows != (rows[len(rows) // 2] if filler is None else filler)).sum(axis=0, dtype=np.uint16)
    if filler is None:
        counts = np.minimum(counts, (rows[1:] != rows[:-1]).sum(axis=0, dtype=np.uint16))
    shares: Array = counts / len(rows)
    return shares


def _stops_dead(run: _Run, activity: Array, group: int) -> bool:
    """Padding does, whereas a black or saturated background fades into the picture."""
    steps = np.arange(12 * group)
    sides = activity.take([run.end + steps, run.end - run.length - 1 - steps], mode="wrap")
    near, far = sides[:, : 2 * group].max(axis=1), sides.max(axis=1)
    lively = near.max() > 0.3 and near.min() > 0.04
    level = run.length <= 64 and (near > np.maximum(0.6 * far, 0.015)).all()
    # One idle byte of a group is a high byte, unless it breaks the groups' step.
    shortest = max(run.rival + 1 + 4 * group * (run.rival >= group), 0 if activity.size % group else group)
    return bool(run.length >= shortest and (lively or level))


def _longest_run(flags: Array) -> _Run:
    """Among the runs of true FLAGS around a circle."""
    breaks = np.flatnonzero(~flags)
    if breaks.size < 2:
        return _Run(0, 0, 0)
    lengths = np.diff(breaks, prepend=breaks[-1] - flags.size) - 1
    best = int(lengths.argmax())
    return _Run(int(lengths[best]), int(breaks[best]), int(np.sort(lengths)[-2]))
