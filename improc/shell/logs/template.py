"""Putting `$file` and `$stem` where a log names its first input."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from improc.language.syntax import quote, quote_template
from improc.notices import ImprocError
from improc.parameter import Parameter
from improc.session.step import Step


class Template:
    def __init__(self, steps: Sequence[Step]) -> None:
        files = (text for step in steps for text in step.call.files("source") if not text.startswith("@"))
        tables = (text for step in steps if not step.base for text in step.call.files("input"))
        if (file := next(files, None) or next(tables, None)) is None:
            raise ImprocError("no file has been read, so there is no name for $file to replace; leave out template=")
        self.file = file

    def spell(self, parameter: Parameter, text: str) -> str:
        template = self.of(text, parameter.kind.role) if parameter.kind.role or parameter.name == "caption" else None
        return quote_template(template) if template else quote(text)

    def of(self, text: str, role: str | None) -> str | None:
        """TEXT with variables in it, if it names the input. Without a ROLE it is a caption."""
        path = Path(self.file)
        if role and text.startswith("@"):
            return None
        if role and os.path.normpath(text) == os.path.normpath(self.file):
            return "$file"
        if not role:
            # In a sentence, a stem such as "beam" is more likely just a word.
            is_name = text == path.stem or path.name in text or not path.stem.isalpha()
            return _replaced(text, self.file, "file") or (_replaced(text, path.stem, "stem") if is_name else None)
        name, suffix = Path(text).name, Path(text).suffix
        folder = text[: text.rfind(name)]
        if stem := _replaced(name.removesuffix(suffix), path.stem, "stem", suffix):
            return _escaped(folder) + stem
        return None if Path(folder) == path.parent else _replaced(folder, path.stem, "stem", name)


def _replaced(text: str, word: str, variable: str, rest: str = "") -> str | None:
    """TEXT and REST, with VARIABLE wherever WORD stands in TEXT apart from other letters and digits."""
    first, *others = re.split(rf"(?<![^\W_]){re.escape(word)}(?![^\W_])", text)
    if not others:
        return None
    others[-1] += rest
    marks = (f"${{{variable}}}" if re.match(r"\w", piece) else f"${variable}" for piece in others)
    return _escaped(first) + "".join(mark + _escaped(piece) for mark, piece in zip(marks, others, strict=True))


def _escaped(text: str) -> str:
    return text.replace("$", "$$")
