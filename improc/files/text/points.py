"""Text that lists a picture point by point, in columns of x, y and value."""

import re

import numpy as np

from improc.files.text.grid import evenly_spaced
from improc.notices import ImprocError, counted
from improc.values.picture import Array

# Fewer points than this can be a small matrix by chance.
_FEWEST_POINTS = 6
_SIDE_OF_A_PLAIN_GRID = 4


def picture_of_points(rows: Array, first_heading: str | None = None) -> Array | None:
    """None unless ROWS have three columns, of which the first two run over a grid. The least y is the top row."""
    if rows.shape[1] != 3 or len(rows) < _FEWEST_POINTS:
        return None
    if (values := _on_grid(rows)) is not None:
        return values.T if re.match(r"(?i)\W*(?:y|row|line)(?![a-z])", first_heading or "") else values
    for order in ([1, 2, 0], [0, 2, 1]):
        if (other := _on_grid(rows[:, order])) is not None and min(other.shape) >= _SIDE_OF_A_PLAIN_GRID:
            raise ImprocError(
                "its columns look like x, y and value in another order; put the value last, or give index=none"
            )
    return None


def _on_grid(rows: Array) -> Array | None:
    if not np.isfinite(rows[:, :2]).all():
        return None
    (across, x), (down, y) = (np.unique(column, return_inverse=True) for column in rows[:, :2].T)
    cells, filled = across.size * down.size, np.unique(y * across.size + x).size
    if min(across.size, down.size) < 2 or cells > 2 * filled:
        return None
    even = evenly_spaced(across.astype(float)) and evenly_spaced(down.astype(float))
    if not (even and cells == filled == len(rows)):
        if min(across.size, down.size) < _SIDE_OF_A_PLAIN_GRID or not _in_order(x, y):
            return None
        fault = f"{counted(len(rows), 'point')} for {across.size}x{down.size} places" if even else "uneven steps"
        raise ImprocError(f"its columns look like x, y and value, with {fault}; index=none reads them as they stand")
    values = np.empty((down.size, across.size), rows.dtype)
    values[y, x] = rows[:, 2]
    return values


def _in_order(x: Array, y: Array) -> bool:
    """Whether one coordinate mostly stands still, as in a scan."""
    return bool(min(np.count_nonzero(np.diff(x)), np.count_nonzero(np.diff(y))) < len(x) / 3)
