"""What only a real terminal can do: the prompt, pictures in place, and the inspector."""

from improc.kinds import Kind
from improc.shell.console import Console
from improc.shell.session import Session
from improc.shell.source import Source

GRAPHICS = ("auto", "kitty", "iterm", "sixel", "blocks", "ascii", "none")


def open_console(graphics: str | None, json: bool) -> Console:
    """The console that suits where the output goes. GRAPHICS is the --graphics flag, if it was given."""
    return Console(json)


def open_prompt(session: Session, console: Console) -> Source:
    """Greet the person at the terminal, and return the source of what they type."""
    return _Prompt()


class _Prompt(Source):
    interactive = True

    def line(self, menu: str = "") -> str:
        return input(f"{menu or 'improc'}> ")

    def answer(self, question: str, kind: Kind | None = None) -> str:
        return input(f"{question}: ")
