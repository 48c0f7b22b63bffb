"""The part of the frame round a spot, mended and gathered into cells, so that a large beam costs little more."""

import math
from typing import Literal, NamedTuple

import numpy as np

from improc.counts.bad_pixels import without_bad_pixels
from improc.counts.region import Patch
from improc.kernels.blocks import block_sums
from improc.operations.beams.spots.ellipse import Ellipse
from improc.values.facts import if_any, union
from improc.values.picture import Array

_LEAST_REACH = 24  # pixels, so that a tiny spot still has a baseline to stand on
_MOST_CELLS = 2**22  # a thin, slanting line in a huge frame would otherwise take gigabytes


class Stripe(NamedTuple):
    """Light that the sensor added along its columns or rows. The arrays broadcast to the window's cells."""

    kind: Literal["smear", "band"]
    along: str
    light: Array
    err: Array


class Window(NamedTuple):
    """`cells` are the means of `side` x `side` pixels, at columns `x` and rows `y` of the frame."""

    place: tuple[slice, slice]
    pixels: Array
    hot: int  # how many pixels were mended
    side: int
    cells: Array
    x: Array
    y: Array
    tile: int  # cells to a side of a tile, the unit in which the baseline is judged
    masked: Array | None  # the cells that hold too many masked pixels to be used
    ghosts: Array | None = None  # those that hold another spot's light
    stripes: tuple[Stripe, ...] = ()

    @property
    def signal(self) -> Array:
        """The cells less the stripes."""
        signal: Array = self.cells - sum(stripe.light for stripe in self.stripes) if self.stripes else self.cells
        return signal

    @property
    def left_out(self) -> Array | None:
        return union(self.masked, self.ghosts)

    def binned(self, count: int) -> tuple[Array, Array, Array]:
        """The signal's means over COUNT cells a side, with their columns and rows."""
        means = block_sums(self.signal, count, count) / count**2
        x, y = (
            at[: size * count : count] + (count - 1) * self.side / 2
            for at, size in zip((self.x, self.y), means.shape[::-1], strict=True)
        )
        return means, x, y

    def usable_tiles(self) -> Array | None:
        """Those that hold no ghost and are mostly unmasked, or None for all."""
        if self.left_out is None:
            return None
        usable = np.ones(np.floor_divide(self.cells.shape, self.tile), bool)
        for marks, share in ((self.masked, 1 / 3), (self.ghosts, 0)):
            if marks is not None:
                usable &= block_sums(marks.view(np.uint8), self.tile, self.tile) <= share * self.tile**2
        return usable if np.count_nonzero(usable) >= 24 else None

    def around(self, ellipse: Ellipse, sigmas: float) -> tuple[slice, slice]:
        """The rows and columns of `pixels` that reach SIGMAS from the centre."""
        rows, columns = _bounds(ellipse, sigmas, 3)
        top, left = self.place[0].start, self.place[1].start
        return (
            slice(max(rows.start - top, 0), max(rows.stop - top, 1)),
            slice(max(columns.start - left, 0), max(columns.stop - left, 1)),
        )


def cut_window(frame: Patch, ellipse: Ellipse, sigmas: float, least: float, side: int, mend: bool) -> Window:
    """Reach SIGMAS from the centre, and at least LEAST pixels, as far as the frame goes."""
    pixels, spans = frame.pixels, []
    for span, size in zip(_bounds(ellipse, sigmas, max(least, _LEAST_REACH)), pixels.shape, strict=True):
        start = max(min(span.start, size - _LEAST_REACH), 0)
        spans.append((start, min(max(span.stop, start + _LEAST_REACH), size)))
    side = max(side, int(math.sqrt(math.prod(stop - start for start, stop in spans) / _MOST_CELLS)) * 2)
    side = max(1, min(side, *((stop - start) // 16 * 2 for start, stop in spans)))
    rows, columns = (slice(start, stop - (stop - start) % side) for start, stop in spans)
    part, hot = pixels[rows, columns], 0
    part = part.astype(np.float64) if part.dtype.kind == "f" else part
    if mend:
        part, hot = without_bad_pixels(part, (ellipse.x - columns.start, ellipse.y - rows.start))
    cells = block_sums(part, side, side) / side**2
    x, y = (np.arange(span.start, span.stop, side) + (side - 1) / 2 for span in (columns, rows))
    tile = max(1, min(max(round(math.prod(ellipse.sigmas) ** 0.5 / side), 3), min(cells.shape) // 16))
    masked = None
    if frame.masked is not None:
        masked = if_any(block_sums(frame.masked[rows, columns].view(np.uint8), side, side) > side**2 / 4)
    return Window((rows, columns), part, hot, side, cells, x, y, tile, masked)


def _bounds(ellipse: Ellipse, sigmas: float, least: float) -> tuple[slice, slice]:
    def span(centre: float, variance: float) -> slice:
        reach = max(sigmas * math.sqrt(variance), least)
        return slice(math.ceil(centre - reach), math.floor(centre + reach) + 1)

    return span(ellipse.y, ellipse.yy), span(ellipse.x, ellipse.xx)
