"""The picture itself, alone or beside an earlier one."""

from typing import Annotated, Any, Literal, Protocol

import numpy as np

from improc.command import command
from improc.drawing.palettes import Palette
from improc.drawing.scales import Scale
from improc.drawing.shading import usual_levels
from improc.figure import Figure, Image, Series
from improc.kernels.levels import count_levels
from improc.kinds import Number, Several
from improc.notices import ImprocError
from improc.picture import Picture
from improc.result import Result


class _Span(Several):
    def __init__(self) -> None:
        super().__init__(Number(), 2, like="0,4095")

    def convert(self, value: Any) -> tuple[float, float]:
        low, high = super().convert(value)
        if not low < high:
            raise ValueError
        return low, high

    def expects(self, picture: Picture | None = None) -> str:
        return f"LOW,HIGH like {self.like}"


Range = Annotated[tuple[float, float], _Span()] | Literal["auto", "full"]


class _History(Protocol):
    """What `compare` needs of the session."""

    @property
    def previous_picture(self) -> Picture | None: ...

    def require_picture(self) -> Picture: ...


@command(keys="d s", draws="picture", allows_nan=True)
def show(
    picture: Picture,
    *,
    palette: Palette = "gray",
    range: Range | None = None,
    log: bool = False,
    saturated: bool = False,
    wedge: bool = False,
    histogram: bool = False,
) -> Result:
    """Show the picture, with a level bar and a scale bar.

    Only the view changes, never the counts. Without `range=`, the palette spans the bits in use, so that a 12-bit
    picture in a 16-bit file runs from 0 to 4095; a float picture runs from its minimum to its maximum.

    palette: colours for the levels
    range: levels at the palette's ends; auto is the minimum to the maximum, and full is 0 to white
    log: shade by the logarithm, to bring out faint light
    saturated: give pixels at the camera's full scale a colour of their own, and count them
    wedge: add a strip of nine equal steps, to check the screen or the print
    histogram: add a strip that shows how many pixels have each level
    Example: show palette=inferno range=auto log=yes
    Example: show saturated=yes wedge=yes histogram=yes
    """
    low, high = _levels(picture, range)
    ceiling = _ceiling(picture) if saturated else None
    counted = {} if ceiling is None else {"saturated": np.count_nonzero(picture.pixels >= ceiling)}

    def figure() -> Figure:
        image = Image(picture.pixels, palette=palette, levels=(low, high), log=log, pitch=picture.pitch)
        counts = Series(*count_levels(picture)) if histogram else None
        return Figure([image._replace(saturation=ceiling, wedge=wedge, histogram=counts)])

    return Result(figure, low=low, high=high, **counted)


@command(keys="d c", asks="", draws="picture", allows_nan=True)
def compare(
    session: _History,
    file: Picture | None = None,
    *,
    palette: Palette = "gray",
    range: Range | None = None,
    log: bool = False,
) -> Result:
    """Show the picture before and after its last change, side by side.

    Two pictures of the same depth share one range, so that equal shades are equal counts.

    file: picture or @NAME to show on the left instead
    palette: colours for the levels
    range: levels at the palette's ends; auto is the minimum to the maximum, and full is 0 to white
    log: shade by the logarithm, to bring out faint light
    Example: negative; compare
    Example: keep original; bias 20; negative; compare @original
    """
    after, before = session.require_picture(), file or session.previous_picture
    if before is None:
        raise ImprocError("there is no earlier picture; change this one first, or give a file or @NAME")
    spans = [_levels(before, range), _levels(after, range)]
    if (before.white, before.is_float) == (after.white, after.is_float):
        spans = [(min(low for low, _ in spans), max(high for _, high in spans))] * 2
    titles = ("other", "current") if file else ("before", "after")
    images = [
        Image(each.pixels, f"{title}: {each}", palette=palette, levels=span, log=log, pitch=each.pitch)
        for each, title, span in zip((before, after), titles, spans, strict=True)
    ]
    return Result(lambda: Figure(images, columns=2))


def _levels(picture: Picture, chosen: Range | None) -> tuple[float, float]:
    if isinstance(chosen, tuple):
        return chosen
    if chosen == "auto":
        return Scale.around([picture.pixels])[:2]
    return (0, picture.white) if chosen == "full" else usual_levels(picture)


def _ceiling(picture: Picture) -> float:
    """White, or the top code of a camera whose counts fill only the low or the high bits of the file."""
    if picture.is_float:
        return picture.white
    top, bits = int(picture.pixels.max()), int(np.bitwise_or.reduce(picture.pixels, axis=None))
    step = bits & -bits
    return top if step and top + step in (2**10, 2**12, 2**14, 2**16) and top // step >= 255 else picture.white
