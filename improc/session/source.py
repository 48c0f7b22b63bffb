"""Where lines come from: a script, a pipe, or a person at the prompt."""

from collections.abc import Iterable, Mapping

from improc.kinds import Kind
from improc.notices import ImprocError


class Source:
    """Both methods raise EOFError when the input ends."""

    interactive = False
    variables: Mapping[str, str] | None = None

    def line(self, menu: str = "") -> str:
        """The next line typed at the main menu, or at the submenu with the key MENU."""
        raise NotImplementedError

    def answer(self, question: str, kind: Kind | None = None) -> str:
        """The next answer, whole."""
        raise NotImplementedError

    def locate(self, error: ImprocError) -> ImprocError:
        """ERROR, with where it happened."""
        return error

    def forget(self) -> None:
        """A line has failed, so drop any that were pasted in after it."""


class Script(Source):
    """Lines that are already written. NAME is the file they came from, if any."""

    def __init__(self, lines: Iterable[str], name: str = "", variables: Mapping[str, str] | None = None) -> None:
        self._lines, self.name, self.variables = iter(lines), name, variables
        self.number = 0

    def line(self, menu: str = "") -> str:
        if (line := next(self._lines, None)) is None:
            raise EOFError
        self.number += 1
        return line.rstrip("\r\n")

    def answer(self, question: str, kind: Kind | None = None) -> str:
        return self.line()

    def locate(self, error: ImprocError) -> ImprocError:
        return ImprocError(f"{self.name} line {self.number}: {error}") if self.name else error
