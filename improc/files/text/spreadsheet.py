"""Writing CSV that a spreadsheet opens safely. It is UTF-8, and its rows are never held together.

Excel reads UTF-8 only after a byte-order mark, which a script may take for part of the first heading. So the mark is
written only where it saves data: in a table whose cells, such as the names of files, go beyond ASCII.
"""

import codecs
import csv
import math
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

from improc.files.disk.locks import try_lock
from improc.files.disk.storage import explaining, located, open_to_append, writing
from improc.notices import printable

Cells = Mapping[str, object]  # a row, by its columns' names

# Where a cell can start: some spreadsheets split at semicolons, whatever the file says.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")


def write_csv(path: Path, rows: Iterable[Iterable[object]], *, marked: bool = False) -> None:
    """ROWS, the first of which holds the headings. A MARKED file starts with a byte-order mark."""
    with writing(path, text=True) as stream:
        _write_rows(stream, (map(_safe, row) for row in rows), marked=marked)


def write_table(path: Path, rows: Callable[[], Iterable[Cells]], columns: Iterable[str] = ()) -> None:
    """ROWS is called twice, first to find any columns beyond COLUMNS. One that a row lacks is empty there."""
    names, marked = dict.fromkeys(columns), False
    for row in rows():
        names |= dict.fromkeys(row)
        marked = marked or _needs_mark(row)
    write_csv(path, chain([names], (map(row.get, names) for row in rows())), marked=marked)


class GrowingTable:
    """A table that is on disk while it grows. It is made at the first row, so a run without any replaces nothing."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._columns: Collection[str] = ()
        self._marked = False
        self._stream: BinaryIO | None = None

    def add(self, row: Cells) -> None:
        columns, marked = dict.fromkeys([*self._columns, *row]), self._marked or _needs_mark(row)
        if not self._stream or (len(columns), marked) != (len(self._columns), self._marked):
            self._stream = self._rewritten(columns, marked)
            self._columns, self._marked = columns, marked
        size = self._stream.seek(0, 2)
        with explaining("write", self._path):
            try:
                _write_rows(self._stream, [[_safe(row.get(name)) for name in columns]])
            except OSError:  # as on a full disk, which must not leave half a row
                self.close()
                os.truncate(located(self._path), size)
                raise

    def close(self) -> None:
        if self._stream:
            with suppress(OSError):
                self._stream.close()

    def _rewritten(self, columns: Collection[str], marked: bool) -> BinaryIO:
        """A result that no earlier frame gave needs a new heading, and so a new file."""
        self.close()
        with writing(self._path, text=True) as stream:
            _write_rows(stream, [columns], marked=marked)
            if self._stream:
                with located(self._path).open("rb") as old:
                    earlier = csv.reader(line.decode() for line in islice(old, 1, None))
                    blanks = [""] * (len(columns) - len(self._columns))
                    _write_rows(stream, (cells + blanks for cells in earlier))
        growing = open_to_append(self._path)
        try_lock(growing.fileno())  # so that no other improc replaces it
        return growing


def _write_rows(stream: BinaryIO, rows: Iterable[Iterable[object]], *, marked: bool = False) -> None:
    if marked:
        stream.write(codecs.BOM_UTF8)
    csv.writer(codecs.getwriter("utf-8")(stream, "backslashreplace"), lineterminator="\n").writerows(rows)
    stream.flush()


def _needs_mark(row: Cells) -> bool:
    return not all(cell.isascii() for cell in row.values() if isinstance(cell, str))


def _safe(cell: object) -> object:
    """CELL as it is to be written. Text that a spreadsheet would run as a formula gets an apostrophe."""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float) and not math.isfinite(cell):
        return ""
    return _FORMULA.sub(r"\1'", printable(cell)) if cell and isinstance(cell, str) else cell
