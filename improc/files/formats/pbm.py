"""PBM, plain or binary: one bit a pixel, and 1 is black."""

import re
from typing import BinaryIO

import numpy as np

from improc.files.contents.frames import Frames, read_exactly, require_bytes, warn_left_over
from improc.notices import ImprocError, note
from improc.values.picture import Array, check_size

_HEADER = rb"P([14])" + 2 * rb"(?:\s|#[^\r\n]*+)++(\d{1,30})" + rb"(?:#[^\r\n]*+)?\s"


def open_frames(stream: BinaryIO, size: int) -> Frames:
    head = stream.read(2**16)
    if not (header := re.match(_HEADER, head)):
        raise ImprocError("its header is cut off or damaged")
    (magic, width, height), start = map(int, header.groups()), header.end()
    check_size(width, height)
    length = width * height if magic == 1 else -(-width // 8) * height
    # The format allows one character after the height, but Windows programs write two.
    start += head[start - 1 : start + 1] == b"\r\n" and size > start + length
    require_bytes(start + length, size)
    if magic == 4:
        warn_left_over(size - start - length)

    def load(index: int) -> Array:
        if magic == 4:
            return np.unpackbits(read_exactly(stream, start, length).reshape(height, -1), axis=1, count=width)
        stream.seek(start)
        digits = re.sub(rb"#[^\r\n]*|[\s\x1a]+", b"", stream.read())
        if len(digits) != length or digits.strip(b"01"):
            raise ImprocError(f"its header promises {length} digits, each 0 or 1, and it holds something else")
        return np.frombuffer(digits, np.uint8).reshape(height, width) & 1

    note("in a PBM 1 is black; the stored bits are kept, and `negative` turns them over")
    return Frames(1, load, white=1)
