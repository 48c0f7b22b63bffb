"""Clipping that a picture's facts do not know of, as in a file of floats, but that shows in the counts."""

import numpy as np

from improc.counts.bad_pixels import without_bad_pixels
from improc.notices import counted, warn
from improc.values.facts import ceiling_of, without_lone_pixels
from improc.values.picture import Array, Picture

_LEAST_PATCH = 3  # pixels; two hot ones can touch by chance


def saturation(picture: Picture, pixels: Array) -> float | None:
    """`clip_level`, with a warning if there is one."""
    # Hot pixels may lie above the level at which the camera clips.
    level = clip_level(picture, without_bad_pixels(pixels)[0])
    if level is not None:
        count = counted(int(np.count_nonzero(pixels == level)), "pixel")
        where = "at full scale" if level == picture.white else f"flat at {level:g}, where the camera seems to clip"
        warn("saturated", f"{count} are {where}; shorten the exposure")
    return level


def clip_level(picture: Picture, pixels: Array) -> float | None:
    """The level at which a patch of PIXELS, which are a part of PICTURE, is clipped."""
    level = ceiling_of(pixels, picture.white)
    return level if level is not None and is_patch(pixels == level) else None


def is_patch(marks: Array) -> bool:
    """Whether a good part of the marked pixels lie together, as saturated light does and hot pixels do not."""
    return bool(np.count_nonzero(without_lone_pixels(marks)) >= max(_LEAST_PATCH, np.count_nonzero(marks) / 4))
