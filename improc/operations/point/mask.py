"""Choosing the pixels that measurements leave out."""

from typing import Annotated, Any, Literal

import numpy as np

from improc.command import Interview, command
from improc.effects import OWN
from improc.kernels.levels import as_held
from improc.kinds import Number, Operand, Region, Several
from improc.notices import ImprocError, warn
from improc.values.facts import if_any, union
from improc.values.picture import Array, Picture
from improc.values.result import Result

_CIRCLE = Several(Number(), 3, like="100,80,25 (X,Y,RADIUS)")
_LEVELS = Several(Number(), 2, like="0,10 (LOW,HIGH)")


class _MaskPicture(Operand):
    """A picture, or the word `none`."""

    words = ("none",)

    def convert(self, value: Any) -> Any:
        return "none" if isinstance(value, str) and self.is_word(value) else super().convert(value)

    def expects(self, picture: Picture | None = None) -> str:
        return "a picture file, @NAME or none"


def _ask(ask: Interview) -> None:
    way = ask.option(
        "What is to be left out", {"r": "rectangle", "c": "circle", "l": "levels", "f": "file", "n": "none"}
    )
    if way == "none":
        ask.give(file=way)
    else:
        ask(way)
        ask("outside")


@command(keys="m x", asks=_ask, allows_nan=True, effect=OWN)
def mask(
    picture: Picture,
    file: Annotated[Picture | Literal["none"], _MaskPicture()] | None = None,
    *,
    rectangle: Region | None = None,
    circle: Annotated[tuple[float, float, float], _CIRCLE] | None = None,
    levels: Annotated[tuple[float, float], _LEVELS] | None = None,
    outside: bool = False,
) -> Picture:
    """Mark pixels for measurements to leave out.

    The counts stay as they are. Each `mask` adds to the last, the mask follows geometry, and `mask none` clears it.

    file: picture whose pixels above 0 are to be left out, or none to clear the mask
    rectangle: X,Y,W,H to leave out
    circle: X,Y,RADIUS to leave out
    levels: LOW,HIGH of the counts to leave out, inclusive
    outside: leave out everything else instead
    Example: mask circle=60,50,20; stats
    Example: mask rectangle=20,20,200,180 outside=yes; mask levels=0,10; mask none
    """
    if isinstance(file, str):
        if rectangle or circle or levels or outside:
            raise ImprocError("`mask none` takes no options; give the new mask in a second command")
        return picture.with_facts(masked=None).with_result(Result(masked=0))
    chosen = union(
        None if file is None else _drawn(picture, file),
        rectangle and _rectangle(picture, *rectangle),
        circle and _circle(picture, *circle),
        levels and _levels(picture, *levels),
    )
    if chosen is None:
        raise ImprocError("give rectangle=X,Y,W,H, circle=X,Y,RADIUS, levels=LOW,HIGH, a mask picture, or none")
    if not chosen.any():
        warn("empty-mask", "no pixel lies in what was given")
    masked = if_any(union(picture.masked, ~chosen if outside else chosen))
    count = 0 if masked is None else int(np.count_nonzero(masked))
    if count == picture.pixels.size:
        raise ImprocError("that would leave no pixel to measure; give a smaller mask, or `mask none` first")
    return picture.with_facts(masked=masked).with_result(Result(masked=count))


def _drawn(picture: Picture, file: Picture) -> Array:
    if file.pixels.shape != picture.pixels.shape:
        raise ImprocError(f"the mask is {file.width}x{file.height}; give one of {picture.width}x{picture.height}")
    return file.pixels > 0


def _rectangle(picture: Picture, x: int, y: int, width: int, height: int) -> Array:
    chosen = np.zeros(picture.pixels.shape, bool)
    chosen[y : y + height, x : x + width] = True
    return chosen


def _circle(picture: Picture, x: float, y: float, radius: float) -> Array:
    """RADIUS is in pixel widths, so the circle is a true one on calibrated pixels that are not square."""
    if not radius > 0:
        raise ImprocError(f"a radius of {radius:g} will not do; give circle=X,Y,RADIUS with a radius above 0")
    room = np.square(radius) - ((np.arange(picture.height)[:, None] - y) * picture.aspect) ** 2
    inside: Array = (np.arange(picture.width) - x) ** 2 <= room
    return inside


def _levels(picture: Picture, low: float, high: float) -> Array:
    if low > high:
        raise ImprocError(f"levels={low:g},{high:g} will not do; give a low that is not above high")
    low, high = as_held(picture, low, high)
    return (picture.pixels >= low) & (picture.pixels <= high)
