"""Phantom .cine: a file header, a bitmap header, the camera's setup, tagged blocks, and a table of where frames lie.

The offsets are those of Vision Research's "Cine File Format", as FFmpeg and PIMS read it.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from improc.files.contents.frames import Frames
from improc.files.contents.open_file import OpenFile, frames_held
from improc.files.contents.remarks import note_mosaic, warn_turned
from improc.files.instruments.header import at_rate, described, text_in, utc_time
from improc.files.raw.layout import Layout
from improc.notices import ImprocError, note
from improc.values.curves import VIDEO
from improc.values.facts import Facts, if_any
from improc.values.picture import Array, check_size

_JPEG, _MOSAIC = 1, 2
_PACKED = {256: ("msb10", 10), 1024: ("msb12", 12)}
_WORDS = {8: ("u8", 1), 16: ("u16le", 1), 24: ("u8", 3), 48: ("u16le", 3)}  # by bits in a pixel: format and colours
_MOSAICS = {3: "gbrg", 4: "rggb"}
_TIMES, _EXPOSURES = 1002, 1003
_FEWEST_PER_METRE = 12_000  # a sensor has more; a converted file may give a screen's or a printer's
_TICK = 2.0**-32  # seconds
_SETUP_BYTES = 5740  # to the end of the white level; older setups are shorter
_PACKED_CURVE = VIDEO._replace(black=64 / 1023, top=1014 / 1023)  # which gives the maker's table, to 3 counts in 4095
_FULL_WELL = 0.97  # of the white level; each pixel saturates at a level of its own, a little below it


def open_frames(file: OpenFile) -> Frames:
    coding, version, claimed, bitmap, setup_at, table, trigger = file.fields(4, "<HH12x4IQ")
    width, height, depth, packing, *per_metre = file.fields(bitmap + 4, "<ii2xHI4xii")
    if coding == _JPEG or not (packing in _PACKED or (packing == 0 and depth in _WORDS)):
        raise ImprocError("its frames are compressed in a way that improc does not read; save it as Cine Raw")
    check_size(width, height)
    setup_bytes = file.field(setup_at + 142, "<H")
    setup = file.bytes_at(setup_at, min(setup_bytes, _SETUP_BYTES)).ljust(_SETUP_BYTES, b"\0")

    def setting(offset: int) -> int:
        return int.from_bytes(setup[offset : offset + 4], "little", signed=True)

    format, colours = (_PACKED[packing][0], 1) if packing else _WORDS[depth]
    bits = _PACKED[packing][1] if packing else depth // colours
    if not packing and 8 < setting(896) < bits:
        bits = setting(896)
    layout, pointer = Layout(width * colours, height, format), np.dtype("<u8" if version else "<u4")
    starts = np.frombuffer(file.bytes_at(table, claimed * pointer.itemsize), pointer)
    whole = np.count_nonzero((starts > table) & (starts <= max(0, file.size - layout.frame_bytes - 8)))
    total = frames_held(claimed, int(whole))

    @lru_cache(maxsize=1)
    def load(index: int) -> Array:
        start = int(starts[index])
        start += file.field(start, "<I")  # past the annotation, which ends with the size of the pixels
        stride, rest = divmod(file.field(start - 4, "<I"), height)
        if packing and stride * height + rest == layout.frame_bytes:
            return layout._replace(offset=start).load(file.stream, 0)
        if rest or not layout.row_bytes <= stride < layout.row_bytes + 4:
            raise ImprocError(f"frame {index} is damaged: its size is not that of {width}x{height} pixels")
        values = layout._replace(offset=start, stride=stride).load(file.stream, 0)
        if colours > 1:
            values = values.reshape(height, width, colours)[..., ::-1]
        return values if packing else values[::-1]  # a bitmap's rows run upward

    blocks = _tagged_blocks(file, setup_at + setup_bytes, table)

    def tagged(kind: int, code: str, size: int) -> Callable[[int], int] | None:
        start, length = blocks.get(kind, (0, 0))
        return (lambda index: file.field(start + size * index, code)) if length >= size * total else None

    stamp, exposure, rate = tagged(_TIMES, "<Q", 8), tagged(_EXPOSURES, "<I", 4), setting(768)
    black, white = (64, 1014) if format == "msb10" else (setting(5732), setting(5736))

    def facts(index: int) -> Facts:
        if not 0 <= black < 2 ** (bits - 1) < white < 2**bits:
            return Facts()
        if black:
            note(f"the camera's black is at {black} and its white at {white}; the stored counts are kept")
        full = np.atleast_3d(load(index)) >= black + _FULL_WELL * (white - black)
        return Facts(saturated=if_any(np.asarray(full.any(axis=2))))

    if coding == _MOSAIC:
        note_mosaic(_MOSAICS.get(setting(808) & 0xFF))
    turns = {"flip h": setting(756), "flip v": setting(760), f"rotate {setting(884)} expand=yes": setting(884)}
    warn_turned("; ".join(command for command, wanted in turns.items() if wanted))
    return described(
        total,
        load,
        2**bits - 1,
        pitch=[float(f"{1e6 / count:.4g}") for count in per_metre] if min(per_metre) > _FEWEST_PER_METRE else None,
        pitch_source="the sensor's pitch in the CINE header",
        bent_by="the curve of the camera's 10-bit packing" if format == "msb10" else "",
        curve=_PACKED_CURVE if format == "msb10" else None,
        facts=facts,
        details=lambda index: {
            "exposure": round(exposure(index) * _TICK, 9) if exposure else setting(1568) / 1e9 or setting(772) / 1e6,
            "time": utc_time((stamp(index) if stamp else trigger) * _TICK),
            "description": text_in(setup[1596:5692]),
        },
        time=(lambda index: (stamp(index) - stamp(0)) * _TICK) if stamp else at_rate(rate),
    )


def _tagged_blocks(file: OpenFile, place: int, end: int) -> dict[int, tuple[int, int]]:
    """The start and length of the body of each kind of block."""
    blocks: dict[int, tuple[int, int]] = {}
    while place + 8 <= end:
        length, kind = file.fields(place, "<IH")
        if length < 8 or place + length > end or kind in blocks:
            break
        blocks[kind] = place + 8, length - 8
        place += length
    return blocks
