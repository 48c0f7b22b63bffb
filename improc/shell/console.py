"""What the user sees, as plain text or JSON. A terminal builds on this to add pictures."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from improc.drawing.text import printable as printable
from improc.picture import Picture
from improc.shell.prose import describe
from improc.shell.session import Step

if TYPE_CHECKING:
    from improc.figure import Figure


class Console:
    """With JSON, standard output carries one object a command and prose goes to standard error."""

    def __init__(self, json: bool = False) -> None:
        self.json = json
        self.stream = sys.stderr if json else sys.stdout

    def say(self, *lines: str) -> None:
        for line in lines:
            print(printable(line), file=self.stream, flush=True)

    def warning(self, text: str) -> None:
        print(f"warning: {printable(text)}", file=sys.stderr, flush=True)

    def error(self, text: str) -> None:
        print(f"error: {printable(text)}", file=sys.stderr, flush=True)

    def report(self, step: Step) -> None:
        name, notices = step.call.command.name, step.notices
        if self.json:
            import json

            record = {"command": name, "seconds": round(step.seconds, 6), "warnings": notices.warnings, **step.result}
            print(json.dumps(record, allow_nan=False), flush=True)
        else:
            self.say(*describe(name, step.result))
        self.say(*(f"{name}: {note}" for note in notices.notes), *(f"wrote {path}" for path in notices.outputs))
        for warning in notices.warnings:
            self.warning(warning)

    def draw(self, figure: "Callable[[], Figure | None]", caption: str = "", window: bool = False) -> None:
        """Show a figure where that is possible; elsewhere it is not even built."""

    def preview(self, picture: Picture) -> None:
        """The picture has changed."""

    @contextmanager
    def working(self, name: str) -> Iterator[Callable[[float], None] | None]:
        """Around a command's work. Gives the function that takes its progress, if anyone is watching."""
        yield None
