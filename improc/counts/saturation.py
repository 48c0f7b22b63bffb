"""Clipping that shows in a spot's own counts."""

import numpy as np

from improc.counts.levels import level_step, ordered, sample
from improc.counts.robust import middle
from improc.notices import counted, warn
from improc.values.facts import without_lone_pixels
from improc.values.picture import Array, Picture

_LEAST_PILE = 10  # pixels; fewer can share the top level by chance


def saturation(picture: Picture, pixels: Array) -> float | None:
    """`clip_level`, with a warning if there is one."""
    if (level := clip_level(picture, pixels)) is not None:
        count = counted(int(np.count_nonzero(pixels == level)), "pixel")
        where = "at full scale" if level == picture.white else f"flat at {level:g}, where the camera seems to clip"
        warn("saturated", f"{count} are {where}; shorten the exposure")
    return level


def clip_level(picture: Picture, pixels: Array) -> float | None:
    """The level at which PIXELS, a part of PICTURE that holds the spot, are seen to be clipped."""
    low, high = float(pixels.min()), float(pixels.max())
    if not high > low:
        return None
    top = ordered(pixels[pixels > pixels.dtype.type(low + (high - low) / 3)])
    starts = np.flatnonzero(np.r_[True, top[1:] != top[:-1]])
    levels, counts = top[starts], np.diff(starts, append=top.size)
    if not top.size:
        return None
    full = not picture.is_float and high + level_step(pixels) > picture.white
    # A few hot pixels may lie above the level at which the camera clips.
    index = levels.size - 1 if full else int(np.argmax(counts * (counts > 2 * (top.size - np.cumsum(counts)))))
    count, below = int(counts[index]), counts[max(index - 5, 0) : index]
    if not full and (count < _LEAST_PILE or count <= 3 * (below.mean() if below.size else 0)):
        return None
    flat = pixels == levels[index]
    if not full and count > 0.7 * top.size and middle(abs(np.diff(sample(pixels).astype(np.float64)))) == 0:
        return None  # a top hat drawn without noise
    return float(levels[index]) if is_patch(flat) else None


def is_patch(marks: Array) -> bool:
    """Whether the marked pixels lie together, as saturated light does and scattered hot pixels do not."""
    return bool(np.count_nonzero(without_lone_pixels(marks)) >= max(3, np.count_nonzero(marks) / 4))
