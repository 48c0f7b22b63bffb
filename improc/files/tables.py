"""Tables and matrices of numbers in text files."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from improc.files.text import read_text
from improc.notices import ImprocError
from improc.picture import Array


class Table(NamedTuple):
    """Column names in lower case (none if the file has no header), and rows whose numbers are already floats."""

    header: list[str]
    rows: list[list[float | str]]


def read_table(path: Path) -> Table:
    lines = [line for line in read_text(path).split("\n") if line.strip()]
    rows = [[_cell(text) for text in re.split(r"\s*[,;]\s*|\s+", line.strip())] for line in lines]
    if rows and all(isinstance(cell, str) for cell in rows[0]):
        return Table([str(cell).lower() for cell in rows[0]], rows[1:])
    return Table([], rows)


def read_matrix(path: Path) -> Array:
    """The file's numbers as a 2-D float64 array, every column kept."""
    try:
        return np.array(read_table(path).rows, np.float64, ndmin=2)
    except ValueError as error:
        raise ImprocError(f"{path} is not a table of numbers with rows of equal length") from error


def _cell(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
