"""What the user sees, as plain text or JSON. A terminal builds on this to add pictures."""

import sys
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, TextIO

from improc.notices import printable
from improc.shell.prose import describe
from improc.shell.step import Step
from improc.values.picture import Picture

if TYPE_CHECKING:
    from improc.values.figure import Figure


def remarks(step: Step) -> list[str]:
    name, notices = step.call.command.name, step.notices
    return [*(f"{name}: {note}" for note in notices.notes), *(f"wrote {path}" for path in notices.outputs)]


class Console:
    """With JSON, standard output carries one object a command and prose goes to standard error."""

    def __init__(self, json: bool = False) -> None:
        self.json = json
        self.stream = sys.stderr if json else sys.stdout
        self.previews = False  # whether a small picture follows each change

    @property
    def width(self) -> int:
        """Columns to lay tables out in."""
        return 80

    def fitted(self, line: str) -> list[str]:
        """LINE as it is to be shown: whole, except on a terminal."""
        return [line]

    def write(self, text: str, stream: TextIO) -> None:
        """The one way out. Letters that the stream cannot carry are spelt as escapes."""
        encoding = stream.encoding or "utf-8"
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()

    def say(self, *lines: str) -> None:
        if lines:
            self.write(self._text(*lines), self.stream)

    def warning(self, text: str) -> None:
        self.write(self._text(f"warning: {text}"), sys.stderr)

    def error(self, text: str) -> None:
        self.write(self._text(f"error: {text}"), sys.stderr)

    def teach(self, line: str) -> None:
        """Show how to do in one line what was just done step by step. It is left whole, to be copied."""
        self.write(f"In one line: {printable(line)}\n", self.stream)

    def _text(self, *lines: str) -> str:
        return "".join(f"{piece}\n" for line in lines for piece in self.fitted(printable(line)))

    def report(self, step: Step, *, fields: bool = True) -> None:
        """Without FIELDS, those have been shown already."""
        if self.json:
            import json

            print(json.dumps(step.summary(), allow_nan=False), flush=True)
        elif fields:
            self.say(*describe(step.call.command.name, step.result))
        self.say(*remarks(step))
        for warning in step.notices.warnings:
            self.warning(warning)

    def draw(self, figure: "Callable[[], Figure | None]", caption: str, spare_rows: int, step: Step | None) -> bool:
        """Show a figure where that is possible; elsewhere it is not even built.

        It leaves SPARE_ROWS, and room for the report of STEP. True if it has shown that step's fields itself.
        """
        return False

    def open_window(self, figure: "Figure", caption: str = "") -> None:
        from improc.drawing.sheet import open_window

        if not open_window(figure, caption, lambda: self.say("Close the window to go on.")):
            self.warning("no-window: there is no screen to open a window on, or Python has no Tk; use save=FILE")

    def preview(self, picture: Picture) -> None:
        """Show PICTURE small, where that is possible."""

    def gallery(self, pictures: Mapping[str, Picture]) -> None:
        """Show PICTURES small, each under its name, where that is possible."""

    def working(self, name: str) -> AbstractContextManager[Callable[[float], None] | None]:
        """Around a command's work. Gives the function that takes its progress, if anyone is watching."""
        return nullcontext()
