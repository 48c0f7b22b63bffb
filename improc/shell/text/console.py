"""What the user sees, as plain text or JSON. A terminal builds on this to add pictures."""

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, TextIO

from improc.notices import Caveat, printable
from improc.session.console import Console
from improc.session.step import Step
from improc.shell.text.prose import describe

if TYPE_CHECKING:
    from improc.values.figure import Figure


def remarks(step: Step) -> list[str]:
    name, notices = step.call.command.name, step.notices
    return [*(f"{name}: {note}" for note in notices.notes), *(f"wrote {path}" for path in notices.outputs)]


def print_json(record: Mapping[str, object]) -> None:
    import json

    print(json.dumps(record, allow_nan=False), flush=True)


class TextConsole(Console):
    """With JSON, standard output carries one object a command and prose goes to standard error."""

    def __init__(self, json: bool = False) -> None:
        self.json = json
        self.stream = sys.stderr if json else sys.stdout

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

    def warning(self, warning: Caveat) -> None:
        self.write(self._text(f"warning: {warning}"), sys.stderr)

    def error(self, text: str) -> None:
        self.write(self._text(f"error: {text}"), sys.stderr)

    def teach(self, line: str) -> None:
        """It is left whole, to be copied."""
        self.write(f"In one line: {printable(line)}\n", self.stream)

    def report(self, step: Step, *, fields: bool = True) -> None:
        if self.json:
            print_json(step.summary())
        elif fields:
            self.say(*describe(step.call.command.name, step.result))
        self.say(*remarks(step))
        for warning in step.notices.warnings:
            self.warning(warning)

    def open_window(self, figure: "Figure", caption: str = "") -> None:
        from improc.drawing.sheet import open_window

        if not open_window(figure, caption, lambda: self.say("Close the window to go on.")):
            self.warning(
                Caveat("no-window", "there is no screen to open a window on, or Python has no Tk; use save=FILE")
            )

    def _text(self, *lines: str) -> str:
        return "".join(f"{piece}\n" for line in lines for piece in self.fitted(printable(line)))
