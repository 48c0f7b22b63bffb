"""Finding out now, not after the night's work, that a run's table or stack cannot be written."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from improc.files.disk.storage import check_writable, is_dry_run
from improc.kinds import File
from improc.notices import ImprocError

TableFile = Annotated[Path, File("output", ".csv")]


def check_outputs(table: Path | None, write: Path | None, is_input: Callable[[Path], bool], source: str) -> None:
    for path in filter(None, (table, write)):
        if is_input(path):
            raise ImprocError(f"{path} would be among the frames of {source}; give another name or folder")
        if not path.parent.is_dir():
            raise ImprocError(f"cannot write {path}: there is no folder {path.parent}")
        if not (is_dry_run() or os.access(path.parent, os.W_OK)):
            raise ImprocError(f"cannot write {path}: its folder is read-only")
        check_writable(path, text=path is table)
