"""The files that commands name: expanding patterns, saving outputs, and knowing which must not be replaced."""

import os
from collections import ChainMap
from collections.abc import Sequence
from contextlib import AbstractContextManager
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any

from improc.command import Command, Trait
from improc.files.disk.guard import guarding, is_same_file
from improc.files.disk.storage import exists, matching
from improc.files.raw.sidecar import SUFFIX as SIDECAR
from improc.files.sources.folders import is_pattern, kind_of, names_several, would_join
from improc.language.call import Call
from improc.language.syntax import as_file_name, quote
from improc.notices import ImprocError, warn
from improc.session.step import Step
from improc.values.picture import Picture
from improc.values.result import Result


class FilesInUse:
    """Every file that a session has read or written, by real path, with what each is."""

    def __init__(self) -> None:
        self._pictures: dict[str, str] = {}  # only `write` may replace these
        self._recordings: dict[str, str] = {}  # only another `live` may replace these
        self._fixed: dict[str, str] = {}  # nothing may replace these
        self._series: dict[str, str | None] = {}  # the folders and patterns that were read, each with its kind of file
        self._products: set[str] = set()  # what the session made, it may make again

    def note(self, step: Step) -> None:
        tables, sources = (set(map(_real, step.call.files(role))) for role in ("input", "source"))
        inputs = [path for path in map(_real, step.notices.inputs) if path not in self._products]
        for path in inputs:
            # Such as the frames that go with a header. A sidecar is written with its dump.
            is_companion = step.call.has(Trait.READS) and path not in sources and not path.endswith(SIDECAR)
            (self._fixed if path in tables or is_companion else self._pictures).setdefault(path, "one of the inputs")
        if step.call.has(Trait.READS | Trait.REPEATS) or tables:
            kind = next((kind_of(path) for path in inputs if not names_several(path)), None)
            self._series |= {name: kind for name in sources | tables if names_several(name)}
        for path in map(_real, step.notices.outputs):
            if step.call.has(Trait.WRITES):
                self._pictures[path] = "a picture that was saved"
            elif step.call.files("appended"):
                self._fixed[path] = "a file of records"
            elif step.call.has(Trait.GRABS):
                self._recordings[path] = "what `live` recorded"
            else:
                self._products.add(path)

    def guarding(self, call: Call) -> AbstractContextManager[None]:
        """Around CALL's work."""
        _refuse_shared_outputs(call)
        recordings = {} if call.has(Trait.GRABS) else self._recordings
        if call.has(Trait.WRITES):
            return guarding(ChainMap(self._fixed, recordings), own_inputs=False, series_of=self._series_of)
        return guarding(ChainMap(self._pictures, self._fixed, recordings), series_of=self._series_of)

    def _series_of(self, path: Path) -> str | None:
        if (real := _real(path)) in self._products or real in self._pictures:
            return None
        return next((name for name, kind in self._series.items() if would_join(Path(real), name, kind)), None)


def _real(name: str | Path) -> str:
    return os.path.realpath(os.path.expanduser(name))  # noqa: PTH111 (Path raises on odd names)


def _refuse_shared_outputs(call: Call) -> None:
    for first, second in combinations(call.files("output"), 2):
        if is_same_file(_real(first), _real(second)):
            raise ImprocError(f"two outputs both name {second}; give each its own file")


def with_patterns_expanded(call: Call) -> Call:
    """CALL with each pattern such as `dark*.raw` replaced by its files, so that a log names them."""
    texts = dict(call.texts)
    for name, typed in call.texts.items():
        if (parameter := call.command.parameters[name]).repeated and parameter.kind.role == "picture":
            texts[name] = [file for text in typed for file in _files_of(text)]
    return Call(call.command, texts)


def warn_if_one_of_many(call: Call, name: str, picture: object) -> None:
    """For a command that combines several pictures, and is given a series as one of them."""
    if isinstance(picture, Picture) and picture.result and (total := picture.result.get("frames", 1)) > 1:
        whole = f"read {quote(name)} frame={call.values().get('method', 'mean')}"
        warn("one-frame", f"only the first of the {total} frames of {name} was used; `{whole}` takes them all")


def refuse_split_name(texts: Sequence[str]) -> None:
    for first, second in pairwise(texts):
        if not exists(Path(first)) and exists(Path(whole := f"{first} {second}")):
            raise ImprocError(f"there is no file {first}; a name with spaces needs quotes, as in {quote(whole)}")


def _files_of(text: str) -> list[str]:
    if text.startswith("@") or not is_pattern(text):
        return [text]
    return [as_file_name(file) for file in matching(os.path.expanduser(text))] or [text]  # noqa: PTH111


def save_outputs(command: Command, result: Result, values: dict[str, Any]) -> None:
    """What save=, data= and table= ask for."""
    if command.draws and ("save" in values or "data" in values) and result.figure:
        from improc.drawing.export import save_data, save_figure

        if "save" in values:
            save_figure(result.figure, values["save"], values.get("caption"))
        if "data" in values:
            save_data(result.figure, values["data"])
    if command.tabulates and "table" in values and (table := result.main_table) is not None:
        from improc.files.text.spreadsheet import write_table

        write_table(values["table"], table.rows, table.fields)
