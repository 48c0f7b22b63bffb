"""What is done on each frame, in a fresh session, in this process or another.

A batch's recipe is its script, which reads the frame itself. That of a series or a live source is written from a
session's steps, and is handed the frame.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

from improc.command import Trait
from improc.files.disk.storage import make_folder_for
from improc.files.pictures.kept_open import KeptOpen
from improc.files.sources.folders import stamp
from improc.files.sources.series import StoredSeries
from improc.inspection.records.unmeasured import invalid_records, is_judged, judging_calls
from improc.inspection.verdicts.checks import worst
from improc.language.call import Call, find_command
from improc.language.syntax import Word, as_file_name
from improc.notices import Caveat, ImprocError, listening
from improc.runs.row import Job, Outcome, Row
from improc.session.console import QuietConsole
from improc.session.interpreter import failing_as
from improc.session.preparation import Preparation
from improc.session.script import Log, Variables, file_variables
from improc.session.session import Session
from improc.session.step import Step
from improc.values.columns import labels_of, units_of
from improc.values.picture import Picture
from improc.values.result import Measure, Result


class Stage(NamedTuple):
    """A part of a recipe: a whole script, or one step of a session as a script of one line."""

    log: Log
    label: str = ""  # how the step's columns start
    command: str = ""
    changes_picture: bool = True  # if so, nothing can follow its failure
    operands: Mapping[str, Picture] = {}  # the files and kept pictures that are the same for every frame
    needs: Sequence[str] = ()  # the labels of the stages whose results it takes
    judged: str = ""  # the column that it holds to limits
    example: Result = Result()  # what it gave on the frame that it was first done on


class Recipe(NamedTuple):
    stages: Sequence[Stage]
    series: StoredSeries | None = None  # where the jobs' frames are, unless the script reads them
    keeps_pictures: bool = False  # whether the rows of those frames are to hold them
    settings: Variables | None = None
    proving: bool = False  # whether the script may write a log or a report
    moves_frame: bool = False  # whether a frame number in the script gives way to the job's
    kept: KeptOpen | None = None  # holds the file open while the script reads one frame of it after another
    script_has_limits: bool = False
    setup: Preparation | None = None  # for the frames that it is handed
    doubts: Sequence[Caveat] = ()  # what was said of their file, and holds for each of them

    @property
    def log(self) -> Log:
        """A batch's script."""
        return self.stages[0].log

    @property
    def judges(self) -> list[Stage]:
        return [stage for stage in self.stages if stage.judged]

    @property
    def has_limits(self) -> bool:
        return self.script_has_limits or bool(self.judges)

    @property
    def locator(self) -> Stage | None:
        """The last stage that gave a centre on the first frame."""

        def gives_centre(result: Result) -> bool:
            return all(isinstance(entry := result.entries.get(name), Measure) and entry.unit == "px" for name in "xy")

        return next((stage for stage in reversed(self.stages) if gives_centre(stage.example)), None)

    def units(self) -> dict[str, str]:
        """The columns of numbers that the first frame gave, each with its unit."""
        return {column: unit for stage in self.stages for column, unit in units_of(stage.label, stage.example).items()}

    def then_measuring(self, command: str) -> "Recipe":
        *_, label = labels_of([*(stage.command for stage in self.stages), command])
        return self._replace(stages=[*self.stages, Stage(Log("", [command]), label, command, changes_picture=False)])

    def variables(self, job: Job) -> dict[str, str]:
        frame = {} if job.frame is None else {"frame": str(job.frame)}
        return {**(self.settings or {}), **file_variables(job.file), "index": str(job.number), **frame}

    def run(self, job: Job) -> Row:
        """What a worker does."""
        return self._run_on_stored(job, self.series) if self.series else self._run_on_file(job)

    def run_on(self, job: Job, frame: Picture, *taking: Outcome) -> Row:
        """On a FRAME that is at hand. TAKING is what came of getting it."""
        session, form = _FrameSession(self, None), str(frame)
        try:
            with failing_as("use"), listening() as notices:
                frame = self.setup.applied(frame) if self.setup else frame
        except ImprocError as error:
            return self.failed(job, str(error))
        before = [*taking, Outcome(warnings=list(notices.warnings))]
        notices.warnings = [*self.doubts, *(warning for each in before for warning in each.warnings)]
        session.keep_step(Step(Call(find_command(Word("read")), {}), frame, notices, 0))
        row = self._perform(job, session, None)
        return row._replace(outcomes=[*before, *row.outcomes], form=form)

    def failed(self, job: Job, error: str) -> Row:
        """For a frame on which nothing could be done."""
        return self._unjudged(Row(job, [Outcome(error=error)]), Session())

    def _unjudged(self, row: Row, session: Session) -> Row:
        """A ROW whose error came before it was judged is invalid, and goes into a script's records as that."""
        if not self.script_has_limits:
            return row._replace(verdict="invalid" if self.judges else "")
        job, calls = row.job, judging_calls(self.log, self.variables(row.job))
        pending = invalid_records(calls, session, session.steps, row.error, job.file, job.frame)
        return row._replace(verdict="invalid", records=[*row.records, *pending])

    def _run_on_stored(self, job: Job, series: StoredSeries) -> Row:
        try:
            with failing_as("read"), listening() as notices:
                frame = series.load(job.frame or 0)
        except ImprocError as error:
            return self.failed(job, str(error))
        size = Result(width=frame.picture.width, height=frame.picture.height, frames=series.total)
        row = self.run_on(job, frame.picture, Outcome("read", "read", 0, notices.warnings, size))
        return row._replace(time=frame.seconds, picture=row.picture if self.keeps_pictures else None)

    def _run_on_file(self, job: Job) -> Row:
        before, session = stamp(job.file), _FrameSession(self, job)
        with self.kept.keeping(Path(job.file)) if self.kept and job.frame is not None else nullcontext():
            row = self._perform(job, session, self.variables(job))
        row = row._replace(records=session.outbox or ())
        if not row.error and stamp(job.file) != before:
            problem = f"{job.file} changed while it was in use; run it again when it is complete"
            row = self.failed(job, problem)._replace(outcomes=[*row.outcomes, Outcome(error=problem)])
        elif row.error and not is_judged(judging_calls(self.log, self.variables(job)), session.steps):
            row = self._unjudged(row, session)
        inputs = {file: before if file == job.file else stamp(file) for file in (job.file, *session.inputs)}
        return row._replace(picture=None, inputs=inputs, outputs=session.outputs)

    def _perform(self, job: Job, session: "_FrameSession", variables: Variables | None) -> Row:
        """A measurement that fails stops only the stages that need its result."""
        outcomes: list[Outcome] = []
        done: set[str] = set()
        picture = session.picture
        for stage in self.stages:
            new = session.perform(stage, variables, done)
            outcomes += new
            picture = session.picture
            if not any(each.error for each in new):
                done.add(stage.label)
            elif stage.changes_picture:
                picture = None
                break
        is_whole = all(judge.label in done for judge in self.judges)
        return Row(job, outcomes, worst(session.verdicts) if is_whole else "invalid", picture=picture)


def reads(call: Call, file: str) -> bool:
    return call.has(Trait.READS) and [Path(text) for text in call.files("source")] == [Path(as_file_name(file))]


def combines(call: Call) -> bool:
    """Whether a `read` makes one picture of many frames."""
    return isinstance(call.values().get("frame"), str)


class _FrameSession(Session):
    """Serves a stage's operands, makes output folders, and turns a script's `read $file` to the frame of its JOB."""

    def __init__(self, recipe: Recipe, job: Job | None) -> None:
        super().__init__(proving=recipe.proving)
        self._recipe, self._job = recipe, job
        self.setup, self.outbox = recipe.setup, []
        self._operands: Mapping[str, Picture] = {}
        self.inputs: list[str] = []
        self.outputs: list[str] = []

    def perform(self, stage: Stage, variables: Variables | None, done: set[str]) -> list[Outcome]:
        """What came of each of the stage's steps, and last its error if it had one. DONE are those before it."""
        if lacking := [label for label in stage.needs if label not in done]:
            return [Outcome(stage.label, error=f"{stage.command}: `{lacking[0]}` gave no result on this frame")]
        console, failure = QuietConsole(), []
        self._operands = stage.operands
        try:
            stage.log.run(self, console, variables)
        except ImprocError as error:
            failure = [Outcome(stage.label, error=str(error))]
        for step in console.steps:
            step.label = stage.label
        labels = labels_of(step.call.command.name for step in console.steps)
        return [Outcome.of(stage.label or next(labels), step) for step in console.steps] + failure

    def load(self, name: str) -> Picture:
        return self._operands[name] if name in self._operands else super().load(name)

    def attempt(self, call: Call, shell: object = None, on_progress: Callable[[float], None] | None = None) -> Step:
        job = self._job
        if job and job.frame is not None and reads(call, job.file):
            typed = call.texts.get("frame")
            if not typed or (self._recipe.moves_frame and not combines(call)):
                call = call.with_texts(frame=str(job.frame))
        for name in call.files("output"):
            make_folder_for(Path(os.path.expanduser(name)))  # noqa: PTH111
        step = super().attempt(call, shell, on_progress)
        self.inputs += map(str, step.notices.inputs)
        self.outputs += map(str, step.notices.outputs)
        return step
