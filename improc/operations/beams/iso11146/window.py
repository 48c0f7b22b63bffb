"""The part of the frame round a spot, gathered into cells, so that a large beam costs little more."""

import math
from typing import NamedTuple

import numpy as np

from improc.counts.region import Patch
from improc.kernels.blocks import block_sums
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.values.facts import if_any, union
from improc.values.picture import Array

_LEAST_REACH = 24  # pixels, so that a tiny spot still has a baseline to stand on
_MOST_CELLS = 2**22  # a thin, slanting line in a huge frame would otherwise take gigabytes


class Stripe(NamedTuple):
    """Light that the sensor added along its columns or rows. The arrays broadcast to the window's cells."""

    name: str
    along: str
    light: Array
    err: Array


class Window(NamedTuple):
    """`cells` are the means of `side` x `side` pixels, at columns `x` and rows `y` of the frame."""

    place: tuple[slice, slice]
    pixels: Array
    side: int
    cells: Array
    signal: Array  # the cells as corrected
    x: Array
    y: Array
    tile: int  # cells to a side of a tile, the unit in which the baseline is judged
    masked: Array | None  # the cells that hold too many masked pixels to be used
    ghosts: Array | None = None  # those that hold another spot's light
    mended: int = 0  # how many pixels were hot or dead
    stripes: tuple[Stripe, ...] = ()  # those that have been taken off the signal

    @property
    def left_out(self) -> Array | None:
        return union(self.masked, self.ghosts)

    def less(self, stripe: Stripe) -> "Window":
        return self._replace(signal=self.signal - stripe.light, stripes=(*self.stripes, stripe))

    def with_pixels(self, pixels: Array) -> "Window":
        cells = block_sums(pixels, self.side, self.side) / self.side**2
        return self._replace(pixels=pixels, cells=cells, signal=cells)

    def pixels_of(self, cells: tuple[slice, slice]) -> Array:
        rows, columns = (slice(span.start * self.side, span.stop * self.side) for span in cells)
        return self.pixels[rows, columns]

    def distances(self, ellipse: Ellipse) -> Array:
        """Each cell's distance from the centre, in sigmas."""
        return ellipse.distance(self.x, self.y[:, None])

    def binned(self, count: int) -> tuple[Array, Array, Array]:
        """The signal's means over COUNT cells a side, with their columns and rows."""
        means = block_sums(self.signal, count, count) / count**2
        x, y = (
            at[: size * count : count] + (count - 1) * self.side / 2
            for at, size in zip((self.x, self.y), means.shape[::-1], strict=True)
        )
        return means, x, y

    def around(self, ellipse: Ellipse, sigmas: float) -> tuple[slice, slice]:
        """The rows and columns of `pixels` that reach SIGMAS from the centre."""
        rows, columns = _round(ellipse, sigmas, 3)
        top, left = self.place[0].start, self.place[1].start
        return (
            slice(max(rows.start - top, 0), max(rows.stop - top, 1)),
            slice(max(columns.start - left, 0), max(columns.stop - left, 1)),
        )


def cut_window(frame: Patch, ellipse: Ellipse, sigmas: float, least: float, side: int) -> Window:
    """Reach SIGMAS from the centre, and at least LEAST pixels, as far as the frame goes. Cells are about SIDE wide."""
    spans = []
    for span, size in zip(_round(ellipse, sigmas, max(least, _LEAST_REACH)), frame.pixels.shape, strict=True):
        start = max(min(span.start, size - _LEAST_REACH), 0)
        spans.append(range(start, min(max(span.stop, start + _LEAST_REACH), size)))
    height, width = map(len, spans)
    # Neither too many cells, nor under eight to a side.
    side = max(side, 2 * int(math.sqrt(height * width / _MOST_CELLS)))
    side = max(1, min(side, min(height, width) // 16 * 2))
    rows, columns = (slice(span.start, span.stop - len(span) % side) for span in spans)
    pixels = frame.pixels[rows, columns]
    pixels = pixels.astype(np.float64) if pixels.dtype.kind == "f" else pixels
    cells = block_sums(pixels, side, side) / side**2
    x, y = (np.arange(span.start, span.stop, side) + (side - 1) / 2 for span in (columns, rows))
    # A tile is about a sigma wide, if that leaves sixteen to a side.
    tile = max(round(math.prod(ellipse.sigmas) ** 0.5 / side), 3)
    tile = max(1, min(tile, min(cells.shape) // 16))
    masked = None
    if frame.masked is not None:
        masked = if_any(block_sums(frame.masked[rows, columns].view(np.uint8), side, side) > side**2 / 4)
    return Window((rows, columns), pixels, side, cells, cells, x, y, tile, masked)


def bounds_of(marks: Array) -> tuple[slice, slice]:
    """The rows and columns that hold all the MARKS."""
    rows, columns = np.flatnonzero(marks.any(axis=1)), np.flatnonzero(marks.any(axis=0))
    return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)


def _round(ellipse: Ellipse, sigmas: float, least: float) -> tuple[slice, slice]:
    def span(centre: float, variance: float) -> slice:
        reach = max(sigmas * math.sqrt(variance), least)
        return slice(math.ceil(centre - reach), math.floor(centre + reach) + 1)

    return span(ellipse.y, ellipse.yy), span(ellipse.x, ellipse.xx)
