"""Bitmaps as the escape sequences of terminals that can show them. Each takes rows of red, green and blue bytes."""

import io
from base64 import b64encode

import numpy as np

from improc.values.picture import Array

_KITTY_CHUNK = 4096
# iTerm2 drops a sequence of more than 1 MiB.
_ITERM_MOST = 2**20 - 200


def kitty(rgb: Array) -> str:
    data = b64encode(_encoded(rgb, "PNG", compress_level=3)).decode()
    pieces = []
    for start in range(0, len(data), _KITTY_CHUNK):
        stop, opening = start + _KITTY_CHUNK, "" if start else "a=T,f=100,"
        pieces.append(f"\x1b_G{opening}q=2,m={int(stop < len(data))};{data[start:stop]}\x1b\\")
    return "".join(pieces)


def iterm(rgb: Array, columns: int) -> str:
    """COLUMNS is the width in cells, because iTerm2 counts a dense screen's pixels in its own way."""
    data = _encoded(rgb, "PNG", compress_level=3)
    while len(data) * 4 / 3 > _ITERM_MOST:
        data, rgb = _encoded(rgb, "JPEG", quality=90), rgb[::2, ::2]
    return f"\x1b]1337;File=inline=1;size={len(data)};width={columns}:{b64encode(data).decode()}\a"


def sixel(rgb: Array, registers: int = 256) -> str:
    height, width, _ = rgb.shape
    indices, palette = _indexed(rgb, registers)
    pieces = [f'\x1bP0;1;0q"1;1;{width};{height}']
    pieces += [f"#{index};2;{red};{green};{blue}" for index, (red, green, blue) in enumerate(palette.tolist())]
    repeats = np.array(["", "", *(f"!{count}" for count in range(2, width + 1))], object)
    return "".join(pieces) + "-".join(_band(indices[top : top + 6], repeats) for top in range(0, height, 6)) + "\x1b\\"


def _band(indices: Array, repeats: Array) -> str:
    """Six rows: a pass over them for each colour, with runs of equal columns counted."""
    width = indices.shape[1]
    used, which = np.unique(indices, return_inverse=True)
    sixes = np.zeros((used.size, width), np.uint8)
    for row, colours in enumerate(which.reshape(indices.shape)):
        sixes[colours, np.arange(width)] |= 1 << row
    begins = np.ones(sixes.shape, bool)
    begins[:, 1:] = sixes[:, 1:] != sixes[:, :-1]
    starts = np.flatnonzero(begins)
    words = np.full((starts.size, 3), "", object)
    words[starts % width == 0, 0] = [f"$#{colour}" for colour in used]
    words[:, 1] = repeats[np.diff(starts, append=sixes.size)]
    words[:, 2] = list((sixes.ravel()[starts] + 63).tobytes().decode())
    return "".join(words.ravel())[1:]


def _indexed(rgb: Array, registers: int) -> tuple[Array, Array]:
    """A register for each pixel, and each register's colour in per cent."""
    percents = ((np.arange(256) * 100 + 127) // 255).astype(np.int32)
    codes = percents[rgb] @ np.array([101 * 101, 101, 1], np.int32)
    used = np.flatnonzero(np.bincount(codes.ravel()))
    if used.size <= registers:
        return np.searchsorted(used, codes), np.transpose(np.unravel_index(used, (101, 101, 101)))
    from PIL import Image

    # Covering the colours evenly keeps a thin line's colour, which a choice by popularity would lose.
    reduced = Image.fromarray(rgb).quantize(registers, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    return np.asarray(reduced), percents[np.reshape(reduced.getpalette() or [], (-1, 3))[:registers]]


def _encoded(rgb: Array, format: str, **options: int) -> bytes:
    from PIL import Image

    Image.fromarray(rgb).save(stream := io.BytesIO(), format, **options)
    return stream.getvalue()
