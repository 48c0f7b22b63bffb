"""The noise round a spot and inside it, and what rounding and clipping do to the baseline."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from improc.counts.background import baseline_shift
from improc.counts.levels import level_step
from improc.counts.region import Patch
from improc.counts.robust import middle, robust_sigma
from improc.operations.beams.spots.moments import Moments
from improc.operations.beams.spots.window import Window
from improc.values.picture import Array

MUCH_BLACK = 0.3  # the share of unlit pixels that may be clipped at black without a warning
_MOST_SHARED = 4  # neighbours that share more noise than this have been smoothed, or lie on blotches
_SAMPLES = 1500
_QUIET = 0.8  # of an unlit pixel's variance; light can only add to that


@dataclass(frozen=True)
class Noise:
    frame: Patch
    window: Window
    moments: Moments
    lit: Array  # the light, with nothing outside the integration area
    box: tuple[slice, slice]  # the cells that hold that area

    @cached_property
    def variance(self) -> Array:
        """Of each cell: the unlit cells' own, plus shot noise and grain in step with the light."""
        own, steps = self._cell_variance, (1, 2) if self.window.side == 1 else (1,)
        gain = min(_shot_gain(self.lit[self.box], own, step) for step in steps)
        gain *= self.shared if self.frame.picture.facts.blur else min(self.shared, _MOST_SHARED)
        variance = np.full(self.lit.shape, self.shared * own)
        variance[self.box] += gain * self.lit[self.box].clip(0)
        return variance

    @cached_property
    def shared(self) -> float:
        """The factor by which noise that neighbours share, as after smoothing or enlarging, raises a sum's variance."""
        baseline, own = self.moments.baseline, self._cell_variance
        shared = baseline.variance * self.window.tile**2 / own if own else 1
        return shared if shared > 1 + 3 * math.sqrt(2 / baseline.unlit.sum()) else 1

    @property
    def is_blotchy(self) -> bool:
        """Whether the unlit cells vary by small blotches, rather than by noise."""
        return self.shared > _MOST_SHARED and not self.frame.picture.facts.blur

    @property
    def is_grainy(self) -> bool:
        """Whether the beam is far rougher than its surroundings."""
        return bool(self.variance[self.box].max() > 50 * self.shared * self._cell_variance)

    @cached_property
    def sigma(self) -> float:
        """The standard deviation of an unlit pixel."""
        y, x = self._unlit_pixels
        cells = y // self.window.side, x // self.window.side
        return float(np.std(self.window.pixels[y, x] - self.window.cells[cells] + self.moments.light[cells]))

    @property
    def sigma_err(self) -> float:
        return self.sigma / math.sqrt(2 * self._unlit_pixels[0].size)

    @cached_property
    def black_share(self) -> float:
        """The share of the unlit pixels that are clipped at black, which need not be 0."""
        pixels = self._raw[self._unlit_pixels]
        share = float(np.mean(pixels == pixels.min()))
        if pixels.min() != 0:
            # Where the floor hides no noise, it is just a quiet baseline.
            quiet = 2 * self.sigma**2 + self._step**2 / 2 + (0.003 * self.lit.max()) ** 2
            if share <= MUCH_BLACK or self.window.side**2 * _faint_variance(self.lit) <= quiet:
                return 0
            # Cells are also roughened by the fine structure of a mode, which pixels are not.
            y, x = np.nonzero((self.lit > 0.03 * self.lit.max()) & (self.lit < 0.12 * self.lit.max()))
            return (
                share if pixel_variance(self.window.pixels, y * self.window.side, x * self.window.side) > quiet else 0
            )
        if share > 0.999:  # wings that are seen to fade away, as in a drawn picture, have lost nothing
            counts, _ = np.histogram(self._raw / self._raw.max(), [1e-300, 0.001, 0.002])
            return 0 if counts[0] > 2 * counts[1] + 20 else share
        return share

    @cached_property
    def black_shift(self) -> float:
        """How far rounding and clipping may have moved the mean of the unlit pixels."""
        unlit = self._raw[self._unlit_pixels].astype(np.float64)
        return baseline_shift(unlit - unlit.min() if self.black_share else unlit, self._step, self.sigma)

    def misread(self, cells: tuple[slice, slice]) -> Array:
        """That shift does not reach lit CELLS, which are thus off by this much."""
        misread: Array = self.black_shift * (self.lit[cells] / (max(self._step / 2, self.sigma) or 1)).clip(-1, 1)
        return misread

    def quiet_parts(self) -> tuple[bool, bool]:
        """Whether the spot's top, and its flanks, have less noise than the dark. A linear camera's never do."""
        if self.sigma < 1.5 * self._step or self.frame.masked is not None:
            return False, False
        side, (rows, columns) = self.window.side, self.box
        pixels, lit = self.window.pixels, self.lit[self.box]
        y, x = self._unlit_pixels
        dark = pixel_variance(pixels, y[:: 1 + y.size // _SAMPLES], x[:: 1 + y.size // _SAMPLES])

        def is_quiet(chosen: Array) -> bool:
            y, x = np.nonzero(chosen)
            if (count := min(y.size * side**2, _SAMPLES)) < 50:
                return False
            cells, offsets = np.divmod(np.arange(count) * (y.size * side**2) // count, side**2)
            y, x = (y[cells] + rows.start) * side + offsets // side, (x[cells] + columns.start) * side + offsets % side
            # Four standard uncertainties of a variance whose samples share pixels with their neighbours.
            return pixel_variance(pixels, y, x) < _QUIET * dark * math.exp(-4 * 2.2 / math.sqrt(count))

        peak = lit.max()
        return is_quiet(lit > peak - 5 * self.sigma / side), is_quiet((lit > 0.4 * peak) & (lit < 0.7 * peak))

    @cached_property
    def _cell_variance(self) -> float:
        return float(np.mean(self.moments.light[self._in_unlit_tiles(self.window.tile, self.window.masked)] ** 2))

    @cached_property
    def _step(self) -> float:
        return level_step(self._raw)

    @property
    def _raw(self) -> Array:
        """The window as the camera gave it."""
        return self.frame.picture.pixels[self.window.place]

    @cached_property
    def _unlit_pixels(self) -> tuple[Array, Array]:
        masked = None if self.frame.masked is None else self.frame.masked[self.window.place]
        return self._in_unlit_tiles(self.window.tile * self.window.side, masked)

    def _in_unlit_tiles(self, side: int, masked: Array | None) -> tuple[Array, Array]:
        """Rows and columns of a sample of the unlit points that are not MASKED, where a tile is SIDE points across."""
        unlit = self.moments.baseline.unlit
        stride = int(side * math.sqrt(unlit.sum() / 5000)) | 1
        rows, columns = (np.arange(0, count * side, stride) // side for count in unlit.shape)
        chosen = unlit[rows][:, columns]
        if masked is not None and (seen := chosen & ~masked[::stride, ::stride][: rows.size, : columns.size]).any():
            chosen = seen
        y, x = np.nonzero(chosen)
        return y * stride, x * stride


def _shot_gain(light: Array, variance: float, step: int) -> float:
    """The variance that each count of LIGHT adds to an unlit cell's VARIANCE, from neighbours STEP apart."""
    if min(light.shape) <= 2 * step:
        return math.inf if step > 1 else 0
    levels, variances = _roughness(light, step)
    bright = levels > max(0.15 * levels.max(), 0)
    return max(middle((variances[bright] - variance) / levels[bright]), 0)


def _faint_variance(light: Array) -> float:
    """The variance in the spot's wings, less their shot noise: what an unlit cell should have too."""
    levels, variances = _roughness(light, 1)
    faint, bright = (levels > 0.03 * levels.max()) & (levels < 0.12 * levels.max()), levels > 0.4 * levels.max()
    if faint.sum() < max(30, 0.1 * bright.sum()):
        return 0
    low, high = middle(variances[faint]), middle(variances[bright])
    return min(low - 2 * high * middle(levels[faint]) / middle(levels[bright]), high)


def _roughness(light: Array, step: int) -> tuple[Array, Array]:
    """The inner cells' levels, and for each a number whose median is its variance (Immerkær, 1996)."""
    rough = light[2 * step :] - 2 * light[step:-step] + light[: -2 * step]
    rough = rough[:, 2 * step :] - 2 * rough[:, step:-step] + rough[:, : -2 * step]
    # The median of a squared normal deviate is 0.455 of its mean, and the filter's squared weights add up to 36.
    return light[step:-step, step:-step], rough**2 / (36 * 0.455)


def pixel_variance(pixels: Array, y: Array, x: Array) -> float:
    """The variance of the PIXELS at Y and X, from the difference across each square of four."""
    y, x = np.minimum(y, pixels.shape[0] - 2), np.minimum(x, pixels.shape[1] - 2)
    twist = pixels[y, x].astype(np.float64) - pixels[y + 1, x] - pixels[y, x + 1] + pixels[y + 1, x + 1]
    return robust_sigma(twist) ** 2 / 4
