"""What many rows add up to, gathered in memory that does not grow."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Mapping, Sequence
from typing import Any

from improc.inspection.verdicts.checks import worst
from improc.notices import Caveat
from improc.runs.recipe import Recipe
from improc.runs.row import Row
from improc.values.columns import is_number
from improc.values.result import Measure, Table
from improc.values.tally import WarningTally

_HALF_TURN = 180  # degrees, after which an axis is itself again


class Tally:
    """How many rows there were, and what was wrong with them."""

    def __init__(self) -> None:
        self.count = self.failed = self.warned = 0
        self.verdicts = Counter[str]()
        self._warnings = WarningTally()

    def count_in(self, row: Row, frame: int | str) -> None:
        """FRAME is what a warning calls it."""
        warnings = row.warnings
        self.count += 1
        self.failed += bool(row.error)
        self.verdicts.update([row.verdict] if row.verdict else [])
        self.warned += bool(warnings)
        self._warnings.add(frame, warnings)

    @property
    def warnings(self) -> list[Caveat]:
        """One for each code."""
        return self._warnings.summary(self.count)


class Summary(Tally):
    """Adds the trend of each column of numbers, and a table of the rows, or of the latest MOST_ROWS."""

    def __init__(self, recipe: Recipe, most_rows: int | None = None) -> None:
        super().__init__()
        self.recipe = recipe
        self.rows: deque[dict[str, Any]] = deque(maxlen=most_rows)
        self._trends: dict[str, _Trend] = defaultdict(_Trend)
        self._judges = {judge.label for judge in recipe.judges}

    def add(self, row: Row) -> dict[str, Any]:
        """Gives the row's cells."""
        frame = f"the gap at {row.time:.0f} s" if row.job.frame is None else row.job.frame
        cells = row.cells(timed=True)
        self.count_in(row, frame)
        if row.error:
            self._warnings.add(frame, [Caveat("bad-frames", row.error)])
        self.rows.append(cells)
        return cells

    def follow(self, cells: Mapping[str, Any], at: float) -> None:
        """Take a row's CELLS into the trends, whose drift is fitted against AT."""
        for column, value in cells.items():
            if is_number(value) and self._is_summed(column):
                trend = self._trends[column]
                if column.endswith(".angle") and trend.count:  # an axis at 89 degrees is next to one at -89
                    value -= _HALF_TURN * round((value - trend.mean) / _HALF_TURN)
                trend.add(at, value)

    def table(self) -> Table:
        """A column that a row lacks is empty there."""
        names = dict.fromkeys(name for row in self.rows for name in row)
        return Table(**{name: [row.get(name) for row in self.rows] for name in names})

    def counts(self) -> dict[str, object]:
        counts: dict[str, object] = {"frames": self.count, "failed": self.failed}
        if self._judges:
            unmet = self.count - self.verdicts["pass"]
            counts |= {"outside": unmet, "invalid": self.verdicts["invalid"], "passed": not unmet}
            counts |= {"verdict": worst(self.verdicts)} if self.count else {}
        return counts

    def trends(self, first: Sequence[str] = (), units: Mapping[str, str] = {}) -> dict[str, dict[str, object]]:
        """By column, starting with those FIRST. UNITS are of columns that are not the recipe's."""
        units = {**self.recipe.units(), **units}
        columns = sorted(self._trends, key=lambda column: column not in first)
        return {column: self._trends[column].fields(units.get(column, "")) for column in columns}

    def _is_summed(self, column: str) -> bool:
        label, dot, _ = column.partition(".")
        is_result = bool(dot) or column.startswith("off_")
        return is_result and not column.endswith("_err") and label not in self._judges and label != "read"


class _Trend:
    """The mean, the deviation and the straight line of values against time, by Welford's (1962) updates."""

    def __init__(self) -> None:
        self.count = 0
        self.mean = self._mean_time = self._start = self._end = 0.0
        self._squares = self._time_squares = self._products = 0.0

    def add(self, time: float, value: float) -> None:
        if not self.count:
            self._start = time
        self._end = time
        self.count += 1
        change, later = value - self.mean, time - self._mean_time
        self.mean += change / self.count
        self._mean_time += later / self.count
        self._squares += change * (value - self.mean)
        self._time_squares += later * (time - self._mean_time)
        self._products += later * (value - self.mean)

    def fields(self, unit: str) -> dict[str, object]:
        """The drift is how far the line moves from the first value's time to the last's."""
        deviation = math.sqrt(self._squares / (self.count - 1)) if self.count > 1 else None
        drift = self._products / self._time_squares * (self._end - self._start) if self._time_squares else None
        values = {"mean": self.mean, "deviation": deviation, "drift": drift}
        return {name: Measure(value, unit) for name, value in values.items()} | {"frames": self.count}
