"""Which files and frames a batch runs on."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from improc.files.pictures.opening import count_frames
from improc.files.raw.sidecar import SUFFIX as SIDECAR
from improc.files.sources.folders import files_of, is_pattern, names_several
from improc.notices import ImprocError
from improc.shell.batch.job import Job, Recipe, reads
from improc.shell.interpreter import failing_as


def expand(words: Iterable[str]) -> Iterator[str]:
    """The files that WORDS name, in order. A name that is no file stays, to fail in its own row."""
    for word in words:
        name = os.path.expanduser(word) if is_pattern(word) else word  # noqa: PTH111
        if not names_several(name):
            # The shell's own expansion of * brings sidecars along.
            yield from [] if word.endswith(SIDECAR) else [word]
        elif found := files_of(name):
            yield from found
        else:
            raise ImprocError(f"there are no files in {word}; give a file, a folder or a pattern that has some")


def frame_count(recipe: Recipe, file: str) -> int:
    """As the script's own `read` sees FILE. One that it cannot read counts as one frame, and fails in its row."""
    try:
        with failing_as("read"):
            calls = recipe.log.survey(recipe.variables(Job(0, file, 0)), check=False).calls
            options = next((call.values() for call in calls if reads(call, file)), {})
            return count_frames(Path(file).absolute(), **options)
    except ImprocError:
        return 1
