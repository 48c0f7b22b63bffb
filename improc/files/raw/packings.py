"""How each `format=` lays pixels out in bytes."""

import math
from typing import NamedTuple

import numpy as np

from improc.values.picture import Array


class Words(NamedTuple):
    """A whole number of bytes a pixel: SLOTS words of DTYPE, of which those at TAKEN hold its grey or its colours."""

    dtype: str
    slots: int = 1
    taken: int | slice = 0
    filler: int = 0
    white: int | None = None  # where the counts fill only the low bits

    @property
    def pixels(self) -> int:
        return 1

    @property
    def size(self) -> int:
        return int(self.dtype[-1]) * self.slots

    def bytes_for(self, pixels: int) -> int:
        return pixels * self.size

    def unpack(self, rows: Array, width: int) -> Array:
        words = np.ascontiguousarray(rows[:, : width * self.size]).view(self.dtype)
        taken = words.reshape(len(rows), width, self.slots)[..., self.taken]
        return taken if taken.dtype.isnative and taken.flags.aligned else taken.astype(taken.dtype.newbyteorder("="))

    def pack(self, values: Array) -> Array:
        if self.slots == 1:
            return np.ascontiguousarray(values, self.dtype).reshape(-1).view(np.uint8)
        words = np.full((*values.shape[:2], self.slots), self.filler, self.dtype)
        words[..., self.taken] = values[..., None] if values.ndim < words[..., self.taken].ndim else values
        return words.reshape(-1)


class Piece(NamedTuple):
    """Some bits of a pixel: in which byte of the group, from which bit up, and how many."""

    byte: int
    shift: int
    bits: int


class Packed(NamedTuple):
    """Groups of pixels that share bytes. `pieces[k]` makes up pixel k of a group, highest bits first."""

    pieces: list[list[Piece]]

    @property
    def pixels(self) -> int:
        return len(self.pieces)

    @property
    def size(self) -> int:
        return 1 + max(piece.byte for piece in self.pieces[-1])

    @property
    def white(self) -> int:
        return (1 << sum(piece.bits for piece in self.pieces[0])) - 1

    def bytes_for(self, pixels: int) -> int:
        groups, rest = divmod(pixels, self.pixels)
        return groups * self.size + (rest and 1 + max(piece.byte for piece in self.pieces[rest - 1]))

    def unpack(self, rows: Array, width: int) -> Array:
        count = -(-width // self.pixels)
        rows = rows[:, : count * self.size]
        if missing := count * self.size - rows.shape[1]:
            rows = np.pad(rows, ((0, 0), (0, missing)))
        groups = rows.reshape(len(rows), count, self.size)
        values = np.empty((len(rows), count, self.pixels), np.uint16 if self.white > 255 else np.uint8)
        for place, pieces in enumerate(self.pieces):
            value = np.zeros(groups.shape[:2], values.dtype)
            for byte, shift, bits in pieces:
                value <<= bits
                value |= groups[..., byte] if bits == 8 else groups[..., byte] >> shift & (1 << bits) - 1
            values[..., place] = value
        return values.reshape(len(rows), -1)[:, :width]

    def pack(self, values: Array) -> Array:
        flat = np.pad(values.ravel().astype(np.uint16), (0, -values.size % self.pixels))
        groups = np.zeros((flat.size // self.pixels, self.size), np.uint8)
        for place, pieces in enumerate(self.pieces):
            value: Array = flat[place :: self.pixels]
            for byte, shift, bits in reversed(pieces):
                groups[:, byte] |= ((value & (1 << bits) - 1) << shift).astype(np.uint8)
                value = value >> bits
        return groups.ravel()[: self.bytes_for(values.size)]


def _packed(*pixels: list[tuple[int, int, int]]) -> Packed:
    return Packed([[Piece(*piece) for piece in pixel] for pixel in pixels])


PACKINGS: dict[str, Words | Packed] = {
    "u8": Words("u1"),
    "u16le": Words("<u2"),
    "u16be": Words(">u2"),
    "i16le": Words("<i2"),
    "i16be": Words(">i2"),
    "u32le": Words("<u4"),
    "u32be": Words(">u4"),
    "i32le": Words("<i4"),
    "i32be": Words(">i4"),
    "f32le": Words("<f4"),
    "f32be": Words(">f4"),
    "f64le": Words("<f8"),
    "f64be": Words(">f8"),
    "mono10p": _packed(*([(k + 1, 0, 2 * k + 2), (k, 2 * k, 8 - 2 * k)] for k in range(4))),
    "mono12p": _packed([(1, 0, 4), (0, 0, 8)], [(2, 0, 8), (1, 4, 4)]),
    "mono10packed": _packed([(0, 0, 8), (1, 0, 2)], [(2, 0, 8), (1, 4, 2)]),
    "mono12packed": _packed([(0, 0, 8), (1, 0, 4)], [(2, 0, 8), (1, 4, 4)]),
    "mipi10": _packed(*([(k, 0, 8), (4, 2 * k, 2)] for k in range(4))),
    "mipi12": _packed([(0, 0, 8), (2, 0, 4)], [(1, 0, 8), (2, 4, 4)]),
    "msb10": _packed(*([(k, 0, 8 - 2 * k), (k + 1, 6 - 2 * k, 2 * k + 2)] for k in range(4))),
    "msb12": _packed([(0, 0, 8), (1, 4, 4)], [(1, 0, 4), (2, 0, 8)]),
    "yuyv": Words("u1", 2, 0, filler=128),
    "uyvy": Words("u1", 2, 1, filler=128),
    "rgb24": Words("u1", 3, slice(3)),
    "nibble": _packed([(0, 4, 4)], [(0, 0, 4)]),
    "rgbx": Words("u1", 4, slice(3)),
}
# These differ in their bytes. The rest are u16le with a lower full scale, which only the user can know.
DISTINCT_FORMATS = tuple(PACKINGS)
COMMON_GROUP = math.lcm(*(packing.size for packing in PACKINGS.values()))  # bytes that are whole groups in any format
PACKINGS |= {f"mono{bits}": Words("<u2", white=2**bits - 1) for bits in (10, 12, 14)}

# The names on cameras and in their manuals.
ALIASES = {
    **{"mono8": "u8", "uint8": "u8", "mono16": "u16le", "u16": "u16le", "uint16": "u16le", "f32": "f32le"},
    **{"raw10": "mipi10", "y10p": "mipi10", "raw12": "mipi12", "y12p": "mipi12", "y10bpack": "msb10", "yuy2": "yuyv"},
    **{"raw8": "u8", "y8": "u8", "y10": "mono10", "y12": "mono12", "y14": "mono14", "y16": "u16le", "raw16": "u16le"},
}
