"""From labels and heights to closed outlines, to a fraction of a pixel."""

from typing import NamedTuple

import numpy as np

from improc.values.picture import Array

_PASSES, _STEPPED_PASSES = 3, 8  # of smoothing by 1,2,1, on an outline with heights to go by, and on one without


class Outlines(NamedTuple):
    """The points of every loop, in order of label and then of the way round. A hole's loop runs the other way."""

    points: Array  # x + iy
    owners: Array
    following: Array  # the index of the next point on its loop

    def path(self, chosen: Array) -> Array:
        """The loops of the CHOSEN labels, closed and with NaN between them."""
        ends = np.flatnonzero(self.following <= np.arange(self.points.size))
        loops = [
            np.r_[self.following[end] : end + 1, self.following[end], -1] for end in ends[chosen[self.owners[ends]]]
        ]
        return np.asarray(
            np.append(self.points, complex(np.nan, np.nan))[np.concatenate([np.zeros(0, np.intp), *loops])]
        )


def trace(labels: Array, heights: Array | None) -> Outlines:
    """Where HEIGHTS cross 0. Without them, and at the border, an outline runs half way between pixels."""
    from scipy import ndimage
    from skimage.measure import find_contours

    padded = np.pad(labels, 1)
    distances = np.broadcast_to(1.0, padded.shape) if heights is None else np.abs(np.pad(heights, 1, "edge")) + 1e-20
    loops, owners = [], []
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        if box is not None:
            rows, columns = box
            around = np.s_[rows.start : rows.stop + 2, columns.start : columns.stop + 2]
            field = np.where(padded[around] == number, distances[around], -distances[around])
            for loop in find_contours(field, 0, fully_connected="high"):
                loops.append(loop[:-1] @ (1j, 1) + complex(columns.start - 1, rows.start - 1))
                owners.append(number)
    lengths = np.array([loop.size for loop in loops], np.intp)
    following = np.arange(1, lengths.sum() + 1)
    following[lengths.cumsum() - 1] -= lengths
    points = _smoothed(
        np.concatenate([np.zeros(0, complex), *loops]), following, _STEPPED_PASSES if heights is None else _PASSES
    )
    return Outlines(points, np.repeat(np.array(owners, np.intp), lengths), following)


def _smoothed(points: Array, following: Array, passes: int) -> Array:
    """Steps and noise lengthen an outline. Smoothing would shrink it, so what it took is smoothed and put back."""
    previous, even = np.argsort(following), np.zeros_like(points)
    for _ in range(3):
        rest = points - even
        for _ in range(passes):
            rest = (rest[previous] + 2 * rest + rest[following]) / 4
        even += rest
    return even
