"""Which frames make each point of a series: from the standard's descriptor file, or from their stated exposures."""

import math
from collections import defaultdict
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

from improc.files.commands import read
from improc.files.contents.declared import is_only_declared
from improc.files.disk.decoding import decode
from improc.files.disk.storage import reading
from improc.files.sources.folders import names_several
from improc.files.sources.series import StoredSeries
from improc.notices import ImprocError, counted, file_read, listening, warn
from improc.values.picture import Picture

_LONGEST_DESCRIPTOR = 2**24  # bytes
_ADVICE = "give an EMVA 1288 descriptor, or a folder of frames with dark=FOLDER"

Frame = Callable[[], Picture]


class Point(NamedTuple):
    seconds: float
    light: float | None  # photons a pixel, or the seconds of a steady lamp; None in the dark
    frames: list[Frame]


def described(path: Path) -> list[Point]:
    if names_several(str(path)):
        raise ImprocError(f"{path} needs frames without light too; {_ADVICE}")
    with reading(path) as stream:
        text = decode(stream.read(_LONGEST_DESCRIPTOR))
    points: list[Point] = []
    layout: list[float] = []
    for number, line in enumerate(text.splitlines(), 1):
        key, rest = [*line.split(maxsplit=1), "", ""][:2]
        if key == "i" and points and rest:
            points[-1].frames.append(partial(_frame, path.parent / rest.strip().replace("\\", "/"), layout))
        elif key == "b" and (values := _numbers(rest, 2)):
            points.append(Point(values[0] / 1e9, values[1], []))
        elif key == "d" and (values := _numbers(rest, 1)):
            points.append(Point(values[0] / 1e9, None, []))
        elif key == "n" and (values := _numbers(rest, 3)):
            layout[:] = values
        elif key not in ("", "v", "l") and not key.startswith("#"):
            raise ImprocError(f"line {number} of {path} is no line of a descriptor; {_ADVICE}")
    if not points:
        raise ImprocError(f"{path} lists no frames; {_ADVICE}")
    return points


def _numbers(text: str, count: int) -> list[float] | None:
    try:
        values = [float(word.replace(",", ".")) for word in text.partition("#")[0].split()]
    except ValueError:
        return None
    return values if len(values) == count and all(0 <= value < math.inf for value in values) else None


def _frame(path: Path, layout: list[float]) -> Picture:
    picture = read(path)
    if layout and [picture.width, picture.height] != layout[1:]:
        raise ImprocError(f"{path} is {picture}, and the descriptor says {layout[1]:g}x{layout[2]:g}")
    # The EMVA's own frames carry a gamma tag, though they are linear. Whether any are is measured.
    return picture.with_facts(bent_by="") if is_only_declared(picture.facts) else picture


def by_exposure(series: StoredSeries, *, is_lit: bool) -> list[Point]:
    file_read(series.path)
    groups: dict[float, list[Frame]] = defaultdict(list)
    unstated = []
    with closing(series):
        for index in range(series.total):
            try:
                with listening():  # it is heard when the frame is measured
                    seconds = series.load(index).picture.facts.details.get("exposure")
            except ImprocError as error:
                warn("missing-frame", str(error))
                continue
            if isinstance(seconds, int | float):
                groups[seconds].append(partial(_loaded, series, index))
            else:
                unstated.append(series.locate(index)[0])
    if not groups:
        raise ImprocError(f"no frame of {series.path} states its exposure; list the frames in an EMVA 1288 descriptor")
    if unstated:
        warn("missing-frame", f"left out {counted(len(unstated), 'frame')} with no stated exposure, from {unstated[0]}")
    return [Point(seconds, seconds if is_lit else None, frames) for seconds, frames in groups.items()]


def _loaded(series: StoredSeries, index: int) -> Picture:
    with closing(series):
        return series.load(index).picture
