"""PNG. libpng does the work, since Pillow cuts 16-bit colour to 8 bits."""

import io
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import BinaryIO

import imagecodecs
import numpy as np

from improc.files.contents.declared import declared_curve, declared_gamma, profile_facts, with_curve
from improc.files.contents.details import Details, details_of, exposure_in
from improc.files.contents.exif import exif_facts
from improc.files.contents.frames import FrameInfo, Frames
from improc.files.contents.label import is_plain, label_of, labelled
from improc.files.contents.narrowing import as_counts
from improc.files.contents.open_file import OpenFile, require_bytes
from improc.files.contents.palette import table_facts
from improc.files.disk.inflating import BEST_RATIO
from improc.notices import ImprocError, note
from improc.values.curves import SRGB
from improc.values.facts import Facts
from improc.values.picture import NO_FACTS, Array, Picture, check_size

_KEYWORD = b"improc\0"
_HEADER_END = 33
_GREY, _PALETTE = 0, 3
_LONGEST_TEXT, _LONGEST_PROFILE = 2**16, 2**22


def open_frames(file: OpenFile) -> Frames:
    data = file.stream.read()
    width, height, bits, colour_type = struct.unpack_from(">IIBB", data, 16)
    check_size(width, height)
    require_bytes(width * height * bits // (8 * BEST_RATIO), file.size)
    chunks, texts = _other_chunks(data)
    if b"acTL" in chunks:
        note("only the first picture of an animated PNG is read")
    white, pitch, facts = labelled(texts.get("improc"), width, height)
    if white and (white > 255) != (bits == 16):  # another program changed the depth and left the label
        white = None
    said = exif_facts(chunks.get(b"eXIf"))
    facts = facts._replace(details={**said.details, **_details(texts)})
    if colour_type == _PALETTE and file.channel == "index":
        return Frames(1, lambda _: _indices(data), 2**bits - 1, pitch, facts)
    if not facts.bent_by:  # our label knows of steps that have bent it since
        facts = with_curve(facts, _declared(chunks), said)
    shallow = colour_type == _GREY and bits < 8

    @cache
    def load(index: int) -> Array:
        values: Array = imagecodecs.png_decode(data)
        if values.ndim == 3:  # without the alpha
            values = values[..., :3] if values.shape[2] >= 3 else values[..., 0]
        # libpng stretches 1, 2 and 4 bits over 0..255.
        return values >> 8 - bits if shallow else values

    def describe(index: int) -> FrameInfo:
        return FrameInfo(facts=table_facts(load(0)) if colour_type == _PALETTE else NO_FACTS)

    return Frames(1, load, 2**bits - 1 if shallow else white, pitch, facts, describe)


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


def _other_chunks(data: bytes) -> tuple[dict[bytes, bytes], dict[str, str]]:
    """The chunks beside the pixels, by kind, and the texts, by their keywords in lower case."""
    chunks, texts = {}, {}
    for kind, body in _chunks(data):
        if kind in (b"tEXt", b"zTXt", b"iTXt"):
            keyword, _, rest = bytes(body).partition(b"\0")
            with suppress(zlib.error):
                texts[keyword.decode("latin-1").lower()] = _text(kind, rest)
        elif kind != b"IDAT":
            chunks[kind] = bytes(body)
    return chunks, texts


def _text(kind: bytes, body: bytes) -> str:
    if kind == b"tEXt":
        return body.decode("latin-1")
    if kind == b"zTXt":
        return zlib.decompressobj().decompress(body[1:], _LONGEST_TEXT).decode("latin-1")
    text = body[2:].split(b"\0", 2)[-1]  # after the language and the translated keyword
    text = zlib.decompressobj().decompress(text, _LONGEST_TEXT) if body[:1] == b"\1" else text
    return text.decode(errors="replace")


def _details(texts: dict[str, str]) -> Details:
    description = texts.get("description") or texts.get("comment") or texts.get("title")
    exposures = (f"{keyword}: {text}" for keyword, text in texts.items() if keyword.startswith("exposure"))
    exposure = exposure_in("\n".join([*exposures, description or ""]))
    return details_of(exposure, texts.get("gain"), texts.get("creation time"), description)


def _declared(chunks: dict[bytes, bytes]) -> Facts:
    if b"iCCP" in chunks:
        with suppress(zlib.error):
            packed = chunks[b"iCCP"].partition(b"\0")[2][1:]
            return profile_facts(zlib.decompressobj().decompress(packed, _LONGEST_PROFILE))
    if b"sRGB" in chunks:
        return declared_curve(SRGB)
    coding = int.from_bytes(chunks.get(b"gAMA", b"")[:4])
    return declared_gamma(coding and round(100_000 / coding, 3))


def _indices(data: bytes) -> Array:
    """libpng's binding gives only the colours."""
    from PIL import PngImagePlugin

    return np.asarray(PngImagePlugin.PngImageFile(io.BytesIO(data)))
