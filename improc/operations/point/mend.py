"""Replacing NaN and infinity."""

from typing import Annotated

import numpy as np

from improc.command import command
from improc.effects import LINEAR
from improc.kinds import Choice
from improc.notices import ImprocError, counted, progress
from improc.values.picture import Array, Picture
from improc.values.result import Result

Neighbours = Annotated[str, Choice("neighbours", neighbors="neighbours")]

_RINGS = 4


@command(keys="t m", allows_nan=True, effect=LINEAR)
def mend(picture: Picture, value: float | Neighbours = "neighbours") -> Picture:
    """Replace every pixel that is NaN or infinite.

    From the neighbours, a pixel becomes the mean of the good ones among the eight around it. A hole fills from its
    rim inwards in this way for four pixels, and deeper ones take the nearest value.

    value: the level to put there, or neighbours
    Example: mend
    Example: mend 0
    """
    if not picture.non_finite:
        return picture.with_result(Result(mended=0))
    pixels = picture.pixels
    if isinstance(value, str):
        if picture.non_finite == pixels.size:
            raise ImprocError(
                f"{counted(pixels.size, 'pixel')} and no good one among them; give a level, as in `mend 0`"
            )
        mended = _filled(pixels)
    elif abs(value) > float(np.finfo(pixels.dtype).max):
        raise ImprocError(f"value={value:g} will not do; give a level within {np.finfo(pixels.dtype).max:.3g} of 0")
    else:
        mended = np.where(np.isfinite(pixels), pixels, value)
    return picture.with_pixels(mended).with_result(Result(mended=picture.non_finite))


def _filled(pixels: Array) -> Array:
    padded = np.pad(pixels, 1, constant_values=np.nan)
    inner, flat, row = padded[1:-1, 1:-1], padded.ravel(), padded.shape[1]
    holes = np.flatnonzero(np.pad(~np.isfinite(pixels), 1))
    for ring in range(_RINGS):
        progress(ring / (_RINGS + 1))
        eighths, good = np.zeros(holes.size), np.zeros(holes.size, np.uint8)
        for step in (-row - 1, -row, -row + 1, -1, 1, row - 1, row, row + 1):
            around = flat[holes + step].astype(np.float64)
            usable = np.isfinite(around)
            eighths += np.where(usable, around / 8, 0)  # a plain sum could overflow
            good += usable
        rim = good > 0
        flat[holes[rim]] = eighths[rim] / good[rim] * 8
        holes = holes[~rim]
    if not holes.size:
        return inner
    from scipy import ndimage

    nearest = ndimage.distance_transform_edt(~np.isfinite(inner), return_distances=False, return_indices=True)
    filled: Array = inner[tuple(np.asarray(nearest))]
    return filled
