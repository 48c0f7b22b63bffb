"""`improc batch`: find the inputs, refuse what would do harm, keep the workers fed, and save the table."""

import signal
import time
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path

from improc.files.sources.folders import files_of
from improc.kernels.strips import core_count
from improc.notices import Caveat, ImprocError
from improc.runs.batch.jobs import check_setups, expand, frame_count, mentions, script_recipe
from improc.runs.batch.ledger import Ledger
from improc.runs.batch.plan import Plan
from improc.runs.batch.recorder import Recorder, check_record_file, record_files
from improc.runs.batch.table import check_table, is_table, save_table
from improc.runs.batch.watch import Watcher
from improc.runs.recipe import Recipe
from improc.runs.row import Job, Row
from improc.runs.stopping import signal_handled
from improc.runs.tally import Tally
from improc.runs.workers.local import LocalPool
from improc.runs.workers.pool import PAUSE, Pool
from improc.session.console import Console
from improc.session.script import Log, variables_of
from improc.session.session import UNMET_STATUS
from improc.shell.batch.progress import Progress

Stacks = list[tuple[str, int]]  # each input with its number of jobs


def run_batch(options: Namespace, console: Console) -> int:
    """The exit status."""
    files = list(expand(options.files))
    first = Job(0, files[0] if files else "frame.raw", 0 if options.frames else None)
    recipe = script_recipe(Log.load(options.log), variables_of(options.settings), first)
    check_setups(recipe)
    ledger = Ledger(recipe, options.table, resume=options.resume)
    with closing(ledger), signal_handled(signal.SIGTERM, signal.default_int_handler):
        return _Batch(options, recipe, ledger, console, files).run()


class _Batch:
    def __init__(self, options: Namespace, recipe: Recipe, ledger: Ledger, console: Console, files: list[str]) -> None:
        self.options, self.recipe, self.ledger, self.console = options, recipe, ledger, console
        self.plan = Plan(recipe, options.table)
        old_table = [options.table] if options.table and is_table(options.table) else []
        self.record_files = record_files(recipe)
        own = (recipe.log.name, *old_table, *ledger.earlier_outputs, *self.record_files)
        self.own_files = {self.plan.key(str(file)) for file in own}
        self.stacks = self._stacks(files)
        self.total = sum(frames for _, frames in self.stacks)
        self.progress = Progress(console, None if options.watch else self.total)
        self.numbered = mentions(recipe.log, "index")
        self.turn = 0  # the first job whose row has not been passed on
        self.recorder = Recorder(ledger.run)

    def run(self) -> int:
        if not self.stacks and not self.options.watch:
            raise ImprocError("there are no inputs besides the log, the table and this batch's outputs")
        with closing(self._pool()) as pool:
            self._check_outputs()  # while the workers start
            self.ledger.begin()
            self.ledger.record_outputs(self.plan.outputs)
            try:
                self._run_jobs(pool, self._jobs(self.stacks))
                if self.options.watch:
                    self._watch(pool)
            except KeyboardInterrupt:
                self.recorder.store()
                if not self.options.watch:
                    self.progress.clear()
                    self.console.say(f"stopped after {self.progress.done} of {self.total}; --resume carries on")
                    raise
            finally:
                self.progress.clear()
        return self._finish()

    def _finish(self) -> int:
        self._save_table()
        # From the ledger, which has the rows in order, and only the last of a file that was run twice.
        tally, broken = Tally(), False
        for row in self.ledger:
            tally.count_in(row, str(row.job))
            # An error that made its part invalid has been accounted for.
            broken |= bool(row.error) and row.verdict != "invalid"
        self.progress.sum_up(tally)
        self.console.say(*(f"wrote {file}" for file in (*sorted(self.record_files), self.options.table) if file))
        return 1 if broken else UNMET_STATUS if tally.verdicts.keys() - {"pass"} else 0

    def _stacks(self, files: Iterable[str]) -> Stacks:
        inputs = (file for file in files if self.plan.key(file) not in self.own_files)
        return [(file, frame_count(self.recipe, file) if self.options.frames else 1) for file in inputs]

    def _jobs(self, stacks: Stacks) -> Iterator[Job]:
        frames = ((file, frame) for file, count in stacks for frame in range(count))
        for number, (file, frame) in enumerate(frames):
            yield Job(number, file, frame if self.options.frames else None)

    def _check_outputs(self) -> None:
        for job in self._jobs(self.stacks):
            self.plan.admit(job)
        if folder := self.options.watch:
            # Two made-up arrivals show whether the names that the script writes can ever clash.
            made_up = [(str(Path(folder, name)), 2 if self.options.frames else 1) for name in ("one.raw", "next.raw")]
            for stacks in self._stacks(files_of(folder)), made_up:
                trial = Plan(self.recipe, self.options.table)
                for job in self._jobs(stacks):
                    trial.admit(job)
        if self.options.table:
            check_table(self.options.table, (file for file, _ in self.stacks))
        for file in self.record_files:
            check_record_file(file)
        if self.options.resume and not self.ledger.resumed:
            self.console.say("there is no earlier run of this batch to resume; starting from the first input")

    def _pool(self) -> Pool:
        if self.options.scheduler:
            from improc.runs.workers.cluster import ClusterPool

            return ClusterPool(self.recipe, self.options.scheduler, self.console.say)
        count = self.options.jobs or core_count()
        return LocalPool(self.recipe, count if self.options.watch else min(count, self.total))

    def _run_jobs(self, pool: Pool, jobs: Iterable[Job]) -> None:
        waiting = self._unfinished(jobs)
        while (rows := pool.advance(waiting)) or pool.busy:
            for row in rows:
                self.ledger.add(row)
                self._show(row)
            self.recorder.store_if_due()
            self.progress.tick()
        self.recorder.store()

    def _unfinished(self, jobs: Iterable[Job]) -> Iterator[Job]:
        for job in jobs:
            if row := self.ledger.reuse_row(job, same_number=self.numbered):
                self._show(row, skipped=True)
            else:
                yield job

    def _show(self, row: Row, *, skipped: bool = False) -> None:
        """Rows go to the records, and are printed if no table holds them: in order, unless a folder is watched."""
        self.progress.count(row, skipped=skipped)
        prints = self.console.json or not self.options.table
        if not prints and not self.recipe.has_limits:
            return
        for each in [row] if self.options.watch else self._rows_in_turn():
            self.recorder.add(each)
            if prints:
                self.progress.print_row(each)

    def _rows_in_turn(self) -> Iterator[Row]:
        while row := self.ledger.row(self.turn):
            self.turn += 1
            yield row

    def _watch(self, pool: Pool) -> None:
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
                    self.console.warning(Caveat("table", f"{error}"))
            # Looking and saving take longer as the batch grows, and must leave time for the work.
            pause = max(PAUSE, 2 * (time.monotonic() - started))
            self._run_jobs(pool, self._admitted(arrivals, numbers))
            self.progress.tick()
            time.sleep(max(0, started + pause - time.monotonic()))

    def _admitted(self, stacks: Stacks, numbers: dict[tuple[str, int | None], int]) -> Iterator[Job]:
        """A file that comes again keeps its number, and so its row."""
        for job in self._jobs(stacks):
            job = job._replace(number=numbers.setdefault((job.file, job.frame), len(numbers)))
            try:
                outputs = self.plan.admit(job)
            except ImprocError as error:
                row = self.recipe.failed(job, str(error))
                self.ledger.add(row)
                self._show(row)
            else:
                self.ledger.record_outputs(outputs)
                yield job

    def _save_table(self) -> None:
        if self.options.table:
            save_table(self.ledger, self.options.table, frames=self.options.frames)
