"""Bands of rows or columns that are too narrow for the baseline to follow, and the same on both sides of the spot."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from improc.counts.robust import robust_sigma
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.operations.beams.iso11146.window import Stripe, Window
from improc.values.picture import Array

_CLEAR = 5  # sigmas from the centre, beyond the wings of any mode
_WIDEST = 1.5  # sigmas of the beam; the uneven baseline follows wider ones
_SURE = 4.5  # standard deviations, on each side; noise never reaches that on both
_FAINTEST = 2e-4  # of the beam's height; less moves a diameter by under 0.2 %


def without_bands(window: Window, guess: Ellipse) -> Window:
    signal = window.signal
    if found := _row_offsets(signal, window.x, window.side, guess):
        window = window.less(Stripe("banding", "rows", *(each[:, None] for each in found)))
    if found := _row_offsets(signal.T, window.y, window.side, guess.transposed()):
        window = window.less(Stripe("banding", "columns", *found))
    return window


def _row_offsets(cells: Array, x: Array, side: int, guess: Ellipse) -> tuple[Array, Array] | None:
    """Each row's offset from the rows round it, and a pattern for the uncertainty."""
    across = (x - guess.x) / math.sqrt(guess.xx)
    sides = np.stack([across < -_CLEAR, across > _CLEAR], axis=1)
    reach = max(round(_WIDEST * math.sqrt(guess.yy) / side), 4)
    if sides.sum(axis=0).min() < 4 or len(cells) < 3 * reach:
        return None
    # Each row's level to the left and to the right.
    levels = cells @ (sides / sides.sum(axis=0))
    noise = robust_sigma(np.diff(levels[:, 0] - levels[:, 1])) / 2
    least = max(_SURE * noise, _FAINTEST * np.ptp(cells))
    if not np.ptp(levels.mean(axis=1)) > least:
        return None
    # What both have in common, above or below their running medians.
    around = sliding_window_view(np.pad(levels, ((reach, reach), (0, 0)), "edge"), 2 * reach + 1, axis=0)
    left, right = (levels - np.sort(around)[..., reach]).T
    common = np.maximum(np.minimum(left, right), -np.maximum(left, right))
    if not common.max() > least:
        return None
    banded = common > 2 * noise
    return banded * (left + right) / 2, banded * (right - left) / 2
