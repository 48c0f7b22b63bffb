"""What many frames' results add up to, gathered in memory that does not grow."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from improc.notices import counted, warn
from improc.shell.batch.columns import is_number
from improc.shell.series.recipe import FrameRecipe
from improc.values.result import Measure, Table

_NAMED_FRAMES = 5
_HALF_TURN = 180


class Trend:
    """The mean, the deviation and the straight line of values against time, by Welford's (1962) updates."""

    def __init__(self) -> None:
        self.count = 0
        self.mean = self._mean_time = self._start = self._end = 0.0
        self._squares = self._time_squares = self._products = 0.0

    def add(self, time: float, value: float) -> None:
        self._start, self._end = self._start if self.count else time, time
        self.count += 1
        change, later = value - self.mean, time - self._mean_time
        self.mean += change / self.count
        self._mean_time += later / self.count
        self._squares += change * (value - self.mean)
        self._time_squares += later * (time - self._mean_time)
        self._products += later * (value - self.mean)

    @property
    def deviation(self) -> float | None:
        return math.sqrt(self._squares / (self.count - 1)) if self.count > 1 else None

    @property
    def drift(self) -> float | None:
        """How far the line moves from the first value's time to the last's."""
        return self._products / self._time_squares * (self._end - self._start) if self._time_squares else None


class Tally:
    """Takes each frame's row, and at the end gives the result's fields and warnings."""

    def __init__(self, recipe: FrameRecipe) -> None:
        self.count = self.failed = self.unmet = 0
        self._judges = [each.label for each in recipe.judges]
        self._units = recipe.columns()
        self._trends: dict[str, Trend] = {}
        self._troubles = Counter[str]()
        self._examples: dict[str, tuple[list[int], str]] = {}

    def add(self, row: Mapping[str, Any], time: float) -> None:
        self.count += 1
        self.failed += bool(row["error"])
        self.unmet += not self.passes(row)
        warnings = (warning.partition(": ") for warning in row["warnings"].split(" | ") if warning)
        for code, text in ({code: text for code, _, text in warnings} | {"bad-frames": row["error"]}).items():
            if text:
                self._troubles[code] += 1
                if len(frames := self._examples.setdefault(code, ([], text))[0]) < _NAMED_FRAMES:
                    frames.append(row["frame"])
        for column, value in row.items():
            if is_number(value) and self._is_summed(column):
                trend = self._trends.get(column) or self._trends.setdefault(column, Trend())
                if column.endswith(".angle") and trend.count:  # an axis at 89 degrees is next to one at -89
                    value -= _HALF_TURN * round((value - trend.mean) / _HALF_TURN)
                trend.add(time, value)

    def passes(self, row: Mapping[str, Any]) -> bool:
        """A frame that could not be measured has not passed."""
        return all(row.get(f"{label}.passed") for label in self._judges)

    def counts(self) -> dict[str, object]:
        verdict = {"outside": self.unmet, "passed": not self.unmet} if self._judges else {}
        return {"frames": self.count, "failed": self.failed, **verdict}

    def summary(self, first: Sequence[str] = ()) -> dict[str, dict[str, object]]:
        """Of each column of numbers, starting with the columns FIRST."""
        found: dict[str, dict[str, object]] = {}
        for column, trend in sorted(self._trends.items(), key=lambda item: item[0] not in first):
            unit = self._units.get(column, "")
            values = {"mean": trend.mean, "deviation": trend.deviation, "drift": trend.drift}
            found[column] = {name: Measure(value, unit) for name, value in values.items()} | {"frames": trend.count}
        return found

    def warn(self) -> None:
        """Once for each code, with the frames that had it and what the first of them said."""
        for code, count in self._troubles.items():
            frames, text = self._examples[code]
            named = ", ".join(map(str, frames)) + ", ..." * (count > len(frames))
            warn(code, f"{count} of {counted(self.count, 'frame')} ({named}); frame {frames[0]}: {text}")

    def _is_summed(self, column: str) -> bool:
        label, dot, _ = column.partition(".")
        return bool(dot) and not column.endswith("_err") and label not in self._judges and label != "read"


def table_of(rows: Iterable[Mapping[str, Any]]) -> Table:
    """A column that a row lacks is empty there."""
    rows = list(rows)
    names = dict.fromkeys(name for row in rows for name in row)
    return Table(**{name: [row.get(name) for row in rows] for name in names})
