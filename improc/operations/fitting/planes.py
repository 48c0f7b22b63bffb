"""A table of positions along a beam, with diameters or the pictures to measure them in."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from improc.files.commands import read
from improc.files.tables import read_table
from improc.notices import ImprocError, file_read, listening, note, progress, warn
from improc.operations.fitting.beam import beam
from improc.picture import Array, Picture, Pitch
from improc.result import Result
from improc.units import micrometres_in

_NAMES = {
    "z": r"z|z?(position|pos|distance)",
    "file": r"file|filename|path|picture|image|frame",
    "": r"(beam)?(d|dia|diam|diameter|w|r|radius)",
    "x": r"(d|diameter|w|r|radius)x|x(diameter|radius)",
    "y": r"(d|diameter|w|r|radius)y|y(diameter|radius)",
}
_HEADERS = "z_mm,diameter_um or z_mm,d_x_um,d_y_um or z_mm,file"

Cell = float | str


class Widths(NamedTuple):
    """In micrometres. An uncertainty of 0 is one that is not known."""

    diameters: Array
    errs: Array


class _Column(NamedTuple):
    name: str
    cells: list[Cell]
    micrometres: float  # what to multiply by, to have a position or a diameter

    def numbers(self, path: Path, least: float) -> Array:
        for row, cell in enumerate(self.cells, 1):
            if isinstance(cell, str) or not least <= cell * self.micrometres < 1e15:
                wanted = "a number above 0" if least > 0 else "a number"
                raise ImprocError(f"{path}: {self.name} is {cell!r} in row {row} of the table; give {wanted}")
        return np.array([float(cell) * self.micrometres for cell in self.cells])


def read_planes(path: Path, pitch: Pitch | None, dark: Picture | None) -> tuple[Array, dict[str, Widths]]:
    """Positions in millimetres, and the widths along "x" and "y", or along "" where the table has one diameter."""
    columns = _columns(path)
    z = columns["z"].numbers(path, -1e15) / 1000
    axes = ["x", "y"] if {"x", "y"} <= columns.keys() else [axis for axis in ("", "x", "y") if axis in columns][:1]
    if axes:
        return z, {axis: Widths(columns[axis].numbers(path, 1e-6), np.zeros(z.size)) for axis in axes}
    results = []
    for name in columns["file"].cells:
        results.append(_measured(path.parent, str(name).replace("\\", "/"), pitch, dark))
        progress(len(results) / z.size)
    if any(each.angle is not None and 15 < abs(each.angle) < 75 for each in results):
        warn("tilted", "the beam's axes are not along x and y, so M2 along those is too high; turn the camera")
    return z, {
        axis: Widths(*(np.array([each[f"d_{axis}_um{part}"] for each in results]) for part in ("", "_err")))
        for axis in "xy"
    }


def _columns(path: Path) -> dict[str, _Column]:
    header, rows = read_table(path)
    if not rows:
        raise ImprocError(f"{path} has no rows; give a table headed {_HEADERS}")
    if not header and len(rows[0]) == 2:
        header = ["z_mm", "file" if isinstance(rows[0][1], str) else "diameter_um"]
        note(f"{path} has no header, so its columns were taken to be {','.join(header)}")
    columns: dict[str, _Column] = {}
    for place, name in enumerate(header):
        words = re.findall(r"[^\W_]+", name)
        unit = words.pop() if len(words) > 1 and micrometres_in(words[-1]) else None
        stem = "".join(words).removesuffix("in" if unit and words[-1] == "in" else "")
        role = next((role for role, pattern in _NAMES.items() if re.fullmatch(pattern, stem)), None)
        if role is None:
            continue
        if role in columns:
            raise ImprocError(f"{path} has both {columns[role].name} and {name}; keep one of them")
        if unit is None and role != "file":
            raise ImprocError(f"{path}: the column {name} has no unit; head the table {_HEADERS}")
        twice = 2 if role != "z" and re.search(r"^(beam)?[wr]|radius", stem) else 1
        cells = [row[place] if place < len(row) else "" for row in rows]
        columns[role] = _Column(name, cells, twice * (micrometres_in(unit or "um") or 1))
    if len(header) == 1 and re.search("[,;]", header[0]):
        raise ImprocError(f"{path} has only one column filled in; give {_HEADERS}")
    if "z" not in columns or len(columns) < 2:
        raise ImprocError(f"{path} is headed {','.join(header)[:60] or 'by nothing'}; give {_HEADERS}")
    if long := [number for number, row in enumerate(rows, 1) if any(cell != "" for cell in row[len(header) :])]:
        raise ImprocError(f"{path}: row {long[0]} of the table has more cells than the header's {len(header)}")
    return columns


def _measured(folder: Path, name: str, pitch: Pitch | None, dark: Picture | None) -> Result:
    """`beam` on one of the table's pictures, with the file's name in whatever it has to say."""
    try:
        with listening() as notices:
            picture = read(folder / name)
            if not (pitch := pitch or picture.pitch):
                raise ImprocError("it is not calibrated; give pitch=")
            result = beam(picture.with_pitch(pitch), dark=dark)
    except ImprocError as error:
        raise ImprocError(f"{name}: {error}") from error
    for path in notices.inputs:
        file_read(path)
    for warning in notices.warnings:
        code, _, text = warning.partition(": ")
        warn(code, f"in {name}, {text}")
    return result.without_figure()
