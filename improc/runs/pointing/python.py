"""`improc.stability`, from Python, where there is no session."""

import os
from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any

from numpy.typing import ArrayLike

from improc.files.sources.ranges import chosen_frames
from improc.kinds import Operand
from improc.notices import ImprocError, warning_the_caller
from improc.runs.outputs import check_outputs
from improc.runs.pointing.commands import pointing_over
from improc.runs.recipe import Recipe
from improc.runs.row import Job
from improc.runs.series.python import SeriesFrames, checked_options
from improc.runs.series.running import SeriesRun, run_series, summed_up
from improc.values.picture import Picture
from improc.values.result import Result


def stability(
    pictures: Iterable[Picture | ArrayLike],
    *,
    focal: float | str | None = None,
    frames: range | int | str | None = None,
    interval: float | str | None = None,
    table: str | os.PathLike[str] | None = None,
) -> Result:
    """Measure how a beam wanders over PICTURES (ISO 11670), taking each one's centre from `beam`.

    They may be `improc.frames(...)`, whose own times are then used, or any pictures or arrays.
    """
    if isinstance(pictures, str | os.PathLike | Picture):
        raise ImprocError("pictures will not do; give improc.frames(FILE), or a list of pictures or arrays")
    with warning_the_caller() as notices:
        values = checked_options("stability", {"focal": focal, "frames": frames, "interval": interval, "table": table})
        result = pointing_over(_beam_in_each(pictures, values), values["focal"])
    result.warnings = notices.warnings
    return result


def _beam_in_each(pictures: Iterable[Picture | ArrayLike], values: Mapping[str, Any]) -> SeriesRun:
    recipe, wanted = Recipe([]).then_measuring("beam"), values["frames"]
    if isinstance(pictures, SeriesFrames):
        places = chosen_frames(wanted, len(pictures))
        indices = pictures.take_rest()
        with closing(pictures.series) as series:
            # A worker would import the caller's script, and so run it again.
            chosen = [indices[place] for place in places]
            return run_series(series, recipe, chosen, values["interval"], values["table"], may_share=False)
    check_outputs(values["table"], None, lambda _: False, "")
    numbered: Iterable[tuple[int, Picture | ArrayLike]] = enumerate(pictures)
    if wanted:
        held = list(numbered)
        numbered = [held[place] for place in chosen_frames(wanted, len(held))]
    rows = (recipe.run_on(Job(frame, "", frame), Operand().convert(picture)) for frame, picture in numbered)
    return summed_up(recipe, rows, values["interval"], values["table"])
