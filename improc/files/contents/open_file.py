"""What a format's reader is handed, and how it takes bytes from a file that may be cut off."""

import struct
from contextlib import ExitStack
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from improc.notices import ImprocError, counted, warn
from improc.values.limits import MAX_FRAMES
from improc.values.picture import Array

_MOST_MISSING = 1_000_000  # frames; a header that claims more than this beyond the file's end is wrong, not cut off


class OpenFile(NamedTuple):
    """Whatever a reader opens in its turn goes on `closing`, and stays open while frames are loaded."""

    path: Path
    stream: BinaryIO
    size: int
    closing: ExitStack
    packed: bool = False  # `stream` is what gzip had packed into the file
    # The options of `read` that a format may need.
    channel: int | str | None = None
    dataset: str | None = None
    decimal: str | None = None
    numbering: str | None = None  # index=

    @property
    def plain_path(self) -> Path:
        """What it was called before it was packed."""
        return self.path.with_suffix("") if self.packed and self.path.suffix.lower() == ".gz" else self.path

    def bytes_at(self, start: int, count: int) -> bytes:
        require_bytes(start + count, self.size)
        return read_exactly(self.stream, start, count).tobytes()

    def fields(self, start: int, code: str) -> tuple[Any, ...]:
        """The values at START, by a CODE of `struct`."""
        return struct.unpack(code, self.bytes_at(start, struct.calcsize(code)))

    def field(self, start: int, code: str) -> Any:
        return self.fields(start, code)[0]

    def holding(self, data: bytes) -> "OpenFile":
        """For DATA that lay inside this file, and is a file of another format."""
        return OpenFile(self.path, BytesIO(data), len(data), self.closing)


def read_exactly(stream: BinaryIO, start: int, count: int) -> Array:
    stream.seek(start)
    data = stream.read(count)
    if len(data) < count:
        raise ImprocError(
            f"the file was cut off while it was read: needs {start + count} bytes, has {start + len(data)}"
        )
    return np.frombuffer(data, np.uint8)


def require_bytes(needed: int, size: int) -> None:
    if needed > size:
        raise ImprocError(f"it is cut off, or its header is wrong: needs {needed} bytes, has {size}")


def warn_left_over(count: int) -> None:
    if count > 0:
        warn("left-over", f"{counted(count, 'byte')} left over after the last whole frame")


def frames_held(claimed: int, held: int) -> int:
    """How many frames to offer, where the header gives CLAIMED and the file has room for HELD."""
    if not (0 < claimed <= min(held + _MOST_MISSING, MAX_FRAMES) and held > 0):
        raise ImprocError(
            f"it is cut off, or its header is wrong: it gives {counted(claimed, 'frame')}, and has room for {held}"
        )
    if held < claimed:
        warn("cut-off", f"the header gives {claimed} frames, and the file ends after {held}")
    return min(claimed, held)
