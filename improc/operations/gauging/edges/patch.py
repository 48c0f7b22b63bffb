"""The part of a picture in which edges are sought."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from improc.counts.caveats import warn_if_nonlinear, warn_if_saturated
from improc.kernels.blocks import block_sums
from improc.notices import ImprocError, warn
from improc.operations.gauging.edges.robust import sigma_from_median
from improc.values.figure import Image, Series
from improc.values.picture import Array, Picture

_SMALLEST_SIDE = 8
_CLIPPED_SHARE = 0.1  # of the pixels around an edge
_MOTTLE, _TILE = 12, 8  # px
_QUIET = 0.15  # of the usual variance; the quietest tenth of the tiles of coarse noise still have 0.25
# Even a drawing is taken to have this much noise, as a share of its range, so that rounding errors are no edges.
_LEAST_NOISE = 1e-4


class Patch:
    """A rectangle's `values`, scaled by `span` to run from 0 to 1. Its own coordinates start at (`left`, `top`).

    A masked pixel holds the value of the nearest `usable` one. Searches may see that value, but no fit uses it.
    """

    def __init__(self, picture: Picture, region: tuple[int, int, int, int] | None, least: int = _SMALLEST_SIDE) -> None:
        self.picture = picture
        self.left, self.top, self.width, self.height = region or (0, 0, picture.width, picture.height)
        if min(self.width, self.height) < least:
            raise ImprocError(f"{self.width}x{self.height} pixels are too few; give at least {least} a side")
        self.place = np.s_[self.top : self.top + self.height, self.left : self.left + self.width]
        pixels = picture.pixels[self.place]
        self.usable = np.ones(pixels.shape, bool) if picture.masked is None else ~picture.masked[self.place]
        if not self.usable.any():
            raise ImprocError("every pixel there is masked; measure elsewhere, or use `mask none`")
        if not self.usable.all():
            from scipy.ndimage import distance_transform_edt

            pixels = pixels[tuple(distance_transform_edt(~self.usable, return_distances=False, return_indices=True))]
        self.low = float(pixels.min())
        self.span = float(pixels.max()) - self.low or 1.0
        self.values: Array = np.nan_to_num((pixels.astype(np.float64) - self.low) / self.span).astype(np.float32)

    @cached_property
    def noise(self) -> float:
        """Of one pixel, from a filter that is blind to shading and to upright and level edges (Immerkaer, 1996)."""
        # A side that is clipped flat says nothing of the noise on the other.
        usable = (self.usable & (self.values > 0) & (self.values < 1))[1:-1, 1:-1]
        step = 1 + usable.size // 2**16
        rough = np.diff(np.diff(self.values, 2, axis=0)[::step], 2, axis=1)[usable[::step]]
        return max(sigma_from_median(rough) / 6 if rough.size > usable[::step].size / 4 else 0, self._least_noise)

    @property
    def _least_noise(self) -> float:
        """That of rounding to whole counts, unless they are so few that they are labels."""
        return max(0 if self.picture.is_float else min(1 / math.sqrt(12) / self.span, 0.01), _LEAST_NOISE)

    @cached_property
    def texture(self) -> float:
        """The noise of a pixel together with any mottle, from the differences between pixels well apart."""
        step, lag = 1 + self.values.size // 2**16, min(_MOTTLE, min(self.values.shape) // 2)
        views = self.values, self.values.T
        return min(sigma_from_median(view[::step, lag:] - view[::step, :-lag]) for view in views) / math.sqrt(2)

    @cached_property
    def evenly_rough(self) -> bool:
        """Whether it is about as rough everywhere, as noise is. The markings on a thing end at its outline."""
        corner = self.values[:-1, :-1]
        squares = (self.values[1:, :-1] - corner) ** 2 + (self.values[:-1, 1:] - corner) ** 2
        if min(squares.shape) < 2 * _TILE:
            return True
        quiet, usual = np.quantile(block_sums(squares, _TILE, _TILE), (0.1, 0.6))
        return bool(quiet > _QUIET * usual)

    def sample(self, x: Array, y: Array) -> Array:
        """The values between pixels. They are NaN outside, and where the nearest pixel is masked."""
        from scipy.ndimage import map_coordinates

        values = map_coordinates(self.values, (y, x), np.float64, order=1, mode="nearest")
        seen = map_coordinates(self.usable.view(np.uint8), (y, x), order=0, mode="grid-constant")
        return np.where(seen, values, np.nan)

    def doubt_counts(self, rows: Array, columns: Array) -> None:
        """Warn of what is known against the counts, of which those at ROWS and COLUMNS were used."""
        warn_if_nonlinear(self.picture)
        counts = self.picture.pixels[self.place][rows, columns]
        # Without noise in the lit part, a black ground is how the picture was drawn.
        if self.low == 0 and np.mean(counts == 0) > _CLIPPED_SHARE and self.noise > 1.5 * self._least_noise:
            warn("clipped", "the dark side is cut off at 0, which moves and sharpens an edge; raise the black level")
        if self.picture.saturated is not None:
            used = np.zeros(self.picture.pixels.shape, bool)
            used[self.place][rows, columns] = True
            marks = self.picture.saturated & used
            warn_if_saturated(self.picture.with_facts(saturated=marks, as_recorded=False), self.place)

    def image(self, marks: Sequence[Series]) -> Image:
        """The patch under MARKS, which are in its own coordinates."""
        moved = [each._replace(x=np.add(each.x, self.left), y=np.add(each.y, self.top)) for each in marks]
        left, top = self.left - 0.5, self.top - 0.5
        return Image(
            self.picture.pixels[self.place],
            "picture",
            moved,
            levels=(self.low, self.low + self.span),
            pitch=self.picture.pitch,
            extent=(left, left + self.width, top + self.height, top),
            masked=None if self.usable.all() else ~self.usable,
        )
