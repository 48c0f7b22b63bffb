"""A batch's table."""

import codecs
import os
import re
from collections.abc import Iterable
from pathlib import Path

from improc.files.disk.guard import guarding
from improc.files.disk.storage import check_writable, make_folder_for, reading
from improc.files.text.spreadsheet import write_table
from improc.notices import ImprocError
from improc.runs.row import Row


def save_table(rows: Iterable[Row], path: Path, *, frames: bool) -> None:
    where = ["file", "frame"] if frames else ["file"]
    write_table(path, lambda: map(Row.cells, rows), [*where, "error", "warnings"])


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
