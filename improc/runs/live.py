"""Running a recipe on the frames of a feed as they come, and recording what comes of them."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from improc.files.sources.feed import Ended, Feed
from improc.files.sources.series import TimedFrame
from improc.files.sources.stacks import StackWriter
from improc.files.text.spreadsheet import GrowingTable
from improc.notices import Caveat, ImprocError, counted, listening, note, pass_on, warn
from improc.runs.outputs import check_outputs
from improc.runs.recipe import Recipe
from improc.runs.row import Job, Outcome, Row
from improc.runs.stopping import StopSignals
from improc.runs.tally import Summary
from improc.values.limits import LIVE_ROWS
from improc.values.picture import Picture
from improc.values.result import Measure, Result


class Taken(NamedTuple):
    row: Row
    frame: Picture | None = None  # as it came, unless it could not be read


class LiveRun:
    def __init__(self, feed: Feed, recipe: Recipe, most: int | None, table: Path | None, write: Path | None) -> None:
        check_outputs(table, write, feed.would_take, feed.name)
        self.feed, self.recipe, self._most = feed, recipe, most
        self.summary = Summary(recipe, most_rows=LIVE_ROWS)
        self.skipped = 0
        self.ended = False
        self._problem: Caveat | None = None  # why it stopped
        self._table = GrowingTable(table) if table else None
        self._stack = StackWriter(write, most) if write else None
        self._signals = StopSignals()
        self._first_time: float | None = None
        self._started = self._latest = time.monotonic()

    @property
    def is_recorded(self) -> bool:
        return bool(self._table or self._stack)

    @property
    def is_over(self) -> bool:
        is_full = self._most is not None and self.summary.count >= self._most
        return is_full or self.ended or bool(self._signals.received)

    @contextmanager
    def recording(self) -> Iterator[None]:
        """However the block is stopped, what has been recorded is kept. Ctrl-C ends only the block."""
        with self._signals.noted(), ExitStack() as outputs:
            if self._table:
                outputs.callback(self._table.close)
            if self._stack:
                outputs.enter_context(self._stack)
            try:
                with suppress(KeyboardInterrupt):
                    yield
            except Exception as error:  # such as the terminal's going
                self._problem = Caveat("stopped", f"{type(error).__name__}: {error}")

    def take_all(self, timeout: float) -> None:
        with self.recording():
            while not self.is_over:
                if not self.take(False, timeout + self.feed.exposure) and not self.is_over:
                    # A folder or a file has no other way to end.
                    if self.feed.ends_in_silence and self.summary.count and not self.feed.unfinished:
                        note(f"{self.feed.silence(timeout)}, and was taken to have ended")
                    else:
                        self._problem = Caveat("stalled", self.feed.silence(timeout))
                    return

    def take(self, newest: bool, timeout: float) -> Taken | None:
        """None if no frame came within TIMEOUT, or none ever will."""
        before = self.feed.arrived
        try:
            with listening() as notices, self._signals.interrupting():
                frame = self.feed.take(newest, timeout)
        except Ended as end:
            self._end(Caveat("cut-off", f"{self.feed.name}: {end}") if str(end) else None)
            return None
        except ImprocError as refusal:
            if self.feed.arrived > before:  # only this frame is bad
                return self._record(Taken(self.recipe.failed(self._job(), f"grab: {refusal}")))
            self._end(Caveat("cut-off", str(refusal)))
            return None
        finally:
            self.skipped += max(0, self.feed.arrived - before - 1)
        return self._record(self._measured(frame, notices.warnings)) if frame else None

    def result(self) -> Result:
        summary, seconds = self.summary, self._latest - self._started
        if self._signals.received:
            note("stopped by Ctrl-C")
        if self._problem:
            pass_on([self._problem])
        if self._most is not None and summary.count < self._most:
            warn("incomplete", f"{counted(summary.count, 'frame')} came of the {self._most} that were asked for")
        elif not summary.count and self._most is None:
            warn("incomplete", f"no new frame came from {self.feed.name}")
        if self.skipped and self.is_recorded:
            warn("skipped", f"the record lacks {counted(self.skipped, 'frame')} that were skipped; skip=no takes all")
        if summary.count > len(summary.rows):
            note(f"`rows` holds the last {len(summary.rows)} frames; the summary and table= take in all")
        pass_on(summary.warnings)
        rate = Measure(round(summary.count / seconds, 2) if summary.count and seconds else None, "frames/s")
        fields = summary.counts()
        return Result(rows=summary.table(), summary=summary.trends(), **fields, skipped=self.skipped, rate=rate)

    def _job(self, file: str = "") -> Job:
        return Job(self.summary.count, file or self.feed.name, self.feed.arrived - 1)

    def _measured(self, frame: TimedFrame, warnings: list[Caveat]) -> Taken:
        seconds = time.monotonic() if frame.seconds is None else frame.seconds
        if self._first_time is None:
            self._first_time = seconds
        with self._signals.interrupting():
            row = self.recipe.run_on(self._job(frame.file), frame.picture, Outcome(warnings=warnings))
        return Taken(row._replace(time=round(seconds - self._first_time, 6)), frame.picture)

    def _record(self, taken: Taken) -> Taken:
        self._latest = time.monotonic()
        cells = self.summary.add(taken.row)
        self.summary.follow(cells, at=taken.row.job.number)
        try:
            if self._table:
                self._table.add(cells)
            if self._stack and taken.frame:
                self._stack.add(taken.frame, taken.row.time)
        except ImprocError as error:
            self._end(Caveat("stopped", str(error)))
        return taken

    def _end(self, problem: Caveat | None) -> None:
        self.ended, self._problem = True, problem
