"""A convex outline (Andrew, 1979), and the largest upright rectangle inside it."""

import numpy as np

from improc.values.picture import Array


def convex_outline(window: Array) -> Array:
    """The pixels inside the convex hull of WINDOW."""
    rows, width = np.flatnonzero(window.any(axis=1)), window.shape[1]
    left, right = (
        np.ceil(_convex_below(rows, each.argmax(axis=1)) - 1e-9) for each in (window[rows], window[rows, ::-1])
    )
    outline = np.zeros(window.shape, bool)
    outline[rows[0] : rows[-1] + 1] = (np.arange(width) >= left[:, None]) & (np.arange(width) < width - right[:, None])
    return outline


def _convex_below(x: Array, y: Array) -> Array:
    """The highest convex line that no point lies under, at each whole position from the first X to the last."""
    hull: list[tuple[int, int]] = []
    for new_x, new_y in zip(x.tolist(), y.tolist(), strict=True):
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (new_x - x0) < (new_y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((new_x, new_y))
    line: Array = np.interp(np.arange(x[0], x[-1] + 1), *np.transpose(hull))
    return line


def largest_rectangle(outline: Array) -> tuple[int, int, int, int]:
    """X, Y, width and height, inside a convex OUTLINE."""
    left = outline.argmax(axis=1)
    right = left + np.count_nonzero(outline, axis=1)
    best, most, widest = (0, 0, 0, 0), 0, (right - left).max()
    for top in range(left.size):
        if widest * (left.size - top) <= most:
            break
        starts = np.maximum.accumulate(left[top:])
        widths = np.minimum.accumulate(right[top:]) - starts
        last = int((widths * np.arange(1, widths.size + 1)).argmax())
        if (area := int(widths[last]) * (last + 1)) > most:
            best, most = (int(starts[last]), top, int(widths[last]), last + 1), area
    return best
