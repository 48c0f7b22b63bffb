"""The point operations of IMPROC."""

import math
from typing import Annotated, Literal

import numpy as np

from improc.command import Interview, command
from improc.effects import BENDS, LINEAR
from improc.kernels.levels import add_level, as_held, commonest_level, map_levels
from improc.kinds import Level, Number, Several
from improc.notices import ImprocError, note, warn
from improc.operations.point.stretching import levels_inside, stretch
from improc.values.picture import Picture

_MODES = {"0": "manual", "1": "auto"}


def _ask_bias(ask: Interview) -> None:
    if ask.option("How to choose the value", _MODES, "0") == "auto":
        ask.give(value="auto")
    else:
        ask.give(value=Number().format(ask.value("Value to add", Number())))


@command(keys="i b", asks=_ask_bias, allows_nan=True, effect=LINEAR)
def bias(picture: Picture, value: float | Literal["auto"]) -> Picture:
    """Add VALUE to every pixel, or take off the dark level.

    value: counts to add; auto subtracts the commonest level, the lowest if tied
    Example: bias -20
    Example: read nearfield.pgm; bias auto
    """
    if value == "auto":
        value = -commonest_level(picture.unmasked())
        note(f"subtracted the commonest level, {-value:g}")
    amount = value
    if picture.is_float:
        return map_levels(picture, lambda levels: levels + amount)
    return add_level(picture, math.floor(amount + 0.5))


def _ask_enhance(ask: Interview) -> None:
    if ask.option("How to choose the levels", _MODES, "0") == "manual":
        ask("low", blank="0")
        ask("high", blank="0")


@command(keys="i e", asks=_ask_enhance, effect=LINEAR)
def enhance(
    picture: Picture,
    low: float | None = None,
    high: float | None = None,
    *,
    clip: Annotated[tuple[float, ...], Several(Number(0, 100), 1, 2, like="1,2")] | None = None,
) -> Picture:
    """Stretch the levels from LOW to HIGH over the full scale.

    low: level that becomes 0; the picture's minimum if left out
    high: level that becomes white; the picture's maximum if left out
    clip: instead of LOW and HIGH, the per cent of pixels to give up at each end, or at the dark and the bright end
    Example: enhance
    Example: enhance 100 175
    Example: enhance clip=1
    """
    if clip is not None:
        if low is not None or high is not None:
            raise ImprocError("clip= chooses LOW and HIGH; give either it or them")
        if clip[0] + clip[-1] >= 100:
            raise ImprocError(f"clip={clip[0]:g},{clip[-1]:g} leaves no pixels; give less than 100 per cent in all")
        low, high = levels_inside(picture.unmasked(), clip[0], clip[-1])
        if low == high:
            warn("flat", f"every pixel inside the clip is {low:g}, so there is nothing to stretch")
            return picture
        note(f"stretched {low:g} to {high:g}")
    return stretch(picture, low, high)


@command(keys="i n", allows_nan=True, effect=LINEAR)
def negative(picture: Picture) -> Picture:
    """Turn each pixel p into white - p.

    Example: negative
    """
    return picture.with_pixels(picture.white - picture.pixels)


@command(keys="i t", allows_nan=True, effect=BENDS)
def threshold(picture: Picture, low: Level, high: Level, value: Level) -> Picture:
    """Set every pixel from LOW to HIGH, inclusive, to VALUE.

    low: lowest level to change
    high: highest level to change
    value: level to give those pixels
    Example: threshold 60 128 64
    """
    if low > high:
        raise ImprocError(f"low={low:g} and high={high:g} will not do; give a low that is not above high")
    low, high = as_held(picture, low, high)
    return map_levels(picture, lambda levels: np.where((levels >= low) & (levels <= high), value, levels))
