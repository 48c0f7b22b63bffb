"""The names and cells that results take in tables and records, such as `beam.d_x`."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from improc.notices import counted
from improc.values.result import Measure, Result, Table

_LISTED = 10  # the items of a list that get columns of their own
_WITHOUT_A_MEAN = ("_err", "angle", "number", "frame")  # endings of columns whose plain mean would mislead
_LONGEST_CELL = 32_000  # characters; Excel holds 32,767


def labels_of(commands: Iterable[str]) -> Iterator[str]:
    """A command's second use is `gaussian_2`."""
    uses = Counter[str]()
    for name in commands:
        uses[name] += 1
        yield name if uses[name] == 1 else f"{name}_{uses[name]}"


def split_label(label: str) -> tuple[str, int | None]:
    """The command's name, and which use of it is meant if the label says."""
    found = re.fullmatch(r"(.+)_([1-9]\d{0,8})", label)
    return (found[1], int(found[2])) if found else (label, None)


def tables_in_brief(result: Result) -> dict[str, Any]:
    """For each table in RESULT, how many rows it has and the mean of each column of numbers."""
    return {name: _in_brief(entry) for name, entry in result.entries.items() if isinstance(entry, Table)}


def result_cells(label: str, result: Result) -> dict[str, Any]:
    return dict(cells_of(label, {**result, **tables_in_brief(result)}))


def cells_of(name: str, value: object, *, with_items: bool = True) -> Iterator[tuple[str, object]]:
    if is_number(value):  # as most are, and asking for a Mapping is slow
        yield name, value
    elif isinstance(value, Mapping):
        for field, item in value.items():
            yield from cells_of(f"{name}.{field}", item, with_items=with_items)
    elif isinstance(value, list):
        text = json.dumps(value)
        yield name, text if len(text) <= _LONGEST_CELL else counted(len(value), "item")
        for number, item in enumerate(value[:_LISTED] if with_items else (), 1):
            yield from cells_of(f"{name}.{number}", item, with_items=False)
    else:
        yield name, value


def units_of(label: str, result: Result) -> dict[str, str]:
    """The result's columns of numbers, each with its unit."""
    stated, cells = stated_units(label, result), result_cells(label, result)
    return {name: stated.get(name, "") for name, cell in cells.items() if is_number(cell) or name in stated}


def stated_units(label: str, result: Result) -> dict[str, str]:
    """By column, for those that have one."""
    return dict(_stated_units(label, result.entries))


def _stated_units(name: str, entry: object) -> Iterator[tuple[str, str]]:
    if isinstance(entry, Measure):
        for suffix, unit in {"": entry.unit, "_um": entry.um_unit}.items():
            yield from ((name + suffix, unit), (f"{name}{suffix}_err", unit))
    elif isinstance(entry, Table):
        yield from _stated_units(f"{name}.mean", entry.columns)
    elif isinstance(entry, Mapping | list):
        for part, item in entry.items() if isinstance(entry, Mapping) else enumerate(entry[:_LISTED], 1):
            yield from _stated_units(f"{name}.{part}", item)


def warnings_cell(warnings: Iterable[str]) -> str:
    return " | ".join(warnings)[:_LONGEST_CELL]


def is_number(cell: object) -> bool:
    return type(cell) in (int, float)


def _in_brief(table: Table) -> dict[str, Any]:
    summed = (name for name in table.fields if not name.endswith(_WITHOUT_A_MEAN))
    columns = {name: list(filter(is_number, table.fields[name])) for name in summed}
    means = {name: sum(cells) / len(cells) for name, cells in columns.items() if cells}
    return {"rows": len(table), "mean": dict(Result(**means))}
