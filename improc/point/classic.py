"""The point operations of IMPROC."""

import math
from typing import Literal

import numpy as np

from improc.command import Interview, command
from improc.kernels.levels import add_level, commonest_level, map_levels
from improc.kinds import Level, Number
from improc.notices import ImprocError, note, warn
from improc.picture import Picture

_MODES = {"0": "manual", "1": "auto"}


def _ask_bias(ask: Interview) -> None:
    if ask.option("Mode", _MODES, "0") == "auto":
        ask.give(value="auto")
    else:
        ask.give(value=Number().format(ask.value("Value to add", Number())))


@command(keys="i b", asks=_ask_bias, allows_nan=True)
def bias(picture: Picture, value: float | Literal["auto"]) -> Picture:
    """Add VALUE to every pixel, or take off the dark level.

    value: counts to add; auto subtracts the commonest level, the lowest if tied
    Example: bias -20
    Example: read nearfield.pgm; bias auto
    """
    if value == "auto":
        value = -commonest_level(picture)
        note(f"subtracted the commonest level, {-value:g}")
    amount = value
    if picture.is_float:
        return map_levels(picture, lambda levels: levels + amount)
    return add_level(picture, math.floor(amount + 0.5))


def _ask_enhance(ask: Interview) -> None:
    if ask.option("Mode", _MODES, "0") == "manual":
        ask("low", blank="0")
        ask("high", blank="0")


@command(keys="i e", asks=_ask_enhance)
def enhance(picture: Picture, low: float | None = None, high: float | None = None) -> Picture:
    """Stretch the levels from LOW to HIGH over the full scale.

    low: level that becomes 0; the picture's minimum if left out
    high: level that becomes white; the picture's maximum if left out
    Example: enhance
    Example: enhance 100 175
    """
    start = float(picture.pixels.min()) if low is None else low
    stop = float(picture.pixels.max()) if high is None else high
    if start == stop and low is None and high is None:
        warn("flat", f"every pixel is {start:g}, so there is nothing to stretch")
        return picture
    if start >= stop:
        raise ImprocError(f"low={start:g} and high={stop:g} will not do; give a low that is below high")
    return map_levels(picture, lambda levels: picture.white * (levels - start) / (stop - start))


@command(keys="i n", allows_nan=True)
def negative(picture: Picture) -> Picture:
    """Turn each pixel p into white - p.

    Example: negative
    """
    return picture.with_pixels(picture.white - picture.pixels)


@command(keys="i t", allows_nan=True)
def threshold(picture: Picture, low: Level, high: Level, value: Level) -> Picture:
    """Set every pixel from LOW to HIGH, inclusive, to VALUE.

    low: lowest level to change
    high: highest level to change
    value: their new level
    Example: threshold 60 128 64
    """
    if low > high:
        raise ImprocError(f"low={low:g} and high={high:g} will not do; give a low that is not above high")
    if picture.is_float:  # a typed 0.1 means the pixels that hold 0.1, in whichever precision
        low, high = np.array([low, high], picture.pixels.dtype).tolist()
    return map_levels(picture, lambda levels: np.where((levels >= low) & (levels <= high), value, levels))
