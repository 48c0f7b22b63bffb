"""Doing the steps on every frame of a stored series: here, or with a batch's workers once that is quicker."""

import multiprocessing
import os
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from improc.files.disk.storage import check_writable, located
from improc.files.sources.ranges import FrameRange, chosen_frames
from improc.files.sources.series import StoredSeries
from improc.files.sources.stacks import StackWriter
from improc.files.text.spreadsheet import write_csv
from improc.kernels.strips import thread_count
from improc.notices import ImprocError, counted, listening, note, progress, warn
from improc.shell.batch.job import Job
from improc.shell.batch.local import LocalWorkers
from improc.shell.interpreter import failing_as
from improc.shell.series.origin import Origin, origin_of
from improc.shell.series.recipe import FrameRecipe, Outcome
from improc.shell.series.tally import Tally, table_of
from improc.shell.session import Session
from improc.values.picture import Picture
from improc.values.result import Table

_WORTH_WORKERS = 2.0  # seconds of work; a worker takes most of one to start
_PAUSE = 0.2  # seconds between looks at the workers
_WAITING_BYTES = 128 * 2**20  # pictures that finish out of turn wait to be written


class FrameRow(NamedTuple):
    number: int  # its place among the frames chosen
    cells: dict[str, Any]
    seconds: float | None = None
    picture: Picture | None = None


def stored_origin(session: Session) -> Origin:
    session.require_picture()
    origin = origin_of(session)
    if origin and origin.is_live:
        raise ImprocError("the picture was grabbed, so use `live`; `live write=FILE.tif` records a series to `read`")
    if not origin:
        raise ImprocError("the picture comes from no file; `read` a file of many frames, a folder or a pattern")
    return origin


def open_series(origin: Origin) -> StoredSeries:
    with listening():  # `read` has said all this
        options = origin.step.call.values()
        return StoredSeries(options["file"], options)


class SeriesWork:
    """One frame's way through, which is what a worker does."""

    def __init__(self, series: StoredSeries, recipe: FrameRecipe, indices: Sequence[int], with_pictures: bool) -> None:
        self.series, self.recipe, self.indices, self.with_pictures = series, recipe, indices, with_pictures
        self._process = 0

    def jobs(self) -> Iterator[Job]:
        return (Job(number, self.series.locate(index)[0], index) for number, index in enumerate(self.indices))

    def run(self, job: Job) -> FrameRow:
        if self._process != os.getpid() and not self.series.several_files:
            self._process = os.getpid()
            with listening(), suppress(ImprocError):  # what is said on opening the file belongs to no frame
                self.series.load(self.indices[0])
        try:
            with failing_as("read"), listening() as notices:
                frame = self.series.load(self.indices[job.number])
        except ImprocError as error:
            return self.failed(job, str(error))
        outcome, picture = self.recipe.apply(frame.picture, notices.warnings), frame.picture
        size = {"read.width": picture.width, "read.height": picture.height, "read.frames": self.series.total}
        cells = {"error": "", "warnings": "", **size, **outcome.cells()}
        return FrameRow(job.number, cells, frame.seconds, outcome.picture if self.with_pictures else None)

    def failed(self, job: Job, error: str) -> FrameRow:
        return FrameRow(job.number, Outcome(None, {}, [], {"": error}).cells())


class SeriesRun(NamedTuple):
    rows: Table
    tally: Tally
    times: list[float] | None  # seconds since the first frame, if they are known
    indices: Sequence[int]

    @property
    def axis(self) -> tuple[Sequence[float], str]:
        return (self.times, "time (s)") if self.times else (self.indices, "frame")


def run_series(
    origin: Origin,
    recipe: FrameRecipe,
    frames: FrameRange | None,
    interval: float | None,
    table: Path | None,
    write: Path | None = None,
) -> SeriesRun:
    cells, seconds, unwritten = [], [], []
    with closing(open_series(origin)) as series, ExitStack() as outputs:
        series.take_as_whole(indices := chosen_frames(frames, series.total))
        check_outputs(table, write, series.would_take, str(series.path))
        stack = outputs.enter_context(StackWriter(write, len(indices))) if write else None
        work = SeriesWork(series, recipe, indices, bool(stack))
        for row in outputs.enter_context(closing(_rows(work))):
            progress((row.number + 1) / len(indices))
            cells.append(row.cells)
            seconds.append(row.seconds)
            if stack and row.picture:
                stack.add(row.picture, row.seconds if interval is None else indices[row.number] * interval)
            elif stack:
                unwritten.append(indices[row.number])
        if len(unwritten) == len(indices):
            raise ImprocError(f"the steps failed on every frame, so there is nothing to write: {cells[0]['error']}")
    if unwritten:
        lacking = f"{counted(len(unwritten), 'frame')} that failed, from frame {unwritten[0]}"
        warn("left-out", f"{write} lacks {lacking}, so its later frames have lower numbers")
    times = _times(seconds, cells) if interval is None else [(index - indices[0]) * interval for index in indices]
    tally = Tally(recipe)
    for number, index in enumerate(indices):
        when = {"time": times[number]} if times else {}
        cells[number] = {"file": series.locate(index)[0], "frame": index, **when, **cells[number]}
        tally.add(cells[number], times[number] if times else index)
    rows = table_of(cells)
    if table:
        write_csv(table, [rows.fields, *zip(*rows.fields.values(), strict=True)])
    tally.warn()
    return SeriesRun(rows, tally, times, indices)


def check_outputs(table: Path | None, write: Path | None, is_input: Callable[[Path], bool], source: str) -> None:
    """Before the work, not after it."""
    if table and table == write:
        raise ImprocError(f"table= and write= both name {table}; give each its own file")
    for path in filter(None, (table, write)):
        if is_input(path):
            raise ImprocError(f"{path} would be among the frames of {source}; give another name or folder")
        if not path.parent.is_dir():
            raise ImprocError(f"cannot write {path}: there is no folder {path.parent}")
        check_writable(path, text=path is table)


def _times(seconds: list[float | None], cells: list[dict[str, Any]]) -> list[float] | None:
    """The file's own times, if every frame that could be read has one, each later than the last."""
    known = [each for each in seconds if each is not None]
    if len(known) < sum("read.width" in row for row in cells) or len(set(known)) < 2:
        return None
    if any(later <= earlier for earlier, later in pairwise(known)):
        note("the frames' own times do not always advance, so they are not used; interval= gives a time axis")
        return None
    return [float("nan") if each is None else round(each - known[0], 9) for each in seconds]


def _rows(work: SeriesWork) -> Generator[FrameRow, None, None]:
    """In order. The first frame pays for imports, so the later ones tell how long the rest would take here."""
    jobs, may_share = work.jobs(), _may_share(work)
    started = 0.0
    for job in jobs:
        row = work.run(job)
        yield row
        started = started or time.perf_counter()
        left = len(work.indices) - job.number - 1
        if may_share and left > 1 and (time.perf_counter() - started) * left > _WORTH_WORKERS * max(job.number, 0.5):
            ahead = max(2 * thread_count(), _WAITING_BYTES // row.picture.nbytes) if row.picture else left
            yield from _shared_rows(work, deque(jobs), ahead)


def _shared_rows(work: SeriesWork, jobs: deque[Job], ahead: int) -> Iterator[FrameRow]:
    finished, turn = dict[int, FrameRow](), jobs[0].number

    def within_reach() -> Iterator[Job]:
        while jobs and jobs[0].number < turn + ahead:
            yield jobs.popleft()

    with closing(LocalWorkers(work, min(thread_count(), len(jobs)))) as workers:
        while jobs or workers.busy:
            finished |= {row.number: row for row in workers.advance(within_reach(), _PAUSE)}
            while turn in finished:
                yield finished.pop(turn)
                turn += 1


def _may_share(work: SeriesWork) -> bool:
    """A batch's worker can have none of its own, and the files that a dry run wrote are known only in this process."""
    others = (name for each in work.recipe.instructions for name in each.call.files("source", "input"))
    in_place = all(located(Path(name)) == Path(name) for name in (*work.series.files, *others))
    return thread_count() > 1 and in_place and not multiprocessing.current_process().daemon
