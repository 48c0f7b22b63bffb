"""Contrast curves that are kept in files, or that a camera applied."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import numpy as np

from improc.command import command
from improc.effects import BENDS, STRAIGHTENS
from improc.files.text.tables import read_table
from improc.kernels.levels import map_levels
from improc.kinds import Choice, Either, InputFile, Number
from improc.notices import ImprocError, counted, note, warn
from improc.values.curves import SRGB, Curve
from improc.values.limits import MAX_TABLE_ROWS
from improc.values.picture import Array, Picture

Gamma = Annotated[float | str, Either(Choice("auto", "srgb"), Number(0.1, 10))]

_MEASURED = "measured|response|reading|level|count|grey|gray|pixel|out"
_TRUE = "(?<![a-z])(true|nominal|actual|known)|^(in|step|wedge)"
_OLD = "(?<![a-z])(old|in|input|from|before|source|original|raw|x)(?![a-z])"
_NEW = "(?<![a-z])(new|out|output|to|after|target|result|mapped|y)(?![a-z])"


@command(keys="p l", effect=BENDS)
def lut(picture: Picture, file: InputFile) -> Picture:
    """Send each pixel through a look-up table.

    One column or row holds the new level for each old one, from 0 to white. Two columns hold old and new levels, which
    are joined by straight lines; headings such as `new,old` swap them.

    file: text file with the table
    Example: lut wedge.csv
    """
    header, columns = _columns(file, [int(picture.white) + 1])
    if len(columns) == 2:
        if len(header) == 2 and _side_of(header[0]) > _side_of(header[1]):
            note(f"took the first column, {header[0]}, as the new levels")
            columns.reverse()
        return _follow(picture, file, *columns)
    if columns[0].size != picture.white + 1:
        raise ImprocError(
            f"{file} has {counted(columns[0].size, 'level')}; give one for each level from 0 to {picture.white:g}, "
            "or two columns of old and new levels"
        )
    return _follow(picture, file, np.arange(columns[0].size), columns[0])


@command(keys="p z", asks="table", effect=STRAIGHTENS)
def linearize(
    picture: Picture, table: InputFile | None = None, *, stretch: bool = False, gamma: Gamma | None = None
) -> Picture:
    """Undo the response of a camera or film.

    Do it before any step that changes the counts. Give gamma=, or measure the response on a step wedge. TABLE has a row
    for each step: its true value, then the level that was measured. (A heading such as `measured` over the first
    column alone swaps them.) A single column holds the levels of equal steps from 0 to white.

    table: text file with the response
    stretch: spread the true values over 0 to white, instead of taking them as counts
    gamma: the power to raise the counts to; auto for the curve that `read` found, or 1 if they are linear already
    Example: linearize wedge.csv
    Example: linearize gamma=2.2
    """
    if (table is None) == (gamma is None):
        raise ImprocError("give either a TABLE of the response, or gamma= as a number, srgb or auto")
    if table is None:
        return _without_gamma(picture, gamma, stretch)
    header, columns = _columns(table, range(2, MAX_TABLE_ROWS + 1))
    if len(columns) == 1:
        if header and _sounds_measured(header[0]) < 0:
            raise ImprocError(f"{table} has only a column headed {header[0]}; give the measured levels too")
        columns.insert(0, np.linspace(0, picture.white, columns[0].size))
    elif len(header) == 2 and _sounds_measured(header[0]) > _sounds_measured(header[1]):
        note(f"took the first column, {header[0]}, as the measured levels")
        columns.reverse()
    true, measured = np.array(columns)[:, np.argsort(columns[0])]
    # Steps that the camera could not tell apart, at either end, tell nothing.
    moving = np.flatnonzero(np.diff(measured))
    used = slice(moving[0], moving[-1] + 2) if moving.size else slice(None)
    if not (np.all(np.diff(true) > 0) and abs(np.sign(np.diff(measured[used])).mean()) == 1):
        raise ImprocError(f"the response in {table} has no inverse; give levels that only rise, or only fall")
    if stretch:
        true = (true - true[0]) / (true[-1] - true[0]) * picture.white
    elif not picture.is_float and true[-1] - true[0] < np.ptp(measured) / 8:
        warn("coarse", f"true values of {true[0]:g} to {true[-1]:g} leave few levels; stretch=yes spreads them")
    return _follow(picture, table, measured[used], true[used])


def _without_gamma(picture: Picture, gamma: float | str | None, stretch: bool) -> Picture:
    if stretch:
        raise ImprocError("stretch= is for a table, and gamma= keeps 0 and white where they are; leave it out")
    facts = picture.facts
    curve = facts.curve if gamma == "auto" else SRGB if gamma == "srgb" else Curve(float(gamma or 1))
    if not curve and facts.bent_by:
        raise ImprocError(f"gamma=auto knows no curve for {facts.bent_by}; give a number, srgb or a TABLE")
    if not curve:
        note("`read` found no curve, so the counts stay as they are")
    if not curve or curve.gamma == 1:
        return picture.with_pixels(picture.pixels)
    if facts.setup.get("corrections"):
        warn("setup", "the set-up's dark and flat were applied to bent counts; turn the camera's gamma off")
    if gamma == "auto":
        note(f"undid the {curve}")
    return map_levels(picture, lambda levels: curve.undone(levels, picture.white))


def _sounds_measured(heading: str) -> int:
    """1 for a heading of measured levels, -1 for one of true values, and 0 if it does not say."""
    return -1 if re.search(_TRUE, heading) else int(bool(re.search(_MEASURED, heading)))


def _side_of(heading: str) -> int:
    """1 for a heading of new levels, -1 for one of old levels, and 0 if it does not say."""
    return bool(re.search(_NEW, heading)) - bool(re.search(_OLD, heading))


def _columns(path: Path, one_column_rows: Sequence[int]) -> tuple[list[str], list[Array]]:
    table = read_table(path, one_column_rows=one_column_rows)
    for number, row in enumerate(table.rows, 1):
        if bad := [cell for cell in row if isinstance(cell, str) or not np.isfinite(cell)]:
            raise ImprocError(f"row {number} of {path} holds {bad[0]!r}; give only numbers")
    try:
        numbers = np.array(table.rows, np.float64, ndmin=2)
    except ValueError:
        numbers = np.empty((0, 0))
    numbers = numbers.T if len(numbers) <= 2 and numbers.shape[1] > len(numbers) else numbers
    if len(numbers) < 2 or numbers.shape[1] > 2:
        raise ImprocError(f"{path} will not do; give one or two full columns of at least two numbers")
    return table.header, list(numbers.T)


def _follow(picture: Picture, path: Path, old: Array, new: Array) -> Picture:
    order = np.argsort(old)
    old, new = old[order], new[order]
    if not np.all(np.diff(old) > 0):
        raise ImprocError(f"{path} has the level {old[np.diff(old).argmin()]:g} twice; give each once")
    if beyond := int(np.count_nonzero(picture.pixels < old[0]) + np.count_nonzero(picture.pixels > old[-1])):
        warn("range", f"{counted(beyond, 'pixel')} beyond the table's {old[0]:g} to {old[-1]:g} took its end values")
    return map_levels(picture, lambda levels: np.interp(levels, old, new))
