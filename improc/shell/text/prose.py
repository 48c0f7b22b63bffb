"""Results and parameters in words. A number has its unit, and no more digits than its uncertainty supports."""

import math
import re
import textwrap
from collections.abc import Mapping
from typing import TypeGuard

import numpy as np

from improc.kinds import Text
from improc.notices import counted
from improc.parameter import Parameter
from improc.values.picture import Picture
from improc.values.result import Measure, Result, Table
from improc.values.units import in_handy_unit, with_uncertainty

_ROWS_SHOWN, _TABLE_WIDTH = 3, 74  # a table leaves room for its picture on an 80x24 screen
_NARROW_TABLE = 8  # columns


def at_a_glance(result: Result, width: int) -> dict[str, str]:
    """A line for each field that fits WIDTH: without its meaning, and in micrometres alone if those are known."""
    plain = {name: entry for name, entry in result.entries.items() if not isinstance(entry, Table | Mapping | list)}
    column = max(map(len, plain), default=0)
    lines = {name: f"{name:<{column}} {in_words(_calibrated(entry))}" for name, entry in plain.items()}
    return {name: line for name, line in lines.items() if len(line) <= width}


def _calibrated(entry: object) -> object:
    if isinstance(entry, Measure) and entry.um is not None:
        return Measure(entry.um, entry.um_unit, "", entry.um_err)
    return entry


def _has_rows(entry: object) -> TypeGuard[list[Mapping[str, object]]]:
    return isinstance(entry, list) and bool(entry) and isinstance(entry[0], Mapping)


def describe(name: str, result: Result) -> list[str]:
    """A few plain fields share a line; otherwise each has its own."""
    entries = result.entries
    if not entries:
        return []
    if len(entries) <= 4 and not any(
        isinstance(entry, tuple | list | dict | np.ndarray | Table) for entry in entries.values()
    ):
        return [f"{name}: {in_words(entries)}"]
    lines = [f"{name}:"]
    width = max(map(len, entries))
    column = max(
        (len(in_words(each)) for each in entries.values() if isinstance(each, Measure) and each.meaning), default=0
    )
    for field, entry in entries.items():
        if isinstance(entry, Table):
            lines += [f"  {field}", *(f"    {line}" for line in _first_rows(entry))]
        elif is_grid(entry):
            lines += [f"  {line}" for line in grid_lines(field, entry)]
        elif isinstance(entry, dict):
            lines += [f"  {line}" for line in describe(field, Result(**entry))]
        elif _has_rows(entry):
            lines += [f"  {field}", *(f"    {_listed(item)}" for item in entry)]
        else:
            meaning = entry.meaning if isinstance(entry, Measure) else ""
            lines.append(f"  {field:<{width}}  {in_words(entry):<{column}}  {meaning}".rstrip())
    return lines


def is_grid(entry: object) -> TypeGuard[dict[str, dict[str, object]]]:
    """Whether ENTRY gives the same few things for each of several results, as a series' summary does."""
    return isinstance(entry, dict) and bool(entry) and all(isinstance(item, dict) for item in entry.values())


def grid_lines(title: str, grid: Mapping[str, Mapping[str, object]]) -> list[str]:
    """A length that is there in micrometres is not repeated in pixels. Only the first column needs all its digits."""
    rows = [[title, *next(iter(grid.values())), ""]]
    for name, row in grid.items():
        if f"{name}_um" not in grid:
            unit = next((entry.unit for entry in row.values() if isinstance(entry, Measure)), "")
            first, *others = (entry.value if isinstance(entry, Measure) else entry for entry in row.values())
            rough = (float(f"{each:.3g}") if isinstance(each, float) else each for each in others)
            rows.append([f"  {name}", *map(in_words, (first, *rough)), unit])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), unit]).rstrip()
        for name, *cells, unit in rows
    ]


def _first_rows(table: Table) -> list[str]:
    """The start of TABLE, in as many columns as fit."""
    if not len(table):
        return ["none"]
    rows = [table.entries(row) for row in range(min(len(table), _ROWS_SHOWN))]
    lines, shown = [""] * (len(rows) + 1), 0
    for name in _telling_columns(table):
        cells = [column_heading(name, rows[0][name]), *(cell_text(row[name]) for row in rows)]
        width = max(map(len, cells))
        if shown and len(lines[0]) + width > _TABLE_WIDTH:
            break
        lines, shown = [f"{line}{cell:>{width}}  " for line, cell in zip(lines, cells, strict=True)], shown + 1
    lines = [line.rstrip() for line in lines]
    if len(rows) < len(table) or shown < len(table.columns):
        lines.append(f"{counted(len(table), 'row')} of {len(table.columns)} columns; table=FILE.csv saves them all")
    return lines


def _telling_columns(table: Table) -> list[str]:
    """In a wide table, not the text, the uncertainties or the columns that are the same all the way down."""
    if len(table.columns) <= _NARROW_TABLE:
        return list(table.columns)
    columns = ((name, table.fields[name]) for name in table.columns if not name.endswith("_err"))
    telling = [name for name, cells in columns if not isinstance(cells[0], str) and cells.count(cells[0]) < len(cells)]
    return telling or list(table.columns)


def column_heading(name: str, entry: object) -> str:
    unit = (entry.um_unit if entry.um is not None else entry.unit) if isinstance(entry, Measure) else ""
    return f"{name} ({unit})" if unit else name


def cell_text(entry: object) -> str:
    """A value in a table, without its unit, to the digits that its uncertainty supports."""
    if not isinstance(entry, Measure):
        return in_words(entry)
    value, err = (entry.value, entry.err) if entry.um is None else (entry.um, entry.um_err)
    return _with_error(value, err).partition(" ")[0]


def _listed(item: Mapping[str, object]) -> str:
    """An item that offers a command is that command, ready to paste, with what it leaves out as a comment."""
    if not isinstance(line := item.get("command"), str):
        return in_words(item)
    return f"{line}  # {in_words({field: item[field] for field in ('frames', 'score') if field in item})}"


def explain(parameter: Parameter, picture: Picture | None = None) -> str:
    """What a parameter means, what will do for it, and its default."""
    expects = "" if isinstance(parameter.kind, Text) else f" ({parameter.kind.expects(picture)})"
    return parameter.about + expects + (f" [{parameter.default_text}]" if parameter.default_text else "")


def wrap(line: str, width: int) -> list[str]:
    """LINE broken between words. In a table, what runs over stays under its last column."""
    if len(line) < width:
        return [line]
    # Padding far to the right is given up before the line is broken.
    if (last := re.search(r"  +(?!.*  )", line)) and last.end() > width / 2:
        line = line[: last.start()] + " " * max(2, len(last[0]) - (len(line) - width + 1)) + line[last.end() :]
    indent = max((gap.end() for gap in re.finditer(r"^ +|  +", line) if gap.end() <= width * 0.7), default=0)
    return textwrap.wrap(
        line, width - 1, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
    )


def in_words(entry: object) -> str:
    if isinstance(entry, np.ndarray | np.generic):
        entry = entry.tolist()
    if isinstance(entry, Measure):
        if entry.value is None:
            return in_words(None)
        text = _with_unit(entry.value, entry.err, entry.unit)
        return text if entry.um is None else f"{text} = {_with_unit(entry.um, entry.um_err, entry.um_unit)}"
    if isinstance(entry, Table):
        return counted(len(entry), "row")
    if isinstance(entry, Mapping):
        return ", ".join(f"{field} {in_words(item)}" for field, item in entry.items())
    if isinstance(entry, list | tuple):
        return ", ".join(map(in_words, entry)) or "none"
    if isinstance(entry, bool):
        return "yes" if entry else "no"
    if isinstance(entry, float):
        return _with_error(entry, None)
    return "undetermined" if entry is None else str(entry)


def _with_unit(value: float, err: float | None, unit: str) -> str:
    value, err, unit = in_handy_unit(value, err, unit)
    return f"{_with_error(value, err)} {unit}".rstrip()


def _with_error(value: float | None, err: float | None) -> str:
    return with_uncertainty(value, err) if value is not None and math.isfinite(value) else in_words(None)
