"""How well a process keeps one field within its limits, and the graphs that show it."""

import math

import numpy as np

from improc.inspection.records.parts import Column, Limits
from improc.inspection.verdicts.checks import nearest_limit
from improc.notices import warn
from improc.values.figure import Plot, Series
from improc.values.picture import Array
from improc.values.result import Measure

_MEAN_RANGE = 2 / math.sqrt(math.pi)  # of two normal values, in standard deviations: the tables' d2 of 1.128
_RANGE_WORTH = 0.62  # degrees of freedom in each moving range, since neighbouring ones share a value
_MOST_BINS = 60


def limits_of(column: Column) -> Limits:
    return column.limits[-1] if column.limits else (None, None)


def capability(column: Column) -> dict[str, Measure]:
    """Of the valid parts. The indices' uncertainties are by Bissell's (1990) approximation."""
    values, unit = column.values[column.valid], column.unit
    if len(column.limits) > 1:
        warn("mixed-limits", f"{column.field} was held to {len(column.limits)} pairs of limits; the latest are used")
    count, freedom = values.size, values.size - 1
    mean = float(values.mean()) if count else math.nan
    overall = float(values.std(ddof=1)) if freedom > 0 else math.nan
    short_term = float(np.abs(np.diff(values)).mean()) / _MEAN_RANGE if freedom > 0 else math.nan
    room = nearest_limit(mean, *limits_of(column))[1]

    def index(deviation: float, freedom: float, meaning: str) -> Measure:
        if not deviation > 0 or math.isnan(room):
            return Measure(None, "", meaning)
        value = room / (3 * deviation)
        return Measure(value, "", meaning, math.sqrt(1 / (9 * count) + value**2 / (2 * freedom)))

    return {
        "mean": Measure(mean if count else None, unit, "of the valid parts", _over_root(overall, count)),
        "std": Measure(overall if freedom > 0 else None, unit, "with n - 1", _over_root(overall, 2 * freedom)),
        "cpk": index(short_term, _RANGE_WORTH * freedom, "by the change from part to part"),
        "ppk": index(overall, freedom, "by std, which takes in drift"),
    }


def charts(column: Column) -> list[Plot]:
    """A run chart and a histogram of the valid parts, each with the limits."""
    values, limits = column.values[column.valid], [limit for limit in limits_of(column) if limit is not None]
    places = 1 + np.flatnonzero(column.valid)
    label = f"{column.field} ({column.unit})" if column.unit and "_um" not in column.field else column.field
    run = [Series(places, values, muted=True), Series(places, values, "parts", "dots")]
    counts, edges = np.histogram(values, min(_MOST_BINS, 1 + math.isqrt(values.size)))
    spread = [Series((edges[1:] + edges[:-1]) / 2, counts, "parts", "bars")]
    if limits:
        levels, along = _rules(limits, 1, column.values.size)
        run.append(Series(along, levels, "limits", "dashed"))
        spread.append(Series(*_rules(limits, 0, counts.max()), "limits", "dashed"))
    return [Plot(run, "part, in order", label, "run chart"), Plot(spread, label, "parts", "histogram")]


def _rules(limits: list[float], start: float, end: float) -> tuple[Array, Array]:
    """A line at each of LIMITS, from START to END on the other axis."""
    return np.repeat(limits, 3), np.tile([start, end, np.nan], len(limits))


def _over_root(deviation: float, count: float) -> float | None:
    return deviation / math.sqrt(count) if math.isfinite(deviation) else None
