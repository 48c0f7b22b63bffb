"""A console for work that nobody watches."""

from typing import TYPE_CHECKING, TextIO

from improc.shell.console import Console
from improc.shell.step import Step

if TYPE_CHECKING:
    from improc.values.figure import Figure


class QuietConsole(Console):
    """Shows nothing, and gathers the steps that it is told of."""

    def __init__(self) -> None:
        super().__init__()
        self.steps: list[Step] = []

    def write(self, text: str, stream: TextIO) -> None:
        pass

    def open_window(self, figure: "Figure", caption: str = "") -> None:
        pass

    def report(self, step: Step, *, fields: bool = True) -> None:
        self.steps.append(step)
