"""A console for work that nobody watches."""

from improc.shell.console import Console
from improc.shell.step import Step


class QuietConsole(Console):
    """Shows nothing, and gathers the steps that it is told of."""

    def __init__(self) -> None:
        super().__init__()
        self.steps: list[Step] = []

    def say(self, *lines: str) -> None:
        pass

    def warning(self, text: str) -> None:
        pass

    def report(self, step: Step) -> None:
        self.steps.append(step)
