"""Which files and frames a batch runs on."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from improc.files.opening import count_frames
from improc.files.raw.sidecar import SUFFIX as SIDECAR
from improc.files.storage import matching, natural_order
from improc.notices import ImprocError
from improc.shell.batch.job import Job, Recipe, reads
from improc.shell.interpreter import failing_as

_NOT_FRAMES = (SIDECAR, ".part", ".tmp", ".log", "thumbs.db", "desktop.ini")


def expand(words: Iterable[str]) -> Iterator[str]:
    """The files that WORDS name, in order. A name that is no file stays, to fail in its own row."""
    for word in words:
        if os.path.isdir(word):  # noqa: PTH112
            found = files_in(word)
        elif any(mark in word for mark in "*?[") and not os.path.lexists(word):
            found = [file for file in matching(os.path.expanduser(word)) if _may_be_frame(Path(file).name)]  # noqa: PTH111
        else:
            # The shell's own expansion of * brings sidecars along.
            yield from [] if word.endswith(SIDECAR) else [word]
            continue
        if not found:
            raise ImprocError(f"there are no files in {word}; give a file, a folder or a pattern that has some")
        yield from found


def files_in(folder: str) -> list[str]:
    try:
        with os.scandir(folder) as entries:
            files = [entry.path for entry in entries if _may_be_frame(entry.name) and entry.is_file()]
    except OSError as error:
        raise ImprocError(f"cannot list the folder {folder}: {error.strerror or error}") from error
    return sorted((file.removeprefix(f".{os.sep}") for file in files), key=natural_order)


def _may_be_frame(name: str) -> bool:
    return not name.startswith(".") and not name.lower().endswith(_NOT_FRAMES)


def frame_count(recipe: Recipe, file: str) -> int:
    """As the script's own `read` sees FILE. One that it cannot read counts as one frame, and fails in its row."""
    try:
        with failing_as("read"):
            calls = recipe.log.survey(recipe.variables(Job(0, file, 0)), check=False).calls
            options = next((call.values() for call in calls if reads(call, file)), {})
            return count_frames(Path(file).absolute(), **options)
    except ImprocError:
        return 1
