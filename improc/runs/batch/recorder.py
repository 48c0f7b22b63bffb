"""A batch's verdicts, put into their files of records.

The workers only make them. So one process writes, the rows come in the inputs' order, and a job that is done twice
is recorded once.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from improc.inspection.records.database import append
from improc.inspection.records.record import Record
from improc.inspection.records.unmeasured import judging_calls
from improc.runs.batch.jobs import TWO_JOBS
from improc.runs.recipe import Recipe
from improc.runs.row import Row


def record_files(recipe: Recipe) -> set[str]:
    """Those that every job names."""
    calls = [judging_calls(recipe.log, recipe.variables(job)) for job in TWO_JOBS]
    return set.intersection(*({file for call in each for file in call.files("appended")} for each in calls))


def check_record_file(file: str) -> None:
    """Find out now, not after the night's work, that it cannot be written."""
    append(Path(file).expanduser(), [])


def store_records(rows: Iterable[Row], run: str) -> None:
    """One that this RUN has stored already, from the same inputs, is not stored again."""
    keyed: dict[str, list[tuple[Record, str | None]]] = defaultdict(list)
    for row in rows:
        for number, (file, record) in enumerate(row.records):
            sources = json.dumps([run, row.job.file, row.job.frame, row.inputs, number, record.heading.verdict])
            keyed[file].append((record, hashlib.sha256(sources.encode()).hexdigest()[:32]))
    for file, records in keyed.items():
        append(Path(file).expanduser(), records)
