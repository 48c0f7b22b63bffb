"""Turning what an instrument's header says into frames."""

from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any
from xml.etree import ElementTree

from improc.files.contents.details import details_of, number_of
from improc.files.contents.frames import FrameInfo, Frames
from improc.files.contents.remarks import sensible_pitch
from improc.notices import ImprocError
from improc.values.curves import Curve
from improc.values.facts import Facts
from improc.values.picture import NO_FACTS, Array

_EARLIEST, _LATEST = 6e8, 5e9  # seconds since 1970; a clock outside 1989 to 2128 was never set


def described(
    total: int,
    load: Callable[[int], Array],
    white: float | None = None,
    *,
    pitch: Sequence[float] | Callable[[int], Sequence[float] | None] | None = None,
    pitch_source: str = "",
    bent_by: str = "",
    details: Mapping[str, Any] | Callable[[int], Mapping[str, Any]] | None = None,
    facts: Facts | Callable[[int], Facts] = NO_FACTS,
    time: Callable[[int], float] | None = None,
    curve: Curve | None = None,
) -> Frames:
    """Frames with whatever makes sense among the things said of them. A function says it of each frame."""

    def describe(index: int) -> FrameInfo:
        def own(said: Any) -> Any:
            return said(index) if callable(said) else said

        known = own(facts)
        known = known._replace(
            bent_by=known.bent_by or bent_by,
            curve=known.curve or curve,
            details=known.details or details_of(**own(details) or {}),
            pitch_source=known.pitch_source or pitch_source,
        )
        return FrameInfo(sensible_pitch(own(pitch), pitch_source), known, time and number_of(time(index)))

    return Frames(total, load, white, describe=describe)


def text_in(field: bytes, encoding: str = "cp1252") -> str:
    return field.decode(encoding, "replace").partition("\0")[0]


def xml_in(data: bytes, root: str) -> ElementTree.Element:
    """The element ROOT. What surrounds it is dropped, and with that any declaration of entities."""
    start, end = data.find(f"<{root}".encode()), data.find(closing := f"</{root}>".encode())
    if not 0 <= start < end:
        raise ImprocError(f"it is cut off or damaged: its <{root}> is not whole")
    return ElementTree.fromstring(data[start : end + len(closing)].decode(errors="replace"))


def utc_time(seconds: float) -> datetime | None:
    return datetime.fromtimestamp(seconds, UTC) if _EARLIEST < seconds < _LATEST else None


def at_rate(per_second: float) -> Callable[[int], float] | None:
    return (lambda index: index / per_second) if per_second > 0 else None
