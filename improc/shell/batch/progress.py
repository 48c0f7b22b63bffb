"""What a batch shows as it goes."""

import json
import sys
import time
from collections.abc import Iterable

from improc.notices import counted
from improc.shell.batch.job import TABLES, Job, Row
from improc.shell.batch.table import fields_of, warnings_of
from improc.shell.console import Console
from improc.shell.prose import in_words

_ON_A_TERMINAL, _IN_A_FILE = 0.1, 10  # seconds between counts


class Progress:
    """Without a table to hold them, results and warnings are printed."""

    def __init__(self, console: Console, total: int | None, *, tabled: bool) -> None:
        self._console, self._total, self._tabled = console, total, tabled
        self.prints_rows = console.json or not tabled
        self.done = self.failed = self.warned = self.unmet = self.skipped = 0
        self._live = sys.stderr.isatty()
        self._started = self._shown_at = time.monotonic()
        self._shown = ""

    def count(self, row: Row, *, skipped: bool = False) -> None:
        self.done += 1
        self.skipped += skipped
        self.failed += bool(row["error"])
        self.warned += bool(warnings_of(row))
        self.unmet += bool(row.get("unmet"))
        if row["error"]:
            self.clear()
            self._console.error(f"{_name(row)}: {row['error']}")

    def recount(self, rows: Iterable[Row]) -> None:
        """Where a file was run more than once, only its last row counts."""
        self.done = self.failed = self.warned = self.unmet = 0
        for row in rows:
            self.unmet += bool(row.get("unmet"))
            self.done += 1
            self.failed += bool(row["error"])
            self.warned += bool(warnings_of(row))

    def print_row(self, row: Row) -> None:
        self.clear()
        if self._console.json:
            where = {"file": row["file"]} | ({} if row["frame"] is None else {"frame": row["frame"]})
            failure = [{"command": "batch", "seconds": 0, "warnings": [], "error": row["error"]}] * bool(row["error"])
            steps = [{field: value for field, value in step.items() if field != TABLES} for step in row["steps"]]
            print("\n".join(json.dumps(step | where) for step in steps + failure), flush=True)
            return
        for step in row["steps"]:
            if step["command"] != "read" and (fields := fields_of(step)):
                self._console.say(f"{_name(row)}: {step['command']}: {in_words(fields)}")
        for warning in warnings_of(row):
            self._console.warning(f"{_name(row)}: {warning}")

    def tick(self) -> None:
        now = time.monotonic()
        if now - self._shown_at < (_ON_A_TERMINAL if self._live else _IN_A_FILE):
            return
        self._shown_at = now
        text = f"{self.done} done, watching" if self._total is None else f"{self.done} of {self._total} done"
        text += f", {self.failed} failed" * bool(self.failed)
        if self._total and (worked := self.done - self.skipped):
            left = round((now - self._started) / worked * (self._total - self.done))
            text += f", {left // 60}:{left % 60:02} left"
        if self._live:
            print(f"\r{text:<{len(self._shown)}}", end="", file=sys.stderr, flush=True)
        elif text != self._shown:
            print(text, file=sys.stderr, flush=True)
        self._shown = text

    def clear(self) -> None:
        if self._live and self._shown:
            print(f"\r{'':<{len(self._shown)}}\r", end="", file=sys.stderr, flush=True)
            self._shown = ""

    def summary(self) -> str:
        parts = [f"{counted(self.done, 'input')} in {time.monotonic() - self._started:.1f} s", f"{self.failed} failed"]
        parts += [f"{self.unmet} outside the limits"] * bool(self.unmet)
        parts += [f"{self.warned} with warnings"] * bool(self.warned)
        parts += [f"{self.skipped} finished earlier"] * bool(self.skipped)
        return "batch: " + ", ".join(parts)


def _name(row: Row) -> Job:
    return Job(row["number"], row["file"], row["frame"])
