"""Choosing two levels, and spreading what lies between them over the full scale."""

from collections.abc import Callable

import numpy as np

from improc.kernels.levels import count_levels, map_levels
from improc.notices import ImprocError, warn
from improc.values.picture import Array, Picture


def stretch(
    picture: Picture, low: float | None, high: float | None, then: Callable[[Array], Array] = np.asarray
) -> Picture:
    """LOW to HIGH, by default the range of the unmasked pixels, becomes 0 to white.

    THEN may bend that line.
    """
    counts = picture.unmasked().pixels
    start = float(counts.min()) if low is None else low
    stop = float(counts.max()) if high is None else high
    if start == stop and low is None and high is None:
        warn("flat", f"every pixel is {start:g}, so there is nothing to stretch")
        return picture
    if start >= stop:
        raise ImprocError(f"low={start:g} and high={stop:g} will not do; give a low that is below high")
    return map_levels(picture, lambda levels: then(picture.white * (levels - start) / (stop - start)))


def levels_inside(picture: Picture, darkest: float, brightest: float) -> tuple[float, float]:
    """The range that is left when these per cents of the pixels are set aside."""
    size = picture.pixels.size
    ranks = [int(size * darkest / 100), size - 1 - int(size * brightest / 100)]
    if picture.is_float:
        low, high = np.partition(picture.pixels, ranks, axis=None)[ranks]
    else:
        low, high = np.searchsorted(count_levels(picture)[1].cumsum(), ranks, "right")
    return float(low), float(high)
