"""Text matrices, as beam profilers and spreadsheets save them."""

import re
from typing import BinaryIO

import numpy as np

from improc.files.contents.frames import Frames
from improc.files.contents.narrowing import note_unkept, single_if_exact
from improc.files.contents.open_file import OpenFile
from improc.files.disk.decoding import decode
from improc.files.text.cells import lines_of
from improc.files.text.grid import Grid, evenly_spaced, find_grid, warn_of_blocks
from improc.files.text.points import picture_of_points
from improc.notices import ImprocError, Undecided, note, progress, warn
from improc.values.limits import MAX_TEXT_BYTES
from improc.values.picture import Array, Picture

# Heads a matrix of our own whose first row or column would pass for an index.
_ALL_DATA = "# improc index=none"
_FEW_ROWS = 8
_INDEXES = {"none": (False, False), "row": (True, False), "column": (False, True), "both": (True, True)}


def open_frames(file: OpenFile) -> Frames:
    if file.size > MAX_TEXT_BYTES:
        raise ImprocError(f"it has {file.size} bytes, and the limit for text is {MAX_TEXT_BYTES}")
    text = decode(file.stream.read())
    grid = find_grid(lines_of(text, file.decimal))
    index = file.numbering or ("none" if text.startswith(_ALL_DATA) else None)
    if not index and (points := picture_of_points(grid.values, grid.first_heading)) is not None:
        note("the columns were taken for x, y and value, with the least y on top; index=none reads them as they stand")
        return Frames(1, lambda _: _narrowest(points, grid.decimals))
    warn_of_blocks(grid)
    if _seems_cut(file, grid.values):
        warn("cut-off", "the file stops in its last row, with no end of line; check that it is whole")
    row, column = _INDEXES[index] if index else _find_index(grid)
    values = grid.values[int(row or grid.cornered) :, int(column) :]
    if not values.size:
        raise ImprocError(f"index={index} leaves no numbers")
    if not index and (row or column):
        parts = "row and column" if row and column else "row" if row else "column"
        note(f"the first {parts} was taken for an index and left out; index=none keeps every number")
    values = _narrowest(values, grid.decimals)
    return Frames(1, lambda _: values)


def _seems_cut(file: OpenFile, values: Array) -> bool:
    """Many programs write no last end of line, so the row must also be the only one, or end in an unlikely number."""
    if file.bytes_at(file.size - 1, 1) not in b"0123456789,;":
        return False
    return len(values) == 1 or (len(values) > _FEW_ROWS and abs(values[-1, -1]) < np.abs(values[:-1, -1]).min() / 2)


def save(stream: BinaryIO, picture: Picture, suffix: str) -> None:
    # Without the space, a row of two numbers could pass for one with a decimal comma.
    pixels, separator = picture.pixels, "\t" if suffix != ".csv" else ", " if picture.width == 2 else ","
    edges = pixels, pixels.T, pixels[1:, :].T, pixels[:, 1:]
    if _passes_for_points(pixels) or any(_role(lines) != "data" for lines in edges):
        stream.write(f"{_ALL_DATA}\n".encode())
    for y, row in enumerate(pixels):
        progress(y / len(pixels))
        stream.write(f"{separator.join(map(repr, row.tolist()))}\n".encode())
    note_unkept(picture, "text", Picture(_narrowest(pixels, picture.is_float)).white)


def _passes_for_points(pixels: Array) -> bool:
    try:
        return picture_of_points(pixels) is not None
    except ImprocError:
        return True


def _find_index(grid: Grid) -> tuple[bool, bool]:
    """Whether the first row, and the first column, only number the others."""
    values = grid.values
    if grid.cornered or (not grid.labelled and _role(values[:, 1:]) == _role(values[1:].T) == "index"):
        return True, True
    row = "data" if grid.first_heading is not None else _role(values)
    column = "data" if grid.labelled else _role(values.T)
    named = re.fullmatch(
        r"(?i)|#|no?\.?|nr\.?|y\b.*|(?:index|row|line|pixel|pos|wavelength)\D*", grid.first_heading or ""
    )
    if named and grid.first_heading is not None and values.shape[1] > 1 and evenly_spaced(values[:, 0]):
        column = "data" if grid.labelled else "index"
    for name, role, line in (("row", row, values[0]), ("column", column, values[:, 0])):
        runs = f"the first {name} runs evenly from {line[0]:g} to {line[-1]:g}"
        if role == "unclear":
            choices = [name, "both", "none"] if "data" not in (row, column) else [name, "none"]
            raise Undecided(f"{runs}, so it may be an index or pixels", [{"index": choice} for choice in choices])
        if role == "short":
            warn("index", f"{runs} and was kept as pixels; index={name} leaves it out")
    return row == "index", column == "index"


def _role(lines: Array) -> str:
    """What the first of LINES is: "data", "index", "unclear", or too "short" to tell."""
    if len(lines) < 2 or lines.shape[1] < 3:
        return "data"
    first, second, *third = lines[:3].astype(np.float64)
    if not evenly_spaced(first):
        return "data"
    # In a ramp, the next lines lead up to it.
    expected = 2 * second - third[0] if third else second + (first - second).mean()
    if np.abs(first - expected).mean() <= 0.75 * min(1, abs(first[1] - first[0])):
        return "data"
    if first[0] in (0, 1, 2) and (np.diff(first) == 1).all():
        if len(first) < 4 or (len(first) < 6 and evenly_spaced(second)):
            return "short"
        return "unclear" if evenly_spaced(second) else "index"
    return "unclear" if len(first) >= 6 else "data"


def _narrowest(values: Array, decimals: bool) -> Array:
    if not decimals and values.min() >= 0 and values.max() <= 65535 and np.array_equal(values, np.floor(values)):
        return values.astype(np.uint8 if values.max() <= 255 else np.uint16)
    return single_if_exact(values.astype(np.float64, copy=False))
