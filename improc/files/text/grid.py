"""Finding the block of numbers among a text file's titles, labels and footers."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from improc.files.text.cells import Line, number_in
from improc.notices import ImprocError, counted, note, warn
from improc.values.picture import Array, check_size


class Grid(NamedTuple):
    values: Array
    cornered: bool  # an empty or named corner marks the first row and column as an index
    first_heading: str | None  # the name above the first column
    labelled: bool  # the rows had names, which are gone
    decimals: bool  # written with decimal marks, even if all are whole
    blocks: list[int]  # the lengths of the runs of rows that blank lines part


class _Row(NamedTuple):
    line: int
    length: int
    label: str | None  # a first cell that is no number
    values: Array | None  # None unless all the other cells are numbers
    decimals: bool
    cells: list[str]  # of a row that has no values
    numbers: int


def find_grid(lines: Iterable[Line]) -> Grid:
    """The largest block of equally long rows. Anything else that looks like a row of it is refused, never dropped."""
    rows = [_row(line) for line in lines]
    shapes = [None if row.values is None else (row.label is None, row.length) for row in rows]
    # Settings such as "Gain, 2" can outnumber a small matrix.
    block = largest_block(shapes, [row.numbers * (0.01 if _is_setting(row) else 1) for row in rows])
    if not block:
        fullest = max(rows, key=lambda row: row.numbers, default=None)
        raise ImprocError(_fault(fullest) if fullest and fullest.numbers else "it holds no rows of numbers")
    body = rows[block.start : block.stop]
    while len(body) > 1 and re.match(r"(?i)total|sum|mean|average", body[-1].label or ""):
        body = body[:-1]
    before, after = [row for row in rows if row.line < body[0].line], [row for row in rows if row.line > body[-1].line]
    check_size(body[0].numbers, len(body))
    values = np.array([row.values for row in body])
    labelled, indexed = body[0].label is not None, len(body) > 1 and evenly_spaced(values[:, 0])
    if labelled and _is_setting(body[0]) and any(row.label is None and row.numbers for row in rows):
        raise ImprocError(_fault(next(row for row in rows if row.label is None and row.numbers), body[0]))

    cornered, heading = False, None
    if before and (top := before[-1]).values is not None and top.numbers == values.shape[1] - 1 > 1:
        counts_up = top.numbers > 2 or top.values.tolist() in ([0, 1], [1, 2])
        if cornered := indexed and counts_up and evenly_spaced(top.values):
            values = np.vstack([np.r_[np.nan, top.values], values])
            before.pop()
    elif before and before[-1].cells and before[-1].length == body[0].length:
        heading = before[-1].cells[0]
    if labelled and body[0].label == "" and len(body) > 1 and body[1].label and evenly_spaced(values[0]):
        values = values[1:]

    for row in (*before, *after):
        if _belongs(row, body, values.shape, indexed, adjoins=bool(after) and row is after[0]):
            raise ImprocError(_fault(row, body[0]))
    if before or after:
        note(f"the numbers are on lines {body[0].line} to {body[-1].line}; the rest is left out")
    blocks_of_rows = groupby(range(len(body)), lambda place: body[place].line - place)
    lengths = [len(list(run)) for _, run in blocks_of_rows]
    return Grid(values, cornered, heading, labelled, any(row.decimals for row in body), lengths)


def largest_block(shapes: Sequence[object], weights: Sequence[float]) -> range:
    """The run of neighbouring lines of one shape that weighs most. A line that is no data has the shape None."""
    runs = (list(run) for shape, run in groupby(range(len(shapes)), shapes.__getitem__) if shape is not None)
    best = max(runs, key=lambda run: len(run) * weights[run[0]], default=None)
    return range(best[0], best[-1] + 1) if best else range(0)


def evenly_spaced(values: Array) -> bool:
    """Whether VALUES rise or fall in equal steps, as far as rounded coordinates do."""
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        return bool(steps.size and steps[0] and (abs(steps - steps.mean()) <= 0.06 * abs(steps.mean())).all())


def _row(line: Line) -> _Row:
    label = None if number_in(line.spelt[0]) is not None else line.cells[0]
    spelt = line.spelt if label is None else line.spelt[1:]
    while label == "" and spelt and not line.cells[-len(spelt)]:  # a table that starts further right
        spelt = spelt[1:]
    try:
        values = np.array(spelt, np.float64) if spelt else None
    except ValueError:
        values = None
    if values is not None:
        return _Row(line.number, len(line.cells), label, values, "." in spelt[-1], [], len(spelt))
    others = [cell for cell, text in zip(line.cells, line.spelt, strict=True) if number_in(text) is None]
    shown = [line.cells[0], others[label is not None and len(others) > 1]]
    return _Row(line.number, len(line.cells), label, None, False, shown, len(line.cells) - len(others))


def _is_setting(row: _Row) -> bool:
    return bool(row.label) and row.numbers == 1


def _belongs(row: _Row, body: list[_Row], shape: tuple[int, ...], indexed: bool, adjoins: bool) -> bool:
    """Whether ROW, which lies outside the block, is a damaged or stray part of it."""
    width = body[0].numbers
    if row.values is None:
        return 2 * row.numbers >= width and (row.length == body[0].length or 4 * row.numbers >= 3 * row.length)
    if row.label is not None:
        if _is_setting(row) and not _is_setting(body[0]) and re.match(r"[^\W\d]{2}", row.label):
            return False
        if body[0].label is not None:
            return 2 * row.numbers >= width and not re.match(r"(?i)total|sum|mean|average", row.label)
        return row.length == body[0].length and not (indexed and re.match(r"[^\W\d]{3}", row.label))
    if row.line < body[0].line and sorted(row.values) == sorted(shape):  # a line that gives the size
        return False
    return adjoins or row.numbers > 3 or 2 * row.numbers >= width


def _fault(row: _Row, model: _Row | None = None) -> str:
    if row.values is None or (model and row.label is not None and model.label is None and row.length == model.length):
        cell = row.cells[1] if row.values is None else row.label
        return f"line {row.line} has {f'{cell[:30]!r}' if cell else 'an empty cell'} where a number should be"
    assert model
    if row.numbers == model.numbers:
        return f"there is more than one block of numbers, at lines {model.line} and {row.line}; save one to a file"
    found = f"line {row.line} has {counted(row.numbers, 'number')} and line {model.line} has {model.numbers}"
    return f"{found}; rows must be equally long"


def warn_of_blocks(grid: Grid) -> None:
    lengths = grid.blocks
    if len(lengths) > 1 and len(set(lengths)) == 1 and lengths[0] >= 8:
        warn("blocks", f"{len(lengths)} blocks of {lengths[0]} rows, perhaps frames, were read as one picture")
