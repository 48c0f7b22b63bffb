"""Lines, points and bars on a raster finer than the cells."""

import numpy as np
from numpy.typing import ArrayLike

from improc.drawing.cells.grid import Grid
from improc.values.picture import Array

# A Braille cell has two dots across and four down. These are their bits.
_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
_BRAILLE = np.array([chr(0x2800 + bits) for bits in range(256)], object)
# By which of a cell's four rows hold a dot, the top row being the lowest bit.
_STROKES = np.array(list(" '-'-:-|_::|.:||"), object)


def traced(x: Array, y: Array, width: int, height: int, style: str = "line") -> Array:
    """Which dots of a raster a series covers. X and Y are shares: 0 is the middle of the left or bottom dot."""
    # The bound keeps a line to a far-off point short.
    points = np.array([x.clip(-20, 21) * (width - 1), (1 - y.clip(-20, 21)) * (height - 1)]).round()
    good = np.isfinite(x) & np.isfinite(y)
    covered = points[:, good]
    if style != "dots":
        ends = np.vstack([points[:, :-1], points[:, 1:]])[:, good[:-1] & good[1:]]
        ends = np.unique(ends[:, np.abs(ends[:2] - ends[2:]).max(axis=0, initial=0) > 1].astype(np.int32), axis=1)
        starts, moves = ends[:2], ends[2:] - ends[:2]
        lengths = np.abs(moves).max(axis=0, initial=0)
        line = np.repeat(np.arange(lengths.size), lengths)
        along = (np.arange(line.size) - (lengths.cumsum() - lengths)[line]) / lengths[line]
        covered = np.hstack([covered, (starts[:, line] + moves[:, line] * along).round()])
    columns, rows = covered.astype(int)
    shown = (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
    if style == "dashed":
        shown &= (columns // 3 + rows // 3) % 2 == 0
    dots = np.zeros((height, width), bool)
    dots[rows[shown], columns[shown]] = True
    return dots


def stamp(grid: Grid, dots: Array, ink: int, letter: str | None, shares_cells: bool = False) -> None:
    """Put DOTS, two by four to a cell, on GRID: as Braille, as LETTER, or for "" as the nearest ASCII strokes."""
    cells = dots.reshape(grid.height, 4, grid.width, 2)
    bits = np.einsum("ijkl,jl->ik", cells, _BITS)
    # A cell has one colour, so a line and the dots under it get alternate cells.
    touched = (bits > 0) & ~(shares_cells & (grid.letters != " ") & (np.arange(grid.width) % 2 == 1))
    if letter is None:
        grid.letters[touched] = _BRAILLE[bits[touched]]
    else:
        grid.letters[touched] = letter or _STROKES[np.einsum("ijk,j->ik", cells.any(axis=3), [1, 2, 4, 8])[touched]]
    grid.ink[touched] = ink


def columns_of(grid: Grid, heights: ArrayLike, ink: int, blocks: bool) -> None:
    """A bar in each column of GRID, up to its share of the height. One above zero is never lost."""
    letters = np.array(list(" ▁▂▃▄▅▆▇█" if blocks else " __..####"), object)
    shares = np.nan_to_num(np.asarray(heights, float)).clip(0, 1)
    eighths = np.maximum((shares * grid.height * 8).round(), shares > 0)
    filled = (eighths - 8 * np.arange(grid.height)[::-1, None]).clip(0, 8).astype(int)
    grid.letters[filled > 0], grid.ink[filled > 0] = letters[filled[filled > 0]], ink
