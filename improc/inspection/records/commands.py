"""`record` and `records`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import numpy as np

from improc.command import Trait, command
from improc.files.disk.storage import is_dry_run
from improc.inspection.records.capability import capability, charts, limits_of
from improc.inspection.records.database import append, querying
from improc.inspection.records.parts import Column, Part, Parts
from improc.inspection.records.record import latest_verdict, record_of
from improc.inspection.verdicts.verdict import Name
from improc.kinds import File, InputFile, Moment
from improc.language.call import did_you_mean
from improc.notices import ImprocError, counted, file_written, note, warnings_so_far
from improc.session.session import Session
from improc.values.figure import Figure, Plot, Series
from improc.values.footnotes import footnote
from improc.values.result import Measure, Result, Table


@command(keys="v r", traits=Trait.CONCLUDES)
def record(session: Session, file: Annotated[Path, File("appended")]) -> None:
    """Add the verdict to an SQLite file of records.

    With it go each result, uncertainty, limit and warning, the time, the set-up, the input's digest and the log. Rows
    are never changed; a part that is measured again gains one.

    file: file of records; it is made if it is not there
    Example: stats; expect stats.mean 10 none; verdict part=SN0142 lot=L7; record line.db
    """
    made, since = record_of(session), session.steps_after(latest_verdict(session)[-1])
    if any(path.resolve() == file.resolve() for step in since for path in step.notices.outputs):
        note(f"this verdict is in {file} already")
    elif session.outbox is not None:
        session.outbox.append((str(file), made))
    elif not is_dry_run():
        append(file, [(made, None)])
        file_written(file)


@command(keys="v y", asks="file lot field", draws="graph", tabulates=True, traits=Trait.ONCE)
def records(
    file: InputFile,
    *,
    part: Name | None = None,
    lot: Name | None = None,
    since: Annotated[datetime, Moment()] | None = None,
    field: str | None = None,
) -> Result:
    """Give the yield of the recorded parts, and one field's spread.

    Only each part's latest row counts, and `pass_rate` is over all of them, the invalid too. With field= it gives the
    mean, `std`, `cpk` and `ppk` of the valid parts, and draws their run chart and histogram.

    file: file that `record` wrote
    part: take only this part
    lot: take only this lot
    since: take only the rows from this time on
    field: a result, like beam.d_x_um
    Example: stats; expect stats.mean 10 none; verdict lot=L7; record line.db; records line.db lot=L7 field=stats.mean
    """
    with querying(file) as database:
        parts = Parts(database, part, lot, since)
        columns = [_checked_column(parts, field.lower())] if field else list(map(parts.column, parts.checks))
    if parts.superseded:
        note(f"left out {counted(parts.superseded, 'earlier row')} of parts that were measured again")
    if not parts.rows:
        note(f"{file} has no such parts")
    fields: dict[str, object] = dict(yield_of(parts))
    rows = _table(parts.rows, columns)
    if not field:
        return Result(lambda: Figure([_running_rate(parts.rows)], "Yield"), **fields, rows=rows)
    (column,), (low, high) = columns, limits_of(columns[0])
    found = capability(column)
    text = footnote(found, warnings_so_far())
    title = f"{column.field} of {counted(int(column.valid.sum()), 'valid part')}" + (f" in lot {lot}" if lot else "")
    return Result(lambda: Figure(charts(column), title, 2, text), **fields, **found, low=low, high=high, rows=rows)


def yield_of(parts: Parts) -> dict[str, float | None]:
    (passed, failed, invalid), total = parts.counts().values(), len(parts.rows)
    rate = passed / total if total else None
    return {"parts": total, "passed": passed, "failed": failed, "invalid": invalid, "pass_rate": rate}


def _checked_column(parts: Parts, field: str) -> Column:
    column = parts.column(field)
    if not column.limits and not np.isfinite(column.values).any() and (known := parts.fields()):
        same = [name for name in known if name.partition(".")[2] == field]
        advice = f"did you mean {same[0]}?" if same else did_you_mean(field, known) or f"give one like {known[0]}"
        raise ImprocError(f"field={field} will not do, as none of these parts has it; {advice}")
    if not column.limits and parts.checks:
        note(f"{field} has no limits, and so no cpk or ppk; those with limits are {', '.join(parts.checks)}")
    return column


def _table(rows: list[Part], columns: list[Column]) -> Table:
    names = {name: [getattr(row, name) or "" for row in rows] for name in ("part", "lot", "verdict")}
    measures = {each.field: Measure(each.values, each.unit, err=each.uncertainties) for each in columns}
    rest = {name: [getattr(row, name) or "" for row in rows] for name in ("time", "operator", "setup")}
    return Table(**names, **measures, **rest, reasons=[row.reasons.replace("\n", " | ") for row in rows])


def _running_rate(rows: list[Part]) -> Plot:
    places = np.arange(1, len(rows) + 1)
    rates = 100 * np.cumsum([row.verdict == "pass" for row in rows]) / places
    return Plot([Series(places, rates)], "part, in order", "passed so far (%)")
