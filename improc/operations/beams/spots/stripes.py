"""Light that runs the length of rows or columns: a CCD's smear, and narrow bands.

While a CCD is read out, each pixel gains a share of all the light in its column, or its row (Powell and others, 1999).
That share is measured where the stripe runs on beyond the beam.
"""

import math
from typing import NamedTuple

import numpy as np

from improc.counts.robust import robust_sigma
from improc.operations.beams.spots.ellipse import Ellipse
from improc.operations.beams.spots.search import FirstLook
from improc.operations.beams.spots.window import Stripe, Window
from improc.values.picture import Array

_CLEAR, _LEAST_CLEAR = 5, 3.2  # sigmas from the centre at which the stripe is measured, and in a tight frame
_PARTS = 4  # on each side. A stripe is the same in all, where a wing fades and a ghost is in few.
_LONG = 5  # sigmas; a stripe that is steady for this far is no ghost
_SURE = 4  # standard uncertainties
_FAINTEST, _BRIGHTEST = 2e-4, 0.25  # of the beam's height. Less moves a diameter by 0.2 %; more is the beam itself.
_WIDEST_BAND = 1.5  # sigmas of the beam
_BAND_SIGMAS = 4.5  # how far a band stands above the noise, on each side
_SHADING = 1  # a stripe must exceed this many times what the shading's fourth power took from it
_SHAPE_ERROR = 0.02  # the share by which a real stripe departs from the model


class _Share(NamedTuple):
    value: float
    err: float


def find_smear(look: FirstLook, window: Window, ellipse: Ellipse) -> tuple[Stripe, ...]:
    """The stripes through the spot, along columns and along rows."""
    turned = Ellipse(ellipse.y, ellipse.x, ellipse.yy, ellipse.xx, ellipse.xy)
    stripes = []
    if found := _down_columns(look.blocks, look, window.cells, window.x, window.y, ellipse):
        profile, shares, err = found
        stripes.append(Stripe("smear", "columns", np.outer(shares, profile), err * profile[None]))
    if found := _down_columns(look.blocks.T, look, window.cells.T, window.y, window.x, turned):
        profile, shares, err = found
        stripes.append(Stripe("smear", "rows", np.outer(profile, shares), err * profile[:, None]))
    return tuple(stripes)


def find_bands(window: Window, ellipse: Ellipse) -> tuple[Stripe, ...]:
    """Bands too narrow for the baseline to follow, which are the same on both sides of the spot."""
    turned = Ellipse(ellipse.y, ellipse.x, ellipse.yy, ellipse.xx, ellipse.xy)
    signal, stripes = window.signal, []
    if found := _row_offsets(signal, window.x, window.side, ellipse):
        stripes.append(Stripe("band", "rows", *(np.broadcast_to(each[:, None], signal.shape) for each in found)))
    if found := _row_offsets(signal.T, window.y, window.side, turned):
        stripes.append(Stripe("band", "columns", *(np.broadcast_to(each, signal.shape) for each in found)))
    return tuple(stripes)


def _row_offsets(cells: Array, x: Array, side: int, ellipse: Ellipse) -> tuple[Array, Array] | None:
    """Each row's offset from the rows round it, and a pattern for the uncertainty."""
    across = (x - ellipse.x) / math.sqrt(ellipse.xx)
    sides = np.stack([across < -_CLEAR, across > _CLEAR], axis=1)
    reach = max(round(_WIDEST_BAND * math.sqrt(ellipse.yy) / side), 4)
    if sides.sum(axis=0).min() < 4 or len(cells) < 3 * reach:
        return None
    levels = cells @ (sides / sides.sum(axis=0))
    steps = np.diff(levels, axis=0)
    noise = robust_sigma(steps[:, 0] - steps[:, 1]) / 2
    if not abs(steps[1:].sum(axis=1) + steps[:-1].sum(axis=1) - 4 * steps.mean()).max() > _BAND_SIGMAS * 2 * noise:
        return None
    around = np.lib.stride_tricks.sliding_window_view(
        np.pad(levels, ((reach, reach), (0, 0)), "edge"), 2 * reach + 1, 0
    )
    excess = levels - np.sort(around, axis=-1)[..., reach]
    common = np.maximum(excess.min(axis=1), -excess.max(axis=1))
    if not common.max() > max(_BAND_SIGMAS * noise, _FAINTEST * np.ptp(cells)):
        return None
    chosen = common > 2 * noise
    return excess.mean(axis=1) * chosen, np.diff(excess, axis=1)[:, 0] / 2 * chosen


def _down_columns(
    blocks: Array, look: FirstLook, cells: Array, x: Array, y: Array, ellipse: Ellipse
) -> tuple[Array, Array, float] | None:
    """The light in each column of CELLS, the share of it that each row gained, and that share's uncertainty."""
    wide, high, side = math.sqrt(ellipse.xx), math.sqrt(ellipse.yy), look.block_side
    down = ((np.arange(len(blocks)) + 0.5) * side - 0.5 - ellipse.y) / high
    # The rows above the beam and below it, each from the beam outward.
    sides = [
        np.flatnonzero(sign * down > min(max(0.7 * (sign * down).max(), _LEAST_CLEAR), _CLEAR) + side / 2 / high)[
            ::sign
        ]
        for sign in (-1, 1)
    ]
    if not (sides := [rows for rows in sides if rows.size >= 2]):
        return None
    profile = _column_light(cells, x, y, ellipse)
    if not (regressed := _share_in_each_row(blocks, side, profile, x, ellipse.x, wide)):
        return None
    shares, gain, bends = regressed
    scatter = robust_sigma(np.concatenate([np.diff(shares[rows]) for rows in sides])) / math.sqrt(2)
    scatter = max(scatter, gain * look.block_noise)  # a few rows can agree by chance
    if all(abs(shares[rows].sum()) < _SURE / 2 * scatter * math.sqrt(rows.size) for rows in sides):
        return None
    parts = [_part_means(shares[rows]) for rows in sides]
    found = [_steady_share(means, scatter / math.sqrt(rows.size)) for means, rows in zip(parts, sides, strict=True)]
    spans = [rows.size * side / high for rows in sides]
    first, last = found[0], found[-1]
    if len(found) == 1:
        if spans[0] < _LONG / 2:
            return None
        first = last = first._replace(err=math.hypot(first.err, 0.1 * first.value))
    elif abs(first.value - last.value) < 3 * math.hypot(first.err, last.err):
        count = sum(rows.size for rows in sides)
        first = last = _steady_share(np.column_stack(parts).ravel(), scatter / math.sqrt(count))
    else:
        # The two sides can differ, as on a frame-transfer sensor. But a short stretch may only hold a ghost.
        weaker, stronger = sorted(range(2), key=lambda at: abs(found[at].value))
        if spans[stronger] < _LONG or abs(found[stronger].value) < _SURE * found[stronger].err:
            first = last = found[weaker]
    size = max(abs(first.value), abs(last.value))
    # Shading that needs the fourth power needs higher ones too, and what is left of those looks like a stripe.
    shading = abs(float(bends[np.concatenate(sides)].mean()))
    sure = size > _SHADING * shading and any(abs(each.value) > _SURE * each.err for each in (first, last))
    if not (sure and _FAINTEST < size * high * math.sqrt(2 * math.pi) < _BRIGHTEST):
        return None
    passed = 0.5 + 0.5 * np.tanh(0.85 * (y - ellipse.y) / high)  # about the share of the beam above each row
    err = math.hypot((first.err + last.err) / 2, _SHAPE_ERROR * size)
    return profile, first.value + (last.value - first.value) * passed, err


def _column_light(cells: Array, x: Array, y: Array, ellipse: Ellipse) -> Array:
    """The beam's light in a column of pixels, at each of X, above a straight line through the columns beside it."""
    side = y[1] - y[0]
    sums = cells[abs(y - ellipse.y) <= 4 * math.sqrt(ellipse.yy) + side].sum(axis=0) * side
    away = abs(x - ellipse.x) / math.sqrt(ellipse.xx)
    beside = away >= min(4.5, 0.8 * away.max())
    offsets = x - x[beside].mean()
    both_sides = x[beside][0] < ellipse.x < x[beside][-1]
    slope = offsets[beside] @ sums[beside] / (offsets[beside] @ offsets[beside]) if both_sides else 0
    light: Array = (sums - sums[beside].mean() - slope * offsets) * ~beside
    return light


def _share_in_each_row(
    blocks: Array, side: int, profile: Array, x: Array, centre: float, wide: float
) -> tuple[Array, float, Array] | None:
    """How much of PROFILE each row of BLOCKS holds, over a curve for the shading, and that share's gain on noise.

    Last comes how far each share would move if the curve were only a parabola.
    """
    reach = max(7 * wide, 5 * side)
    first, last = max(int((centre - reach) / side), 0), min(int((centre + reach) / side) + 1, blocks.shape[1])
    edges, step = np.arange(first, last + 1) * side - 0.5, x[1] - x[0]
    running = np.interp(edges, x + step / 2, np.cumsum(profile) * step)
    binned, across = np.diff(running) / side, (edges[1:] - centre) / reach
    if binned.size < 8 or not (top := binned.max()) > 0:
        return None
    terms = np.stack([binned / top, np.ones(across.size), across, across**2, across**4])
    weights, simpler = (
        np.linalg.solve(each @ each.T + 1e-12 * np.eye(len(each)), each)[0] / top for each in (terms, terms[:-1])
    )
    part = blocks[:, first:last]
    return part @ weights, math.sqrt(weights @ weights), part @ (simpler - weights)


def _part_means(shares: Array) -> Array:
    means: Array = shares.repeat(_PARTS).reshape(_PARTS, -1).mean(axis=1)
    return means


def _steady_share(parts: Array, noise: float) -> _Share:
    """What the PARTS, given from the beam outward, have in common. Their mean has that NOISE."""
    inner = np.sort(parts)[parts.size // 4 : -(parts.size // 4)]
    value = float(inner.mean())
    fading = abs(float(parts[: parts.size // 2].mean() - parts[parts.size // 2 :].mean()))
    scatter = robust_sigma(parts - value) / math.sqrt(parts.size - 1)
    return _Share(value, max(1.1 * noise, scatter, min(fading, 3 * float(np.ptp(inner))) / 3))
