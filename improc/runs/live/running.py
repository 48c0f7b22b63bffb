"""Running a recipe on the frames of a feed as they come, and recording what comes of them."""

import math
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Literal, NamedTuple

from improc.files.sources.exposure import well_exposed
from improc.files.sources.feed import Ended, Feed
from improc.files.sources.series import TimedFrame
from improc.files.sources.stacks import Recording
from improc.files.text.spreadsheet import GrowingTable
from improc.notices import Caveat, ImprocError, counted, listening, note, pass_on, warn
from improc.runs.live.clock import Clock, Schedule
from improc.runs.live.target import OFFSETS, Target
from improc.runs.outputs import check_outputs
from improc.runs.recipe import Recipe
from improc.runs.row import Job, Outcome, Row
from improc.runs.stopping import StopSignals
from improc.runs.tally import Summary
from improc.values.limits import LIVE_ROWS
from improc.values.picture import Picture
from improc.values.result import Measure, Result

_LONGEST_WAIT = 0.5  # seconds in one wait, so that a logger's end and Ctrl-C are seen on every system


class Taken(NamedTuple):
    row: Row
    frame: Picture | None = None  # as it came, unless it could not be read


class Plan(NamedTuple):
    """Times are in seconds."""

    most: int | None = None  # frames
    table: Path | None = None
    write: Path | None = None
    timeout: float = 10
    duration: float | None = None
    interval: float | None = None
    dark_exposure: object = None  # what a dark frame that states none is taken to have


class LiveRun:
    def __init__(self, feed: Feed, recipe: Recipe, plan: Plan, target: Target) -> None:
        most, table, write, *_ = plan
        check_outputs(table, write, feed.would_take, feed.name)
        self.feed, self.recipe, self.plan, self.target, self._most = feed, recipe, plan, target, most
        self.schedule = Schedule(plan.duration, plan.interval)
        self.exposing: Literal["once", "always"] | None = None  # when the exposure is to be found
        self.summary = Summary(recipe, most_rows=LIVE_ROWS)
        self.skipped = 0
        self.ended = False
        self._problem: Caveat | None = None  # why it stopped
        self._unwritten: ImprocError | None = None  # why its record could not go on
        self._table = GrowingTable(table) if table else None
        self._stack = Recording(write, most) if write else None
        self._signals = StopSignals()
        self._clock, self._is_down = Clock(), False
        self._exposures = math.inf, 0.0  # the shortest and the longest
        self._started = self._latest = time.monotonic()
        self._waited = 0.0  # seconds, for the frame that is due

    @property
    def is_recorded(self) -> bool:
        return bool(self._table or self._stack)

    @property
    def is_over(self) -> bool:
        is_full = self._most is not None and self.summary.count >= self._most
        return is_full or self.ended or self.schedule.is_over or bool(self._signals.received)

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

    def take_all(self) -> None:
        timeout = self.plan.timeout
        with self.recording():
            while not self.is_over:
                is_due = not self.schedule.wait
                if self.take(False, min(_LONGEST_WAIT, timeout) if self._retries else timeout + self.feed.exposure):
                    continue
                if is_due and not self._retries and not self.is_over:
                    # A folder or a file has no other way to end.
                    if self.feed.ends_in_silence and self.summary.count and not self.feed.unfinished:
                        note(f"{self.feed.silence(timeout)}, and was taken to have ended")
                    else:
                        self._problem = Caveat("stalled", self.feed.silence(timeout))
                    return

    def take(self, newest: bool, patience: float) -> Taken | None:
        """None if no frame was due or came within PATIENCE, or none ever will."""
        if wait := self.schedule.wait:
            with self._signals.interrupting():
                self.feed.idle(min(wait, patience, _LONGEST_WAIT))
            return None
        before = self.feed.arrived
        try:
            with listening() as notices, self._signals.interrupting():
                frame = self._frame(newest or bool(self.schedule.interval), patience)
        except Ended as end:
            return self._dropped_out(f"{self.feed.name}: {end}" if str(end) else "")
        except ImprocError as refusal:
            if self.feed.arrived > before:  # only this frame is bad
                return self._record(self.recipe.failed(self._job(), f"grab: {refusal}"))
            return self._dropped_out(str(refusal))
        if frame:
            return self._record(self._measured(frame, notices.warnings), frame)
        self._waited += patience
        is_silent = self._waited >= self.plan.timeout + self.feed.exposure
        return self._dropped_out(self.feed.silence(self.plan.timeout)) if is_silent and self._retries else None

    def scale_exposure(self, factor: float) -> None:
        """It ends any automatic exposure."""
        self.exposing = None
        with suppress(Ended):  # the next frame tells of it
            self.feed.expose(float(f"{self.feed.exposure * factor:.3g}"))

    def result(self) -> Result:
        summary, seconds = self.summary, self._latest - self._started
        if self._unwritten:
            kept = counted(self._stack.count if self._stack else summary.count - 1, "frame")
            raise ImprocError(f"{self._unwritten}; it stopped there, and its record has the first {kept}")
        if self._signals.received:
            note("stopped by Ctrl-C")
        if self._problem:
            pass_on([self._problem])
        if self._most is not None and summary.count < self._most and not self.schedule.is_over:
            warn("incomplete", f"{counted(summary.count, 'frame')} came of the {self._most} that were asked for")
        elif not summary.count and self._most is None:
            warn("incomplete", f"no new frame came from {self.feed.name}")
        if self.skipped and self.is_recorded:
            warn("skipped", f"the record lacks {counted(self.skipped, 'frame')} that were skipped; skip=no takes all")
        if summary.count > len(summary.rows):
            note(f"`rows` holds the last {len(summary.rows)} frames; the summary and table= take in all")
        if (shortest := self._exposures[0]) < (longest := self._exposures[1]):
            note(f"the exposure was from {1000 * shortest:g} to {1000 * longest:g} ms, and results in counts follow it")
        pass_on(summary.warnings)
        rate = Measure(round(summary.count / seconds, 2) if summary.count and seconds else None, "frames/s")
        fields = summary.counts()
        if at := self.target.at:
            for axis, place, side in zip("xy", at, self.target.pitch or (None, None), strict=True):
                fields[f"target_{axis}"] = Measure.length(place, side)
        return Result(
            rows=summary.table(), summary=summary.trends(units=OFFSETS), **fields, skipped=self.skipped, rate=rate
        )

    @property
    def _retries(self) -> bool:
        """A logger outlasts its source, unless silence is the only end that it could have."""
        has_end = self.schedule.duration or not self.feed.ends_in_silence
        return self.schedule.is_logging and self.feed.reopens and bool(has_end)

    def _frame(self, newest: bool, patience: float) -> TimedFrame | None:
        feed, before = self.feed, self.feed.arrived
        if self._is_down:
            feed.reconnect()
            self._is_down = False
        try:
            frame = feed.take(newest, patience)
        finally:
            self.skipped += 0 if self.schedule.interval else max(0, feed.arrived - before - 1)
        if frame and self.exposing:
            loosely = self.exposing == "always" and bool(self.summary.count)
            timeout = self.plan.timeout
            frame = well_exposed(feed, frame, lambda: feed.take(True, timeout + feed.exposure), loosely=loosely)
            self.exposing = self.exposing if self.exposing == "always" else None
        return frame

    def _dropped_out(self, reason: str) -> Taken | None:
        if not self._retries:
            self._end(Caveat("cut-off", reason) if reason else None)
            return None
        self._is_down = True
        gap = Job(self.summary.count, self.feed.name)
        return self._record(self.recipe.failed(gap, f"grab: {reason or f'{self.feed.name} has ended'}"))

    def _job(self, file: str = "") -> Job:
        return Job(self.summary.count, file or self.feed.name, self.feed.arrived - 1)

    def _measured(self, frame: TimedFrame, warnings: list[Caveat]) -> Row:
        exposure, usual = frame.picture.facts.details.get("exposure"), self.plan.dark_exposure
        if usual and exposure != usual:
            unstated = "the dark frame states no exposure, and that has changed since the steps were done"
            warnings = [*warnings, Caveat("exposure", f"{unstated}; take a new dark frame")]
        with self._signals.interrupting():
            return self.recipe.run_on(self._job(frame.file), frame.picture, Outcome(warnings=warnings))

    def _record(self, row: Row, frame: TimedFrame | None = None) -> Taken:
        seconds, date = self._clock.times_of(frame.seconds if frame else None)
        beside: dict[str, object] = {"clock": date}
        if frame and (exposure := frame.picture.facts.details.get("exposure")):
            beside["exposure"] = exposure
            self._exposures = min(self._exposures[0], float(exposure)), max(self._exposures[1], float(exposure))
        row = row._replace(time=seconds, beside=beside | (self.target.offsets(row.cells()) if self.target.at else {}))
        self._latest, self._waited = time.monotonic(), 0
        self.schedule.advance(after_gap=self._is_down)
        cells = self.summary.add(row)
        self.summary.follow(cells, at=row.job.number)
        try:
            if self._table:
                self._table.add(cells)
            if self._stack and frame:
                self._stack.add(frame.picture, row.time)
        except ImprocError as error:
            self.ended, self._unwritten = True, error
        return Taken(row, frame.picture if frame else None)

    def _end(self, problem: Caveat | None) -> None:
        self.ended, self._problem = True, problem
