"""`frames=`: which frames of a series."""

import re
from typing import Annotated, Any, NamedTuple

from improc.kinds import Kind
from improc.notices import ImprocError, counted
from improc.values.picture import Picture


class FrameRange(NamedTuple):
    """Runs of frames: the first, the last or None for the series' own last, and the step."""

    runs: tuple[tuple[int, int | None, int], ...]

    def __str__(self) -> str:
        texts = (f"{first}-{'' if last is None else last}:{step}" for first, last, step in self.runs)
        return ",".join(text.removesuffix(":1") for text in texts)


class FrameRangeKind(Kind):
    """10-50 includes both ends, 10- goes to the last frame, 0-999:10 takes every tenth, and 20 the first twenty."""

    def convert(self, value: Any) -> FrameRange:
        if isinstance(value, FrameRange):
            return value
        if isinstance(value, range):
            value = f"{value.start}-{value.stop - 1}:{value.step}"
        text = re.sub(r"\.\.|–", "-", str(value)).replace(" ", "")
        return FrameRange(tuple(map(_run, (f"0-{int(text) - 1}" if text.isdecimal() else text).split(","))))

    def expects(self, picture: Picture | None = None) -> str:
        return "frames like 10-50, 10- or 0-4,6-9; 0-999:10 for every tenth, or 20 for the first twenty"


def _run(text: str) -> tuple[int, int | None, int]:
    if not (match := re.fullmatch(r"(\d{1,12})(?:-(\d{0,12})(?::(\d{1,12}))?)?", text)):
        raise ValueError
    first, step = int(match[1]), int(match[3] or 1)
    last = first if match[2] is None else int(match[2]) if match[2] else None
    if not step or (last is not None and last < first):
        raise ValueError
    return first, last, step


def chosen_frames(frames: FrameRange | None, total: int) -> list[int]:
    """In order, and each once. None stands for all TOTAL."""
    if frames is None:
        return list(range(total))
    if any(max(first, last or 0) >= total for first, last, _ in frames.runs):
        holds = counted(total, "frame")
        raise ImprocError(f"frames={frames} will not do; the series holds {holds}, so give frames in 0-{total - 1}")
    runs = (range(first, total if last is None else last + 1, step) for first, last, step in frames.runs)
    return sorted(set[int]().union(*runs))


SomeFrames = Annotated[FrameRange, FrameRangeKind()]
