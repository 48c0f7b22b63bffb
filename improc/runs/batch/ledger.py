"""The rows of a batch, put on disk as they finish. That is what --resume reads, and what keeps memory flat."""

import hashlib
import json
import os
import time
from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from improc import __version__
from improc.files.disk.locks import try_lock
from improc.files.disk.storage import make_folder_for, open_to_append
from improc.files.sources.folders import stamp
from improc.inspection.records.record import Record
from improc.notices import Caveat, ImprocError
from improc.runs.recipe import Recipe
from improc.runs.row import Job, Outcome, Row
from improc.session.state import state_folder
from improc.values.result import Result

_KEPT_FOR = 30 * 86400  # seconds; longer than a holiday
_FORMAT = 3  # of the rows; a ledger of another is not resumed


class Ledger:
    """A file of JSON lines: what is being run, then the files that jobs set out to write, and the rows."""

    def __init__(self, recipe: Recipe, table: Path | None, *, resume: bool) -> None:
        self._header = {"script": _digest(recipe.log.lines, recipe.settings), "version": [__version__, _FORMAT]}
        self._places = array("q")  # where each job's row is in the file; 0 while it has none
        self._earlier: dict[tuple[str, int | None], int] = {}
        self.earlier_outputs: set[str] = set()
        self.run = os.urandom(16).hex()  # tells this run from another of the same inputs, and lasts through --resume
        self._stream = _open(recipe, table, resume)
        self.resumed = False
        try:
            self.resumed = resume and self._read_earlier(recipe.log.name)
        except BaseException:
            self.close()
            raise

    def begin(self) -> None:
        """Until now an earlier run's progress was untouched, so a batch that is refused costs it nothing."""
        if not self.resumed:
            self._stream.truncate(0)
            self._append(self._header)
        self._append({"run": self.run})

    def close(self) -> None:
        with suppress(OSError):
            self._stream.close()

    def record_outputs(self, outputs: Iterable[str]) -> None:
        """Lets a resumed batch tell its own outputs from inputs, also those of a job that was cut short."""
        outputs = iter(outputs)
        while some := list(islice(outputs, 1000)):
            self._append({"writes": some})

    def add(self, row: Row) -> None:
        self._place(row.job.number, self._append(_as_json(row)))

    def reuse_row(self, job: Job, *, same_number: bool) -> Row | None:
        """The row that an earlier run finished for JOB, if its inputs are unchanged and its outputs still there."""
        if not (place := self._earlier.pop((job.file, job.frame), 0)):
            return None
        row = self._row_at(place)
        if row.error or (same_number and row.job.number != job.number) or not all(map(stamp, row.outputs)):
            return None
        if any(stamp(file) != then for file, then in row.inputs.items()):
            return None
        self._place(job.number, place)
        return row

    def row(self, number: int) -> Row | None:
        place = self._places[number] if number < len(self._places) else 0
        return self._row_at(place) if place else None

    def __iter__(self) -> Iterator[Row]:
        """In the order of the inputs."""
        return (self._row_at(place) for place in self._places if place)

    def _place(self, number: int, place: int) -> None:
        self._places.extend([0] * (number + 1 - len(self._places)))
        self._places[number] = place

    def _row_at(self, place: int) -> Row:
        self._stream.seek(place)
        return _from_json(json.loads(self._stream.readline()))

    def _append(self, entry: object) -> int:
        try:
            place = self._stream.seek(0, os.SEEK_END)
            self._stream.write(json.dumps(entry).encode() + b"\n")
            self._stream.flush()
        except OSError as error:
            raise ImprocError(f"cannot record the batch's progress: {error.strerror or error}") from error
        return place

    def _read_earlier(self, name: str) -> bool:
        self._stream.seek(0)
        place = 0
        for line in self._stream:
            try:
                entry: dict[str, Any] = json.loads(line if line.endswith(b"\n") else b"")
            except ValueError:  # the line that a kill cut short
                break
            if not place and entry != self._header:
                raise ImprocError(f"{name}, its settings or improc changed since that run; leave out --resume")
            if "job" in entry:
                job = Job(*entry["job"])
                self._earlier[job.file, job.frame] = place
            self.run = entry.get("run", self.run)
            self.earlier_outputs.update(entry.get("writes", ()))
            place += len(line)
        self._stream.truncate(place)
        return bool(place)


def _as_json(row: Row) -> dict[str, Any]:
    outcomes = [
        each._asdict() | {"warnings": [(one.code, one.text) for one in each.warnings], "result": dict(each.result)}
        for each in row.outcomes
    ]
    return row._asdict() | {"outcomes": outcomes}


def _from_json(entry: dict[str, Any]) -> Row:
    outcomes = [
        Outcome(**each | {"warnings": [Caveat(*one) for one in each["warnings"]], "result": Result(**each["result"])})
        for each in entry["outcomes"]
    ]
    records = [(file, Record.of_lists(*record)) for file, record in entry["records"]]
    return Row(**entry)._replace(job=Job(*entry["job"]), outcomes=outcomes, records=records)


def _open(recipe: Recipe, table: Path | None, resume: bool) -> BinaryIO:
    """In the state folder, or failing that beside the table or the log."""
    log = Path(recipe.log.name)
    name = _digest(str(Path.cwd()), os.path.realpath(log), table and os.path.realpath(table))
    places = [(table or log).parent / f".improc-batch-{name}"]
    if state := state_folder():
        _remove_old(state / "batches")
        places.insert(0, state / "batches" / name)
    for path in places:
        try:
            make_folder_for(path)
            stream = open_to_append(path)
        except ImprocError:
            continue
        if try_lock(stream.fileno()):
            return stream
        stream.close()
        if resume or table:
            raise ImprocError(f"this batch of {log} is still running; wait for it, or stop it")
        break
    from tempfile import TemporaryFile

    return TemporaryFile("w+b")


def _remove_old(folder: Path) -> None:
    with suppress(OSError):
        for path in folder.iterdir():
            if path.stat().st_mtime < time.time() - _KEPT_FOR:
                path.unlink()


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]
