"""A CCD's smear: during read-out, each pixel gains a share of all the light in its column, or in its row.

That share is measured where the stripe runs on beyond the beam (Powell and others, 1999).
"""

import math
from typing import NamedTuple

import numpy as np

from improc.counts.robust import robust_sigma
from improc.operations.beams.corrections.blocks import Blocks
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.operations.beams.iso11146.window import Stripe, Window
from improc.values.picture import Array

_CLEAR, _LEAST_CLEAR = 5, 3.2  # sigmas from the centre at which the stripe is measured, and in a tight frame
_PARTS = 4  # on each side. A stripe is the same in all, where a wing fades and a ghost is in few.
_FAINTEST, _BRIGHTEST = 2e-4, 0.25  # of the beam's height. Less moves a diameter by 0.2 %; more is the beam itself.
_SURE = 4  # standard uncertainties, which noise passes on one frame in 16,000
_SHAPE_ERROR = 0.02  # the share by which a real stripe departs from the model
_NAME = "a stripe through the spot, such as a CCD's smear,"


class _Share(NamedTuple):
    value: float
    err: float


def without_smear(blocks: Blocks, window: Window, guess: Ellipse) -> Window:
    if found := _down_columns(blocks, window.cells, window.x, window.y, guess):
        window = window.less(Stripe(_NAME, "columns", *found))
    turned = blocks._replace(levels=blocks.levels.T)
    if found := _down_columns(turned, window.cells.T, window.y, window.x, guess.transposed()):
        window = window.less(Stripe(_NAME, "rows", *(each.T for each in found)))
    return window


def _down_columns(blocks: Blocks, cells: Array, x: Array, y: Array, guess: Ellipse) -> tuple[Array, Array] | None:
    """The light that smear added to the CELLS, and a pattern for its uncertainty."""
    high = math.sqrt(guess.yy)
    sides = _rows_beyond(blocks, guess.y, high)
    if not sides:
        return None
    profile = _column_light(cells, x, y, guess)
    shares, by_shading, noise = _share_in_each_row(blocks, profile, x, guess)
    noise = max(noise, robust_sigma(np.concatenate([np.diff(shares[rows]) for rows in sides])) / math.sqrt(2))
    if all(abs(shares[rows].sum()) < 2 * noise * math.sqrt(rows.size) for rows in sides):
        return None  # as on most frames, which need not pay for the rest

    # The two sides can differ, as on a frame-transfer sensor. If they do not, they are pooled.
    above, below = (_steady_share([shares[rows]], noise) for rows in (sides[0], sides[-1]))
    if abs(above.value - below.value) < 3 * math.hypot(above.err, below.err):
        above = below = _steady_share([shares[rows] for rows in sides], noise)
    size = max(abs(above.value), abs(below.value))
    # Shading that needs the fourth power needs higher ones too, and what is left of those looks like a stripe.
    if size < abs(by_shading[np.concatenate(sides)].mean()):
        return None
    is_sure = any(abs(each.value) > _SURE * each.err for each in (above, below))
    if not (is_sure and _FAINTEST < size * high * math.sqrt(2 * math.pi) < _BRIGHTEST):
        return None
    passed = 0.5 + 0.5 * np.tanh(0.85 * (y - guess.y) / high)  # about the share of the beam above each row
    err = math.hypot((above.err + below.err) / 2, _SHAPE_ERROR * size)
    return np.outer(above.value + (below.value - above.value) * passed, profile), err * profile[None]


def _rows_beyond(blocks: Blocks, centre: float, sigma: float) -> list[Array]:
    """The rows of BLOCKS above the beam and those below it, each from the beam outward, where there are any."""
    down = ((np.arange(len(blocks.levels)) + 0.5) * blocks.side - 0.5 - centre) / sigma
    sides = []
    for sign in (-1, 1):
        clear = min(max(0.7 * (sign * down).max(), _LEAST_CLEAR), _CLEAR)
        sides.append(np.flatnonzero(sign * down > clear + blocks.side / 2 / sigma)[::sign])
    return [rows for rows in sides if rows.size >= 2]


def _column_light(cells: Array, x: Array, y: Array, guess: Ellipse) -> Array:
    """The beam's light in a column of pixels, at each of X, above a straight line through the columns beside it."""
    side = y[1] - y[0]
    sums = cells[abs(y - guess.y) <= 4 * math.sqrt(guess.yy) + side].sum(axis=0) * side
    away = abs(x - guess.x) / math.sqrt(guess.xx)
    beside = away >= min(4.5, 0.8 * away.max())
    offsets = x - x[beside].mean()
    both_sides = x[beside][0] < guess.x < x[beside][-1]
    slope = offsets[beside] @ sums[beside] / (offsets[beside] @ offsets[beside]) if both_sides else 0
    light: Array = (sums - sums[beside].mean() - slope * offsets) * ~beside
    return light


def _share_in_each_row(blocks: Blocks, profile: Array, x: Array, guess: Ellipse) -> tuple[Array, Array, float]:
    """How much of PROFILE each row of BLOCKS holds, how far the shading's fourth power moved that, and its noise."""
    levels, side, noise = blocks
    reach = max(7 * math.sqrt(guess.xx), 5 * side)
    first, last = max(int((guess.x - reach) / side), 0), min(int((guess.x + reach) / side) + 1, levels.shape[1])
    # The profile, gathered into the blocks' columns.
    edges, step = np.arange(first, last + 1) * side - 0.5, x[1] - x[0]
    binned = np.diff(np.interp(edges, x + step / 2, np.cumsum(profile) * step)) / side
    if binned.size < 8 or not binned.max() > 0:
        return np.zeros(len(levels)), np.zeros(len(levels)), math.inf
    # A curve takes up the shading.
    across = (edges[1:] - guess.x) / reach
    terms = np.stack([binned / binned.max(), np.ones(across.size), across, across**2, across**4])
    products = terms @ terms.T + 1e-12 * np.eye(len(terms))
    weights = np.linalg.solve(products, terms)[0] / binned.max()
    simpler = np.linalg.solve(products[:-1, :-1], terms[:-1])[0] / binned.max()
    part = levels[:, first:last]
    return part @ weights, part @ (simpler - weights), noise * math.sqrt(weights @ weights)


def _steady_share(sides: list[Array], noise: float) -> _Share:
    """What the shares on these SIDES, given from the beam outward, have in common. Each has that NOISE."""
    parts = np.column_stack([shares.repeat(_PARTS).reshape(_PARTS, -1).mean(axis=1) for shares in sides])
    quarter = parts.size // 4
    inner = np.sort(parts, axis=None)[quarter:-quarter]
    value = float(inner.mean())
    by_noise = noise / math.sqrt(sum(map(len, sides)))
    by_scatter = robust_sigma(parts - value) / math.sqrt(parts.size - 1)
    fading = abs(float(parts[: _PARTS // 2].mean() - parts[_PARTS // 2 :].mean()))
    return _Share(value, max(by_noise, by_scatter, min(fading / 3, float(np.ptp(inner)))))
