"""The mean of several pictures."""

import numpy as np

from improc.command import command
from improc.kernels.strips import build
from improc.notices import ImprocError
from improc.picture import Array, Picture


@command(keys="i a", allows_nan=True)
def average(picture: Picture, *files: Picture) -> Picture:
    """Take the mean of the picture and each FILE, rounded once.

    file: picture to average with
    Example: average core.pgm
    """
    for other in files:
        if other.pixels.shape != picture.pixels.shape or other.white != picture.white:
            raise ImprocError(f"the picture is {picture} and the other is {other}; give pictures that match")
    count = len(files) + 1
    whole = not any(each.is_float for each in (picture, *files))

    def mean(strip: slice) -> Array:
        total = picture.pixels[strip].astype(np.int64 if whole else np.float64)
        for other in files:
            total += other.pixels[strip]
        return (total + count // 2) // count if whole else total / count

    return build(picture, mean)
