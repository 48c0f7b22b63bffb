"""The picture itself, alone or beside an earlier one."""

from typing import Literal, Protocol

import numpy as np

from improc.command import command
from improc.drawing.annotations import annotated
from improc.drawing.palettes import Palette
from improc.drawing.shading import unmasked_span, usual_levels
from improc.kernels.levels import count_levels
from improc.kinds import Span
from improc.notices import ImprocError
from improc.values.facts import at_ceiling
from improc.values.figure import Figure, Image, Series
from improc.values.picture import Array, Picture
from improc.values.result import Result

Range = Span | Literal["auto", "full"]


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
    full: bool = False,
) -> Result:
    """Show the picture, with a level bar and a scale bar.

    Only the view changes, never the counts. Masked pixels are hatched. Without `range=`, the palette spans the bits
    in use, so that a 12-bit picture in a 16-bit file runs from 0 to 4095; a float picture runs from its minimum to
    its maximum.

    palette: colours for the levels
    range: levels at the palette's ends; auto is the minimum to the maximum, and full is 0 to white
    log: shade by the logarithm, to bring out faint light
    saturated: give the pixels that saturated, in the camera or since, a colour of their own, and count them
    wedge: add a strip of nine equal steps, to check the screen or the print
    histogram: add a strip that shows how many pixels have each level
    full: let save= write a PNG of the picture pixel for pixel, with its marks and scale bar but no axes
    Example: show palette=inferno range=auto log=yes
    Example: show saturated=yes wedge=yes histogram=yes
    Example: calibrate 50um; show save=whole.png full=yes
    """
    if full and (wedge or histogram):
        raise ImprocError("full=yes gives the picture alone; leave out wedge= and histogram=")
    low, high = _levels(picture, range)
    marks = _saturated(picture) if saturated else None
    counted = {} if marks is None else {"saturated": np.count_nonzero(marks)}

    def figure() -> Figure:
        image = Image(
            picture.pixels, palette=palette, levels=(low, high), log=log, pitch=picture.pitch, masked=picture.masked
        )
        counts = Series(*count_levels(picture)) if histogram else None
        return Figure([annotated(image, picture)._replace(saturated=marks, wedge=wedge, histogram=counts)], full=full)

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
    """Show the picture before and after its last change.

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
        Image(
            each.pixels, f"{title}: {each}", palette=palette, levels=span, log=log, pitch=each.pitch, masked=each.masked
        )
        for each, title, span in zip((before, after), titles, spans, strict=True)
    ]
    return Result(lambda: Figure(list(map(annotated, images, (before, after))), columns=2))


def _levels(picture: Picture, chosen: Range | None) -> tuple[float, float]:
    if isinstance(chosen, tuple):
        return chosen
    if chosen == "auto":
        return unmasked_span(picture)
    return (0, picture.white) if chosen == "full" else usual_levels(picture)


def _saturated(picture: Picture) -> Array:
    """The pixels that are known to have saturated, and those that are as high as they can be now."""
    marks = picture.pixels >= picture.white
    for more in (picture.saturated, None if picture.is_float else at_ceiling(picture.pixels, picture.white)):
        marks = marks if more is None else marks | more
    return marks
