"""Ghosts: fainter, separate spots beside the beam, such as reflections from a window or a filter.

One with 1 % of the power, five sigmas out, would add 12 % to a diameter.
"""

import math
from typing import NamedTuple

import numpy as np

from improc.counts.robust import middle, robust_sigma
from improc.kernels.blocks import block_sums
from improc.operations.beams.spots.ellipse import Ellipse
from improc.operations.beams.spots.floor import floor_plane
from improc.operations.beams.spots.window import Window
from improc.values.picture import Array

_CORE = 0.28  # all light above this share of the peak is the beam's own, like the lobes of a mode
_CORE_VARIANCE = 1 + _CORE * math.log(_CORE) / (1 - _CORE)  # of that part of a Gaussian, over the whole's
_NEAREST = 2.8  # sigmas of the beam
_FAINTEST = 0.001  # of the peak
_SURE = 6  # a ghost's height over the scatter of the surroundings
_VALLEY = 0.75  # the light must fall to this share of a ghost's height on the way to the beam
_MOST = 4  # more than this are speckle, or a pattern that belongs to the beam
_GRAIN, _MANY_GRAINS = 0.1, 7  # a beam is speckled if this many peaks reach this share of the highest
_EVEN = 0.85  # and if most of them are lower than this share of it
_HALF_WIDTH = math.sqrt(2 * math.log(2))  # of a Gaussian at half its height, in sigmas


class Ghosts(NamedTuple):
    cells: Array  # of the window
    beam: Ellipse  # a first guess at the beam without them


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

    def is_speckled(self) -> bool:
        heights = self.light[self.peaks() & (self.light > _GRAIN * self.light.max())]
        # A ring or a flat top has many peaks too, but all of one height.
        return heights.size >= _MANY_GRAINS and middle(heights) < _EVEN * float(heights.max())

    def core(self, guide: Ellipse) -> tuple[Ellipse, float]:
        """The Gaussian whose bright part is like that of the light within GUIDE, and the peak of that light."""
        near = self.light * (guide.distance(self.x, self.y[:, None]) < 3)
        peak = float(near.max())
        core = Ellipse.of(near * (near > _CORE * peak), self.x, self.y).widened((self.x[1] - self.x[0]) ** 2 / 12)
        return Ellipse(core.x, core.y, *np.divide(core[2:], _CORE_VARIANCE)), peak

    def along(self, x: float, y: float, right: float, down: float) -> Array:
        """The light at 24 points from (X, Y) to RIGHT and DOWN of it."""
        steps, side = np.linspace(0, 1, 24), self.x[1] - self.x[0]
        columns = np.rint((x + right * steps - self.x[0]) / side).clip(0, self.x.size - 1).astype(np.intp)
        rows = np.rint((y + down * steps - self.y[0]) / side).clip(0, self.y.size - 1).astype(np.intp)
        light: Array = self.light[rows, columns]
        return light


def find_ghosts(window: Window, guide: Ellipse) -> Ghosts | None:
    """Those round the spot that lies within GUIDE."""
    if (smooth := _smoothed(window, guide)) is None:
        return None
    light, x, y = smooth.light, smooth.x, smooth.y[:, None]
    beam, peak = smooth.core(guide)
    if not beam.is_real:
        return None
    distance = beam.distance(x, y)
    least = max(_SURE * robust_sigma(light[distance > _NEAREST + 1]), _FAINTEST * peak)
    suspects = (distance > _NEAREST) & (light > least + 2 * peak * np.exp(-(distance**2) / 2))
    if not suspects.any() or np.count_nonzero(distance > _NEAREST + 1) < 24:
        return None
    if smooth.is_speckled():
        suspects &= distance > _NEAREST + 1.2  # its bright grains understate its size
    rows, columns = np.nonzero(suspects & smooth.peaks())
    ghosts: list[_Ghost] = []
    for at in np.argsort(-light[rows, columns])[: 4 * _MOST]:
        row, column = rows[at], columns[at]
        known = any(math.hypot(each.x - x[column], each.y - smooth.y[row]) < 3 * each.sigma for each in ghosts)
        if not known and (ghost := _as_ghost(smooth, beam, distance, row, column)):
            ghosts.append(ghost)
    if not 0 < len(ghosts) <= _MOST:
        return None
    distance = beam.distance(window.x, window.y[:, None])
    cells, own = np.zeros(distance.shape, bool), peak * np.exp(-(distance**2) / 2)
    for ghost in ghosts:
        squares = ((window.x - ghost.x) ** 2 + (window.y[:, None] - ghost.y) ** 2) / ghost.sigma**2
        cells |= ghost.height * np.exp(-squares / 2) > np.maximum(0.05 * own, max(least / 100, 3e-4 * ghost.height))
    return Ghosts(cells & (distance > 1.5), beam)


def bright_core(window: Window, guide: Ellipse) -> Ellipse:
    """A guess at the beam from its bright part alone, which neither ghosts nor blotches reach."""
    smooth = _smoothed(window, guide)
    return core if smooth is not None and (core := smooth.core(guide)[0]).is_real else guide


def is_speckled(window: Window, ellipse: Ellipse) -> bool:
    """Whether the spot is broken into many coarse grains."""
    smooth = _smoothed(window, ellipse)
    return (
        smooth is not None
        and smooth._replace(light=smooth.light * (ellipse.distance(smooth.x, smooth.y[:, None]) < 3)).is_speckled()
    )


def _smoothed(window: Window, guide: Ellipse) -> _Map | None:
    count = max(int(guide.sigmas[1] / 3 / window.side + 0.5), 1)
    light, x, y = window.binned(count)
    if min(light.shape) < 12:
        return None
    light = light - floor_plane(light)
    if window.masked is not None:
        light *= block_sums(window.masked.view(np.uint8), count, count) == 0
    light = light[2:] + 2 * light[1:-1] + light[:-2]
    return _Map((light[:, 2:] + 2 * light[:, 1:-1] + light[:, :-2]) / 16, x[1:-1], y[1:-1])


def _as_ghost(smooth: _Map, beam: Ellipse, distance: Array, row: int, column: int) -> _Ghost | None:
    """The peak at ROW and COLUMN, unless it is a shoulder of the beam, or part of a ring or a streak."""
    x, y, height = float(smooth.x[column]), float(smooth.y[row]), float(smooth.light[row, column])
    right, down = x - beam.x, y - beam.y
    if smooth.along(x, y, -right, -down).min() > _VALLEY * height:
        return None
    ring = np.sort(smooth.light[abs(distance - distance[row, column]) < 0.3])
    if ring[int(0.6 * ring.size)] > height / 5:
        return None
    widths = []
    for way in ((right, down), (down, -right), (-down, right)):
        dim = smooth.along(x, y, *np.multiply(way, 0.6)) < height / 2
        widths.append(dim.argmax() / (dim.size - 1) * 0.6 * math.hypot(right, down) if dim.any() else math.inf)
    if math.inf in widths[1:]:
        return None
    width = max(sum(widths[1:]) / 2, widths[0] if widths[0] < math.inf else 0)
    return _Ghost(x, y, min(width / _HALF_WIDTH, math.hypot(right, down) / 3), height)
