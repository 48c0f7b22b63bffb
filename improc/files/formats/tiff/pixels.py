"""The stored values of one TIFF page, and what its own tags say that they are."""

import math
from typing import Any

import numpy as np
from tifffile import PHOTOMETRIC

from improc.files.contents.frames import JPEG_CODING
from improc.files.contents.open_file import require_bytes
from improc.files.contents.palette import colours_of, table_facts
from improc.files.contents.remarks import note_lowest_is_white, note_mosaic
from improc.notices import ImprocError, note, warn
from improc.values.picture import Array, check_size

_JPEG_CODINGS = (6, 7, 33007)
_ALWAYS_LOSSY = (34892, 33003, 33005)  # DNG's lossy JPEG, and Aperio's JPEG 2000
_DEEPEST_LOSSY_JPEG = 12
_CAMERA_RAW = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_WRONG_ORDER_RATIO = 2  # random values are equally rough in either order
_COLOUR_SAMPLES = 4  # with alpha


def check(page: Any, size: int) -> None:
    """Refuse a page that is not all there, before any memory is spent on it."""
    check_size(page.imagewidth, page.imagelength)
    if page.dtype is None or page.dtype.kind not in "buif" or page.imagedepth > 1:
        raise ImprocError(f"it holds {page.shape} samples of {page.dtype}; give grey or RGB pages of real numbers")
    depth = -(-page.samplesperpixel // _COLOUR_SAMPLES)
    check_size(page.imagewidth, page.imagelength * depth)
    if page.is_tiled:
        check_size(page.tilewidth, page.tilelength * page.tiledepth * depth)
    # tifffile would fill missing strips with zeros.
    if len(page.dataoffsets) < math.prod(page.chunked) or not all((*page.dataoffsets, *page.databytecounts)):
        raise ImprocError(f"its header claims {page.imagewidth}x{page.imagelength} pixels, and some are missing")
    require_bytes(max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))), size)
    if page.compression == 1:
        require_bytes(page.imagewidth * page.imagelength * int(np.min(page.bitspersample)) // 8, size)


def values_of(page: Any, channel: int | str | None, uses_table: bool, is_lsm: bool) -> Array:
    """As `Frames.load` gives them, but with every sample if CHANNEL is the number of one."""
    kind = page.photometric
    if kind in (PHOTOMETRIC.SEPARATED, PHOTOMETRIC.CIELAB):
        raise ImprocError(f"its colours are {PHOTOMETRIC(kind).name}; save it as grey or RGB")
    values = _samples(page)
    count = values.shape[2]
    if (table := _table(page, uses_table)) is not None:
        return colours_of(values[..., 0], table)
    if kind == PHOTOMETRIC.MINISWHITE and "PhotometricInterpretation" in page.tags:
        note_lowest_is_white()
    elif kind == PHOTOMETRIC.CFA:
        pattern = page.tags.valueof("CFAPattern")
        note_mosaic("".join("rgb?"[min(site, 3)] for site in pattern) if isinstance(pattern, bytes | tuple) else None)
    if isinstance(channel, int):
        return values
    decoded_to_rgb = kind == PHOTOMETRIC.YCBCR and page.compression in _JPEG_CODINGS
    if count >= 3 and (kind in (PHOTOMETRIC.RGB, PHOTOMETRIC.LINEAR_RAW) or decoded_to_rgb):
        if is_lsm and not channel:
            warn("channels", f"3 channels were mixed as if they were colours; channel=0 to {count - 1} takes one")
        return values[..., :3]
    if count > 1:
        note(f"this is the first of each pixel's {count} samples; channel=0 to {count - 1} takes any one")
    return values[..., 0]


def active_area(page: Any, values: Array) -> Array:
    """Without the shielded pixels round a DNG's picture."""
    area = page.tags.valueof("ActiveArea")
    if not (isinstance(area, tuple) and len(area) == 4):
        return values
    top, left, bottom, right = area
    active = values[top:bottom, left:right]
    if not 0 < active.size < values.size:
        return values
    note(f"this is the file's active area, X,Y,W,H = {left},{top},{right - left},{bottom - top}; the rest is shielded")
    return active


def white_of(page: Any, uses_table: bool) -> int | None:
    """The full scale, where it is not that of the values' type."""
    bits = page.bitspersample
    if page.dtype.kind != "u" or not isinstance(bits, int) or _table(page, uses_table) is not None:
        return None
    level = page.tags.valueof("WhiteLevel")
    if isinstance(level, int) and 0 < level < 2**bits and "LinearizationTable" not in page.tags:
        return level
    return None if bits in (8, 16, 32, 64) else (1 << bits) - 1


def bent_by(page: Any, uses_table: bool) -> str:
    if page.compression in _ALWAYS_LOSSY:
        return JPEG_CODING
    # Cameras keep their raw counts as lossless JPEG, under the same code.
    if page.compression in _JPEG_CODINGS and page.photometric not in _CAMERA_RAW:
        return JPEG_CODING if np.max(page.bitspersample) <= _DEEPEST_LOSSY_JPEG else ""
    table = _table(page, uses_table)
    if table is None or not table_facts(table[None]).bent_by:
        return ""
    return table_facts(colours_of(_samples(page)[..., 0], table)).bent_by


def _samples(page: Any) -> Array:
    """As [y, x, sample], however they are interleaved."""
    planes, _, height, width, samples = page.shaped
    values: Array = page.asarray(maxworkers=1).reshape(planes, height, width, samples)
    if page.bitspersample == 24 and values.dtype.kind == "u" and page.parent.byteorder == ">":
        from imagecodecs import packints_decode

        if packints_decode(b"\0\0\1", ">u4", 24)[0] != 1:  # imagecodecs 2026.3.6, the last for Python 3.11, swaps these
            values = values.byteswap()
    elif page.bitspersample == 24 and values.dtype.kind == "u":
        # In a little-endian file, tifffile puts the high byte first and libtiff puts it last. The wrong order is noise.
        other = values.byteswap() >> 8
        if _WRONG_ORDER_RATIO * _roughness(other) < _roughness(values):
            values = other
    return np.moveaxis(values, 0, 2).reshape(height, width, -1)


def _roughness(values: Array) -> float:
    return float(np.abs(np.diff(values.ravel().astype(np.int32))).sum())


def _table(page: Any, uses_table: bool) -> Array | None:
    """As [index, (red, green, blue)]. It has 8 bits, unless it is grey and needs 16."""
    if not uses_table or page.photometric != PHOTOMETRIC.PALETTE or page.colormap is None:
        return None
    table: Array = page.colormap.T
    high, low = np.divmod(table, 256)
    if not high.any():
        return low.astype(np.uint8)
    widened_bytes = ((low == high) | (low == 0)).all() or (low[high > 0] == 255).all()
    narrowed: Array = high.astype(np.uint8)
    return table if (table == table[:, :1]).all() and not widened_bytes else narrowed
