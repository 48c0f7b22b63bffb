"""Whoever is told what the interpreter does. The shell's consoles print it, and these show nothing."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

from improc.notices import Caveat
from improc.session.step import Step
from improc.values.picture import Picture

if TYPE_CHECKING:
    from improc.values.figure import Figure


class Console:
    json = False  # whether results go out as JSON
    previews = False  # whether a small picture follows each change

    @property
    def width(self) -> int:
        """Columns to lay tables out in."""
        return 80

    def say(self, *lines: str) -> None:
        pass

    def warning(self, warning: Caveat) -> None:
        pass

    def error(self, text: str) -> None:
        pass

    def teach(self, line: str) -> None:
        """Show how to do in one line what was just done step by step."""

    def report(self, step: Step, *, fields: bool = True) -> None:
        """Without FIELDS, those have been shown already."""

    def draw(self, figure: "Callable[[], Figure | None]", caption: str, spare_rows: int, step: Step | None) -> bool:
        """Show a figure where that is possible; elsewhere it is not even built.

        It leaves SPARE_ROWS, and room for the report of STEP. True if it has shown that step's fields itself.
        """
        return False

    def open_window(self, figure: "Figure", caption: str = "") -> None:
        pass

    def gallery(self, pictures: Mapping[str, Picture]) -> None:
        """Show PICTURES small, each under its name, where that is possible."""

    def preview(self, picture: Picture) -> None:
        self.gallery({"": picture})

    def working(self, name: str) -> AbstractContextManager[Callable[[float], None] | None]:
        """Around a command's work. Gives the function that takes its progress, if anyone is watching."""
        return nullcontext()


class QuietConsole(Console):
    """Gathers the steps that it is told of."""

    def __init__(self) -> None:
        self.steps: list[Step] = []

    def report(self, step: Step, *, fields: bool = True) -> None:
        self.steps.append(step)
