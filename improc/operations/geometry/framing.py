"""A smaller or larger frame around the same pixels."""

import re
from typing import Annotated, Any

from improc.command import Interview, command
from improc.effects import MOVES, OWN
from improc.kernels.windows import cut
from improc.kinds import Count, Edge, Index, Region, Several, Size, Whole
from improc.notices import ImprocError
from improc.values.limits import MAX_SIDE
from improc.values.picture import Picture, check_size


def _ask_rectangle(ask: Interview) -> None:
    if not isinstance(ask("x"), tuple):
        for name in "ywh":
            ask(name, blank="0")


@command(keys="g c", asks=_ask_rectangle, allows_nan=True, effect=OWN)
def crop(
    picture: Picture, x: Index | Region, y: Index | None = None, w: Count | None = None, h: Count | None = None
) -> Picture:
    """Keep W by H pixels, from (X, Y) at the top left.

    x: first column to keep; or the whole rectangle, as X,Y,W,H
    y: first row to keep
    w: width to keep
    h: height to keep
    Example: crop 20 20 96 96
    Example: crop 20,20,96,96
    """
    if isinstance(x, tuple) and (y, w, h) == (None, None, None):
        return picture.part(x)
    if isinstance(x, tuple) or y is None or w is None or h is None:
        raise ImprocError("give four numbers, as in 20 20 96 96 or 20,20,96,96")
    if x + w > picture.width or y + h > picture.height:
        raise ImprocError(
            f"{x} {y} {w} {h} reaches to {x + w}x{y + h}; give a rectangle inside the "
            f"{picture.width}x{picture.height} picture"
        )
    return picture.part((x, y, w, h))


class _Margins(Several):
    def convert(self, value: Any) -> tuple[Any, ...]:
        return super().convert(re.sub("[xX×]", ",", value) if isinstance(value, str) else value)


@command(keys="g p", asks="margin edge", allows_nan=True, effect=MOVES)
def pad(
    picture: Picture,
    margin: Annotated[tuple[int, ...], _Margins(Whole(0, MAX_SIDE), 1, 2, 4, like="8,4")] | None = None,
    *,
    size: Size | None = None,
    edge: Edge = "zero",
) -> Picture:
    """Add a border, or centre the picture in a frame of a given size.

    margin: pixels to add: one number for every side, X,Y, or LEFT,TOP,RIGHT,BOTTOM
    size: width and height of the new frame, instead of a margin
    edge: what the border holds
    Example: pad 16 edge=mirror
    Example: pad size=512x512
    """
    if margin and not size:
        left, top, right, bottom = (margin * 4)[:4]
        width, height = left + picture.width + right, top + picture.height + bottom
    elif size and not margin:
        width, height = size
        if width < picture.width or height < picture.height:
            raise ImprocError(f"size={width}x{height} will not do; give at least {picture.width}x{picture.height}")
        left, top = (width - picture.width) // 2, (height - picture.height) // 2
    else:
        raise ImprocError("give a margin or size=, and only one of them")
    check_size(width, height)
    padded = picture.with_pixels(cut(picture.pixels, (-top, height - top), (-left, width - left), edge))
    return padded.having_moved([(1, 0, left), (0, 1, top)])
