"""Knowing what each job will write, so that none overwrites an input or another's output."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from improc.files.disk.storage import dry_run, matching
from improc.files.sources.folders import is_pattern
from improc.language.syntax import split, substitute
from improc.notices import ImprocError
from improc.runs.recipe import Recipe
from improc.runs.row import Job


class Plan:
    def __init__(self, recipe: Recipe, table: Path | None) -> None:
        self._recipe = recipe
        self._real_folder = lru_cache(maxsize=64)(os.path.realpath)
        self._matching = lru_cache(maxsize=64)(matching)
        self._read = {self.key(recipe.log.name)}
        self._writers: dict[str, Job | None] = {}
        self._answered_outputs: set[str] = set()  # the outputs that keystrokes name, with their variables still in them
        self._outputs_known = False
        if table:
            self._claim([], [str(table)], None)

    def admit(self, job: Job) -> list[str]:
        """The files that JOB will write. It is refused if it would clash with one admitted before."""
        return self._claim(*self._files_of(job), job)

    @property
    def outputs(self) -> Iterator[str]:
        return (file for file, job in self._writers.items() if job)

    def writes(self, file: str) -> bool:
        return self.key(file) in self._writers

    def _files_of(self, job: Job) -> tuple[list[str], list[str]]:
        """What JOB reads, other than its own work, and what it writes."""
        variables = self._recipe.variables(job)
        survey = self._recipe.log.survey(variables, check=False)
        inputs, outputs = [job.file], list[str]()
        for call in survey.calls:
            for text in call.files("source", "picture", "input"):
                if text != job.file and not text.startswith("@"):
                    files = self._matching(text) if is_pattern(text) else [text]
                    inputs += [file for file in files if self.key(file) not in map(self.key, outputs)]
            outputs += call.files("output")
        if not survey.complete:
            inputs += self._inputs_of_dry_run(job)
            outputs += [substitute(answer, variables) for answer in self._answered_outputs]
        return inputs, outputs

    def key(self, file: str) -> str:
        """The same for any two names of one file."""
        folder, name = os.path.split(file := os.path.expanduser(file))  # noqa: PTH111
        linked = os.path.islink(file)  # noqa: PTH114
        real = os.path.realpath(file) if linked else self._real_folder(folder).rstrip(os.sep) + os.sep + name
        return real.lower() if sys.platform in ("win32", "darwin") else real

    def _claim(self, inputs: list[str], outputs: list[str], job: Job | None) -> list[str]:
        who = job or "the table"
        read, written = {self.key(file): file for file in inputs}, {self.key(file): file for file in outputs}
        for key, file in read.items():
            if key in self._writers:
                raise _overwrites(self._writers[key] or "the table", file)
        for key, file in written.items():
            if key in read or key in self._read:
                raise _overwrites(who, file)
            if (other := self._writers.get(key, job)) != job:
                if other and job and other[1:] == job[1:]:
                    raise ImprocError(f"{job} is given twice, and would write {file} twice; give it once")
                advice = "$stem or $index" if not job or job.frame is None else "$index, or $stem and $frame,"
                raise ImprocError(f"{other or 'the table'} and {who} would both write {file}; put {advice} in its name")
        self._read.update(read)
        self._writers |= dict.fromkeys(written, job)
        return list(written)

    def _inputs_of_dry_run(self, job: Job) -> list[str]:
        """Which lines of a keystroke file name outputs shows only when it runs, so try it until a job succeeds."""
        if self._outputs_known:
            return []
        with dry_run():
            row = self._recipe.run(job)
        self._outputs_known = not row.error
        variables, written = self._recipe.variables(job), set(map(Path, row.outputs))
        for text in self._texts():
            with suppress(ImprocError):
                if Path(os.path.expanduser(substitute(text, variables))) in written:  # noqa: PTH111
                    self._answered_outputs.add(text)
        return [file for file in row.inputs if Path(file) not in written]

    def _texts(self) -> Iterator[str]:
        for line in self._recipe.log.lines:
            yield line.strip()
            with suppress(ImprocError):
                yield from (word.text for words in split(line) for word in words)


def _overwrites(who: object, file: str) -> ImprocError:
    return ImprocError(f"{who} would overwrite the input {file}; write to another name or folder")
