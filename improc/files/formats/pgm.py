"""PGM and PPM, binary or plain. Counts stay as stored, and the maxval is the full scale."""

import re
from typing import BinaryIO

import numpy as np

from improc.files.contents.frames import Frames, read_exactly, require_bytes, warn_left_over
from improc.files.contents.label import label_of, labelled, needs_label
from improc.files.contents.narrowing import as_counts
from improc.notices import ImprocError
from improc.values.picture import Array, Picture, check_size

_FIELD = rb"(?:\s|#[^\r\n]*+)++(\d{1,30})"
_HEADER = rb"P([2356])" + 3 * _FIELD + rb"(?:#[^\r\n]*+)?\s"


def open_frames(stream: BinaryIO, size: int) -> Frames:
    head = stream.read(2**16)
    if not (header := re.match(_HEADER, head)):
        raise ImprocError("its header is cut off or damaged")
    magic, width, height, white = map(int, header.groups())
    check_size(width, height)
    if not 0 < white <= 65535:
        raise ImprocError(f"its maxval is {white}, and must be from 1 to 65535")
    label = re.search(rb"# (\{.*\})", header[0])
    _, pitch, facts = labelled(label[1] if label else None, width, height)
    shape = (height, width) if magic in (2, 5) else (height, width, 3)
    count, dtype, start = int(np.prod(shape)), np.dtype("u1" if white < 256 else ">u2"), header.end()
    if magic < 5:
        require_bytes(start + 2 * count - 1, size)
        return Frames(1, lambda _: _plain(stream, start, count, white).reshape(shape), white, pitch, facts)

    length = count * dtype.itemsize
    # The format allows one character after the maxval, but Windows programs write two.
    if head[start - 1 : start + 1] == b"\r\n" and (size != start + length or b"\r\n" in head[: start - 1]):
        start += 1
    period = start + length
    require_bytes(period, size)
    total = size // period if size >= 2 * period and _header_at(stream, period, head[:start]) else 1
    stream.seek(total * period)
    if stream.read(3) not in (b"\n", b"\r\n"):
        warn_left_over(size - total * period)

    def load(index: int) -> Array:
        if not _header_at(stream, index * period, head[:start]):
            raise ImprocError(f"frame {index} has another header than frame 0")
        return read_exactly(stream, index * period + start, length).view(dtype).reshape(shape)

    return Frames(total, load, white, pitch, facts)


def save(stream: BinaryIO, picture: Picture, suffix: str) -> None:
    picture = as_counts(picture, "PGM")
    pixels = picture.pixels.repeat(3, axis=1) if suffix == ".ppm" else picture.pixels
    stream.write(b"P6\n" if suffix == ".ppm" else b"P5\n")
    if needs_label(picture):
        stream.write(b"# %s\n" % label_of(picture))
    stream.write(b"%d %d\n%d\n" % (picture.width, picture.height, picture.white))
    stream.write(pixels.astype(pixels.dtype.newbyteorder(">"), copy=False).data)


def _header_at(stream: BinaryIO, place: int, header: bytes) -> bool:
    stream.seek(place)
    return stream.read(len(header)) == header


def _plain(stream: BinaryIO, start: int, count: int, white: int) -> Array:
    stream.seek(start)
    words = re.sub(rb"#[^\r\n]*|\x1a", b"", stream.read()).split()
    if len(words) != count:
        raise ImprocError(f"its header promises {count} values, and it holds {len(words)}")
    if (odd := next((word for word in words if not word.isdigit() or int(word[:9]) > 65535), None)) is not None:
        raise ImprocError(f"it holds {odd[:20].decode('latin-1')!r} where a count should be")
    values = np.array([int(word) for word in words], np.uint16)
    return values.astype(np.uint8) if max(white, values.max()) < 256 else values
