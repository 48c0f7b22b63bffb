"""A batch's recipe, and the files and frames that it runs on."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from improc.command import Trait
from improc.files.pictures.kept_open import KeptOpen
from improc.files.pictures.opening import count_frames
from improc.files.raw.sidecar import SUFFIX as SIDECAR
from improc.files.sources.folders import files_of, is_pattern, names_several
from improc.inspection.records.unmeasured import has_limits
from improc.inspection.setups.commands import setup_of
from improc.language.syntax import cut_comment
from improc.notices import ImprocError
from improc.runs.recipe import Recipe, Stage, combines, reads
from improc.runs.row import Job
from improc.session.interpreter import failing_as
from improc.session.script import Log, Variables

TWO_JOBS = Job(0, "one.raw", 0), Job(1, "next.raw", 1)  # what a script does for both, it does for any


def script_recipe(log: Log, settings: Variables, first: Job) -> Recipe:
    """Checked as it would run for the FIRST job."""
    recipe = Recipe([Stage(log)], settings=settings, kept=KeptOpen())
    survey = log.survey(recipe.variables(first))
    if not mentions(log, "file|stem|dir|index") and not any(call.has(Trait.RUNS) for call in survey.calls):
        raise ImprocError(
            f"{log.name} never uses $file, so every input would give the same answer; "
            "write it with `log FILE template=yes`, or start it with `read $file`"
        )
    # A log made on one frame names that frame. A script that reads several means the numbers it gives.
    single = [call for call in survey.calls if reads(call, first.file) and not combines(call)]
    return recipe._replace(
        proving=survey.may_log,
        moves_frame=len(single) == 1 and not mentions(log, "frame"),
        script_has_limits=has_limits(log, recipe.variables(first)),
    )


def check_setups(recipe: Recipe) -> None:
    """Or one that is missing would make every part invalid, in the records too."""
    try:
        first, second = (recipe.log.survey(recipe.variables(job), check=False).calls for job in TWO_JOBS)
    except ImprocError:  # the script suits only its own inputs
        return
    written = {file for call in first for file in call.files("output")}
    for call in first:
        if call.has(Trait.PREPARES) and call in second and written.isdisjoint(call.files("input")):
            with failing_as(call.command.name):
                setup_of(call)


def mentions(log: Log, variables: str) -> bool:
    """Whether it uses any of VARIABLES, which are joined by "|"."""
    for line in log.lines:
        with suppress(ImprocError):  # an answer may hold a lone quote
            line = cut_comment(line)[0]
        if re.search(rf"\$\{{?({variables})\b", line, re.IGNORECASE):
            return True
    return False


def expand(words: Iterable[str]) -> Iterator[str]:
    """The files that WORDS name, in order. A name that is no file stays, to fail in its own row."""
    for word in words:
        name = os.path.expanduser(word) if is_pattern(word) else word  # noqa: PTH111
        if not names_several(name):
            if not word.endswith(SIDECAR):  # the shell's own expansion of * brings sidecars along
                yield word
        elif found := files_of(name):
            yield from found
        else:
            raise ImprocError(f"there are no files in {word}; give a file, a folder or a pattern that has some")


def frame_count(recipe: Recipe, file: str) -> int:
    """As the script's own `read` sees FILE. One that it cannot read counts as one frame, and fails in its row."""
    try:
        with failing_as("read"):
            setup, options = None, {}
            for call in recipe.log.survey(recipe.variables(Job(0, file, 0)), check=False).calls:
                if reads(call, file):
                    options = (setup.completed(call) if setup else call).values()
                    break
                setup = setup_of(call) if call.has(Trait.PREPARES) else setup
            return count_frames(Path(file).absolute(), **options)
    except ImprocError:
        return 1
