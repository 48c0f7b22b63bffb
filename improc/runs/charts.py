"""Results against frame or time: which to draw, and how."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from improc.kinds import Several, Text
from improc.language.call import did_you_mean
from improc.notices import ImprocError
from improc.runs.recipe import Recipe
from improc.values.figure import Plot, Series
from improc.values.result import Measure

Columns = Annotated[tuple[str, ...], Several(Text(), like="beam.d_x,beam.d_y")]

_MOST_DOTS = 60  # more points than this read better as a line


def chosen_columns(recipe: Recipe, wanted: Sequence[str] | None) -> list[str]:
    """WANTED, checked. Without it, those that `expect` judges and then the latest measurement's, in its own order."""
    known = recipe.units()
    if wanted:
        return [_checked(name.strip().lower(), list(known)) for name in wanted]
    chosen = [each.judged for each in recipe.judges]
    measuring = [each for each in recipe.stages if not each.judged]
    for each in sorted(measuring, key=lambda each: not each.changes_picture)[::-1]:
        for name, entry in each.example.entries.items():
            in_um = isinstance(entry, Measure) and entry.um is not None
            if not {f"{each.label}.{name}", f"{each.label}.{name}_um"}.intersection(chosen):
                chosen.append(f"{each.label}.{name}_um" if in_um else f"{each.label}.{name}")
    return [column for column in dict.fromkeys(chosen) if column in known]


def _checked(name: str, known: list[str]) -> str:
    if name in known:
        return name
    if len(whole := [column for column in known if column.partition(".")[2] == name]) == 1:
        return whole[0]
    if not known:
        raise ImprocError(f"plot={name} will not do, as no step has given a number; measure first, with `beam` say")
    advice = did_you_mean(name, known) or f"give a result such as {known[0]}"
    raise ImprocError(f"plot={name} will not do; {advice}")


def limits_of(recipe: Recipe, column: str) -> list[float]:
    judges = (each for each in recipe.judges if each.judged == column)
    return [limit for each in judges for limit in (each.example["low"], each.example["high"]) if limit is not None]


def chart(
    at: Sequence[float | None], values: Sequence[float | None], x_label: str, y_label: str, limits: Sequence[float] = ()
) -> Plot:
    """A frame without a value leaves a gap."""
    x, y = np.array(at, float), np.array(values, float)
    curves = [Series(x, y, style="dots" if len(x) <= _MOST_DOTS else "line")]
    if limits:
        ends = np.tile([np.nanmin(x), np.nanmax(x), np.nan], len(limits))
        curves.append(Series(ends, np.repeat(limits, 3), "limits", "dashed"))
    return Plot(curves, x_label, y_label)


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit and not name.endswith(f"_{unit}") else name
