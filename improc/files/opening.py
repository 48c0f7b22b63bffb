"""Deciding what a file is: by its sidecar, its content, the layout given or its size, and never by its name."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from improc.files import formats
from improc.files.frames import Frames
from improc.files.raw.layout import CLASSIC_SIZES, Layout, open_dump
from improc.files.raw.packings import PACKINGS
from improc.files.raw.sidecar import read_sidecar, sidecar_path
from improc.files.storage import reading
from improc.files.text import decode, looks_like_text
from improc.notices import ImprocError, Undecided, note, warn


@contextmanager
def opened(path: Path, options: Mapping[str, Any]) -> Iterator[Frames]:
    """The frames of the file. OPTIONS are those of `read`; one that is None counts as left out."""
    given = {name: options[name] for name in Layout._fields if options.get(name) is not None}
    with reading(path) as stream:
        if not (size := stream.seek(0, 2)):
            raise ImprocError(f"{path} is empty")
        yield (
            _by_sidecar(path, stream, size, given)
            or _by_content(path, stream, size, given)
            or (None if given else _as_text(path, stream, size, options))
            or _as_dump(path, stream, size, given)
        )


def count_frames(path: Path, **options: Any) -> int:
    """How many frames `read` would find with OPTIONS, without loading one."""
    with opened(path, options) as frames:
        return frames.total


def _by_sidecar(path: Path, stream: BinaryIO, size: int, given: dict[str, Any]) -> Frames | None:
    if not (sidecar := read_sidecar(path, stream, size)):
        return None
    if sidecar.layout._replace(**given).options() != sidecar.layout.options():
        warn("layout", f"{sidecar_path(path)} says {sidecar.layout}; the layout given was used instead")
        return None
    return open_dump(stream, size, sidecar.layout)._replace(white=sidecar.white, pitch=sidecar.pitch)


def _by_content(path: Path, stream: BinaryIO, size: int, given: dict[str, Any]) -> Frames | None:
    stream.seek(0)
    if not (format := formats.by_content(stream.read(formats.HEAD_BYTES))):
        return None
    if "offset" in given:
        note(f"{path} starts like {format.name}, and offset= reads it as a dump")
        return None
    try:
        frames = format.open(path, stream, size)
    except ImprocError:
        if format.certain or not (given or size in CLASSIC_SIZES):
            raise
        warn("layout", f"{path} starts like {format.name} but is no whole file of that kind, so it was read as a dump")
        return None
    if given:
        warn("layout", f"{path} is {format.name}, so the layout given was not used; offset= reads it as a dump")
    return frames


def _as_text(path: Path, stream: BinaryIO, size: int, options: Mapping[str, Any]) -> Frames | None:
    stream.seek(0)
    head = stream.read(formats.HEAD_BYTES)
    given = {name: options[name] for name in ("decimal", "index") if options.get(name)}
    if not (given or looks_like_text(head)):
        return None
    # Pixels can stay within the printable codes, but they do not spell number after number.
    words = re.split(r'[\s,;|"]+', decode(head))
    numeric = sum(bool(re.fullmatch(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?", word)) for word in words)
    plainly = numeric >= max(8, len(words) / 2)
    if size in CLASSIC_SIZES and not (given or numeric >= 2):
        return None
    try:
        return formats.TEXT.open(path, stream, size, **given)
    except ImprocError:
        if given or plainly or (size not in CLASSIC_SIZES and (size < 240 or formats.by_suffix(path))):
            raise
        return None


def _as_dump(path: Path, stream: BinaryIO, size: int, given: dict[str, Any]) -> Frames:
    if not (layout := _completed(given, size)):
        raise Undecided(f"{path} has {size} bytes, not a classic size; give width= and height=")
    return open_dump(stream, size, layout)


def _completed(given: dict[str, Any], size: int) -> Layout | None:
    """The layout, where the size settles what was not given."""
    layout = Layout(1, 1)._replace(**given)
    packing, room = PACKINGS[layout.format], size - layout.offset
    if "width" in given and "height" in given:
        return layout
    if "width" in given:
        if layout.stride:
            return layout._replace(height=max(1, (room - layout.row_bytes) // layout.stride + 1))
        return layout._replace(height=max(1, room * packing.pixels // (packing.size * layout.width)))
    if layout.stride:
        return None
    if "height" in given:
        width, rest = divmod(room * packing.pixels, packing.size * layout.height)
        return layout._replace(width=width) if width > 0 and not rest else None
    if layout.format == "u8" and room in CLASSIC_SIZES:
        return layout._replace(width=CLASSIC_SIZES[room][0], height=CLASSIC_SIZES[room][1])
    return None
