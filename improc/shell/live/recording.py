"""A table that is on disk while it grows."""

import csv
import io
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from improc.files.disk.storage import open_to_append, writing
from improc.files.text.spreadsheet import safe_cell
from improc.notices import ImprocError


class GrowingTable:
    """The file is made at the first row, so that a run without frames replaces nothing."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._columns: dict[str, None] = {}
        self._stream: io.TextIOWrapper | None = None

    def add(self, row: Mapping[str, Any]) -> None:
        if not row.keys() <= self._columns.keys():
            self._widen(row)
        assert self._stream
        try:
            csv.writer(self._stream, lineterminator="\n").writerow(safe_cell(row.get(name)) for name in self._columns)
            self._stream.flush()
        except OSError as error:
            raise ImprocError(f"cannot write {self._path}: {error.strerror or error}") from error

    def close(self) -> None:
        if self._stream:
            with suppress(OSError):
                self._stream.close()

    def _widen(self, row: Mapping[str, Any]) -> None:
        """A result that no earlier frame gave needs a new heading, and so a new file."""
        added = [""] * len(row.keys() - self._columns.keys())
        self._columns |= dict.fromkeys(row)
        is_plain = all(cell.isascii() for cell in row.values() if isinstance(cell, str))
        earlier: Iterable[list[str]] = ()
        # Without the mark Excel misreads anything beyond ASCII.
        encoding = self._stream.encoding if self._stream else "ascii" if is_plain else "utf-8-sig"
        with writing(self._path, text=True) as stream:
            if self._stream:
                self._stream.seek(0)
                self._stream.readline()
                earlier = csv.reader(self._stream)
            writer = csv.writer(text := io.TextIOWrapper(stream, encoding, "backslashreplace", ""), lineterminator="\n")
            writer.writerow(self._columns)
            writer.writerows(cells + added for cells in earlier)
            text.detach()
            self.close()
        self._stream = io.TextIOWrapper(open_to_append(self._path), encoding, "backslashreplace", "")
