"""The names and cells that results take in a run's table, such as `beam.d_x`."""

import json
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


def tables_in_brief(result: Result) -> dict[str, Any]:
    """For each table in RESULT, how many rows it has and the mean of each column of numbers."""
    return {name: _in_brief(entry) for name, entry in result.entries.items() if isinstance(entry, Table)}


def result_cells(label: str, result: Result) -> dict[str, Any]:
    return dict(cells_of(label, {**result, **tables_in_brief(result)}))


def cells_of(name: str, value: object, *, with_items: bool = True) -> Iterator[tuple[str, object]]:
    if isinstance(value, Mapping):
        for field, item in value.items():
            yield from cells_of(f"{name}.{field}", item, with_items=with_items)
    elif isinstance(value, list):
        text = json.dumps(value)
        yield name, text if len(text) <= _LONGEST_CELL else counted(len(value), "item")
        for number, item in enumerate(value[:_LISTED] if with_items else (), 1):
            yield from cells_of(f"{name}.{number}", item, with_items=False)
    else:
        yield name, value


def unit_of(result: Result, field: str) -> str | None:
    """None unless FIELD is a measure, or its value in micrometres."""
    entry = result.entries.get(field.removesuffix("_um"))
    return (entry.um_unit if field.endswith("_um") else entry.unit) if isinstance(entry, Measure) else None


def units_of(label: str, result: Result) -> Iterator[tuple[str, str]]:
    """The result's columns of numbers, each with its unit."""
    for column, cell in result_cells(label, result).items():
        unit = unit_of(result, column.removeprefix(f"{label}."))
        if is_number(cell) or unit is not None:
            yield column, unit or ""


def warnings_cell(warnings: Iterable[str]) -> str:
    return " | ".join(warnings)[:_LONGEST_CELL]


def is_number(cell: object) -> bool:
    return type(cell) in (int, float)


def _in_brief(table: Table) -> dict[str, Any]:
    summed = (name for name in table.fields if not name.endswith(_WITHOUT_A_MEAN))
    columns = {name: list(filter(is_number, table.fields[name])) for name in summed}
    means = {name: sum(cells) / len(cells) for name, cells in columns.items() if cells}
    return {"rows": len(table), "mean": dict(Result(**means))}
