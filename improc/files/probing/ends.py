"""Where a header ends. Given the file backwards, where a tail starts.

A header of arbitrary bytes ends at the peak of the running sum of log likelihood ratios (Page, 1954).
"""

import numpy as np

from improc.values.picture import Array

_EMPTY_RUNS = 6, 24  # zero bytes in a row: more than a lit picture has, and more than a dark and noisy one has
_CLEAR_ROWS = 24  # rows without such a run, which are more than the fields of a header would fill
_LEAST_DROP = 0.25  # in the share of zeros, from a header to the first row; dark 16-bit counts are half zeros

# A pixel's byte changes as those further into the file do, or as in a busier picture, or at random, in these shares.
_AS_FURTHER_IN, _AS_IF_BUSY, _AT_RANDOM = 0.85, 0.14, 0.01
_BUSY_CHANGE = 12  # the mean change from one pixel to the next in a busy picture, in levels of 256
_FILLERS = 0, 255, ord(" ")
_BLANK_EVIDENCE = 0.1  # for each byte in a run of filler; it is small because pictures have black and white runs too
_LEAST_EVIDENCE = 3  # odds of 20 to 1
_SEARCHED_SHARE = 0.6  # the rest shows how the pixels behave
# Blank bytes that go on after a header, this much more often than further in or nearly always, are the picture's own.
_MORE_BLANK, _NEARLY_ALL_BLANK = 0.25, 0.8


def empty_start(data: Array, row: int) -> int:
    """The length of a header that is mostly zeros and ends in a run of them. 0 if DATA starts in any other way."""
    zero = data == 0
    edges = np.flatnonzero(np.diff(zero, prepend=False, append=False)).reshape(-1, 2)
    for shortest in _EMPTY_RUNS:
        runs = edges[edges[:, 1] - edges[:, 0] >= shortest]
        clear_after = np.r_[runs[1:, 0], data.size][: len(runs)] - runs[:, 1]
        for last in np.flatnonzero(clear_after >= _CLEAR_ROWS * row)[:1]:
            end = int(runs[last, 1])
            # A black background fades into the picture, whereas a header stops abruptly.
            drop = zero[max(0, end - _CLEAR_ROWS * row) : end].mean() - zero[end : end + row].mean()
            fading = zero[end : end + row].mean() - zero[end + row : end + _CLEAR_ROWS * row].mean()
            if np.diff(runs[: last + 1]).sum() > end / 2 and drop > _LEAST_DROP > 2 * fading:
                return end
    return 0


def foreign_start(data: Array, group: int, row: int) -> int:
    """How many bytes at the start of DATA are likelier as a header, blank or arbitrary, than as pixels."""
    if data.size < 4 * row + 4 * group:
        return 0
    busy = np.exp(-np.abs(np.arange(256).astype(np.int8).astype(int)) / _BUSY_CHANGE)
    as_pixels = np.zeros(data.size)
    for lag in (2 * group, group):
        change = data - np.r_[data[lag : 2 * lag], data[:-lag]]  # modulo 256
        counts = np.bincount(change[data.size // 2 :], minlength=256) + 0.5
        chances = _AS_FURTHER_IN * counts / counts.sum() + _AS_IF_BUSY * busy / busy.sum() + _AT_RANDOM / 256
        as_pixels += chances[change] / 2
    blank = (
        np.isin(data, _FILLERS) & (data == np.roll(data, 1)) & (data == np.roll(data, 2)) & (data == np.roll(data, 3))
    )
    evidence = np.where(blank, _BLANK_EVIDENCE, -np.log(256 * as_pixels))
    total = np.cumsum(evidence[: int(data.size * _SEARCHED_SHARE)])
    end = int(total.argmax()) + 1
    if end > row and _resembles_below(data, np.flatnonzero(~blank[: end - row])[-4000:], row, 2 * group + 1):
        end = int(total[:row].argmax()) + 1
    abrupt = blank[end : end + row].mean() < min(blank[data.size // 2 :].mean() + _MORE_BLANK, _NEARLY_ALL_BLANK)
    return end if total[end - 1] > _LEAST_EVIDENCE and abrupt and end < total.size - row else 0


def _resembles_below(data: Array, places: Array, row: int, reach: int) -> bool:
    """Whether the bytes at PLACES are close to those about a ROW later, twice as often as by chance."""
    later = data.take(places + np.arange(row - reach, row + reach + 1)[:, None], mode="clip")
    close, chance = np.abs(later.astype(np.int16) - data[places]) <= _BUSY_CHANGE, (2 * _BUSY_CHANGE + 1) / 256
    return places.size > 100 and bool(close.mean(axis=1).max() > 2 * chance)
