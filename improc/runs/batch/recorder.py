"""A batch's verdicts, put into their files of records.

The workers only make them. So one process writes, the rows come in the inputs' order, and a job that is done twice
is recorded once.
"""

import hashlib
import json
import time
from collections import defaultdict
from pathlib import Path

from improc.inspection.records.database import append
from improc.inspection.records.record import Record
from improc.inspection.records.unmeasured import judging_calls
from improc.notices import ImprocError
from improc.runs.batch.jobs import TWO_JOBS
from improc.runs.recipe import Recipe
from improc.runs.row import Row

_GATHERING_SECONDS = 1  # rows wait this long to share one transaction, which costs more than a small frame does


def record_files(recipe: Recipe) -> set[str]:
    """Those that every job names."""
    calls = [judging_calls(recipe.log, recipe.variables(job)) for job in TWO_JOBS]
    return set.intersection(*({file for call in each for file in call.files("appended")} for each in calls))


def check_record_file(file: str) -> None:
    """Find out now, not after the night's work, that it cannot be written."""
    append(Path(file).expanduser(), [])


class Recorder:
    """A record that this RUN has stored already, from the same inputs, is not stored again."""

    def __init__(self, run: str) -> None:
        self._run, self._stored_at = run, time.monotonic()
        self._waiting: dict[str, list[tuple[Record, str | None]]] = defaultdict(list)

    def add(self, row: Row) -> None:
        for number, (file, record) in enumerate(row.records):
            sources = json.dumps([self._run, row.job.file, row.job.frame, row.inputs, number, record.heading.verdict])
            self._waiting[file].append((record, hashlib.sha256(sources.encode()).hexdigest()[:32]))

    def store_if_due(self) -> None:
        if time.monotonic() > self._stored_at + _GATHERING_SECONDS:
            self.store()

    def store(self) -> None:
        try:
            for file, records in self._waiting.items():
                append(Path(file).expanduser(), records)
        except ImprocError as error:
            raise ImprocError(f"{error}; --resume carries on") from error
        self._waiting.clear()
        self._stored_at = time.monotonic()
