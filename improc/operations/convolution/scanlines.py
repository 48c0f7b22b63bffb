"""Faults that follow the scan lines."""

import math
from typing import Annotated, Literal

import numpy as np

from improc.command import command
from improc.counts.region import cut_patch
from improc.effects import LINEAR, SMOOTHS, spread_by
from improc.kernels.strips import build, over_strips
from improc.kernels.windows import cut
from improc.kinds import Axis, Whole
from improc.values.limits import MAX_KERNEL_SIDE
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result


@command(keys="n d", asks="axis", effect=LINEAR)
def destripe(picture: Picture, axis: Axis = "h", *, size: Annotated[int, Whole(3, MAX_KERNEL_SIDE)] = 40) -> Picture:
    """Remove scan-line noise: an offset in each row or column.

    Each line's offset from the next is the mean of the middle half of their differences, so objects that cover less
    than a quarter of a line do not count. Slow shading and steps are kept. A real thin line that runs right across
    the picture cannot be told from a stripe.

    axis: direction of the stripes; h if they are rows, v if they are columns
    size: the longest period that counts as stripes, in lines
    Example: destripe
    Example: destripe v size=16
    """
    pixels = cut_patch(picture).pixels  # so that no masked value passes for a stripe
    lines = pixels if axis == "h" else pixels.T
    length = lines.shape[1]

    def rises(strip: slice) -> Array:
        differences = np.sort(lines[1:][strip].astype(np.float64) - lines[:-1][strip])
        means: Array = differences[:, length // 4 : length - length // 4].mean(axis=1)
        return means

    offsets = np.zeros(len(lines))
    if len(lines) > 2:
        profile = np.concatenate([[0], *over_strips(lines[1:].shape, rises)]).cumsum()
        offsets = profile - _scene(profile, size)
        offsets -= offsets.mean()
    plane = np.broadcast_to(offsets[:, None] if axis == "h" else offsets, picture.pixels.shape)
    found = Result(stripes=Measure(offsets.std(), "counts", "RMS offset removed"))
    return build(picture, lambda strip: picture.pixels[strip] - plane[strip]).with_result(found)


def _scene(profile: Array, period: int) -> Array:
    """The part of PROFILE that is no stripe: a smooth curve that ignores lone bad lines, and is cut at steps."""
    from scipy import ndimage
    from scipy.linalg import solveh_banded

    # A short median drops bad lines and keeps steps.
    ranked = ndimage.median_filter(profile, 5, mode="mirror")
    limit = 4 * np.median(np.abs(np.diff(profile, 2)))
    steps = np.abs(np.diff(ranked)) > limit
    stiffness = np.where(steps[:-1] | steps[1:], 0, (period / (2 * np.pi)) ** 4)
    # Whittaker's smoother: least squares with a penalty on second differences.
    bands = np.zeros((3, profile.size))
    bands[0] = 1 + np.convolve(stiffness, [1, 4, 1])
    bands[1, :-1] = np.convolve(stiffness, [-2, -2])
    bands[2, :-2] = stiffness
    trusted = np.where(np.abs(profile - ranked) > limit, ranked, profile)
    return np.asarray(solveh_banded(bands, trusted, lower=True, check_finite=False))


@command(keys="n i", allows_nan=True, effect=SMOOTHS)
def deinterlace(picture: Picture, field: Literal["even", "odd"] = "even") -> Picture:
    """Keep one video field, and fill in the other.

    Each row of the other becomes the mean of the rows above and below.

    field: rows to keep; the top row is even
    Example: deinterlace
    """

    def values(strip: slice) -> Array:
        rows = cut(picture.pixels, (strip.start - 1, strip.stop + 1), (0, picture.width), "mirror", np.float64)
        first = (strip.start + (field == "even")) % 2
        rows[first + 1 : -1 : 2] = rows[first:-2:2] / 2 + rows[first + 2 :: 2] / 2
        return rows[1:-1]

    return spread_by(build(picture, values), math.sqrt(0.5))  # half of the rows draw on rows one away
