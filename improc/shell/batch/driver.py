"""`improc batch`: find the inputs, refuse what would do harm, keep the workers fed, and save the table."""

import os
import re
import signal
import time
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from typing import Protocol

from improc.command import Trait
from improc.files.sources.folders import files_of
from improc.kernels.strips import core_count
from improc.notices import ImprocError
from improc.shell.batch.inputs import expand, frame_count
from improc.shell.batch.job import Job, Recipe, Row, combines, failed, reads
from improc.shell.batch.ledger import Ledger
from improc.shell.batch.local import LocalWorkers, signal_handled
from improc.shell.batch.plan import Plan
from improc.shell.batch.progress import Progress
from improc.shell.batch.table import check_table, is_table, save_table
from improc.shell.batch.watch import Watcher
from improc.shell.console import Console
from improc.shell.logs.script import Log, variables_of
from improc.shell.session import UNMET_STATUS
from improc.shell.syntax import cut_comment

_PAUSE = 0.2  # seconds


class Workers(Protocol):
    @property
    def busy(self) -> bool: ...

    def advance(self, waiting: Iterator[Job], seconds: float) -> list[Row]: ...

    def close(self) -> None: ...


def run_batch(options: Namespace, console: Console) -> int:
    """The exit status."""
    files = list(expand(options.files))
    recipe = _recipe(options, files[0] if files else "frame.raw")
    ledger = Ledger(recipe, options.table, resume=options.resume)
    with closing(ledger), signal_handled(signal.SIGTERM, signal.default_int_handler):
        return _Batch(options, recipe, ledger, console, files).run()


def _recipe(options: Namespace, first: str) -> Recipe:
    recipe = Recipe(log := Log.load(options.log), variables_of(options.settings))
    survey = log.survey(recipe.variables(Job(0, first, 0 if options.frames else None)))
    if not _mentions(log, "file|stem|dir|index") and not any(call.has(Trait.RUNS) for call in survey.calls):
        raise ImprocError(
            f"{log.name} never uses $file, so every input would give the same answer; "
            "write it with `log FILE template=yes`, or start it with `read $file`"
        )
    # A log made on one frame names that frame. A script that reads several means the numbers it gives.
    single = [call for call in survey.calls if reads(call, first) and not combines(call)]
    return recipe._replace(proving=survey.may_log, moves_frame=len(single) == 1 and not _mentions(log, "frame"))


def _mentions(log: Log, names: str) -> bool:
    for line in log.lines:
        with suppress(ImprocError):  # an answer may hold a lone quote
            line = cut_comment(line)[0]
        if re.search(rf"\$\{{?({names})\b", line, re.IGNORECASE):
            return True
    return False


class _Batch:
    def __init__(self, options: Namespace, recipe: Recipe, ledger: Ledger, console: Console, files: list[str]) -> None:
        self.options, self.recipe, self.ledger, self.console = options, recipe, ledger, console
        self.plan = Plan(recipe, options.table)
        old_table = [options.table] if options.table and is_table(options.table) else []
        self.own_files = {self.plan.key(str(file)) for file in (recipe.log.name, *old_table, *ledger.earlier_outputs)}
        self.stacks = self._stacks(files)
        self.total = sum(frames for _, frames in self.stacks)
        self.progress = Progress(console, None if options.watch else self.total, tabled=bool(options.table))
        self.numbered = _mentions(recipe.log, "index")
        self.printed = 0

    def run(self) -> int:
        if not self.stacks and not self.options.watch:
            raise ImprocError("there are no inputs besides the log, the table and this batch's outputs")
        with closing(self._workers()) as workers:
            self._check_outputs()  # while the workers start
            self.ledger.begin()
            self.ledger.record_outputs(self.plan.outputs)
            try:
                self._run_jobs(workers, self._jobs(self.stacks))
                if self.options.watch:
                    self._watch(workers)
            except KeyboardInterrupt:
                if not self.options.watch:
                    self.progress.clear()
                    self.console.say(f"stopped after {self.progress.done} of {self.total}; --resume carries on")
                    raise
                self.progress.recount(self.ledger)
            finally:
                self.progress.clear()
        self._save_table()
        self.console.say(self.progress.summary(), *[f"wrote {self.options.table}"] * bool(self.options.table))
        return 1 if self.progress.failed else UNMET_STATUS if self.progress.unmet else 0

    def _stacks(self, files: Iterable[str]) -> list[tuple[str, int]]:
        """Each input with its number of jobs."""
        inputs = (file for file in files if self.plan.key(file) not in self.own_files)
        return [(file, frame_count(self.recipe, file) if self.options.frames else 1) for file in inputs]

    def _jobs(self, stacks: Iterable[tuple[str, int]], start: int = 0) -> Iterator[Job]:
        frames = ((file, frame) for file, count in stacks for frame in range(count))
        for number, (file, frame) in enumerate(frames, start):
            yield Job(number, file, frame if self.options.frames else None)

    def _check_outputs(self) -> None:
        for job in self._jobs(self.stacks):
            self.plan.admit(job)
        if folder := self.options.watch:
            # Two made-up arrivals show whether the names that the script writes can ever clash.
            made_up = [(os.path.join(folder, name), 1 + self.options.frames) for name in ("one.raw", "next.raw")]  # noqa: PTH118
            for stacks in self._stacks(files_of(folder)), made_up:
                trial = Plan(self.recipe, self.options.table)
                for job in self._jobs(stacks):
                    trial.admit(job)
        if self.options.table:
            check_table(self.options.table, (file for file, _ in self.stacks))
        if self.options.resume and not self.ledger.resumed:
            self.console.say("there is no earlier run of this batch to resume; starting from the first input")

    def _workers(self) -> Workers:
        if self.options.scheduler:
            from improc.shell.batch.cluster import ClusterWorkers

            return ClusterWorkers(self.recipe, self.options.scheduler, self.console.say)
        count = self.options.jobs or core_count()
        return LocalWorkers(self.recipe, count if self.options.watch else min(count, self.total))

    def _run_jobs(self, workers: Workers, jobs: Iterable[Job]) -> None:
        waiting = self._unfinished(jobs)
        while (rows := workers.advance(waiting, _PAUSE)) or workers.busy:
            for row in rows:
                self.ledger.add(row)
                self._count(row)
            self.progress.tick()

    def _unfinished(self, jobs: Iterable[Job]) -> Iterator[Job]:
        for job in jobs:
            if row := self.ledger.reuse_row(job, same_number=self.numbered):
                self._count(row, skipped=True)
            else:
                yield job

    def _count(self, row: Row, *, skipped: bool = False) -> None:
        self.progress.count(row, skipped=skipped)
        if self.progress.prints_rows and self.options.watch:
            self.progress.print_row(row)
        elif self.progress.prints_rows:
            while next_row := self.ledger.row(self.printed):
                self.progress.print_row(next_row)
                self.printed += 1

    def _watch(self, workers: Workers) -> None:
        watcher = Watcher(self.options.watch, self.options.settle)
        numbers = {(job.file, job.frame): job.number for job in self._jobs(self.stacks)}
        self.console.say(f"watching {self.options.watch}; Ctrl-C stops")
        saved = None
        while True:
            started = time.monotonic()
            arrivals = self._stacks(file for file in watcher.finished() if not self.plan.writes(file))
            if saved != self.progress.done:
                saved = self.progress.done
                try:
                    self._save_table()
                except ImprocError as error:  # on Windows, while a spreadsheet has it open
                    self.console.warning(f"table: {error}")
            # Looking and saving take longer as the batch grows, and must leave time for the work.
            pause = max(_PAUSE, 2 * (time.monotonic() - started))
            self._run_jobs(workers, self._admitted(arrivals, numbers))
            self.progress.tick()
            time.sleep(max(0, started + pause - time.monotonic()))

    def _admitted(self, stacks: list[tuple[str, int]], numbers: dict[tuple[str, int | None], int]) -> Iterator[Job]:
        for job in self._jobs(stacks):
            job = job._replace(number=numbers.setdefault((job.file, job.frame), len(numbers)))
            try:
                outputs = self.plan.admit(job)
            except ImprocError as error:
                self.ledger.add(row := failed(job, str(error)))
                self._count(row)
            else:
                self.ledger.record_outputs(outputs)
                yield job

    def _save_table(self) -> None:
        if self.options.table:
            save_table(self.ledger, self.options.table, frames=self.options.frames)
