"""Fewer levels: bands, slices, black and white."""

from typing import Annotated, Literal

import numpy as np

from improc.command import command
from improc.counts.levels import otsu_level
from improc.effects import BENDS, Effect
from improc.kernels.blocks import repeat
from improc.kernels.levels import as_held, levels_present, map_levels
from improc.kernels.strips import build
from improc.kinds import Level, Whole
from improc.notices import ImprocError, warn
from improc.values.picture import Array, Picture, check_size
from improc.values.result import Measure, Result


@command(keys="p u", effect=BENDS)
def quantize(picture: Picture, levels: Annotated[int, Whole(1, 65536)]) -> Picture:
    """Cut the scale from 0 to white into equal bands.

    Each pixel moves to the middle of its band.

    levels: number of bands
    Example: quantize 8
    """
    span = picture.white if picture.is_float else picture.white + 1
    count = levels if picture.is_float else min(levels, span)

    def middles(old: Array) -> Array:
        band = (old * count // span).clip(0, count - 1)
        start, stop = band * span / count, (band + 1) * span / count
        middle: Array = (start + stop) / 2 if picture.is_float else (np.ceil(start) + np.ceil(stop)) // 2
        return middle

    if picture.is_float:
        picture.warn_clipped(int(np.count_nonzero((picture.pixels < 0) | (picture.pixels > span))))
    return map_levels(picture, middles)


@command(keys="p s", allows_nan=True, effect=BENDS)
def slice_(picture: Picture, black: Level, low: Level, high: Level) -> Picture:
    """Pick out a band of levels in white.

    LOW to HIGH becomes white, up to BLACK and above HIGH become 0, and the rest stays.

    black: highest of the dark levels that become 0
    low: lowest level that becomes white
    high: highest level that becomes white
    Example: slice 90 130 180
    """
    if low > high:
        raise ImprocError(f"low={low:g} and high={high:g} will not do; give a low that is not above high")
    black, low, high = as_held(picture, black, low, high)
    return map_levels(picture, lambda p: np.select([(p <= black) | (p > high), p >= low], [0, picture.white], p))


@command(keys="p b", effect=BENDS)
def binarize(picture: Picture, level: Level | Literal["otsu", "auto"] = "otsu") -> Picture:
    """Make the pixels above LEVEL white, and the rest 0.

    level: highest level that becomes 0; otsu finds the one that best parts the histogram in two
    Example: binarize
    Example: binarize 110
    """
    (cut,) = as_held(picture, _otsu(picture) if isinstance(level, str) else level)
    found = Result(level=Measure(cut, "counts", "highest level that became 0"))
    return map_levels(picture, lambda levels: (levels > cut) * float(picture.white)).with_result(found)


def _otsu(picture: Picture) -> float:
    """The highest level of the darker class."""
    levels, counts = levels_present(picture.unmasked())
    if levels.size == 1:
        warn("flat", f"every pixel is {levels[0]:g}, so there is nothing to part")
    return float(levels[levels <= np.float64(otsu_level(levels, counts))][-1])


@command(keys="p h", effect=Effect(bends=True, moves=True))
def halftone(picture: Picture, size: Annotated[int, Whole(2, 16)] = 4, *, enlarge: bool = False) -> Picture:
    """Draw the picture in black and white dots.

    Their share in each cell gives the level.

    size: dots along a cell's side, for size^2 + 1 shades
    enlarge: give every pixel a cell of its own, as the LINC's dot-matrix display did
    Example: halftone
    Example: halftone 3 enlarge=yes
    """
    if enlarge:
        check_size(picture.width * size, picture.height * size)
        picture = picture.with_pixels(repeat(picture.pixels, size, size)).with_pitch_scaled(1 / size, 1 / size)
    cuts = ((_dot_order(size) + 0.5) / size**2 * picture.white)[:, np.arange(picture.width) % size]

    def dots(strip: slice) -> Array:
        lit: Array = picture.pixels[strip] > cuts[np.arange(strip.start, strip.stop) % size]
        return lit * picture.white

    return build(picture, dots).with_facts(step_zoom=size if enlarge else 1)


def _dot_order(size: int) -> Array:
    """When each dot of a cell lights. Bayer's order keeps the lit dots far apart."""
    order = np.zeros((1, 1), int)
    while len(order) < size:
        order = np.block([[4 * order, 4 * order + 2], [4 * order + 3, 4 * order + 1]])
    return order[:size, :size].argsort(axis=None).argsort().reshape(size, size)
