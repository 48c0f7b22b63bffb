"""A Surface flattened onto the unit square, with hidden lines removed by the floating-horizon method."""

from typing import Literal, NamedTuple

import numpy as np

from improc.drawing.scales import Scale
from improc.values.figure import Series, Surface
from improc.values.picture import Array

# How far the back row lies to the right of the front row, and above it.
_LEAN, _RISE = 0.27, 0.42
_SAMPLES = 1500
_STEPS_BETWEEN_ROWS = 6
_MOST_CROSS_LINES = 64


class Label(NamedTuple):
    """Text on one side of a point of the frame."""

    x: float
    y: float
    text: str
    side: Literal["left", "below", "right"]


class Landscape(NamedTuple):
    lines: Series
    frame: Series
    labels: list[Label]


def project(surface: Surface, most_rows: int = 120, most_ticks: int = 6) -> Landscape:
    """The view from beyond the last row, so that the picture lies as it does on the screen."""
    x_scale, y_scale, z_scale = Scale.around([surface.x]), Scale.around([surface.y]), Scale.between(*surface.levels)
    rows = np.linspace(len(surface.y) - 1, 0, min(most_rows, len(surface.y))).round().astype(int)
    # However few the rows, the summit is on one of them.
    summit = np.nan_to_num(surface.z).max(axis=1).argmax()
    rows[np.abs(rows - summit).argmin()] = summit
    across, depths = x_scale.share(surface.x), 1 - y_scale.share(surface.y)[rows]
    heights = z_scale.share(surface.z[rows]).clip(0, 1)
    if across.size == 1:
        across, heights = np.array([0.0, 1.0]), heights.repeat(2, axis=1)
    crossed = np.linspace(0, across.size - 1, min(across.size, _MOST_CROSS_LINES, most_rows * 2)).round().astype(int)
    labels = [
        *(Label(0, share * (1 - _RISE), text, "left") for share, text in z_scale.ticks(most_ticks)),
        *(Label(share * (1 - _LEAN), 0, text, "below") for share, text in x_scale.ticks(most_ticks)),
        *(Label(1 - share * _LEAN, (1 - share) * _RISE, text, "right") for share, text in y_scale.ticks(most_ticks)),
    ]
    frame = Series([0, 0, 1 - _LEAN, 1], [1 - _RISE, 0, 0, _RISE])
    return Landscape(_visible(across, depths, heights, crossed if surface.hatch else crossed[:0]), frame, labels)


def _visible(across: Array, depths: Array, heights: Array, crossed: Array) -> Series:
    """Walk from front to back; a point shows if it is above all the rows before it.

    Only the rows that are drawn hide anything. A slope between two of them would cut lines short for no visible reason.
    """
    grid, horizon = np.linspace(0, 1, _SAMPLES), np.full(_SAMPLES, -1.0)
    lines, cross_points = [], []
    for step in range((len(depths) - 1) * _STEPS_BETWEEN_ROWS + 1):
        row, part = divmod(step, _STEPS_BETWEEN_ROWS)
        behind, mix = row + bool(part), part / _STEPS_BETWEEN_ROWS
        depth = depths[row] * (1 - mix) + depths[behind] * mix
        x = across * (1 - _LEAN) + depth * _LEAN
        y = (heights[row] * (1 - mix) + heights[behind] * mix) * (1 - _RISE) + depth * _RISE
        hidden = y[crossed] < np.interp(x[crossed], grid, horizon)
        cross_points.append([x[crossed], np.where(hidden, np.nan, y[crossed])])
        if not part:
            profile = np.interp(grid, x, y, np.nan, np.nan)
            lines.append(_above(grid, profile, horizon))
            horizon = np.fmax(horizon, profile)
    cross_points.append([np.full(crossed.size, np.nan)] * 2)
    points = np.hstack([*lines, np.transpose(cross_points, (1, 2, 0)).reshape(2, -1)])
    return Series(points[0], points[1])


def _above(x: Array, y: Array, horizon: Array) -> Array:
    """The parts of a line that show, each carried on to where it meets the HORIZON, and a NaN to end it."""
    height = y - horizon
    at = np.flatnonzero(height[:-1] * height[1:] < 0)
    share = height[at] / (height[at] - height[at + 1])
    meetings = [values[at] + share * (values[at + 1] - values[at]) for values in (x, y)]
    shown = np.insert([x, np.where(height >= 0, y, np.nan)], at + 1, meetings, axis=1)
    return np.append(shown, [[np.nan], [np.nan]], axis=1)
