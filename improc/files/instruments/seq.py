"""Norpix StreamPix .seq: a header, then frames that each end in a time stamp. They are bare pixels, or JPEGs.

The offsets are those of the StreamPix manual, as PIMS and Dollár's video toolbox read it.
"""

from collections.abc import Callable

from improc.files.contents.frames import JPEG_CODING, Frames
from improc.files.contents.open_file import OpenFile, frames_held, warn_left_over
from improc.files.contents.remarks import note_mosaic
from improc.files.instruments.header import at_rate, described, text_in, utc_time
from improc.files.raw.layout import Layout
from improc.notices import ImprocError
from improc.values.picture import Array, check_size

_HEADER, _ALIGNED_HEADER, _ALIGNED_SINCE = 1024, 8192, 5
_LOW_BITS, _HIGH_BITS, _HIGH_BITS_SWAPPED, _MOSAICS = (100, 101), (112, 113), (114, 115), (101, 103, 113, 115)
_COLOURS = {200: (3, [2, 1, 0]), 400: (3, [0, 1, 2]), 500: (4, [2, 1, 0])}  # words in a pixel; red, green and blue
_JPEG_KINDS, _JPEG_CODING = (102, 103, 201), 1
_WORDS = {8: "u8", 16: "u16le", 32: "u32le"}

# How many frames there are, how one is loaded, and where its time stamp lies.
_Stored = tuple[int, Callable[[int], Array], Callable[[int], int]]


def open_frames(file: OpenFile) -> Frames:
    version, title = file.fields(28, "<i4x512s")
    width, height, depth, bits, length, kind, claimed, period, rate, title_coding = file.fields(548, "<7I4xIdi")
    modern = version >= _ALIGNED_SINCE
    coding, oldest = file.fields(620, "<I32xi") if modern else (0, 0)
    check_size(width, height)
    lossy = coding == _JPEG_CODING or kind in _JPEG_KINDS
    if lossy:
        total, load, stamp_at = _jpegs(file, claimed)
    else:
        words, order = _COLOURS.get(kind, (1, []))
        if coding or not (order or kind in _LOW_BITS + _HIGH_BITS + _HIGH_BITS_SWAPPED) or depth / words not in _WORDS:
            what = f"compression {coding}" if coding else f"image format {kind} of {depth} bits"
            raise ImprocError(f"improc does not read its {what}; export it uncompressed and unpacked, or as TIFF")
        format = "u16be" if kind in _HIGH_BITS_SWAPPED and depth == 16 else _WORDS[depth // words]
        layout = Layout(width * words, height, format, _ALIGNED_HEADER if modern else _HEADER)
        total, load, stamp_at = _bare(file, layout, length, period, claimed, kind)
    if kind in _MOSAICS:
        note_mosaic(None)
    first = oldest if 0 < oldest < total else 0  # a loop recording starts part way through

    def stamp(index: int) -> tuple[int, float]:
        place = stamp_at((first + index) % total)
        seconds, milli, micro = file.fields(place, "<IHH") if place + 8 <= file.size else (0, 0, 0)
        return seconds, milli / 1e3 + (micro / 1e6 if modern else 0)

    def time(index: int) -> float:
        (seconds, fraction), (start, start_fraction) = stamp(index), stamp(0)
        return round(seconds - start + fraction - start_fraction, 6)

    description = text_in(title, "latin-1" if title_coding == 1 else "utf-16-le") if title_coding < 2 else ""
    return described(
        total,
        lambda index: load((first + index) % total),
        2**bits - 1 if kind in _LOW_BITS and 8 < bits < depth else None,
        bent_by=JPEG_CODING if lossy else "",
        details=lambda index: {
            "time": utc_time(sum(stamp(index))),
            "description": description if description != "No Description" else "",
        },
        time=time if stamp(total - 1) > stamp(0) else at_rate(rate),
    )


def _bare(file: OpenFile, layout: Layout, length: int, period: int, claimed: int, kind: int) -> _Stored:
    if not layout.frame_bytes <= length <= period:
        raise ImprocError(f"its header is damaged: frames of {layout.frame_bytes} bytes are given {length} in {period}")
    layout = layout._replace(stride=layout.row_bytes if length % layout.height else length // layout.height)
    layout = layout._replace(gap=period - layout.period)
    held = layout.frames_in(file.size)
    total = frames_held(claimed or held, held)  # a recording that was interrupted gives no count
    warn_left_over(file.size - layout.offset - total * period)

    def load(index: int) -> Array:
        values = layout.load(file.stream, index)
        words, order = _COLOURS.get(kind, (1, []))
        return values.reshape(layout.height, -1, words)[..., order] if order else values

    return total, load, lambda index: layout.offset + index * period + length


def _jpegs(file: OpenFile, claimed: int) -> _Stored:
    from improc.files.formats import jpeg

    def length_at(place: int) -> int:
        """Of the frame there, with the four bytes that give it; 0 if no whole frame starts there."""
        length, mark = file.fields(place, "<I2s") if place + 6 <= file.size else (0, b"")
        return length if mark == b"\xff\xd8" and 6 < length <= file.size - place else 0

    spans: list[tuple[int, int]] = []
    places = _HEADER, _ALIGNED_HEADER
    while (not claimed or len(spans) < claimed) and (start := next(filter(length_at, places), 0)):
        spans.append((start + 4, end := start + length_at(start)))
        places = end + 8, end + 16  # past the time stamp, which some versions pad

    def load(index: int) -> Array:
        start, end = spans[index]
        return jpeg.open_frames(file.holding(file.bytes_at(start, end - start))).load(0)

    return frames_held(claimed or len(spans), len(spans)), load, lambda index: spans[index][1]
