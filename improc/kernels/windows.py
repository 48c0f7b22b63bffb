"""Neighbourhoods: strips with the margin that a window needs, filled by an edge rule."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from improc.kernels.strips import STRIP_PIXELS, build
from improc.kinds import Edge
from improc.values.picture import Array, Picture


def fold(positions: Array, length: int, edge: Edge) -> Array:
    """Where whole POSITIONS fall on an axis of LENGTH. Under "zero" the caller blanks those outside."""
    if edge == "wrap":
        return positions % length
    if edge == "mirror" and length > 1:
        return np.asarray(length - 1 - np.abs(positions % (2 * length - 2) - (length - 1)))
    return positions.clip(0, length - 1)


@lru_cache(maxsize=8)
def edge_indices(start: int, stop: int, length: int, edge: Edge) -> Array:
    return fold(np.arange(start, stop), length, edge)


def cut(pixels: Array, rows: tuple[int, int], columns: tuple[int, int], edge: Edge, dtype: type | None = None) -> Array:
    """A new array of ROWS and COLUMNS (start, stop), which may lie anywhere."""
    out = np.empty((rows[1] - rows[0], columns[1] - columns[0]), dtype or pixels.dtype)
    fill(out, pixels, rows[0], columns[0], edge)
    return out


def fill(out: Array, pixels: Array, top: int, left: int, edge: Edge, step: int = 1) -> None:
    """Fill OUT with every STEPth row of PIXELS from TOP on, starting at the column LEFT."""
    (height, width), bottom, right = pixels.shape, top + (len(out) - 1) * step + 1, left + out.shape[1]
    inside = top >= 0 and bottom <= height
    source = pixels[top:bottom:step] if inside else pixels[edge_indices(top, bottom, height, edge)[::step]]
    first, last = min(max(0, left), right), min(max(width, left), right)
    out[:, first - left : last - left] = source[:, first:last]
    if edge == "zero":
        out[:, : first - left] = out[:, last - left :] = 0
        out[: max(0, -(top // step))] = out[max(0, -((top - height) // step)) :] = 0
    else:
        out[:, : first - left] = source[:, edge_indices(left, first, width, edge)]
        out[:, last - left :] = source[:, edge_indices(last, right, width, edge)]


def padded_strip(pixels: Array, strip: slice, window: tuple[int, int], edge: Edge, dtype: type | None = None) -> Array:
    """The pixels that a WINDOW (width, height) sees from STRIP. Its anchor is at (width // 2, height // 2)."""
    across, down = window
    rows = strip.start - down // 2, strip.stop + (down - 1) // 2
    return cut(pixels, rows, (-(across // 2), pixels.shape[1] + (across - 1) // 2), edge, dtype)


def map_windows(
    picture: Picture, window: tuple[int, int], edge: Edge, values: Callable[[Array], Array], dtype: type | None = None
) -> Picture:
    """A picture from VALUES, which takes a padded strip as DTYPE and returns one value for each whole window in it."""
    bytes_a_row = (picture.width + window[0]) * np.dtype(dtype or picture.pixels.dtype).itemsize
    rows = max(2 * STRIP_PIXELS // bytes_a_row, 2 * window[1])
    return build(picture, lambda strip: values(padded_strip(picture.pixels, strip, window, edge, dtype)), rows=rows)
