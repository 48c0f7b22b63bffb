"""PBM, PGM and PPM, binary or plain. Counts stay as stored, and the maxval is the full scale."""

import math
import re
from typing import BinaryIO

import numpy as np

from improc.files.contents.frames import Frames
from improc.files.contents.label import label_of, labelled, needs_label
from improc.files.contents.narrowing import as_counts
from improc.files.contents.open_file import OpenFile, read_exactly, require_bytes, warn_left_over
from improc.notices import ImprocError, note
from improc.values.picture import Array, Picture, check_size

_FIELD = rb"(?:\s|#[^\r\n]*+)++(\d{1,30})"
# A PBM has no maxval.
_HEADER = rb"P(?:([14])|([2356]))" + 2 * _FIELD + rb"(?(2)" + _FIELD + rb")(?:#[^\r\n]*+)?\s"


def open_frames(file: OpenFile) -> Frames:
    head = file.stream.read(2**16)
    if not (header := re.match(_HEADER, head)):
        raise ImprocError("its header is cut off or damaged")
    magic, width, height, white = map(int, (header[1] or header[2], header[3], header[4], header[5] or 1))
    check_size(width, height)
    if not 0 < white <= 65535:
        raise ImprocError(f"its maxval is {white}, and must be from 1 to 65535")
    if header[1]:
        note("in a PBM 1 is black; the stored bits are kept, and `negative` turns them over")
    label = re.search(rb"# (\{.*\})", header[0])
    _, pitch, facts = labelled(label[1] if label else None, width, height)
    shape, start = (height, width, 3) if magic in (3, 6) else (height, width), header.end()
    if magic <= 3:
        require_bytes(start + math.prod(shape), file.size)
        return Frames(1, lambda _: _plain(file, start, shape, white, spaced=magic != 1), white, pitch, facts)

    dtype = np.dtype("u1" if white < 256 else ">u2")
    length = -(-width // 8) * height if magic == 4 else math.prod(shape) * dtype.itemsize
    # The format allows one character after the header, but Windows programs write two.
    if head[start - 1 : start + 1] == b"\r\n" and (file.size != start + length or b"\r\n" in head[: start - 1]):
        start += 1
    period = start + length
    require_bytes(period, file.size)
    total = file.size // period if file.size >= 2 * period and file.bytes_at(period, start) == head[:start] else 1
    file.stream.seek(total * period)
    if file.stream.read(3) not in (b"\n", b"\r\n"):
        warn_left_over(file.size - total * period)

    def load(index: int) -> Array:
        if file.bytes_at(index * period, start) != head[:start]:
            raise ImprocError(f"frame {index} has another header than frame 0")
        data = read_exactly(file.stream, index * period + start, length)
        if magic == 4:
            return np.unpackbits(data.reshape(height, -1), axis=1, count=width)
        return data.view(dtype).reshape(shape)

    return Frames(total, load, white, pitch, facts)


def save(stream: BinaryIO, picture: Picture, suffix: str) -> None:
    picture = as_counts(picture, "PGM")
    pixels = picture.pixels.repeat(3, axis=1) if suffix == ".ppm" else picture.pixels
    stream.write(b"P6\n" if suffix == ".ppm" else b"P5\n")
    if needs_label(picture):
        stream.write(b"# %s\n" % label_of(picture))
    stream.write(b"%d %d\n%d\n" % (picture.width, picture.height, picture.white))
    stream.write(pixels.astype(pixels.dtype.newbyteorder(">"), copy=False).data)


def _plain(file: OpenFile, start: int, shape: tuple[int, ...], white: int, spaced: bool) -> Array:
    """The bits of a PBM need not be SPACED."""
    text = re.sub(rb"#[^\r\n]*|\x1a", b"", file.bytes_at(start, file.size - start))
    words = text.split() if spaced else re.findall(rb"\S", text)
    if len(words) != math.prod(shape):
        raise ImprocError(f"its header promises {math.prod(shape)} values, and it holds {len(words)}")
    highest = 65535 if spaced else 1
    if (odd := next((word for word in words if not word.isdigit() or int(word[:9]) > highest), None)) is not None:
        raise ImprocError(f"it holds {odd[:20].decode('latin-1')!r} where a count should be")
    values = np.array([int(word) for word in words], np.uint16).reshape(shape)
    return values.astype(np.uint8) if max(white, values.max()) < 256 else values
