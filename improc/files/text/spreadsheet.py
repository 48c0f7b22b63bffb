"""Writing CSV that a spreadsheet opens safely."""

import csv
import io
import math
import re
from collections.abc import Iterable
from pathlib import Path

from improc.files.disk.storage import writing
from improc.notices import printable

# Where a cell can start: some spreadsheets split at semicolons, whatever the file says.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")


def safe_cell(cell: object) -> object:
    """CELL as it is to be written. Text that a spreadsheet would run as a formula gets an apostrophe."""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float) and not math.isfinite(cell):
        return ""
    return _FORMULA.sub(r"\1'", printable(cell)) if cell and isinstance(cell, str) else cell


def write_csv(path: Path, rows: Iterable[Iterable[object]]) -> None:
    """ROWS, the first of which holds the headings."""
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(map(safe_cell, row) for row in rows)
    content = text.getvalue()
    with writing(path, text=True) as stream:
        # Without the mark Excel misreads anything beyond ASCII.
        stream.write(content.encode("ascii" if content.isascii() else "utf-8-sig", "backslashreplace"))
