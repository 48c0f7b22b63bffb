"""PNG. libpng does the work, since Pillow cuts 16-bit colour to 8 bits."""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import imagecodecs

from improc.files.frames import Frames, library_messages
from improc.files.label import is_plain, label_of, labelled
from improc.files.narrowing import as_counts
from improc.notices import ImprocError, note
from improc.picture import Array, Picture, check_size

_KEYWORD = b"improc\0"
_HEADER_END = 33
_BEST_DEFLATE_RATIO = 1032


def open_frames(stream: BinaryIO, size: int) -> Frames:
    data = stream.read()
    width, height, bits, colour_type = struct.unpack_from(">IIBB", data, 16)
    check_size(width, height)
    if width * height * bits > 8 * _BEST_DEFLATE_RATIO * size:
        raise ImprocError(f"its header claims {width}x{height} pixels, which {size} bytes cannot hold")
    label = None
    for kind, body in _chunks(data):
        if kind == b"tEXt" and body[: len(_KEYWORD)] == _KEYWORD:
            label = bytes(body[len(_KEYWORD) :])
        elif kind == b"acTL":
            note("only the first picture of an animated PNG is read")
    white, pitch, facts = labelled(label, width, height)
    shallow = colour_type == 0 and bits < 8

    def load(index: int) -> Array:
        with library_messages("imagecodecs"):
            values: Array = imagecodecs.png_decode(data)
        if values.ndim == 3:  # without the alpha
            values = values[..., :3] if values.shape[2] >= 3 else values[..., 0]
        # libpng stretches 1, 2 and 4 bits over 0..255.
        return values >> 8 - bits if shallow else values

    if white and (white > 255) != (bits == 16):  # another program changed the depth and left the label
        white = None
    return Frames(1, load, 2**bits - 1 if shallow else white, pitch, facts)


def save(stream: BinaryIO, picture: Picture, suffix: str) -> None:
    picture = as_counts(picture, "PNG")
    # On camera noise, a fuller search takes several times as long to save a few per cent.
    data = bytes(
        imagecodecs.png_encode(
            picture.pixels, level=2, filter=imagecodecs.PNG.FILTER.SUB, strategy=imagecodecs.PNG.STRATEGY.RLE
        )
    )
    stream.write(data[:_HEADER_END])
    if not is_plain(picture, picture.pixels):
        chunk = b"tEXt" + _KEYWORD + label_of(picture)
        stream.write(struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)))
    stream.write(data[_HEADER_END:])


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    place = 8
    while place + 12 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, place)
        if kind == b"IEND":
            return
        yield kind, memoryview(data)[place + 8 : place + 8 + length]
        place += length + 12
    raise ImprocError(f"it is cut off: its end is not among its {len(data)} bytes")
