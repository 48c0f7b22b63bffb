"""Walking a FITS file's units. astropy parses the cards, but would spend minutes on an absurd number of axes."""

import math
import re
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

from astropy.io import fits

from improc.notices import ImprocError

BLOCK = 2880
TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}  # by BITPIX
_MOST_AXES = 32  # as numpy allows
_MOST_FIELDS = 999  # as the standard allows
_LONGEST_HEADER = 2000 * BLOCK


class Unit(NamedTuple):
    number: int
    header: Any
    start: int  # of its data
    length: int = 0
    shape: tuple[int, ...] = ()  # of its picture, slowest axis first; empty if it holds none
    compressed: bool = False

    def value(self, name: str) -> Any:
        """A card's number or text. None if it is missing, blank or malformed."""
        try:
            value = self.header.get(name)
        except fits.VerifyError:
            return None
        return value if isinstance(value, str | int | float) and value != "" else None


def units_in(stream: BinaryIO, size: int) -> Iterator[Unit]:
    place, number, pictures = 0, 0, False
    while place < size:
        stream.seek(place)
        if stream.read(8) not in (b"SIMPLE  ", b"XTENSION"):  # what follows the last unit may be anything
            return
        try:
            unit = _measured(Unit(number, *_header_at(stream, place)))
        except ImprocError:
            if pictures:  # which are no worse for it
                return
            raise
        yield unit
        place = unit.start + unit.length + -unit.length % BLOCK
        number += 1
        pictures = pictures or bool(unit.shape)


def _header_at(stream: BinaryIO, place: int) -> tuple[Any, int]:
    """The header, and where it ends."""
    stream.seek(place)
    blocks: list[bytes] = []
    while not (blocks and re.match(rb"(?s)(?:.{80})*?END[ \0]{5}", blocks[-1])):
        blocks.append(stream.read(BLOCK))
        if not blocks[-1] or len(blocks) * BLOCK > _LONGEST_HEADER:
            raise ImprocError("it is cut off or damaged: a header has no END")
    return fits.Header.fromstring(re.sub(rb"[^ -~]", b" ", b"".join(blocks))), place + len(blocks) * BLOCK


def _measured(unit: Unit) -> Unit:
    def count(name: str, most: float = math.inf, default: int | None = None) -> int:
        value = default if unit.value(name) is None else unit.value(name)
        if not isinstance(value, int) or not 0 <= value <= most:
            raise ImprocError(f"its header is damaged: {name} is {value!r:.30}")
        return value

    def axes(prefix: str) -> tuple[int, ...]:
        return tuple(count(f"{prefix}{axis}") for axis in range(count(prefix, _MOST_AXES), 0, -1))

    if (bits := unit.value("BITPIX")) not in TYPES:
        raise ImprocError(f"its header is damaged: BITPIX is {bits!r:.30}")
    count("TFIELDS", _MOST_FIELDS, 0)
    shape, kind = axes("NAXIS"), unit.value("XTENSION")
    # The first axis of random groups is 0, and stands for none.
    values = math.prod(shape[:-1] if unit.value("GROUPS") else shape) if shape else 0
    length = abs(int(bits)) // 8 * (count("GCOUNT", default=1) or 1) * (count("PCOUNT", default=0) + values)
    compressed = kind == "BINTABLE" and bool(unit.value("ZIMAGE"))
    shape = axes("ZNAXIS") if compressed else shape if kind in (None, "IMAGE", "IUEIMAGE") else ()
    return unit._replace(length=length, shape=shape if all(shape) else (), compressed=compressed)
