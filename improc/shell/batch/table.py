"""The results of a batch as a CSV file that a spreadsheet opens safely."""

import codecs
import csv
import io
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from improc.files.disk.guard import guarding
from improc.files.disk.storage import check_writable, make_folder_for, reading, writing
from improc.files.text.spreadsheet import safe_cell
from improc.notices import ImprocError
from improc.shell.batch.columns import cells_of, labels_of, warnings_cell
from improc.shell.batch.job import TABLES, Row


def save_table(rows: Iterable[Row], path: Path, *, frames: bool) -> None:
    """ROWS are gone through twice, to find the columns first, and never held together."""
    columns = dict.fromkeys(["file", *["frame"] * frames, "error", "warnings"])
    plain = True
    for row in rows:
        cells = _cells(row)
        columns |= dict.fromkeys(cells)
        plain = plain and all(cell.isascii() for cell in cells.values() if isinstance(cell, str))
    with writing(path, text=True) as stream:
        # Without the mark Excel misreads anything beyond ASCII.
        text = io.TextIOWrapper(stream, "ascii" if plain else "utf-8-sig", "backslashreplace", newline="")
        table = csv.DictWriter(text, columns)
        table.writeheader()
        table.writerows({column: safe_cell(cell) for column, cell in _cells(row).items()} for row in rows)
        text.detach()


def check_table(path: Path, inputs: Iterable[str]) -> None:
    """Find out now, not after the night's work, that the table cannot be written.

    In `--table frames/*.txt` the table's name was forgotten, and the first frame stands in its place.
    """
    make_folder_for(path)
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise ImprocError(f"cannot write the table {path}; give a file in a folder that can be written")
    among_inputs = any((Path(file).parent, Path(file).suffix) == (path.parent, path.suffix) for file in inputs)
    with guarding({os.path.realpath(path): "one of the inputs"} if among_inputs and not is_table(path) else {}):
        check_writable(path, text=True)


def is_table(path: Path) -> bool:
    """Whether an earlier batch wrote PATH."""
    if not path.is_file():
        return False
    with reading(path) as stream:
        return bool(re.match(rb"file,(frame,)?error,warnings", stream.read(40).removeprefix(codecs.BOM_UTF8)))


def warnings_of(row: Row) -> list[str]:
    return list(dict.fromkeys(warning for step in row["steps"] for warning in step["warnings"]))


def fields_of(step: dict[str, Any]) -> dict[str, Any]:
    """A step's results, with its tables in brief."""
    fields = {field: value for field, value in step.items() if field not in ("command", "seconds", "warnings", TABLES)}
    return {**fields, **step.get(TABLES, {})}


def _cells(row: Row) -> dict[str, Any]:
    cells: dict[str, Any] = {"file": row["file"], "error": row["error"], "warnings": warnings_cell(warnings_of(row))}
    if row["frame"] is not None:
        cells["frame"] = row["frame"]
    for label, step in zip(labels_of(step["command"] for step in row["steps"]), row["steps"], strict=True):
        cells.update(cells_of(label, fields_of(step)))
    return cells
