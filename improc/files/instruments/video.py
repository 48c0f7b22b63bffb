"""AVI, MP4 and MKV, through PyAV. A frame is its decoded Y plane, or its colours, never rescaled.

FFmpeg is handed the open stream and told which container it is, so that it cannot take the file for a playlist, and it
is allowed no protocol with which to open anything else.
"""

import struct
from bisect import bisect_right
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain, islice
from typing import Any, BinaryIO, NoReturn

import numpy as np

from improc.files.contents.frames import COLOUR_TABLE, Frames
from improc.files.contents.open_file import OpenFile
from improc.files.contents.remarks import note_mosaic, warn_of_aspect, warn_turned
from improc.files.contents.zeros import size_without_zeros
from improc.files.instruments.header import described
from improc.notices import ImprocError, counted, note, warn
from improc.values.limits import MAX_PIXELS
from improc.values.picture import Array, check_size

_OPTIONS = {"protocol_whitelist": "none", "enable_drefs": "0", "max_pixels": str(MAX_PIXELS)}
_UNSPECIFIED_OR_LINEAR = (0, 2, 8)  # transfer characteristics, in ITU-T H.273
_LIMITED_RANGE = 1
_AVI_HEADER = 2**13  # bytes, within which the first stream names its coding
_PACKED_LUMA = {"yuyv422": 0, "yvyu422": 0, "uyvy422": 1}


def open_frames(file: OpenFile) -> Frames:
    try:
        import av
    except ImportError:
        raise ImprocError("videos need the extra `video`; run `pip install '.[video]'` in improc's folder") from None
    start = file.stream.read(4)
    file.stream.seek(0)
    kind = {b"RIFF": "avi", b"\x1a\x45\xdf\xa3": "matroska"}.get(start, "mov")
    # Before version 19, a title that is not UTF-8 stops PyAV unless it is told otherwise.
    lenient: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
    y16 = _y16_as_bitmap(file) if kind == "avi" else None
    stream: Any = y16 or file.stream
    container = file.closing.enter_context(
        av.open(
            stream,
            "r",
            kind,
            options=_OPTIONS,
            io_open=_refuse_to_open,
            **lenient,
        )
    )
    if not (tracks := [each for each in container.streams.video if each.codec_context is not None]):
        raise ImprocError("it holds no video in a coding that improc reads")
    track = tracks[0]
    coder = track.codec_context
    check_size(coder.width, coder.height)
    coder.options = {"max_pixels": str(MAX_PIXELS)}
    end = file.size if coder.codec.name == "rawvideo" else size_without_zeros(file.stream, file.size)
    reel = _Reel(container, track, kind != "avi" or not coder.has_b_frames, end)
    first, stamps = reel.frame(0), reel.stamps
    if kind != "matroska" and reel.length < track.frames:
        warn("cut-off", f"the header gives {counted(track.frames, 'frame')}, and the file holds {len(stamps)}")
    elif kind == "matroska" and _segment_end(file) > end:
        warn("cut-off", f"the file ends before its header says, after {counted(len(stamps), 'frame')}")
    if coder.codec.name == "rawvideo" and first.format.name.startswith("rgb555") and not y16:
        warn("layout", "its 16-bit pixels were taken for colour, as the file says; FFmpeg also writes 16-bit grey so")
    if aspect := track.sample_aspect_ratio:
        warn_of_aspect(aspect.numerator, aspect.denominator)
    if first.format.name.startswith("bayer_"):
        note_mosaic(first.format.name[6:10])
    elif first.format.name.startswith(("yuv", "nv", *_PACKED_LUMA)) and first.color_range == _LIMITED_RANGE:
        note("this is video's limited range, with black at 16 and white at 235 in 8 bits; the stored counts are kept")
    if turn := round(getattr(first, "rotation", 0)):
        warn_turned(f"rotate {turn} expand=yes")
    causes = {
        f"lossy {coder.codec.name} coding": coder.codec.lossy or not coder.codec.lossless,
        "the gamma that the file declares": coder.color_trc not in _UNSPECIFIED_OR_LINEAR,
        COLOUR_TABLE: first.format.has_palette and file.channel != "index" and np.ptp(_values(first), axis=2).any(),
    }
    tags = {name.lower(): text.encode(errors="replace").decode() for name, text in container.metadata.items()}
    tick = track.time_base
    return described(
        len(stamps),
        lambda index: _values(reel.frame(index), file.channel == "index", bool(y16)),
        2**bits - 1 if 8 < (bits := first.format.components[0].bits) < 16 and _is_planar(first.format) else None,
        bent_by=next((cause for cause, holds in causes.items() if holds), ""),
        details={"time": tags.get("creation_time"), "description": tags.get("title") or tags.get("comment")},
        time=(lambda index: float((stamps[index] - stamps[0]) * tick)) if tick else None,
    )


def _segment_end(file: OpenFile) -> int:
    """Where a Matroska file should end, or 0 if it does not say. Sizes start with as many bits as they have bytes."""
    place = 0
    for _ in ("the EBML header", "the segment"):
        length = 9 - file.field(place + 4, "B").bit_length()
        size = int.from_bytes(file.bytes_at(place + 4, length)) - 2 ** (7 * length)
        place += 4 + length + size
    return 0 if size == 2 ** (7 * length) - 1 else int(place)


def _y16_as_bitmap(file: OpenFile) -> "_Renamed | None":
    """Cameras call 16-bit grey `Y16 `, which FFmpeg does not know. As a plain bitmap, it hands over the words."""
    head = file.bytes_at(0, min(file.size, _AVI_HEADER))
    file.stream.seek(0)
    start = head.find(b"strf") + 16
    if head[start + 8 : start + 12] not in (b"Y16 ", b"Y1\0\x10"):
        return None
    (height,) = struct.unpack_from("<i", head, start)
    return _Renamed(file.stream, head[:start] + struct.pack("<iHHI", -abs(height), 1, 16, 0))


class _Renamed:
    """STREAM, with HEAD in place of its first bytes."""

    def __init__(self, stream: BinaryIO, head: bytes) -> None:
        self._stream, self._head, self.seek, self.tell = stream, head, stream.seek, stream.tell

    def read(self, count: int) -> bytes:
        new = self._head[self.tell() :][:count]
        return new + self._stream.read(count)[len(new) :]


def _refuse_to_open(*_: Any) -> NoReturn:
    raise ImprocError("it refers to another file or to the network, which improc does not follow")


class _Reel:
    """Frames by their number. One is decoded from the key frame before it, or from the last one if that is nearer."""

    def __init__(self, container: Any, track: Any, stamped: bool, end: int) -> None:
        """Nothing beyond END is sound."""
        self._container, self._track, self._end = container, track, end
        entries = list(self._entries(stamped, self._primed()))
        self.stamps = sorted(stamp for stamp, _, shown in entries if shown)
        if not self.stamps:
            raise ImprocError("it is cut off, or holds no frame")
        # An AVI counts the frames that a recorder dropped, and stamps each frame with its number.
        self.length = max(len(entries), self.stamps[-1] + 1 if container.format.name == "avi" else 0)
        self._keys = sorted(stamp for stamp, key, _ in entries if key)
        self._start = min(stamp for stamp, _, _ in entries)
        # Otherwise a frame is known only by counting from the first.
        self._stamped = stamped and len(set(self.stamps)) == len(self.stamps)
        self._decoded: Iterator[Any] = iter(())
        self._index, self._frame = len(self.stamps), None

    def _primed(self) -> Iterator[Any]:
        """The packets. The decoder is shown the first, as an AVI's colour table comes with that alone, and once."""
        packets = self._container.demux(self._track)
        first = next(packets)
        first.decode()
        return chain([first], packets)

    def _entries(self, stamped: bool, packets: Iterator[Any]) -> Iterator[tuple[int, bool, bool]]:
        """Each frame's time stamp, whether it is a key frame, and whether it is shown."""
        track = self._track
        index = getattr(track, "index_entries", ())
        if 0 < track.frames == len(index) and not track.codec_context.has_b_frames:
            whole = (each for each in index if each.size and each.pos + each.size <= self._end)
            yield from ((each.timestamp, each.is_keyframe, not each.is_discard) for each in whole)
            return
        for packet in packets:  # which reads the file through, and decodes nothing
            if packet.size and not packet.is_corrupt and (packet.pos or 0) + packet.size <= self._end:
                stamp = packet.pts if stamped and packet.pts is not None else packet.dts
                yield stamp or 0, packet.is_keyframe, not packet.is_discard

    def frame(self, index: int) -> Any:
        if index != self._index:
            last, self._index = self._index, len(self.stamps)  # unknown, should decoding fail
            self._frame = self._by_stamp(index, last) if self._stamped else self._by_count(index, last)
            if self._frame is None or self._frame.is_corrupt:
                raise ImprocError(f"it is cut off or damaged at frame {index}")
            self._index = index
        return self._frame

    def _by_stamp(self, index: int, last: int) -> Any:
        wanted = self.stamps[index]
        before = bisect_right(self._keys, wanted)
        keys: list[int | None] = [*self._keys[max(0, before - 2) : before][::-1]]
        if last < index and (last + 1 == index or bisect_right(self._keys, self.stamps[last]) == before):
            keys.insert(0, None)  # go on decoding
        # Where frames are stored out of order, a seek can land one key frame late.
        for key in (*keys, self._start):
            if key is not None:
                self._seek(key)
            frame = next((each for each in self._decoded if each.pts is not None and each.pts >= wanted), None)
            if frame is not None and frame.pts == wanted:
                return frame
        return None

    def _by_count(self, index: int, last: int) -> Any:
        if last > index:
            self._seek(self._start)
            last = -1
        return next(islice(self._decoded, index - last - 1, None), None)

    def _seek(self, stamp: int) -> None:
        self._container.seek(stamp, stream=self._track)
        self._decoded = self._container.decode(self._track)


def _is_planar(format: Any) -> bool:
    """Whether the first component has a plane of whole words to itself."""
    first, *others = format.components
    return not format.has_palette and first.bits >= 8 and all(each.plane != first.plane for each in others)


def _values(frame: Any, indices: bool = False, y16: bool = False) -> Array:
    format, name = frame.format, frame.format.name
    bits = format.components[0].bits

    def plane(index: int, size: int, words: int = 1) -> Array:
        dtype = np.dtype(f"{'>' if format.is_big_endian else '<'}{'f' if 'f32' in name else 'u'}{size}")
        stored = frame.planes[index]
        rows = np.frombuffer(stored, np.uint8).reshape(frame.height, -1)[:, : frame.width * words * size]
        return rows.copy().view(dtype).astype(dtype.newbyteorder("="), copy=False)

    if frame.planes[0].line_size < 0:  # a bitmap's rows run upward, and PyAV would read beyond them
        return _values(_flipped(frame), indices)[::-1]
    if y16 or name.startswith("bayer_"):
        return plane(0, 2 if y16 or "16" in name else 1)
    if indices and format.has_palette:
        return plane(0, 1)
    if name in _PACKED_LUMA:
        return plane(0, 1, 2)[:, _PACKED_LUMA[name] :: 2]
    if _is_planar(format):
        planes = [plane(each.plane, -(-bits // 8)) for each in format.components[: 3 if format.is_rgb else 1]]
        return np.dstack(planes) if format.is_rgb else planes[0]
    colours: Array = frame.to_ndarray(format="rgb48le" if bits > 8 else "rgb24")
    return colours


def _flipped(frame: Any) -> Any:
    from av.filter import Graph

    graph = Graph()
    source = graph.add_buffer(width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1))
    flip, sink = graph.add("vflip"), graph.add("buffersink")
    source.link_to(flip)
    flip.link_to(sink)
    graph.configure()
    graph.push(frame)
    return graph.pull()
