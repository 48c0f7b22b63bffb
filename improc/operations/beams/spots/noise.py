"""The noise round a spot and inside it, and what rounding and clipping do to the baseline."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from improc.counts.background import baseline_shift
from improc.counts.levels import level_step
from improc.counts.noise import roughness
from improc.counts.region import Patch
from improc.counts.robust import middle, robust_sigma
from improc.operations.beams.iso11146.moments import Moments
from improc.operations.beams.iso11146.window import Window
from improc.values.picture import Array

MUCH_BLACK = 0.3  # the share of unlit pixels that may be clipped at black without a warning
_MOST_SHARED = 4  # neighbours that share more noise than this have been smoothed, or lie on blotches
_QUIET = 0.8  # of an unlit pixel's variance; light can only add to that
_SAMPLE_PIXELS = 2**15  # of the spot, which leave a few hundred in each of its parts
_LEAST_SAMPLE = 50  # fewer do not give a variance to a third
_MEDIAN_SQUARE = 0.455  # of normal noise, over its variance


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
        light, own = self.lit[self.box], self._cell_variance
        variance = np.full(self.lit.shape, self._shared * own)
        if min(light.shape) > 2:
            levels = light[1:-1, 1:-1]
            bright = levels > max(0.15 * levels.max(), 0)
            gain = middle((roughness(light)[bright] ** 2 / _MEDIAN_SQUARE - own) / levels[bright])
            variance[self.box] += self._shared * max(gain, 0) * light.clip(0)
        return variance

    @property
    def is_blotchy(self) -> bool:
        """Whether the unlit cells vary by small blotches, rather than by noise."""
        return self._shared > _MOST_SHARED and not self.frame.picture.facts.blur

    @property
    def is_grainy(self) -> bool:
        """Whether the beam is far rougher than its surroundings."""
        return bool(self.variance.max() > 50 * self.variance.min())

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
        if not pixels.any():
            # Wings that are seen to fade away, as in a drawn picture, have lost nothing.
            fainter, faint = np.histogram(self._raw / self._raw.max(), [1e-300, 0.001, 0.002])[0]
            return 0 if fainter > 2 * faint + 20 else share
        if pixels.min() == 0:
            return share
        if (hidden := self.frame.picture.facts.black_share) > MUCH_BLACK:
            return hidden
        if share <= MUCH_BLACK:
            return 0
        # A floor hides noise that shows in the wings, beyond their shot noise. Without any, the baseline is quiet.
        wings, count = self._variance_between(0.03, 0.12)
        shot = self._variance_between(0.4, 1)[0] / 5  # the wings have a tenth of that light, and this allows for twice
        quiet = 2 * self.sigma**2 + self._step**2 / 2 + (0.003 * self.lit.max()) ** 2
        return share if count >= _LEAST_SAMPLE and min(wings - shot, 5 * shot) > quiet else 0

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
        dark = min(self._variance_between(-1, 0.01)[0], self.sigma**2)

        def is_quiet(low: float, high: float) -> bool:
            variance, count = self._variance_between(low, high)
            # Four standard uncertainties of a variance whose samples share pixels with their neighbours.
            return count >= _LEAST_SAMPLE and variance < _QUIET * dark * math.exp(-4 * 2.5 / math.sqrt(count))

        return is_quiet(1 - 5 * self.sigma / self.window.side / self.lit.max(), 1), is_quiet(0.4, 0.7)

    def _variance_between(self, low: float, high: float) -> tuple[float, int]:
        """Of the pixels whose cells have from LOW to HIGH of the peak's light, and from how many it comes."""
        rough, shares = self._pixel_roughness
        chosen = rough[(shares > low) & (shares <= high)]
        return robust_sigma(chosen) ** 2, chosen.size

    @cached_property
    def _pixel_roughness(self) -> tuple[Array, Array]:
        """For a sample of the spot's pixels, with the light in the cell of each as a share of the peak."""
        pixels, side = self.window.pixels_of(self.box), self.window.side
        every = 1 + pixels.size // _SAMPLE_PIXELS
        rows, columns = np.arange(1, pixels.shape[0] - 1, every), np.arange(1, pixels.shape[1] - 1)
        shares = self.lit[self.box] / self.lit.max()
        return roughness(pixels, every=every), shares[rows // side][:, columns // side]

    @cached_property
    def _shared(self) -> float:
        """The factor by which noise that neighbours share, as after smoothing or enlarging, raises a sum's variance."""
        baseline, own = self.moments.baseline, self._cell_variance
        shared = baseline.variance * self.window.tile**2 / own if own else 1
        return shared if shared > 1 + 3 * math.sqrt(2 / baseline.unlit.sum()) else 1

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
