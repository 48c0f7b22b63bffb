"""Finding the open window in a masked scan."""

import numpy as np

from improc.command import command
from improc.effects import OWN
from improc.kinds import Index, Level
from improc.notices import ImprocError, counted, warn
from improc.picture import Array, Picture
from improc.result import Result


@command(keys="g a", asks="margin", effect=OWN)
def autocrop(picture: Picture, margin: Index = 0, *, mask: Level | None = None) -> Picture:
    """Keep the largest upright rectangle inside the window of a masked scan.

    The mask, dark or bright, is whatever is even and lies along most of the border. The window may be skew. It is
    taken to be convex, so that dense parts of the subject do not count as mask.

    margin: further pixels to take off each side
    mask: level of the mask; found from the border if left out
    Example: rotate 3 expand=yes; pad 10; autocrop margin=2
    """
    from scipy import ndimage

    pixels = picture.pixels
    border = np.concatenate([pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]]).astype(np.float64)
    level = float(np.median(border)) if mask is None else mask
    # Five standard deviations. The share is low enough for a window that runs off the scan on one side.
    spread = 6 * float(np.quantile(np.abs(border - level), 0.6 if mask is None else 0.1))
    distance = np.abs(pixels - np.float32(level))
    window = _large_parts(distance > spread)
    if window.any():  # a soft rim belongs to the mask up to half way
        window = _large_parts(distance > max(spread, float(np.quantile(distance[window][::7], 0.1)) / 2))
    rows = np.flatnonzero(window.any(axis=1))
    if not rows.size:
        raise ImprocError(f"nothing stands out from a mask of level {level:g}; give mask=, or use `crop`")
    left = np.ceil(_convex_below(rows, window[rows].argmax(axis=1)) - 1e-9)
    right = picture.width - np.ceil(_convex_below(rows, window[rows, ::-1].argmax(axis=1)) - 1e-9)
    x, y, width, height = _largest_rectangle(left, right)
    if 2 * margin >= min(width, height):
        raise ImprocError(f"margin={margin} leaves nothing of the {width}x{height} window; give a smaller one")
    x, y, width, height = x + margin, int(rows[0]) + y + margin, width - 2 * margin, height - 2 * margin
    kept = np.s_[y : y + height, x : x + width]
    if masked := int(np.count_nonzero(~ndimage.binary_fill_holes(window)[kept])):
        warn("mask", f"the crop may hold mask: {counted(masked, 'pixel')} at its level reach in from outside")
    if spread > 0.6 * float(np.median(distance[window][::7])):
        warn("mask", "the border is too uneven to be sure that it is a mask")
    return picture.part((x, y, width, height)).with_result(Result(x=x, y=y, width=width, height=height))


def _large_parts(chosen: Array) -> Array:
    """Without the specks, scratches and labels that lie apart from the window."""
    from scipy import ndimage

    solid = ndimage.maximum_filter(ndimage.minimum_filter(chosen, 3), 3)
    labels, _ = ndimage.label(solid if solid.any() else chosen)
    areas = np.bincount(labels.ravel())
    areas[0] = 0
    large: Array = (areas > areas.max() / 4)[labels]
    return large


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


def _largest_rectangle(left: Array, right: Array) -> tuple[int, int, int, int]:
    """X, Y, width and height, inside rows that run from LEFT up to RIGHT."""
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
