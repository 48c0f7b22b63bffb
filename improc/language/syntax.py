"""The command language's words: quotes, comments, separators and script variables."""

import re
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from improc.notices import ImprocError
from improc.values.limits import MAX_LINE_LENGTH

# Word processors curl quotes. Single quotes also keep "$" from naming a variable.
_DOUBLE, _SINGLE = '"“”„', "'‘’"
_NAME = re.compile(r"([A-Za-z_]\w*)=")
_BARE = re.compile(r'[^\s;"]+')
_VARIABLE = re.compile(r"\$(?:\$|([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})")
# What cannot stand in a line of text, or be seen there, is spelt out inside $'...'.
_UNSEEN = r"\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufeff"
_SPELT = r"\$'((?:[^'\\]|\\[nrt'\\]|\\u[0-9a-fA-F]{4})*+)'"
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "'": "'", "\\": "\\"}


class Word(NamedTuple):
    """A value, with the name it was given by if it was typed `name=value`."""

    text: str
    name: str | None = None


class _Typed(NamedTuple):
    """A word before its variables are filled in: each piece's text, and whether "$" in it is just a character."""

    pieces: list[tuple[str, bool]]
    name: str | None

    def filled(self, variables: Mapping[str, str] | None) -> Word:
        return Word("".join([text if plain else substitute(text, variables) for text, plain in self.pieces]), self.name)


def split(line: str, variables: Mapping[str, str] | None = None) -> list[list[Word]]:
    """The words of each command on LINE. A variable's value stays inside its word, whatever it contains."""
    return [[word.filled(variables) for word in words] for words in _scan(line)[0]]


def cut_comment(line: str) -> tuple[str, str]:
    """LINE before its `#`, and after."""
    end = _scan(line)[1]
    return line[:end].strip(), line[end + 1 :].strip()


@lru_cache(maxsize=128)  # a batch meets the same lines for every frame
def _scan(line: str) -> tuple[list[list[_Typed]], int]:
    if len(line) > MAX_LINE_LENGTH:
        raise ImprocError(f"a line of {len(line):,} characters is too long; the limit is {MAX_LINE_LENGTH:,}")
    commands: list[list[_Typed]] = [[]]
    at = 0
    while at < len(line) and line[at] != "#":
        if line[at] == ";":
            commands.append([])
        if line[at] == ";" or line[at].isspace():
            at += 1
            continue
        named = _NAME.match(line, at)
        pieces, at = _pieces(line, named.end() if named else at)
        commands[-1].append(_Typed(pieces, named[1].lower() if named else None))
    return [words for words in commands if words], at


def _pieces(line: str, start: int) -> tuple[list[tuple[str, bool]], int]:
    pieces, at = [], start
    while at < len(line) and line[at] != ";" and not line[at].isspace():
        if line.startswith("$'", at) and (spelt := re.compile(_SPELT).match(line, at)):
            plain, piece, at = True, re.sub(r"\\(u....|.)", _unescape, spelt[1]), spelt.end()
        # Inside a word an apostrophe is an ordinary character.
        elif line[at] == '"' or (at == start and line[at] in _DOUBLE + _SINGLE):
            plain = line[at] in _SINGLE
            piece, at = _quoted(line, at)
        else:
            bare = _BARE.match(line, at)
            assert bare
            plain, piece, at = False, bare[0], bare.end()
        pieces.append((piece, plain))
    return pieces, at


def _unescape(match: re.Match[str]) -> str:
    return _ESCAPES.get(match[1]) or chr(int(match[1][1:], 16))


def _quoted(line: str, start: int) -> tuple[str, int]:
    """The text inside the quote that opens at START, where a doubled quote stands for one, and where it ends."""
    mark = line[start]
    marks = mark if mark in "\"'" else _DOUBLE if mark in _DOUBLE else _SINGLE
    if not (match := re.compile(f"((?:[^{marks}]|{mark}{mark})*+)[{marks}]").match(line, start + 1)):
        raise ImprocError(f"the quote at {line[start : start + 30]} is never closed")
    return match[1].replace(mark * 2, mark), match.end()


def substitute(text: str, variables: Mapping[str, str] | None) -> str:
    """TEXT with `$name` and `${name}` filled in, and `$$` as `$`. Outside scripts there are no VARIABLES at all."""
    if variables is None or "$" not in text:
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
    if text and not _needs_quotes(text) and "$" not in text:
        return text
    if not text.isprintable() and re.search(f"[{_UNSEEN}]", text):
        return _spelt(text)
    mark = "'" if "$" in text else '"'
    return mark + text.replace(mark, mark * 2) + mark


def quote_template(template: str) -> str:
    """A word that a script reads as `substitute` reads TEMPLATE."""
    if template and not _needs_quotes(template):
        return template
    pieces = re.split(f"([{_UNSEEN}]+)", template)
    return "".join(
        _spelt(piece) if odd % 2 else '"' + piece.replace('"', '""') + '"' for odd, piece in enumerate(pieces)
    )


def _needs_quotes(text: str) -> bool:
    return not text.isprintable() or any(mark in text for mark in f" ;#={_DOUBLE}{_SINGLE}")


def _spelt(text: str) -> str:
    letters = {character: letter for letter, character in _ESCAPES.items()}
    spelt = re.sub(rf"[{_UNSEEN}'\\]", lambda c: "\\" + letters.get(c[0], f"u{ord(c[0]):04x}"), text)
    return f"$'{spelt}'"


def as_file_name(path: str) -> str:
    """PATH as the system gave it, safe from being taken for a kept picture or a home folder."""
    if path.startswith("~"):  # a Path drops a leading "./"
        return str(Path(path).absolute())
    return f"./{path}" if path.startswith("@") else path
