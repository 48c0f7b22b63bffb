"""The columns of a caustic's table, found by the headings that people and profiler programs write."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from improc.files.text.tables import read_table
from improc.notices import ImprocError, note
from improc.values.picture import Array, Pitch
from improc.values.units import micrometres_in

HEADERS = "z_mm,diameter_um or z_mm,d_x_um,d_y_um or z_mm,file"

# How a heading may say which kind of diameter it holds.
_SECOND_MOMENT = r"d?[ _-]?4[ _-]?(sigma|σ|s(?=[xy]?\b|_))|(second|2nd)[ _-]?(order[ _-]?)?moments?|iso([ _-]?11146)?"
_CLIP_LEVEL = r"1[ _]?[/_][ _]?e[ ^*]*[2²]|13[.,]5 ?%"
_OTHER_WIDTH = r"fwhm|hwhm|1[ _]?/[ _]?e\b|50 ?%|spot[ _]?size|waist"
_FILLERS = {"beam", "spot", "measured", "mean", "average", "full", "clip", "axis", "along", "in", "at", "the", "of"}
_SYNONYMS = {
    **dict.fromkeys(("diameter", "diam", "dia", "width", "2w"), "d"),
    **dict.fromkeys(("radius", "halfwidth", "w"), "r"),
    **dict.fromkeys(("position", "pos", "distance", "location", "stage", "rail", "axial"), "z"),
    **dict.fromkeys(("filename", "path", "picture", "image", "frame", "name"), "file"),
    **{"horizontal": "x", "vertical": "y", "height": "d y"},
    **{size + axis: f"{meant} {axis}" for size, meant in ("dd", "wr", "rr") for axis in "xy"},
}
_PIXELS = ("px", "pixel", "pixels")


class Column(NamedTuple):
    name: str
    cells: list[float | str]
    micrometres: float  # what to multiply by, to have a position or a diameter

    def numbers(self, path: Path, least: float) -> Array:
        for row, cell in enumerate(self.cells, 1):
            if isinstance(cell, str) or not least <= cell * self.micrometres < 1e15:
                wanted = "a number above 0" if least > 0 else "a number"
                raise ImprocError(f"{path}: {self.name} is {cell!r} in row {row} of the table; give {wanted}")
        return np.array([float(cell) * self.micrometres for cell in self.cells])


class _Heading(NamedTuple):
    role: str  # "z", "file", a diameter's axis "x" or "y", or "" for the only diameter
    unit: str | None
    is_radius: bool
    rank: int  # of two columns for one role, the higher is used


def read_columns(path: Path, pitch: Pitch | None) -> dict[str, Column]:
    """By role: "z", and "file" or the diameters "", "x" and "y". Other columns are passed over."""
    header, rows = read_table(path)
    if not rows:
        raise ImprocError(f"{path} has no rows; give a table headed {HEADERS}")
    if not header and len(rows[0]) == 2:
        header = ["z_mm", "file" if isinstance(rows[0][1], str) else "diameter_um"]
        note(f"{path} has no header, so its columns were taken to be {','.join(header)}")
    if len(header) == 1 and re.search("[,;]", header[0]):
        raise ImprocError(f"{path} has only one column filled in; give {HEADERS}")
    chosen = _chosen(path, header)
    # A number beyond the last heading may be the end of one with a decimal comma. Words there are a remark.
    for number, row in enumerate(rows, 1):
        if len(row) > len(header) and not isinstance(row[len(header)], str):
            raise ImprocError(f"{path}: row {number} of the table has more cells than the header's {len(header)}")
    return {
        role: Column(
            header[place],
            [row[place] if place < len(row) else "" for row in rows],
            _micrometres(path, header[place], heading, pitch),
        )
        for role, (place, heading) in chosen.items()
    }


def _chosen(path: Path, header: list[str]) -> dict[str, tuple[int, _Heading]]:
    headings = [(place, heading) for place, name in enumerate(header) if (heading := _understood(name))]
    chosen: dict[str, tuple[int, _Heading]] = {}
    for place, heading in sorted(headings, key=lambda each: -each[1].rank):
        first, best = chosen.setdefault(heading.role, (place, heading))
        if first != place and best.rank == heading.rank:
            raise ImprocError(f"{path} has both {header[first]} and {header[place]}; keep one of them")
    if "" in chosen and "y" in chosen and "x" not in chosen and "height" in header[chosen["y"][0]]:
        place, heading = chosen.pop("")
        chosen["x"] = place, heading._replace(role="x")
    if len(chosen) == 1 and "z" in chosen and (other := [name for name in header if re.search(_OTHER_WIDTH, name)]):
        raise ImprocError(f"{path}: M2 needs 4-sigma widths, which {other[0]} may not hold; give {HEADERS}")
    if "z" not in chosen or len(chosen) < 2:
        raise ImprocError(f"{path} is headed {','.join(header)[:60] or 'by nothing'}; give {HEADERS}")
    if any(re.search(_CLIP_LEVEL, header[place]) for place, _ in chosen.values()):
        note("1/e^2 widths were taken for 4-sigma ones, as they are for a Gaussian beam")
    return chosen


def _understood(name: str) -> _Heading | None:
    text, by_moments = re.subn(_SECOND_MOMENT, " ", name)
    text, by_level = re.subn(_CLIP_LEVEL, " ", re.sub("half[ _-]width", "halfwidth", text))
    words = re.findall(r"[^\W_]+", text)
    unit = next((word for word in words[::-1] if word in _PIXELS or micrometres_in(word)), None)
    words = words[: words.index("from")] if "from" in words else words
    meant = set(" ".join(_SYNONYMS.get(word, word) for word in words if word != unit and word not in _FILLERS).split())
    if meant in ({"z"}, {"file"}):
        # A plain "z" comes before a stage's position, and a file's name before a frame's number.
        return _Heading(meant.pop(), unit, False, "z" in words or "file" in name)
    axes, sizes = meant & {"x", "y"}, meant - {"x", "y"}
    if len(axes) < 2 and (sizes in ({"d"}, {"r"}) or (not sizes and (by_moments or by_level))):
        return _Heading("".join(axes), unit, sizes == {"r"}, by_moments)
    return None


def _micrometres(path: Path, name: str, heading: _Heading, pitch: Pitch | None) -> float:
    if heading.role == "file":
        return 1
    size = micrometres_in(heading.unit or "")
    if heading.unit in _PIXELS and heading.role != "z":
        if pitch is None:
            raise ImprocError(f"{path}: the column {name} is in pixels; give pitch=")
        size = pitch[heading.role == "y"]
    if size is None:
        raise ImprocError(f"{path}: the column {name} has no unit; head the table {HEADERS}")
    return size * (2 if heading.is_radius else 1)
