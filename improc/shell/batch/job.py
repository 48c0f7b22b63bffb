"""One input's run of the script, as it happens in a worker."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

from improc.command import Trait
from improc.files.disk.storage import make_folder_for
from improc.files.sources.folders import Stamp, stamp
from improc.notices import ImprocError
from improc.shell.batch.columns import tables_in_brief
from improc.shell.call import Call
from improc.shell.logs.script import Log, Variables, file_variables
from improc.shell.quiet import QuietConsole
from improc.shell.session import Session
from improc.shell.step import Step
from improc.shell.syntax import as_file_name

TABLES = "(tables)"  # in a row's step: what stands for each of its result's tables in a batch's own


class Job(NamedTuple):
    number: int  # its place among the inputs, from 0
    file: str
    frame: int | None = None

    def __str__(self) -> str:
        return self.file if self.frame is None else f"{self.file} frame {self.frame}"


class Row(TypedDict):
    """What came of a job, in plain JSON values."""

    number: int
    file: str
    frame: int | None
    error: str
    steps: list[dict[str, Any]]
    inputs: dict[str, Stamp]
    outputs: list[str]
    unmet: bool  # whether a result was outside the limits of an `expect`


class Recipe(NamedTuple):
    """What all the jobs of a batch share."""

    log: Log
    settings: Variables
    proving: bool = False
    moves_frame: bool = False  # whether a frame number in the script gives way to the job's

    def variables(self, job: Job) -> dict[str, str]:
        frame = {} if job.frame is None else {"frame": str(job.frame)}
        return {**self.settings, **file_variables(job.file), "index": str(job.number), **frame}

    def run(self, job: Job) -> Row:
        row, console = failed(job, ""), QuietConsole()
        before, session = stamp(job.file), _JobSession(self, job)
        try:
            self.log.run(session, console, self.variables(job))
        except ImprocError as error:
            row["error"] = str(error)
        for step in console.steps:
            row["steps"].append(step.summary() | ({TABLES: tables} if (tables := tables_in_brief(step.result)) else {}))
            row["inputs"] |= {str(path): stamp(path) for path in step.notices.inputs}
            row["outputs"] += map(str, step.notices.outputs)
        row["inputs"][job.file], row["unmet"] = before, session.unmet
        if not row["error"] and stamp(job.file) != before:
            row["error"] = f"{job.file} changed while it was in use; run it again when it is complete"
        return row

    def failed(self, job: Job, error: str) -> Row:
        return failed(job, error)


def failed(job: Job, error: str) -> Row:
    return Row(
        number=job.number, file=job.file, frame=job.frame, error=error, steps=[], inputs={}, outputs=[], unmet=False
    )


def reads(call: Call, file: str) -> bool:
    return call.has(Trait.READS) and [Path(text) for text in call.files("source")] == [Path(as_file_name(file))]


def combines(call: Call) -> bool:
    """Whether a `read` makes one picture of many frames."""
    return isinstance(call.values().get("frame"), str)


class _JobSession(Session):
    """Makes output folders, and turns `read $file` to the job's frame."""

    def __init__(self, recipe: Recipe, job: Job) -> None:
        super().__init__(proving=recipe.proving)
        self._recipe, self._job = recipe, job

    def attempt(self, call: Call, shell: object = None, on_progress: Callable[[float], None] | None = None) -> Step:
        if self._job.frame is not None and reads(call, self._job.file):
            typed = call.texts.get("frame")
            if not typed or (self._recipe.moves_frame and not combines(call)):
                call = call.with_texts(frame=str(self._job.frame))
        for name in call.files("output"):
            make_folder_for(Path(os.path.expanduser(name)))  # noqa: PTH111
        return super().attempt(call, shell, on_progress)
