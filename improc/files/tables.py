"""Tables and matrices of numbers in text files."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from improc.files.cells import Line, lines_of, number_in
from improc.files.grid import find_grid
from improc.files.text import read_text
from improc.notices import ImprocError, Undecided, note
from improc.picture import Array


class Table(NamedTuple):
    """Column names in lower case (none if the file has no header), and rows whose numbers are already floats."""

    header: list[str]
    rows: list[list[float | str]]


def read_table(path: Path) -> Table:
    """The table in the file, without titles above it or remarks below."""
    text = read_text(path)
    with _naming(path):
        lines = list(lines_of(text))
    data = [place for place, line in enumerate(lines) if any(re.match(r"[-+.]*\d", cell) for cell in line.cells)]
    widths = Counter(len(lines[place].cells) for place in data)
    width = max(widths, key=lambda each: each * widths[each], default=0)
    start = next((place for place in data if len(lines[place].cells) == width), 1)
    # A short first row is the caller's to refuse; it must not pass for a title.
    while start and start <= len(lines) and all(number_in(cell) is not None for cell in lines[start - 1].spelt):
        start -= 1
    above = [line for line in lines[:start] if len(line.cells) >= width]
    header = above[-1] if above else None
    if len(above) > 1 and all(re.fullmatch(r"[(\[]?(?:[nuµμmc]?m|px|pixels)?[)\]]?", cell) for cell in above[-1].cells):
        header = _with_units(above[-2], above[-1])
    body = [line for line in lines if line.number > above[-1].number] if above else lines[start:]
    while width > 1 and body and len(body[-1].cells) < width and _is_remark(body[-1]):
        note(f"line {body.pop().number} of {path} was taken for a remark")
    return Table([cell.lower() for cell in header.cells] if header else [], [_values(line) for line in body])


def read_matrix(path: Path) -> Array:
    """The file's numbers as a 2-D float64 array. Only a row or column marked as an index by its corner is left out."""
    text = read_text(path)
    with _naming(path):
        grid = find_grid(lines_of(text))
    return grid.values[1:, 1:] if grid.cornered else grid.values


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except Undecided as error:
        raise ImprocError(f"{path}: {error}; save it with decimal points and no thousands separators") from error
    except ImprocError as error:
        raise ImprocError(f"{path}: {error}") from error


def _with_units(names: Line, units: Line) -> Line:
    bare = (unit.strip("()[]") for unit in units.cells)
    return names._replace(
        cells=[f"{name} ({unit})" if unit else name for name, unit in zip(names.cells, bare, strict=False)]
    )


def _is_remark(line: Line) -> bool:
    return number_in(line.spelt[0]) is None and not re.search(r"\.[A-Za-z]\w{1,3}$", line.cells[0])  # nor a file name


def _values(line: Line) -> list[float | str]:
    return [cell if (value := number_in(spelt)) is None else value for cell, spelt in zip(*line[1:], strict=True)]
