"""Tables and matrices of numbers in text files."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from improc.files.disk.decoding import decode
from improc.files.disk.storage import reading
from improc.files.text.cells import Line, lines_of, number_in
from improc.files.text.grid import find_grid, largest_block
from improc.notices import ImprocError, Undecided, note
from improc.values.limits import MAX_KERNEL_SIDE, MAX_TABLE_BYTES, MAX_TABLE_CELLS, MAX_TABLE_ROWS
from improc.values.picture import Array

Cell = float | str

_FILE_NAME = r"\.[A-Za-z]\w{1,3}$"
_UNIT = r"[(\[].*[)\]]|(?:[nuµμmc]?m|px|pixels|counts?|DN|ADU|%|-)?"
_REMARKS = r"remark|note|comment|label|name|descr"


class TextTable(NamedTuple):
    """Column names in lower case (none if the file has no header), and rows whose numbers are already floats."""

    header: list[str]
    rows: list[list[Cell]]


def read_table(path: Path, *, one_column_rows: Sequence[int] = ()) -> TextTable:
    """The table in the file, without titles above it, remarks below, or a column of remarks.

    one_column_rows: the lengths at which a single column would do, so that `1,5` might be one number
    """
    text = _bounded_text(path, MAX_TABLE_CELLS)
    with _naming(path):
        lines = list(lines_of(text, one_column_rows=one_column_rows))
    widths = [_filled_width(line) for line in lines]
    block = largest_block([width or None for width in widths], widths)
    width, start = (widths[block.start], block.start) if block else (0, 1)
    # Other rows that hold numbers are the caller's to refuse; they must not pass for titles.
    start = next((place for place in range(start) if width and widths[place] == width and _is_row(lines[place])), start)
    while 0 < start <= len(lines) and all(number_in(cell) is not None for cell in lines[start - 1].spelt):
        start -= 1
    above = [line for line in lines[:start] if len(line.cells) >= width]
    header = above[-1] if above else None
    if len(above) > 1 and all(re.fullmatch(_UNIT, cell) for cell in above[-1].cells):
        header = _with_units(above[-2], above[-1])
    body = [line for line in lines if line.number > above[-1].number] if above else lines[start:]
    while width > 1 and body and len(body[-1].cells) < width and not _is_data(body[-1], 0):
        note(f"line {body.pop().number} of {path} was taken for a remark")
    names = [cell.lower() for cell in header.cells] if header else []
    return _without_remarks(TextTable(names, [_values(line) for line in body]), path)


def read_matrix(path: Path) -> Array:
    """The file's numbers as a 2-D float64 array. Only a row or column marked as an index by its corner is left out."""
    text = _bounded_text(path, 2 * MAX_KERNEL_SIDE**2)
    with _naming(path):
        grid = find_grid(lines_of(text))
    return grid.values[1:, 1:] if grid.cornered else grid.values


def _bounded_text(path: Path, most_cells: int) -> str:
    """Refused before the cells are cut, since each then takes some hundred bytes."""
    with reading(path) as stream:
        if os.fstat(stream.fileno()).st_size > MAX_TABLE_BYTES:
            raise ImprocError(f"{path} is too large for a table; the limit is {MAX_TABLE_BYTES >> 20} MiB")
        text = decode(stream.read())
    for pattern, most, what in ((r"\S.*", MAX_TABLE_ROWS, "rows"), (r"[^\s,;|]+", most_cells, "cells")):
        if len(text) > most and any(count > most for count, _ in enumerate(re.finditer(pattern, text), 1)):
            raise ImprocError(f"{path} has too many {what} for a table; the limit is {most:,}")
    return text


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except Undecided as error:
        raise ImprocError(f"{path}: {error}; save it with decimal points and no thousands separators") from error
    except ImprocError as error:
        raise ImprocError(f"{path}: {error}") from error


def _is_data(line: Line, place: int) -> bool:
    return number_in(line.spelt[place]) is not None or bool(re.search(_FILE_NAME, line.cells[place]))


def _filled_width(line: Line) -> int:
    """The cells up to the last number or file name, after which any are remarks. 0 for a line without a number."""
    if all(map(_is_prose, line.cells)):
        return 0
    return max((place + 1 for place in range(len(line.cells)) if _is_data(line, place)), default=0)


def _is_row(line: Line) -> bool:
    """A setting such as `Gain, 2` is not."""
    return _is_data(line, 0) or sum(number_in(cell) is not None for cell in line.spelt) > 1


def _without_remarks(table: TextTable, path: Path) -> TextTable:
    """A column is of remarks if it is headed so, or holds only words; a misspelt number is the caller's to refuse."""
    header, rows = table
    remarks = []
    for place in range(max(map(len, rows), default=0)):
        cells = [row[place] for row in rows if place < len(row) and row[place] != ""]
        words = [cell for cell in cells if isinstance(cell, str) and not re.search(_FILE_NAME, cell)]
        headed = place < len(header) and re.match(_REMARKS, header[place]) and len(words) > 0
        names_files = place < len(header) and re.match("file|path|picture|image|frame", header[place])
        if headed or (len(words) == len(cells) > 0 and not names_files and any(_is_prose(word) for word in words)):
            remarks.append(place)
    kept = [place for place in range(max(map(len, rows), default=0)) if place not in remarks]
    # A heading with nothing under it but the right name is a column of remarks too.
    remarks += [place for place, name in enumerate(header) if re.match(_REMARKS, name) and place > max(kept, default=0)]
    if not remarks or not kept:
        return table
    note(f"column {', '.join(str(place + 1) for place in sorted(set(remarks)))} of {path} was taken for remarks")
    rows = [[cell for place, cell in enumerate(row) if place not in remarks] for row in rows]
    return TextTable([name for place, name in enumerate(header) if place not in remarks], rows)


def _is_prose(cell: str) -> bool:
    return not re.match(r"[-+.]*\d", cell)


def _with_units(names: Line, units: Line) -> Line:
    bare = [unit.strip("()[]") for unit in units.cells] + [""] * len(names.cells)
    return names._replace(
        cells=[f"{name} ({unit})" if unit else name for name, unit in zip(names.cells, bare, strict=False)]
    )


def _values(line: Line) -> list[Cell]:
    return [cell if (value := number_in(spelt)) is None else value for cell, spelt in zip(*line[1:], strict=True)]
