"""Putting together the values that a person typed with spaces in them: `3.75 um`, `640 x 480`, `size = 5`."""

import re
from collections.abc import Iterable

from improc.command import Command
from improc.kinds import Text
from improc.language.syntax import Word
from improc.values.units import typed_unit

_NUMBERS = r"[-+−–]?\.?\d[-+−–\d.,:/xX×a-zµμ%]*"
_JOINTS = ",xX×"
_OTHER_UNITS = "%|[fpnuµμmkM]?[WJ]"


def joined(command: Command, words: Iterable[Word]) -> list[Word]:
    """WORDS, with those that can only be parts of one value made into one."""
    named = _with_names(command, list(words))
    # Among any number of files, one may be called "x" or "m".
    lists_files = any(each.repeated for each in command.parameters.values())
    whole: list[Word] = []
    for word in named:
        if (
            whole
            and word.name is None
            and (whole[-1].name or not lists_files)
            and _continues(whole[-1].text, word.text)
        ):
            whole[-1] = whole[-1]._replace(text=whole[-1].text + word.text)
        else:
            whole.append(word)
    return whole


def _with_names(command: Command, words: list[Word]) -> list[Word]:
    """`name = value`, `name =value` and `name= value` as `name=value`."""
    found: list[Word] = []
    while words:
        word, value_follows = words.pop(0), False
        if (
            word.name is None
            and word.text.lower() in command.parameters
            and _is_bare(words)
            and words[0].text[:1] == "="
        ):
            word = Word(words.pop(0).text[1:], word.text.lower())
            value_follows = not word.text
        elif word.name in command.parameters and not word.text:
            # `caption= 120` means an empty caption, where the command takes a value by place.
            takes_places = any(each.positional for each in command.parameters.values())
            value_follows = not (isinstance(command.parameters[word.name].kind, Text) and takes_places)
        found.append(word._replace(text=words.pop(0).text) if value_follows and _is_bare(words) else word)
    return found


def _is_bare(words: list[Word]) -> bool:
    return bool(words) and words[0].name is None


def _continues(start: str, more: str) -> bool:
    if not (more and re.fullmatch(_NUMBERS, start)):
        return False
    if start[-1] in _JOINTS and not start.endswith("px"):
        return bool(re.fullmatch(_NUMBERS, more))
    if more[0] in _JOINTS:
        return len(more) == 1 or bool(re.fullmatch(_NUMBERS, more[1:]))
    unit = re.split(f"[{_JOINTS}]", more)[0]
    return start[-1] in "0123456789." and bool(re.fullmatch(_OTHER_UNITS, unit) or typed_unit(unit))
