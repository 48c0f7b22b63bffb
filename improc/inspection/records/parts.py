"""Each part's latest row, and one field's values among them."""

import sqlite3
from collections import defaultdict
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from improc.inspection.records.record import as_stored
from improc.inspection.verdicts.checks import VERDICTS, Check
from improc.values.picture import Array

Limits = tuple[float | None, float | None]


class Part(NamedTuple):
    id: int
    part: str | None
    lot: str | None
    time: str
    operator: str | None
    setup: str | None
    verdict: str
    reasons: str


class Column(NamedTuple):
    """One field, with an item for each part. A value that is missing is NaN."""

    field: str
    unit: str
    meaning: str
    values: Array
    uncertainties: Array
    valid: Array
    limits: list[Limits]  # each different pair that the valid parts were held to, the latest last


class Parts:
    """Of the rows that fit, in the order in which they were recorded. A row without a name is a part by itself."""

    def __init__(self, database: sqlite3.Connection, part: str | None, lot: str | None, since: datetime | None) -> None:
        self._database = database
        tests = {"part = ?": part, "lot = ?": lot, "time >= ?": since and as_stored(since)}
        self._given = [value for value in tests.values() if value is not None]
        fitting = "FROM verdicts WHERE " + " AND ".join(["1", *(test for test in tests if tests[test] is not None)])
        self._latest = f"(SELECT max(id) {fitting} GROUP BY coalesce(part, id))"
        rows = self._query(f"SELECT {', '.join(Part._fields)} FROM verdicts WHERE id IN {self._latest} ORDER BY id")
        self.rows = [Part(*row) for row in rows]
        self.superseded: int = self._query(f"SELECT count(*) {fitting}").fetchone()[0] - len(self.rows)

    def counts(self) -> dict[str, int]:
        return {verdict: sum(row.verdict == verdict for row in self.rows) for verdict in VERDICTS}

    @cached_property
    def checks(self) -> dict[str, dict[int, list[Check]]]:
        """By field, and then by the row's id."""
        found: dict[str, dict[int, list[Check]]] = defaultdict(lambda: defaultdict(list))
        columns = ", ".join(Check._fields)
        for row, *cells in self._query(f"SELECT verdict_id, {columns} FROM limits WHERE verdict_id IN {self._latest}"):
            check = Check(*cells)
            if (check.low, check.high) != (None, None):
                found[check.field][row].append(check)
        return dict(found)

    def fields(self) -> list[str]:
        """All that have been recorded of these parts."""
        measured = self._query(f"SELECT DISTINCT field FROM results WHERE verdict_id IN {self._latest}")
        return list(dict.fromkeys([*self.checks, *(field for (field,) in measured)]))

    def column(self, field: str) -> Column:
        """Where a limit was given under this name, the value is the one that it judged."""
        wanted = f"SELECT verdict_id, value, uncertainty, unit, doubts FROM results WHERE verdict_id IN {self._latest}"
        found = {row: cells for row, *cells in self._query(f"{wanted} AND field = ?", field)}
        checks = self.checks.get(field, {})
        found |= {row: [last.value, last.uncertainty, last.unit, last.doubts] for row, (*_, last) in checks.items()}
        cells = [found.get(row.id, [None, None, "", ""]) for row in self.rows]
        values, uncertainties = (np.array([each[place] for each in cells], float) for place in (0, 1))
        is_sound = [row.verdict != "invalid" and not each[3] for row, each in zip(self.rows, cells, strict=True)]
        valid = np.isfinite(values) & np.array(is_sound, bool)
        judged = [checks[row.id] for row, counts in zip(self.rows, valid, strict=True) if counts and row.id in checks]
        limits = list(dict.fromkeys(map(_tightest, reversed(judged or list(checks.values())))))[::-1]
        unit = next((each[2] for each in cells if each[2]), "")
        meaning = next((last.meaning for *_, last in checks.values() if last.meaning), "")
        return Column(field, unit, meaning, values, uncertainties, valid, limits)

    def _query(self, query: str, *more: object) -> sqlite3.Cursor:
        return self._database.execute(query, [*self._given, *more])


def _tightest(checks: list[Check]) -> Limits:
    lows, highs = [each.low for each in checks], [each.high for each in checks]
    low = max((each for each in lows if each is not None), default=None)
    return low, min((each for each in highs if each is not None), default=None)
