"""Ghosts: fainter, separate spots beside the beam, such as reflections from a window or a filter.

One with 1 % of the power, five sigmas out, would add 12 % to a diameter.
"""

import math
from typing import NamedTuple

import numpy as np

from improc.counts.robust import robust_sigma
from improc.operations.beams.corrections.blocks import floor_plane
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.operations.beams.iso11146.moments import moments_of
from improc.operations.beams.iso11146.window import Window
from improc.values.picture import Array

_CORE = 0.28  # all light above this share of the peak is the beam's own, like the lobes of a mode
_CORE_VARIANCE = 1 + _CORE * math.log(_CORE) / (1 - _CORE)  # of that part of a Gaussian, over the whole's
_NEAREST = 2.8  # sigmas of the beam; a nearer peak cannot be told from a part of it
_FAINTEST = 0.001  # of the peak; real beams have ripples of their own at this level
_SURE = 6  # a ghost's height over the scatter of the surroundings, which noise never reaches
_MOST = 4  # more than this are speckle, or a pattern that belongs to the beam
_HALF_WIDTH = math.sqrt(2 * math.log(2))  # of a Gaussian at half its height, in sigmas


class _Ghost(NamedTuple):
    x: float
    y: float
    sigma: float
    height: float


class _Map(NamedTuple):
    """The window's light, smoothed over about half a sigma, at columns `x` and rows `y`."""

    light: Array
    x: Array
    y: Array

    def peaks(self) -> Array:
        around = np.lib.stride_tricks.sliding_window_view(np.pad(self.light, 1, "edge"), (3, 3)).max(axis=(2, 3))
        peaks: Array = self.light == around
        return peaks

    def along(self, x: float, y: float, right: float, down: float) -> Array:
        """The light at 24 points from (X, Y) to RIGHT and DOWN of it."""
        steps, side = np.linspace(0, 1, 24), self.x[1] - self.x[0]
        columns = np.rint((x + right * steps - self.x[0]) / side).clip(0, self.x.size - 1).astype(np.intp)
        rows = np.rint((y + down * steps - self.y[0]) / side).clip(0, self.y.size - 1).astype(np.intp)
        light: Array = self.light[rows, columns]
        return light


def with_ghosts_marked(window: Window, guess: Ellipse) -> Window:
    smooth = _smoothed(window, guess)
    if smooth is None:
        return window
    beam, peak = _bright_core(smooth, guess)
    if not beam.is_real:
        return window
    # A ghost is a peak that stands clear of the beam's own light and of the scatter farther out.
    distance = beam.distance(smooth.x, smooth.y[:, None])
    surroundings = smooth.light[distance > _NEAREST + 1]
    least = max(_SURE * robust_sigma(surroundings), _FAINTEST * peak)
    suspects = (distance > _NEAREST) & (smooth.light > least + 2 * peak * np.exp(-(distance**2) / 2))
    if not suspects.any() or surroundings.size < 24:
        return window
    rows, columns = np.nonzero(suspects & smooth.peaks())
    ghosts: list[_Ghost] = []
    for at in np.argsort(-smooth.light[rows, columns])[: 4 * _MOST]:
        x, y = smooth.x[columns[at]], smooth.y[rows[at]]
        is_lobe = any(math.hypot(each.x - x, each.y - y) < 3 * each.sigma for each in ghosts)
        if not is_lobe and (ghost := _as_ghost(smooth, beam, distance, rows[at], columns[at])):
            ghosts.append(ghost)
    if not 0 < len(ghosts) <= _MOST:
        return window

    # Each covers the cells where it is not negligible beside the beam, the scatter or its own height.
    distance = window.distances(beam)
    cells, own = np.zeros(distance.shape, bool), peak * np.exp(-(distance**2) / 2)
    for ghost in ghosts:
        squares = ((window.x - ghost.x) ** 2 + (window.y[:, None] - ghost.y) ** 2) / ghost.sigma**2
        cells |= ghost.height * np.exp(-squares / 2) > np.maximum(0.05 * own, max(least / 100, 3e-4 * ghost.height))
    return window._replace(ghosts=cells & (distance > 1.5))


def _smoothed(window: Window, guess: Ellipse) -> _Map | None:
    light, x, y = window.binned(max(round(guess.sigmas[1] / 3 / window.side), 1))
    if min(light.shape) < 12:
        return None
    light = light - floor_plane(light)
    light = light[2:] + 2 * light[1:-1] + light[:-2]
    return _Map((light[:, 2:] + 2 * light[:, 1:-1] + light[:, :-2]) / 16, x[1:-1], y[1:-1])


def _bright_core(smooth: _Map, guess: Ellipse) -> tuple[Ellipse, float]:
    """The Gaussian whose bright part is like that of the light round GUESS, and the peak of that light."""
    near = smooth.light * (guess.distance(smooth.x, smooth.y[:, None]) < 3)
    peak = float(near.max())
    core = moments_of(near * (near > _CORE * peak), smooth.x, smooth.y).widened((smooth.x[1] - smooth.x[0]) ** 2 / 12)
    return core.scaled(1 / _CORE_VARIANCE), peak


def _as_ghost(smooth: _Map, beam: Ellipse, distance: Array, row: int, column: int) -> _Ghost | None:
    """The peak at ROW and COLUMN, unless it is part of a ring or a streak."""
    x, y, height = float(smooth.x[column]), float(smooth.y[row]), float(smooth.light[row, column])
    ring = np.sort(smooth.light[abs(distance - distance[row, column]) < 0.3])
    if ring[int(0.6 * ring.size)] > height / 5:
        return None
    # Its width is taken sideways, where the beam's light is level.
    right, down = 0.6 * (x - beam.x), 0.6 * (y - beam.y)
    dim = np.array([smooth.along(x, y, down, -right), smooth.along(x, y, -down, right)]) < height / 2
    if not dim.any(axis=1).all():
        return None
    half_width = dim.argmax(axis=1).mean() / (dim.shape[1] - 1) * math.hypot(right, down)
    return _Ghost(x, y, half_width / _HALF_WIDTH, height)
