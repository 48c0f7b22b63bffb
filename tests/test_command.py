"""One declaration gives the checks, the syntax and the Python function."""

from typing import Annotated, Literal

import numpy as np
import pytest

import improc
from improc import ImprocError, ImprocWarning, Picture
from improc.command import Command
from improc.kinds import Edge, Length, Level, Region, Size, Whole, kind_of


def paint(picture: Picture, level: Level, *others: Picture, from_: int = 2, edge: Edge = "zero") -> Picture:
    """Paint it.

    A paragraph
    of two lines.

    level: the paint,
        continued
    Example: paint 3
    """
    return picture


def test_everything_comes_from_the_declaration(monkeypatch):
    monkeypatch.setattr("improc.command.declared_commands", {})
    command = Command(keys="t z", draws="picture")
    command(paint)
    assert command.usage == "paint LEVEL OTHER... from= edge= save= caption= window="
    assert (command.summary, command.details, command.examples) == (
        "Paint it.",
        ["A paragraph of two lines."],
        ["paint 3"],
    )
    assert command.parameters["level"].about == "the paint, continued"
    assert command.parameters["from"].default_text == "2"


@pytest.mark.parametrize(
    ("annotation", "text", "value"),
    [
        (Length, "851nm", 0.851),
        (Length, "2.5MM", 2500),
        (Length, "24µm", 24),
        (Size, "64X60", (64, 60)),
        (Size, "7", (7, 7)),
        (Region, "0,1,2,3", (0, 1, 2, 3)),
        (bool, "Yes", True),
        (float | Literal["auto"], "AUTO", "auto"),
        (float | None, "-1e3", -1000),
    ],
)
def test_kinds_read_their_text_and_write_it_back(annotation, text, value):
    kind = kind_of(annotation)
    assert kind.convert(text) == kind.convert(value) == kind.convert(kind.format(value)) == value


@pytest.mark.parametrize(
    ("annotation", "text"),
    [
        (Length, "24"),
        (Length, "-1um"),
        (Size, "0x4"),
        (Size, "1x2x3"),
        (float, "nan"),
        (int, "1.5"),
        (Region, "0,0,0,4"),
        (Annotated[int, Whole(1, 5)], "6"),
    ],
)
def test_kinds_refuse(annotation, text):
    with pytest.raises(ValueError):
        kind_of(annotation).convert(text)


def test_python_gets_the_same_checks():
    pixels = np.zeros((2, 2), np.uint8)
    with pytest.raises(ImprocError, match="value=256 will not do; give a level from 0 to 255"):
        improc.threshold(pixels, 0, 1, 256)
    with pytest.raises(ImprocError, match="mirror, zero, wrap or nearest"):
        improc.convolve(pixels, [[1]], edge="reflect")


def test_python_gets_the_warnings():
    with pytest.warns(ImprocWarning, match="clipped: 4 pixels"):
        improc.bias(np.zeros((2, 2), np.uint8), -1)


def test_nan_is_refused_unless_the_command_allows_it():
    pixels = np.array([[1, np.nan]])
    with pytest.raises(ImprocError, match=r"NaN or infinity \(1 pixel\)"):
        improc.convolve(pixels, "lowpass")
    assert improc.bias(pixels, 1).pixels[0, 0] == 2


def test_overflow_to_infinity_is_warned_of():
    with pytest.warns(ImprocWarning, match="non-finite"):
        improc.bias(np.ones((1, 1), np.float32), 1e300)


def test_session_commands_are_not_in_the_python_api():
    assert "threshold" in dir(improc)
    assert not hasattr(improc, "undo")
