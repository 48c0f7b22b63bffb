"""Where a half-typed line has got to: in which command, and at which parameter."""

from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

from improc.command import Command
from improc.language import menus
from improc.language.call import bind, command_named
from improc.language.syntax import Word, split
from improc.notices import ImprocError
from improc.parameter import Parameter

# Stands for the cursor while the real parser reads the line.
_MARK = "\uffff"


class Cursor(NamedTuple):
    word: Word  # as far as it has been typed
    quote: str  # the quote that is still open
    menu: str
    is_first: bool  # the word will be a command's name or a key
    command: Command | None = None
    parameter: Parameter | None = None
    given: Collection[str] = ()
    unknown: str = ""  # a first word that is no command


def locate(text: str, menu: str = "") -> Cursor | None:
    """For the cursor at the end of TEXT, typed at MENU. None in a comment."""
    for quote in ("", '"', "'"):
        with suppress(ImprocError):
            statements = split(text.rpartition("\n")[2] + _MARK + quote)
            if not (statements and statements[-1][-1].text.endswith(_MARK)):
                return None
            return _in_statement(statements[-1], quote, menu if len(statements) == 1 else "")
    return None


def named(word: str, menu: str) -> Command | None:
    """The command that a first word stands for, be it a name or a key."""
    return menus.entries(menu).get(word.lower()) if len(word) == 1 else command_named(word)


def _in_statement(words: list[Word], quote: str, menu: str) -> Cursor:
    first, *rest = words
    cursor = Cursor(Word(words[-1].text.removesuffix(_MARK), words[-1].name), quote, menu, is_first=not rest)
    if not rest:
        return cursor
    if not menu and first.text.lower() in menus.SUBMENUS:
        return _in_statement(rest, quote, first.text.lower())
    if not (command := named(first.text, menu)):
        return cursor._replace(unknown=first.text)
    cursor = cursor._replace(command=command)
    with suppress(ImprocError):
        cursor = cursor._replace(given=list(bind(command, rest[:-1]).texts))
        texts = bind(command, rest).texts
        here = next(name for name in texts if any(text.endswith(_MARK) for text in texts[name]))
        cursor = cursor._replace(parameter=command.parameters[here])
    return cursor
