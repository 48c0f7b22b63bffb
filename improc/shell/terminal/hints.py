"""The lines under the prompt: what can be typed next, and the state of the picture."""

import textwrap
from collections.abc import Iterable
from pathlib import PurePath

import numpy as np

from improc import catalogue
from improc.command import Command
from improc.language import menus
from improc.language.call import command_guess
from improc.notices import printable
from improc.parameter import Parameter
from improc.session.session import Session
from improc.shell.terminal.cursor import locate, named
from improc.shell.text.prose import explain
from improc.values.picture import Picture

Line = list[tuple[str, str]]  # pieces of style and text

_SETUP_LETTERS = 20  # of its name; more would leave the file's no room at 80 columns


def for_line(typed: str, menu: str, picture: Picture | None, width: int) -> list[Line]:
    if not (cursor := locate(typed, menu)):
        return []
    word = cursor.word.text.lower()
    if cursor.command:
        return _for_command(cursor.command, cursor.parameter, picture, width)
    if cursor.is_first and not word:
        if menu:
            return []  # it has just been listed
        keys = {key: each.name for key, each in menus.entries(cursor.menu).items()} if cursor.menu else menus.MAIN
        return _flowed(([("class:key", key), ("", f" {name} ")] for key, name in keys.items()), width)
    if cursor.is_first and not cursor.menu and word in menus.SUBMENUS:
        return _text(f"RETURN opens the {menus.SUBMENUS[word]} menu", width)
    if cursor.is_first and (command := named(word, cursor.menu)):
        return _for_command(command, None, picture, width)
    names = [each.name for each in catalogue.all_commands()]
    if cursor.is_first and (begun := [name for name in names if name.startswith(word)]):
        return _text("  ".join(begun), width)
    return _text(command_guess(cursor.unknown or word) or "no such command; `help` lists them", width)


def _for_command(command: Command, current: Parameter | None, picture: Picture | None, width: int) -> list[Line]:
    words = zip(command.usage.split(), [None, *command.parameters.values()], strict=False)
    usage = _flowed(([("class:current" if current and each is current else "", word)] for word, each in words), width)
    return usage + _text(f"{current.name}: {explain(current, picture)}" if current else command.summary, width)


def _flowed(words: Iterable[Line], width: int) -> list[Line]:
    lines: list[Line] = []
    for word in words:
        if lines and sum(len(text) for _, text in lines[-1] + word) < width:
            lines[-1] += [("", " "), *word]
        else:
            lines.append(list(word))
    return lines


def _text(text: str, width: int) -> list[Line]:
    return [[("", line)] for line in textwrap.wrap(printable(text), width, max_lines=3, placeholder=" ...")]


class StatusBar:
    def __init__(self, session: Session) -> None:
        self._session = session
        # Kept, because the bar is drawn again at every key.
        self._measured: Picture | None = None
        self._span = ""

    def text(self, width: int) -> str:
        setup = self._session.setup
        in_use = printable(setup.name)[:_SETUP_LETTERS] if setup else ""
        if (picture := self._session.picture) is None:
            return f" no picture yet: type read FILE | {in_use}".removesuffix(" | ").ljust(width)
        if picture is not self._measured:
            values = picture.pixels[np.isfinite(picture.pixels)] if picture.non_finite else picture.pixels
            digits = 4 if picture.is_float else 5
            span = f"{values.min():.{digits}g}..{values.max():.{digits}g}" if values.size else "no numbers"
            self._measured, self._span = picture, span
        pitch = "x".join(f"{side:.4g}" for side in dict.fromkeys(picture.pitch or ()))
        origin = self._session.origin
        file, place = (origin.name, origin.place) if origin else (self._session.file, "")
        facts = [place, str(picture), self._span, f"{pitch} um/px" if pitch else "uncalibrated", in_use]
        if self._session.unsaved:
            facts.append("unsaved")
        rest = " | ".join(filter(None, facts))
        name, room = printable(PurePath(file or "").name), width - len(rest) - 5
        if len(name) > room:
            name = "..." + name[3 - room :] if room > 6 else ""
        return f" {name} | {rest}".removeprefix("  |").ljust(width)
