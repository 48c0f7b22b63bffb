"""Taking frames from a feed, doing the steps on each, and recording what comes of them."""

import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from improc.files.sources.feed import Ended, Feed
from improc.files.sources.series import TimedFrame
from improc.files.sources.stacks import StackWriter
from improc.notices import ImprocError, counted, listening, note, warn
from improc.shell.live.recording import GrowingTable
from improc.shell.live.stopping import StopSignals
from improc.shell.series.recipe import FrameRecipe, Outcome
from improc.shell.series.running import check_outputs
from improc.shell.series.tally import Tally, table_of
from improc.values.limits import LIVE_ROWS
from improc.values.picture import Picture
from improc.values.result import Measure, Result


class Taken(NamedTuple):
    frame: Picture | None  # as it came, unless it could not be read
    outcome: Outcome
    row: dict[str, Any]


class LiveRun:
    def __init__(
        self, feed: Feed, recipe: FrameRecipe, most: int | None, table: Path | None, write: Path | None
    ) -> None:
        check_outputs(table, write, feed.would_take, feed.name)
        self.feed, self.recipe, self.tally = feed, recipe, Tally(recipe)
        self.skipped, self.ended = 0, False
        self.problem: tuple[str, str] | None = None  # why it stopped, as a warning's code and text
        self.table = GrowingTable(table) if table else None
        self.stack = StackWriter(write, most) if write else None
        self.signals = StopSignals()
        self._most = most
        self._rows: deque[dict[str, Any]] = deque(maxlen=LIVE_ROWS)
        self._first_time: float | None = None
        self._started = self._latest = time.monotonic()

    @property
    def is_over(self) -> bool:
        is_full = self._most is not None and self.tally.count >= self._most
        return is_full or self.ended or bool(self.signals.received)

    @contextmanager
    def recording(self) -> Iterator[None]:
        """However the block is stopped, what has been recorded is kept. Ctrl-C ends only the block."""
        with self.signals.noted(), ExitStack() as outputs:
            if self.table:
                outputs.callback(self.table.close)
            if self.stack:
                outputs.enter_context(self.stack)
            try:
                with suppress(KeyboardInterrupt):
                    yield
            except Exception as error:  # such as the terminal's going
                self.problem = "stopped", f"{type(error).__name__}: {error}"

    def take_all(self, timeout: float) -> None:
        with self.recording():
            while not self.is_over:
                if not self.take(False, timeout + self.feed.exposure) and not self.is_over:
                    # A folder or a file has no other way to end.
                    if self.feed.unfinished or not (self.feed.ends_in_silence and self.tally.count):
                        self.problem = "stalled", self.feed.silence(timeout)
                    else:
                        note(f"{self.feed.silence(timeout)}, and was taken to have ended")
                    return

    def take(self, newest: bool, timeout: float) -> Taken | None:
        """None if no frame came within TIMEOUT, or none ever will."""
        before, frame, error = self.feed.arrived, None, ""
        try:
            with listening() as notices, self.signals.interrupting():
                if not (frame := self.feed.take(newest, timeout)):
                    return None
        except Ended as end:
            self.ended, self.problem = True, ("cut-off", f"{self.feed.name}: {end}") if str(end) else None
            return None
        except ImprocError as refusal:
            if self.feed.arrived == before:
                self.ended, self.problem = True, ("cut-off", str(refusal))
                return None
            error = f"grab: {refusal}"
        finally:
            self.skipped += max(0, self.feed.arrived - before - 1)
        seconds = frame.seconds if frame and frame.seconds is not None else time.monotonic()
        if frame and self._first_time is None:
            self._first_time = seconds
        outcome = Outcome(None, {}, [], {"": error})
        if frame:
            with self.signals.interrupting():
                outcome = self.recipe.apply(frame.picture, notices.warnings)
        row = {
            "file": frame.file or self.feed.name if frame else self.feed.name,
            "frame": self.feed.arrived - 1,
            "time": round(seconds - self._first_time, 6) if frame and self._first_time is not None else None,
            **outcome.cells(),
        }
        self._record(frame, row)
        return Taken(frame and frame.picture, outcome, row)

    def result(self) -> Result:
        count, seconds = self.tally.count, self._latest - self._started
        if self.signals.received:
            note("stopped by Ctrl-C")
        if self.problem:
            warn(*self.problem)
        if self._most is not None and count < self._most:
            warn("incomplete", f"{counted(count, 'frame')} came of the {self._most} that were asked for")
        elif not count and self._most is None:
            warn("incomplete", f"no new frame came from {self.feed.name}")
        if self.skipped and (self.table or self.stack):
            warn("skipped", f"the record lacks {counted(self.skipped, 'frame')} that were skipped; skip=no takes all")
        if count > len(self._rows):
            note(f"`rows` holds the last {len(self._rows)} frames; the summary and table= take in all")
        self.tally.warn()
        rate = Measure(round(count / seconds, 2) if count and seconds else None, "frames/s")
        rows, summary = table_of(self._rows), self.tally.summary()
        return Result(rows=rows, summary=summary, **self.tally.counts(), skipped=self.skipped, rate=rate)

    def _record(self, frame: TimedFrame | None, row: dict[str, Any]) -> None:
        self._latest = time.monotonic()
        self._rows.append(row)
        self.tally.add(row, self.tally.count)
        try:
            if self.table:
                self.table.add(row)
            if self.stack and frame:
                self.stack.add(frame.picture, row["time"])
        except ImprocError as error:
            self.ended, self.problem = True, ("stopped", str(error))
