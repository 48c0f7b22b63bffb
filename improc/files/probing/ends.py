"""Where a header ends. Given the file backwards, where a tail starts.

A header of arbitrary bytes ends at the peak of the running sum of log likelihood ratios (Page, 1954).
"""

import math

import numpy as np

from improc.values.picture import Array

_EMPTY_RUNS = 6, 24  # zero bytes in a row: more than a lit picture has, and more than a dark and noisy one has
_CLEAR_ROWS = 24  # rows without such a run, which are more than the fields of a header would fill
_LEAST_DROP = 0.25  # in the share of zeros, from a header to the first row; dark 16-bit counts are half zeros
_AT_RANDOM = 0.01  # the share of a picture's bytes that may change by anything, as at an edge
_CLOSE = 12  # levels of 256; the mean change from one pixel to the next in a busy picture
_FILLERS = 0, 255, ord(" ")
_BLANK_EVIDENCE = 0.1  # for each byte in a run of filler; it is small because pictures have black and white runs too
_LEAST_EVIDENCE = math.log(10 / _AT_RANDOM)  # ten times the odds that any one byte can give


def empty_start(data: Array, row: int) -> int:
    """The length of a header that is mostly zeros and ends in a run of them. 0 if DATA starts in any other way."""
    zero = data == 0
    edges = np.flatnonzero(np.diff(zero, prepend=False, append=False)).reshape(-1, 2)
    for shortest in _EMPTY_RUNS:
        runs = edges[edges[:, 1] - edges[:, 0] >= shortest]
        clear = np.r_[runs[1:, 0], data.size][: len(runs)] - runs[:, 1] >= _CLEAR_ROWS * row
        if not clear.any():
            continue
        runs = runs[: clear.argmax() + 1]
        end = int(runs[-1, 1])
        # A black background fades into the picture, whereas a header stops abruptly.
        drop = zero[max(0, end - _CLEAR_ROWS * row) : end].mean() - zero[end : end + row].mean()
        if np.diff(runs).sum() > end / 2 and drop > _LEAST_DROP:
            return end
    return 0


def foreign_start(data: Array, group: int, row: int) -> int:
    """How many bytes at the start of DATA are likelier as a header, blank or arbitrary, than as pixels."""
    if data.size < 4 * row + 4 * group:
        return 0
    # The second half shows how a pixel's byte differs from that of the pixel before.
    half = data.size // 2
    change = data - np.r_[data[group : 2 * group], data[:-group]]  # modulo 256
    counts = np.bincount(change[half:], minlength=256) + 0.5
    chances = (1 - _AT_RANDOM) * counts / counts.sum() + _AT_RANDOM / 256

    blank = np.isin(data, _FILLERS)
    for lag in (1, 2, 3):
        blank &= data == np.roll(data, lag)
    total = np.where(blank, _BLANK_EVIDENCE, -np.log(256 * chances[change]))[:half].cumsum()
    end = int(total.argmax()) + 1
    # Busy rows at the top of a picture are foreign too, but unlike a header they resemble the rows below.
    if end > row and _resemble_below(data, np.flatnonzero(~blank[: end - row])[-4000:], row, 2 * group + 1):
        end = int(total[:row].argmax()) + 1
    # Blank bytes that go on after it are the picture's own.
    goes_on = blank[end : end + row].mean() > min(blank[half:].mean() + _LEAST_DROP, 1 - _LEAST_DROP)
    return end if total[end - 1] > _LEAST_EVIDENCE and end < half - row and not goes_on else 0


def _resemble_below(data: Array, places: Array, row: int, reach: int) -> bool:
    """Whether the bytes at PLACES are close to those about a ROW later, twice as often as by chance."""
    later = data.take(places + np.arange(row - reach, row + reach + 1)[:, None], mode="clip")
    close = np.abs(later.astype(np.int16) - data[places]) <= _CLOSE
    return places.size > 100 and bool(close.mean(axis=1).max() > 2 * (2 * _CLOSE + 1) / 256)
