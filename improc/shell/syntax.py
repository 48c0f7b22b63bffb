"""The command language's words: quotes, comments, separators and script variables."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from improc.limits import MAX_LINE_LENGTH
from improc.notices import ImprocError

# Word processors curl quotes. Single quotes also keep "$" from naming a variable.
_DOUBLE, _SINGLE = '"“”„', "'‘’"
_NAME = re.compile(r"([A-Za-z_]\w*)=")
_BARE = re.compile(r'[^\s;"]+')
_VARIABLE = re.compile(r"\$(?:\$|([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})")


class Word(NamedTuple):
    """A value, with the name it was given by if it was typed `name=value`."""

    text: str
    name: str | None = None


def split(line: str, variables: Mapping[str, str] | None = None) -> list[list[Word]]:
    """The words of each command on LINE. A variable's value stays inside its word, whatever it contains."""
    if len(line) > MAX_LINE_LENGTH:
        raise ImprocError(f"a line of {len(line):,} characters is too long; the limit is {MAX_LINE_LENGTH:,}")
    commands: list[list[Word]] = [[]]
    at = 0
    while at < len(line) and line[at] != "#":
        if line[at] == ";":
            commands.append([])
        if line[at] == ";" or line[at].isspace():
            at += 1
            continue
        named = _NAME.match(line, at)
        text, at = _value(line, named.end() if named else at, variables)
        commands[-1].append(Word(text, named[1].lower() if named else None))
    return [words for words in commands if words]


def _value(line: str, start: int, variables: Mapping[str, str] | None) -> tuple[str, int]:
    pieces, at = [], start
    while at < len(line) and line[at] != ";" and not line[at].isspace():
        # Inside a word an apostrophe is an ordinary character.
        if line[at] == '"' or (at == start and line[at] in _DOUBLE + _SINGLE):
            literal = line[at] in _SINGLE
            piece, at = _quoted(line, at)
        else:
            bare = _BARE.match(line, at)
            assert bare
            literal, piece, at = False, bare[0], bare.end()
        pieces.append(piece if literal else substitute(piece, variables))
    return "".join(pieces), at


def _quoted(line: str, start: int) -> tuple[str, int]:
    """The text inside the quote that opens at START, where a doubled quote stands for one, and where it ends."""
    mark = line[start]
    marks = mark if mark in "\"'" else _DOUBLE if mark in _DOUBLE else _SINGLE
    if not (match := re.compile(f"((?:[^{marks}]|{mark}{mark})*+)[{marks}]").match(line, start + 1)):
        raise ImprocError(f"the quote at {line[start : start + 30]} is never closed")
    return match[1].replace(mark * 2, mark), match.end()


def substitute(text: str, variables: Mapping[str, str] | None) -> str:
    """TEXT with `$name` and `${name}` filled in, and `$$` as `$`. Outside scripts there are no VARIABLES at all."""
    if variables is None:
        return text

    def value(match: re.Match[str]) -> str:
        if not (name := match[1] or match[2]):
            return "$"
        if name.lower() not in variables:
            raise ImprocError(f"${name} has no value; give {name}=VALUE, or write $$ for a dollar sign")
        return variables[name.lower()]

    return _VARIABLE.sub(value, text)


def quote(text: str) -> str:
    """A word that `split` reads back as TEXT, in a script or out of one."""
    if text and not re.search(f"[\\s;#=${_DOUBLE}{_SINGLE}]", text):
        return text
    mark = "'" if "$" in text else '"'
    return mark + text.replace(mark, mark * 2) + mark
