"""Running a recipe on the frames of a stored series: here, or with workers once that is quicker."""

import multiprocessing
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from statistics import mode
from typing import Any, NamedTuple

from improc.files.disk.storage import located
from improc.files.sources.series import StoredSeries
from improc.files.sources.stacks import StackWriter
from improc.files.text.spreadsheet import write_table
from improc.kernels.strips import thread_count
from improc.notices import ImprocError, counted, note, pass_on, progress, warn
from improc.runs.outputs import check_outputs
from improc.runs.recipe import Recipe
from improc.runs.row import Job, Row
from improc.runs.tally import Summary
from improc.runs.workers.local import LocalPool
from improc.values.result import Table

_WORTH_WORKERS = 2.0  # seconds of work; a worker takes most of one to start
_WAITING_BYTES = 128 * 2**20  # pictures that finish out of turn wait to be written


class SeriesRun(NamedTuple):
    summary: Summary
    rows: Table
    at: Sequence[float | None]  # each row's time if that is known, or else its frame
    axis: str  # which of those it is
    is_pooled: Sequence[bool]  # whether each row's frame is like the others


def run_series(
    series: StoredSeries,
    recipe: Recipe,
    indices: Sequence[int],
    interval: float | None,
    table: Path | None,
    write: Path | None = None,
    *,
    may_share: bool = True,
) -> SeriesRun:
    """On the frames at INDICES. INTERVAL is the time from one frame to the next, in place of the file's own times."""
    indices = series.take_as_whole(indices)
    check_outputs(table, write, series.would_take, str(series.path))
    series.settle()
    recipe = recipe._replace(series=series, keeps_pictures=bool(write))
    jobs = deque(Job(number, series.locate(index)[0], index) for number, index in enumerate(indices))
    with closing(_rows(recipe, jobs, may_share and _can_share(recipe, series))) as rows:
        done = _written(rows, write, len(indices), interval) if write else rows
        return summed_up(recipe, done, interval, table)


def summed_up(recipe: Recipe, done: Iterable[Row], interval: float | None, table: Path | None) -> SeriesRun:
    """Saves the TABLE, and gives each of the rows' warnings once."""
    summary = Summary(recipe)
    finished = [row._replace(picture=None) for row in done]
    usual = mode([row.form for row in finished if row.form] or [""])
    is_pooled = [row.is_like(usual) for row in finished]
    rows = [summary.add(row.among(usual)) for row in finished]
    # Only now is it known whether there is a time axis.
    frames = [row["frame"] for row in rows]
    times = _own_times(rows) if interval is None else [(frame - frames[0]) * interval for frame in frames]
    at = times or frames
    for row, place, counts in zip(rows, at, is_pooled, strict=True):
        row["time"] = place
        if not times:
            del row["time"]
        if counts:
            summary.follow(row, place or 0)
    if table:
        write_table(table, lambda: rows)
    pass_on(summary.warnings)
    return SeriesRun(summary, summary.table(), at, "time (s)" if times else "frame", is_pooled)


def _own_times(rows: list[dict[str, Any]]) -> Sequence[float | None]:
    """Since the first frame. Empty unless every frame that could be read has one, each later than the last."""
    known = [row["time"] for row in rows if row["time"] is not None]
    if len(known) < sum("read.width" in row for row in rows) or len(set(known)) < 2:
        return []
    if any(later <= earlier for earlier, later in pairwise(known)):
        note("the frames' own times do not always advance, so they are not used; interval= gives a time axis")
        return []
    return [None if row["time"] is None else round(row["time"] - known[0], 9) for row in rows]


def _written(rows: Iterable[Row], path: Path, count: int, interval: float | None) -> Iterator[Row]:
    """ROWS, whose pictures go to the stack at PATH."""
    unwritten = []
    with StackWriter(path, count) as stack:
        for row in rows:
            if row.picture:
                stack.add(row.picture, row.time if interval is None else (row.job.frame or 0) * interval)
            else:
                unwritten.append(row)
            yield row
    if not stack.count:
        raise ImprocError(f"the steps failed on every frame, so there is nothing to write: {unwritten[0].error}")
    if unwritten:
        lacking = f"{counted(len(unwritten), 'frame')} that failed, from frame {unwritten[0].job.frame}"
        warn("left-out", f"{path} lacks {lacking}, so its later frames have lower numbers")


def _rows(recipe: Recipe, jobs: deque[Job], may_share: bool) -> Generator[Row, None, None]:
    """In order. The first frame pays for imports, so the later ones tell how long the rest would take here."""
    total, started = len(jobs), 0.0
    while jobs:
        row = recipe.run(jobs.popleft())
        progress((row.job.number + 1) / total)
        yield row
        started = started or time.perf_counter()
        seconds_each = (time.perf_counter() - started) / max(row.job.number, 1)
        if may_share and len(jobs) > 1 and seconds_each * len(jobs) > _WORTH_WORKERS:
            ahead = max(2 * thread_count(), _WAITING_BYTES // row.picture.nbytes) if row.picture else total
            yield from _shared_rows(recipe, jobs, ahead)


def _shared_rows(recipe: Recipe, jobs: deque[Job], ahead: int) -> Iterator[Row]:
    """No job starts more than AHEAD places before its turn."""
    finished: dict[int, Row] = {}
    turn, total = jobs[0].number, jobs[-1].number + 1

    def within_reach() -> Iterator[Job]:
        while jobs and jobs[0].number < turn + ahead:
            yield jobs.popleft()

    with closing(LocalPool(recipe, min(thread_count(), len(jobs)))) as pool:
        while turn < total:
            finished |= {row.job.number: row for row in pool.advance(within_reach())}
            while turn in finished:
                yield finished.pop(turn)
                turn += 1
            progress(turn / total)


def _can_share(recipe: Recipe, series: StoredSeries) -> bool:
    """A batch's worker can have none of its own, and the files that a dry run wrote are known only in this process."""
    calls = (call for stage in recipe.stages for call in stage.log.survey(None, check=False).calls)
    others = (name for call in calls for name in call.files("source", "input"))
    in_place = all(located(Path(name)) == Path(name) for name in (*series.files, *others))
    return thread_count() > 1 and in_place and not multiprocessing.current_process().daemon
