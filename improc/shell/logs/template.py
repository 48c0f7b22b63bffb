"""A log for other frames: the work on one picture, with `$file` and `$stem` where its name stood."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from improc.command import Trait
from improc.language.call import Call
from improc.language.syntax import quote, quote_template
from improc.notices import ImprocError
from improc.parameter import Parameter
from improc.session.route import steps_behind
from improc.session.step import Origin, Step

_SENTENCES = ("caption", "title", "note")
# What these commands and parameters name belongs to the bench, whatever it is called.
_OF_THE_BENCH = {"read", "use", "record", "subtract", "divide", "dark", "flat", "reticle", "logo", "records"}


class Template:
    """`file` is the picture that the last results came from. Work on others is left out, unless this rests on it."""

    def __init__(self, steps: Sequence[Step]) -> None:
        self._writers = {os.path.realpath(path): step for step in steps for path in step.notices.outputs}
        self.file = self._chosen_file(steps)
        self.steps = steps_behind((step for step in steps if self._is_file(self._file_of(step))), steps)
        self._outputs = {os.path.normpath(name) for step in self.steps for name in step.call.files("output")}

    def line(self, call: Call) -> str:
        def spell(parameter: Parameter, text: str) -> str:
            template = self._of(call, parameter, text)
            return quote_template(template) if template else quote(text)

        return call.line(defaults=True, spell=spell)

    def remarks(self, all_steps: Sequence[Step]) -> Iterator[str]:
        """What has been replaced, and what has not though it might seem so."""
        yield f"$file stands for {self.file}"
        repeated = dict.fromkeys(step for step in self.steps if not step.call.has(Trait.ONCE))
        for call in (step.call for step in repeated):
            for name, texts in call.texts.items():
                yield from filter(None, (self._remark(call, call.command.parameters[name], text) for text in texts))
        if others := dict.fromkeys(step.call.command.name for step in all_steps if step not in repeated):
            yield f"left out the steps that other frames do not need: {', '.join(others)}"

    def _remark(self, call: Call, parameter: Parameter, text: str) -> str | None:
        if template := self._of(call, parameter, text):
            return None if template == "$file" else f"{template} stands for {text}"
        if parameter.kind.role == "output":
            return f"every frame would write {text}; put $stem in that name before a batch"
        return f"{text} stays as it is for every frame" if parameter.kind.role and self._with_stem(text) else None

    def _chosen_file(self, steps: Sequence[Step]) -> str:
        for step in [*filter(_gives_results, reversed(steps)), *reversed(steps)]:
            if (origin := _origin_of(step)) and origin.is_live and "saved" not in origin.step.call.texts:
                raise ImprocError("the last results are of a grabbed frame, which has no name for $file to replace")
            if file := self._file_of(step):
                return file
        raise ImprocError("no file has been read, so there is no name for $file to replace; leave out template=")

    def _file_of(self, step: Step) -> str | None:
        """The file that STEP worked on; or, if the session wrote that, the one that it was made from."""
        if not (origin := _origin_of(step)):
            named = [] if step.base or step.call.command.subject else step.call.files("source", "input")
            return next(iter(named), None)
        file = next(iter(origin.step.call.files("source")), None)
        writer = self._writers.get(os.path.realpath(file)) if file else None
        return (writer and writer.number < origin.step.number and self._file_of(writer)) or file

    def _is_file(self, name: str | None) -> bool:
        return name is not None and os.path.normpath(name) == os.path.normpath(self.file)

    def _of(self, call: Call, parameter: Parameter, text: str) -> str | None:
        """TEXT with variables in it, if it is to differ from frame to frame."""
        path = Path(self.file)
        if parameter.name == "part" and call.has(Trait.CONCLUDES):
            return _replaced(text, path.stem, "stem") or "$stem"  # or all would be recorded as one part
        if parameter.name in _SENTENCES:
            # In a sentence, a stem such as "beam" is more likely just a word.
            is_name = text == path.stem or path.name in text or not path.stem.isalpha()
            return _replaced(text, self.file, "file") or (_replaced(text, path.stem, "stem") if is_name else None)
        if not parameter.kind.role or text.startswith("@"):
            return None
        if self._is_file(text):
            return "$file"
        is_shared = _OF_THE_BENCH & {call.command.name, parameter.name} and os.path.normpath(text) not in self._outputs
        return None if is_shared else self._with_stem(text)

    def _with_stem(self, file: str) -> str | None:
        path, name, suffix = Path(self.file), Path(file).name, Path(file).suffix
        if file.startswith("@") or self._is_file(file):
            return None
        folder = file[: file.rfind(name)]
        if stem := _replaced(name.removesuffix(suffix), path.stem, "stem", suffix):
            return _escaped(folder) + stem
        return None if Path(folder) == path.parent else _replaced(folder, path.stem, "stem", name)


def _gives_results(step: Step) -> bool:
    """Taking a picture or looking at it gives none."""
    if step.call.has(Trait.READS | Trait.PREPARES | Trait.CONCLUDES | Trait.ONCE):
        return False
    return bool(step.changes_picture or step.notices.outputs or (step.result and step.call.command.draws != "picture"))


def _origin_of(step: Step) -> Origin | None:
    """Of the picture that STEP made, or else of the one at hand."""
    return step.origin if step.changes_picture else step.base.origin if step.base else None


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
