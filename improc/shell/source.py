"""Where lines come from: a script, a pipe, or a person at the prompt."""

from collections.abc import Iterable, Mapping
from typing import TextIO

from improc.kinds import Kind
from improc.notices import ImprocError, printable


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


class Typed(Source):
    """A person at a terminal too simple for the real prompt."""

    interactive = True

    def __init__(self, keyboard: TextIO, screen: TextIO) -> None:
        self._keyboard, self._screen = keyboard, screen

    def line(self, menu: str = "") -> str:
        return self._read(f"{menu or 'improc'}> ")

    def answer(self, question: str, kind: Kind | None = None) -> str:
        return self._read(f"{question}: ")

    def _read(self, prompt: str) -> str:
        print(printable(prompt), end="", file=self._screen, flush=True)
        if not (line := self._keyboard.readline()):
            raise EOFError
        return line.rstrip("\r\n")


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
        return ImprocError(f"{self.name} line {self.number}: {error}".lstrip())
