"""The summary of a lot."""

import io
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import PIL.Image
from reportlab.platypus import Flowable

from improc.drawing.sheet import render
from improc.inspection.certificates import page, wording
from improc.inspection.records.capability import capability, charts, limits_of
from improc.inspection.records.parts import Column, Part, Parts
from improc.inspection.records.record import now
from improc.notices import counted
from improc.values.figure import Figure

_MOST_NAMES = 40  # in a list; a few lines of the page
_CHART_DPI = 170
_COLUMNS = {"Result": 3.2, "Unit": 1, "Valid parts": 1.1, "Mean": 1.4, "Standard deviation": 1.5}
_COLUMNS |= {"Lower limit": 1.2, "Upper limit": 1.2, "Cpk": 1, "Ppk": 1}
_METHOD = (
    "Each part's latest measurement counts. The statistics are of the valid parts, passed or failed. Ppk is the "
    "distance from the mean to the nearer limit over three standard deviations; Cpk takes the deviation from the "
    "differences between successive parts."
)


def about_lot(parts: Parts, lot: str | None, file: Path, digest: str) -> list[Flowable]:
    pieces: list[Flowable] = [page.side_by_side([_totals(parts)], [_circumstances(parts.rows, lot)])]
    if columns := list(map(parts.column, parts.checks)):
        pieces += page.section("Results", *_results(columns))
    rejected = {verdict: _names(parts.rows, verdict) for verdict in ("fail", "invalid")}
    if any(rejected.values()):
        lists = page.facts({"Failed": rejected["fail"], "Invalid": rejected["invalid"]}, size=8)
        pieces += page.section("Parts that did not pass", lists)
    pieces += page.section("Decision rule", *map(page.text, _rules(parts)))
    return pieces + page.traceability({"Records": file.name, "Digest": digest, "Date": wording.local_time(now())})


def _totals(parts: Parts) -> Flowable:
    total, (passed, failed, invalid) = len(parts.rows), parts.counts().values()
    # Rounded down, so that a lot with a bad part never shows 100 %.
    rate = page.text(f"{1000 * passed // total / 10:g} %", 20, bold=True)
    counts = {"Parts": total, "Passed": passed, "Failed": failed, "Invalid": invalid}
    return page.facts({"Pass rate": rate, **{name: str(count) for name, count in counts.items()}}, page.WIDTH / 2)


def _circumstances(rows: list[Part], lot: str | None) -> Flowable:
    named = {
        "Lot": lot or _listed(row.lot for row in rows),
        "First part": wording.local_time(min(row.time for row in rows)),
        "Last part": wording.local_time(max(row.time for row in rows)),
        "Set-up": _listed(row.setup for row in rows),
        "Operator": _listed(row.operator for row in rows),
    }
    return page.facts(named, page.WIDTH / 2)


def _results(columns: list[Column]) -> Iterator[Flowable]:
    yield page.table(_COLUMNS, list(map(_row, columns)))
    yield page.aside(_METHOD)
    for column in columns:
        if len(column.limits) > 1:
            yield page.aside(f"{column.field} had other limits for earlier parts.")
    if measured := [column for column in columns if column.valid.any()]:
        charted = min(measured, key=_ppk)  # the one that most needs watching
        png = render(Figure(charts(charted), columns=2), dpi=_CHART_DPI)
        yield page.image(PIL.Image.open(io.BytesIO(png)).convert("RGB"), page.WIDTH, page.WIDTH)


def _ppk(column: Column) -> float:
    ppk = capability(column)["ppk"].value
    return math.inf if ppk is None else float(ppk)


def _row(column: Column) -> list[page.Cell]:
    mean, std, *indices = (measure.value for measure in capability(column).values())
    spread = [wording.value_and_error(each, std)[0] for each in (mean, std)]
    limits = map(wording.limit_text, limits_of(column))
    ratios = ["–" if index is None else f"{index:.2f}" for index in indices]
    name = page.result_name(column.field, column.meaning)
    return [name, wording.unit_sign(column.unit), str(column.valid.sum()), *spread, *limits, *ratios]


def _rules(parts: Parts) -> list[str]:
    checks = [check for rows in parts.checks.values() for row in rows.values() for check in row]
    lines = [
        f"{words} It was applied to {fields}."
        for rule, words in wording.RULES.items()
        if (fields := _listed(check.field for check in checks if check.rule == rule))
    ]
    if any(check.rule == "guarded" for check in checks):
        lines.append(wording.UNCERTAINTY)
    if allowed := _listed(code for check in checks for code in check.allowed.split(", ")):
        lines.append(f"Some results were judged in spite of these warnings: {allowed}.")
    return [*lines, wording.INVALID]


def _names(rows: list[Part], verdict: str) -> str:
    return _listed(row.part or f"(row {row.id})" for row in rows if row.verdict == verdict)


def _listed(names: Iterable[str | None]) -> str:
    every = list(dict.fromkeys(filter(None, names)))
    rest = f", and {counted(len(every) - _MOST_NAMES, 'other')}" if len(every) > _MOST_NAMES else ""
    return ", ".join(every[:_MOST_NAMES]) + rest
