"""A frame to be done, and what came of it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from improc.files.sources.folders import Stamp
from improc.inspection.records.record import Record
from improc.notices import Caveat
from improc.session.step import Step
from improc.values.columns import cells_of, tables_in_brief, warnings_cell
from improc.values.picture import Picture
from improc.values.result import Result


class Job(NamedTuple):
    number: int  # its place among the run's jobs, from 0
    file: str = ""
    frame: int | None = None

    def __str__(self) -> str:
        return self.file if self.frame is None else f"{self.file} frame {self.frame}"


class Outcome(NamedTuple):
    """Of one step on one frame."""

    label: str = ""  # how its columns start
    command: str = ""
    seconds: float = 0
    warnings: Sequence[Caveat] = ()
    result: Result = Result()
    briefs: Mapping[str, Any] = {}  # what stands in a row for each of the result's tables
    error: str = ""

    @classmethod
    def of(cls, label: str, step: Step) -> "Outcome":
        name, result = step.call.command.name, step.result
        return cls(label, name, round(step.seconds, 6), step.notices.warnings, result, tables_in_brief(result))

    @property
    def fields(self) -> dict[str, Any]:
        return {**self.result, **self.briefs}


class Row(NamedTuple):
    job: Job
    outcomes: Sequence[Outcome]
    verdict: str = ""  # the worst of its limits; empty if there are none
    time: float | None = None  # in seconds
    picture: Picture | None = None  # after the steps, if none that changes it failed
    inputs: Mapping[str, Stamp] = {}  # the files that a script read, as they were then
    outputs: Sequence[str] = ()
    beside: Mapping[str, Any] = {}  # cells that come from the run, and not from a step
    records: Sequence[tuple[str, Record]] = ()  # each with the file that it is to go into
    form: str = ""  # the size and depth of the frame that it was handed

    @property
    def error(self) -> str:
        """The first, since the others may follow from it."""
        return next((each.error for each in self.outcomes if each.error), "")

    @property
    def warnings(self) -> list[Caveat]:
        return list(dict.fromkeys(warning for each in self.outcomes for warning in each.warnings))

    def cells(self, *, timed: bool = False) -> dict[str, Any]:
        """As it stands in a table."""
        cells: dict[str, Any] = {"file": self.job.file}
        if self.job.frame is not None or timed:
            cells["frame"] = self.job.frame
        if timed:
            cells["time"] = self.time
        cells |= {"error": self.error, "warnings": warnings_cell(self.warnings)}
        if self.verdict:
            cells["verdict"] = self.verdict
        cells |= self.beside
        for each in self.outcomes:
            cells.update(cells_of(each.label, each.fields))
        return cells
