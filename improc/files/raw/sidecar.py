"""NAME.improc, the small file that says how the dump NAME is laid out. docs/files.md gives its format."""

import zlib
from pathlib import Path
from typing import BinaryIO, NamedTuple

from improc.files.contents.label import facts_in, label_of, parse_label
from improc.files.disk.storage import exists, reading, writing
from improc.files.raw.layout import Layout
from improc.files.raw.packings import PACKINGS
from improc.notices import ImprocError, warn
from improc.values.facts import Facts
from improc.values.picture import Array, Picture, Pitch

SUFFIX = ".improc"
_LONGEST = 2**16


class Sidecar(NamedTuple):
    layout: Layout
    white: float
    pitch: Pitch | None
    facts: Facts


def sidecar_path(dump: Path) -> Path:
    return dump.with_name(dump.name + SUFFIX)


def write_sidecar(dump: Path, picture: Picture, format: str, data: Array, frames: int | None = 1) -> None:
    """DATA is the first frame. The checksum leaves the others out, so that reading one frame costs one frame.

    FRAMES is None for a dump that is still growing.
    """
    stored: dict[str, object] = {"bytes": (frames or 1) * data.nbytes, "crc32": zlib.crc32(data.data)}
    stored |= {"growing": True} if frames is None else {"frames": frames} if frames > 1 else {}
    with writing(sidecar_path(dump)) as stream:
        stream.write(label_of(picture, format=format, **stored) + b"\n")


def read_sidecar(dump: Path, stream: BinaryIO, size: int) -> Sidecar | None:
    """What the sidecar says, if there is one and it was written for these very bytes."""
    if not exists(path := sidecar_path(dump)):
        return None
    try:
        with reading(path) as beside:
            fields = parse_label(beside.read(_LONGEST))
        if str(fields.get("format")) not in PACKINGS:
            raise ImprocError("it is damaged")
        layout = Layout(fields["width"], fields["height"], fields["format"])
        whole = size == fields.get("bytes") and size / layout.frame_bytes == fields.get("frames", 1)
        if not ((whole or fields.get("growing")) and _checksum(stream, layout.frame_bytes) == fields.get("crc32")):
            raise ImprocError(f"the dump has changed since it was written with {layout}")
    except ImprocError as error:
        warn("stale-sidecar", f"{path} was ignored: {error}")
        return None
    return Sidecar(layout, fields["white"], fields["pitch_um"], facts_in(fields))


def _checksum(stream: BinaryIO, count: int) -> int:
    stream.seek(0)
    checksum = 0
    while block := stream.read(min(2**18, count - stream.tell())):
        checksum = zlib.crc32(block, checksum)
    return checksum
