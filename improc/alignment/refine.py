"""The motion to a small fraction of a pixel at one scale, by robust least squares.

The picture is modelled as gain * reference + offset. Both vary from block to block, so the lighting may change, and
cells that fit badly lose their weight, so new content does not pull. The equations use only the reference's gradient
at whole pixels: interpolation smooths noise by an amount that depends on the fraction, and would otherwise draw the
fit to a half. The steps are those of Lucas and Kanade (1981).
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from improc.alignment.frames import Box, Level, Motion, grown, patch
from improc.values.picture import Array

_CELL = 4  # pixels a side that share a weight
_BLOCK = 4  # cells a side that share an offset
_BORDER = 2  # pixels this near the frame's edge are blurred with what lies beyond it
_PIXELS_A_SAMPLE = 5  # after smoothing, about this many pixels carry one independent value of the noise
_ROUNDS = 12


class MotionFit(NamedTuple):
    motion: Motion
    errors: Array  # one standard uncertainty for each free term of the motion
    corner_err: float  # the same for where the box's corners land, in full-size pixels
    overlap: float  # the share of the box that both frames show
    step: int  # of the level that it was fitted on


def refine(level: Level, motion: Motion, free: int, slack: float = 0.5) -> MotionFit | None:
    """Improve the first FREE terms of MOTION, which may be out by SLACK pixels. None if nothing there can be fitted."""
    left, top, right, bottom = level.box
    side = _CELL * _BLOCK
    box = left, top, right + (left - right) % side, bottom + (top - bottom) % side
    x, y = np.arange(left, box[2])[None], np.arange(top, box[3])[:, None]
    usable = _inside(level.reference, x, y) & (x < right) & (y < bottom) & ~level.hides(x, y)
    reference, gradient = _with_gradient(_smoothed(level.reference, grown(box, 2), level.matrix(Motion())))
    terms = _terms(level, gradient, x, y, free)
    steepness = _cell_sums(gradient[0] ** 2 + gradient[1] ** 2) / _CELL**2
    units = np.array([level.step, level.step, 1 / level.radius, 1 / level.radius])[:free]
    cell_weights = np.ones_like(steepness)

    for _ in range(_ROUNDS):
        matrix = level.matrix(motion)
        places = _mapped(matrix, x, y)
        seen = (usable & _inside(level.picture, *places) & ~level.hides(*places)).astype(np.float32)
        counts = _cell_sums(seen)
        if counts.sum() < side:
            return None
        picture, picture_gradient = _with_gradient(_smoothed(level.picture, grown(box, 2), matrix))
        for first_pass in (True, False):
            weights = seen * _expanded(cell_weights, _CELL)
            own, other = _less_block_means(weights, reference, picture)
            if (gain := _gains(weights, own, other)) is None:
                return None
            residual = other / gain - own
            misfit = _cell_sums(seen * residual**2) / np.maximum(counts, 1)
            if first_pass:
                cell_weights = _cell_weights(misfit, counts > 0, steepness * slack**2)

        weighted = [weights * term for term in _less_block_means(weights, *terms)]
        slopes = _products(
            weighted, _terms(level, (picture_gradient[0] / gain, picture_gradient[1] / gain), x, y, free)
        )
        information = weights * _expanded(steepness, _CELL)
        samples = float(information.sum()) ** 2 / (_dot(information, information) + 1e-30)
        stepping, sensitivity = _inverses(_products(weighted, terms), slopes, samples / _PIXELS_A_SAMPLE)
        step = -stepping @ [_dot(term, residual) for term in weighted]
        step /= max(1, size := math.hypot(*step))
        motion = _stepped(level, motion, step)
        converged, slack = slack <= 0.1 and size < 0.01, max(0.1, min(slack, 2 * size))
        if converged:
            break

    noise = _expanded(misfit, _CELL) * _PIXELS_A_SAMPLE
    covariance = sensitivity @ _products(weighted, [noise * term for term in weighted]) @ sensitivity.T
    # A fit that is still on the move is out by at least its last step.
    covariance += np.outer(step, step) * (0.01 if converged else 4)
    lever = np.eye(free)
    if free > 2:
        across, down = (level.middle - level.box_middle) / level.radius
        lever[:2, 2] = down * level.aspect, -across / level.aspect
    errors = np.sqrt(np.abs(np.diag(lever @ covariance @ lever.T))) * units
    corner_err = math.sqrt(abs(np.trace(covariance))) * level.step
    # Dropping the rounding dust lets a whole shift be undone without interpolation.
    return MotionFit(
        motion._replace(dx=round(motion.dx, 5) + 0.0, dy=round(motion.dy, 5) + 0.0),
        errors,
        corner_err,
        counts.sum() / usable.sum(),
        level.step,
    )


def _stepped(level: Level, motion: Motion, step: Array) -> Motion:
    """MOTION after STEP, in the units of `_terms`: turning and growing leave the box's middle in place."""
    matrix, middle = level.matrix(motion), (*level.box_middle, 1)
    turn, growth = (motion[2:] + np.r_[step[2:], 0, 0][:2] / level.radius).tolist()
    shift = matrix @ middle + matrix[:, :2] @ step[:2] - level.matrix(Motion(0, 0, turn, growth)) @ middle
    dx, dy = (shift * level.step).tolist()
    return Motion(dx, dy, turn, growth)


def _smoothed(pixels: Array, box: Box, matrix: Array) -> Array:
    """PIXELS where MATRIX puts BOX, through a cubic B-spline, whose slight blur is the same at every fraction."""
    from scipy import ndimage

    left, top, right, bottom = box
    corners = matrix @ [[left, right - 1] * 2, [top] * 2 + [bottom - 1] * 2, [1] * 4]
    (x0, y0), (x1, y1) = np.floor(corners.min(axis=1)).astype(int), np.floor(corners.max(axis=1)).astype(int)
    values = patch(pixels, (x0 - 2, y0 - 2, x1 + 5, y1 + 5))
    fraction = corners[:, 0] - (x0, y0)
    upright = np.array_equal(matrix[:, :2], np.eye(2))
    for t in fraction[::-1] if upright else (None, None):
        taps = np.array([1, 6, 1]) / 8
        if t is not None:
            taps = np.convolve(taps, [(1 - t) ** 3, 4 - 6 * t**2 + 3 * t**3, 1 + 3 * t * (1 + t - t**2), t**3]) / 6
        length = len(values) - len(taps) + 1
        values = reduce(np.add, (values[at:][:length] * tap for at, tap in enumerate(taps.tolist()))).T
    if upright:
        return values[: bottom - top, : right - left]
    shape, linear = (bottom - top, right - left), matrix[::-1, 1::-1]
    return np.asarray(ndimage.affine_transform(values, linear, fraction[::-1] + 1, shape, prefilter=False))


def _with_gradient(values: Array) -> tuple[Array, tuple[Array, Array]]:
    """VALUES without a margin of two, and their slopes in x and y."""
    rows, columns = values[2:-2], values[:, 2:-2]
    across = (rows[:, 3:-1] - rows[:, 1:-3]) * (2 / 3) - (rows[:, 4:] - rows[:, :-4]) * (1 / 12)
    down = (columns[3:-1] - columns[1:-3]) * (2 / 3) - (columns[4:] - columns[:-4]) * (1 / 12)
    return np.ascontiguousarray(rows[:, 2:-2]), (across, down)


def _terms(level: Level, gradient: tuple[Array, Array], x: Array, y: Array, free: int) -> list[Array]:
    """How the values change as each free term moves the box, or its corners, by one pixel."""
    across, down = gradient
    u, v = (
        ((at - middle) / level.radius).astype(np.float32) for at, middle in zip((x, y), level.box_middle, strict=True)
    )
    terms = [across, down]
    if free > 2:
        terms.append(across * (v * level.aspect) - down * (u / level.aspect))
    if free > 3:
        terms.append(across * u + down * v)
    return terms


def _gains(weights: Array, own: Array, other: Array) -> Array | None:
    """The contrast of OTHER over that of OWN around each block; where there is little, that of the whole frames."""
    from scipy import ndimage

    side = _CELL * _BLOCK
    powers = [_cell_sums(weights * values * values, side) for values in (own, other)]
    if not min(power.sum() for power in powers) > 1e-20:
        return None
    near, far = (ndimage.uniform_filter(power, 3).clip(0) + 0.1 * power.mean() for power in powers)
    return _expanded(np.sqrt(far / near), side)


def _cell_weights(misfit: Array, seen: Array, allowance: Array) -> Array:
    """A weight for each cell: near 1 where the misfit around it is the usual one, or what a small shift explains."""
    from scipy import ndimage

    misfit, allowance = ndimage.uniform_filter(misfit, 3).clip(0), ndimage.uniform_filter(allowance, 3).clip(0)
    usual = np.percentile(misfit[seen], 35) + 1e-6 * misfit.max() + 1e-30
    cell_weights: Array = 1 / (1 + (misfit / (3 * usual + allowance)) ** 2)
    return cell_weights.astype(np.float32)


def _inverses(ideal: Array, slopes: Array, samples: float) -> tuple[Array, Array]:
    """Inverses of SLOPES: a damped one to step by, and one for the errors that allows for what chance put in them.

    IDEAL holds the reference's gradient times itself, noise and all; SLOPES holds only what both frames share.
    """
    sizes, axes = np.linalg.eigh(ideal)
    whitening = axes / np.sqrt(sizes.clip(1e-5 * sizes[-1] + 1e-30))
    shared, axes = np.linalg.eigh(whitening.T @ (slopes + slopes.T) @ whitening / 2)
    axes = whitening @ axes
    certain = shared - 2 * (1 - shared.clip(0, 1)) / math.sqrt(samples + 1)
    return axes * (certain > 0) / shared.clip(0.1) @ axes.T, axes / certain.clip(1e-4) @ axes.T


def _less_block_means(weights: Array, *arrays: Array) -> list[Array]:
    """Each array less its weighted mean in each block."""
    side = _CELL * _BLOCK
    totals = _cell_sums(weights, side) + 1e-30
    return [values - _expanded(_cell_sums(weights * values, side) / totals, side) for values in arrays]


def _mapped(matrix: Array, x: Array, y: Array) -> list[Array]:
    # Without a turn these stay a row and a column.
    return [(a * x if a else 0) + ((b * y if b else 0) + c) for a, b, c in matrix]


def _inside(pixels: Array, x: Array, y: Array) -> Array:
    height, width = pixels.shape
    inside: Array = (np.abs(x - (width - 1) / 2) < width / 2 - _BORDER) & (
        np.abs(y - (height - 1) / 2) < height / 2 - _BORDER
    )
    return inside


def _cell_sums(values: Array, side: int = _CELL) -> Array:
    rows = values.reshape(-1, side, values.shape[1]).sum(axis=1)
    sums: Array = rows.reshape(len(rows), -1, side) @ np.ones(side, np.float32)
    return sums


def _expanded(cells: Array, side: int) -> Array:
    return cells.repeat(side, axis=1).repeat(side, axis=0)


def _dot(first: Array, second: Array) -> float:
    return float(np.einsum("ij,ij->i", first, second).sum(dtype=np.float64))


def _products(firsts: list[Array], seconds: list[Array]) -> Array:
    return np.array([[_dot(first, second) for second in seconds] for first in firsts])
