"""What a batch shows as it goes, and at its end."""

import sys
import time

from improc.inspection.verdicts.checks import VERDICTS
from improc.notices import codes_of, counted
from improc.runs.row import Row
from improc.runs.tally import Tally
from improc.session.console import Console
from improc.shell.text.console import print_json
from improc.shell.text.prose import in_words

_ON_A_TERMINAL, _IN_A_FILE = 0.1, 10  # seconds between counts


class Progress:
    """TOTAL is None while a folder is watched."""

    def __init__(self, console: Console, total: int | None) -> None:
        self._console, self._total = console, total
        self.done = self._failed = self._skipped = 0
        self._live = sys.stderr.isatty()
        self._started = self._shown_at = time.monotonic()
        self._shown = ""

    def count(self, row: Row, *, skipped: bool = False) -> None:
        self.done += 1
        self._skipped += skipped
        if row.error:
            self._failed += 1
            self.clear()
            self._console.error(f"{row.job}: {row.error}")

    def print_row(self, row: Row) -> None:
        self.clear()
        if self._console.json:
            _print_records(row)
            return
        # The texts come once, at the end. Meanwhile no number stands without its doubts.
        codes = codes_of(row.warnings)
        doubts = f" (warnings: {codes})" if codes else ""
        for each in row.outcomes:
            if each.command not in ("read", "use") and each.result:
                self._console.say(f"{row.job}: {each.command}: {in_words(each.fields)}{doubts}")

    def tick(self) -> None:
        now = time.monotonic()
        if now - self._shown_at < (_ON_A_TERMINAL if self._live else _IN_A_FILE):
            return
        self._shown_at = now
        text = f"{self.done} done, watching" if self._total is None else f"{self.done} of {self._total} done"
        if self._failed:
            text += f", {self._failed} failed"
        if self._total and (worked := self.done - self._skipped):
            minutes, seconds = divmod(round((now - self._started) / worked * (self._total - self.done)), 60)
            text += f", {minutes}:{seconds:02} left"
        if self._live:
            print(f"\r{text:<{len(self._shown)}}", end="", file=sys.stderr, flush=True)
        elif text != self._shown:
            print(text, file=sys.stderr, flush=True)
        self._shown = text

    def clear(self) -> None:
        if self._live and self._shown:
            print(f"\r{'':<{len(self._shown)}}\r", end="", file=sys.stderr, flush=True)
            self._shown = ""

    def sum_up(self, tally: Tally) -> None:
        for warning in tally.warnings:
            self._console.warning(warning)
        seconds = time.monotonic() - self._started
        others = {"with warnings": tally.warned, "finished earlier": self._skipped}
        rest = "".join(f", {count} {what}" for what, count in others.items() if count)
        # Beside verdicts, "failed" would be misread.
        errors = f"{tally.failed} with errors" if tally.verdicts else f"{tally.failed} failed"
        self._console.say(f"batch: {counted(tally.count, 'input')} in {seconds:.1f} s, {errors}{rest}")
        if tally.verdicts:
            self._console.say("verdicts: " + ", ".join(f"{tally.verdicts[each]} {each}" for each in VERDICTS))


def _print_records(row: Row) -> None:
    where = {"file": row.job.file} if row.job.frame is None else {"file": row.job.file, "frame": row.job.frame}
    for each in row.outcomes:
        failure = {"error": each.error} | ({"verdict": row.verdict} if row.verdict else {})
        name, fields = ("batch", failure) if each.error else (each.command, dict(each.result))
        print_json({"command": name, "seconds": each.seconds, "warnings": each.warnings, **fields, **where})
