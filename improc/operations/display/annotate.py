"""Marks for a report."""

from typing import Annotated, Literal

from improc.command import Interview, command
from improc.drawing.shading import plain_image
from improc.effects import OWN
from improc.kinds import Number, Region, Several
from improc.notices import ImprocError
from improc.values.annotations import Annotation, Point
from improc.values.figure import Figure
from improc.values.picture import Picture
from improc.values.result import Result

_LONGEST_TEXT = 200


class _Places(Several):
    """X,Y pairs inside the picture."""

    def suits(self, value: tuple[float, ...], picture: Picture) -> bool:
        return max(value[::2]) <= picture.width and max(value[1::2]) <= picture.height

    def expects(self, picture: Picture | None = None) -> str:
        return f"{self.like} inside the {f'{picture.width}x{picture.height} ' if picture else ''}picture"


def _ask(ask: Interview) -> None:
    way = ask.option("What is to be drawn", {"t": "at", "a": "arrow", "b": "box", "n": "none"})
    if way == "none":
        ask.give(clear=way)
    else:
        ask(way)
        ask("text")


@command(keys="d a", asks=_ask, draws="picture", allows_nan=True, effect=OWN)
def annotate(
    picture: Picture,
    clear: Literal["none"] | None = None,
    *,
    text: str | None = None,
    at: Annotated[Point, _Places(Number(0), 2, like="X,Y")] | None = None,
    arrow: Annotated[tuple[float, float, float, float], _Places(Number(0), 4, like="X1,Y1,X2,Y2")] | None = None,
    box: Region | None = None,
) -> Picture:
    """Mark the picture with words, an arrow or a box.

    No count changes. The marks follow geometry, and appear in `show`, reports and certificates. `write` leaves them
    out, and `show save=FILE.png full=yes` keeps them.

    clear: none, to take all the marks off
    text: words to write at the place, or else at the arrow's tail or over the box
    at: where the words start
    arrow: the arrow's tail, then its tip
    box: X,Y,W,H to draw a box round
    Example: annotate text="washer" arrow=30,130,55,100; annotate text="holes" box=130,25,110,95
    Example: annotate text="Lot 7" at=10,10; annotate none
    """
    if clear:
        if text or at or arrow or box:
            raise ImprocError("`annotate none` takes no options; give the new mark in a second command")
        return _marked(picture, ())
    if not (at or arrow or box) or (at and not text):
        raise ImprocError('give text="WORDS" at=X,Y, or arrow=X1,Y1,X2,Y2, or box=X,Y,W,H, or none')
    if len(text or "") > _LONGEST_TEXT:
        raise ImprocError(f"the text is too long for a picture; give up to {_LONGEST_TEXT} letters, or use caption=")
    shapes: list[list[Point]] = [[at]] if at else []
    if arrow:
        shapes.append([arrow[:2], arrow[2:]])
    if box:
        left, top, right, bottom = box[0] - 0.5, box[1] - 0.5, box[0] + box[2] - 0.5, box[1] + box[3] - 0.5
        shapes.append([(left, top), (right, top), (right, bottom), (left, bottom)])
    marks = (*picture.facts.annotations, (text or "", shapes[0]), *(("", points) for points in shapes[1:]))
    return _marked(picture, marks)


def _marked(picture: Picture, marks: tuple[Annotation, ...]) -> Picture:
    marked = picture.with_facts(annotations=marks)
    return marked.with_result(Result(lambda: Figure([plain_image(marked)]), marks=len(marks)))
