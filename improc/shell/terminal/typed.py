"""Lines from a terminal too simple for the real prompt."""

from typing import TextIO

from improc.kinds import Kind
from improc.notices import printable
from improc.session.source import Source


class Typed(Source):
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
