"""Reading a header's fields, and turning what they say into frames."""

import struct
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, BinaryIO
from xml.etree import ElementTree

from improc.files.contents.details import details_of, number_of
from improc.files.contents.frames import FrameInfo, Frames
from improc.notices import ImprocError, counted, note, warn
from improc.values.facts import Facts
from improc.values.limits import MAX_FRAMES
from improc.values.picture import NO_FACTS, Array, Pitch

# In micrometres. No microscope samples finer than a picometre, and nothing in a laboratory is a kilometre a pixel.
_FINEST, _COARSEST = 1e-6, 1e9
_MOST_MISSING = 1_000_000  # frames; a header that claims more than this beyond the file's end is wrong, not cut off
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
) -> Frames:
    """Frames with whatever makes sense among the things said of them. A function says it of each frame."""

    def describe(index: int) -> FrameInfo:
        def own(said: Any) -> Any:
            return said(index) if callable(said) else said

        known = own(facts)
        known = known._replace(
            bent_by=known.bent_by or bent_by,
            details=known.details or details_of(**own(details) or {}),
            pitch_source=known.pitch_source or pitch_source,
        )
        return FrameInfo(_sensible(own(pitch), pitch_source), known, time and number_of(time(index)))

    return Frames(total, load, white, describe=describe)


def frames_held(claimed: int, held: int) -> int:
    """How many frames to offer, where the header gives CLAIMED and the file has room for HELD."""
    if not (0 < claimed <= min(held + _MOST_MISSING, MAX_FRAMES) and held > 0):
        raise ImprocError(
            f"it is cut off, or its header is wrong: it gives {counted(claimed, 'frame')}, and has room for {held}"
        )
    if held < claimed:
        warn("cut-off", f"the header gives {claimed} frames, and the file ends after {held}")
    return min(claimed, held)


def fields_at(stream: BinaryIO, start: int, code: str) -> tuple[Any, ...]:
    """The values at START, by a CODE of `struct`."""
    end, size = start + struct.calcsize(code), stream.seek(0, 2)
    if start < 0 or end > size:
        raise ImprocError(f"it is cut off, or its header is wrong: needs {end} bytes, has {size}")
    stream.seek(start)
    return struct.unpack(code, stream.read(end - start))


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


def warn_turned(commands: str) -> None:
    if commands:
        warn("orientation", f"the file says that it is stored turned or mirrored; `{commands}` sets it upright")


def note_mosaic(order: str | None) -> None:
    note(f"the pixels are a colour mosaic; bayer={order or 'ORDER'} makes each cell one pixel")


def _sensible(sides: Sequence[float] | None, source: str) -> Pitch | None:
    if not sides or not any(sides):
        return None
    if all(_FINEST <= side <= _COARSEST for side in sides):
        return float(sides[0]), float(sides[1])
    note(f"a pitch of {sides[0]:.3g} x {sides[1]:.3g} um, from {source}, is absurd, and was dropped")
    return None
