"""Reaching any one of a TIFF's directories without parsing the others (TIFF 6.0, section 2)."""

import struct
from typing import Any, BinaryIO

import tifffile

from improc.notices import ImprocError

Strips = tuple[tuple[int, ...], tuple[int, ...]]  # where each strip starts, and its length

_MOST_TAGS = 4096  # more mean that these bytes are no directory
_NEW_SUBFILE_TYPE, _OLD_SUBFILE_TYPE = 254, 255
_REDUCED_OR_MASK, _OLD_REDUCED = 0b101, 2
_INTEGER_FORMATS = {3: "H", 4: "I", 16: "Q"}


def open_tiff(stream: Any, **flags: bool | None) -> tifffile.TiffFile:
    """Without the repairs for which tifffile would read every directory, and never opening another file."""
    stream.seek(0)
    options: dict[str, Any] = {"is_lsm": False, "is_ndpi": False, "is_scanimage": False, **flags}
    return tifffile.TiffFile(stream, name="file", _multifile=False, **options)


def chain_of(tiff: tifffile.TiffFile) -> dict[int, bool]:
    """Where each directory is, in order, and whether it is marked as a thumbnail or a mask."""
    form, handle = tiff.tiff, tiff.filehandle
    found: dict[int, bool] = {}
    offset = tiff.pages.first.offset
    while offset and offset not in found:
        count = _MOST_TAGS + 1
        if offset + form.tagnosize <= handle.size:
            handle.seek(offset)
            (count,) = struct.unpack(form.tagnoformat, handle.read(form.tagnosize))
        length = count * form.tagsize
        if count > _MOST_TAGS or len(data := handle.read(length + form.offsetsize)) < length:
            raise ImprocError(f"it is cut off or damaged after frame {len(found) - 1}")
        # Tags are sorted, so a subfile type is among the first two.
        entries = struct.iter_unpack(form.tagheaderformat, data[: min(count, 2) * form.tagsize])
        found[offset] = not count or any(_marks_thumbnail(form.byteorder, *entry) for entry in entries)
        offset = struct.unpack(form.offsetformat, data[length:])[0] if len(data) == length + form.offsetsize else 0
    return found


def _marks_thumbnail(byteorder: str, code: int, kind: int, count: int, field: bytes) -> bool:
    if code not in (_NEW_SUBFILE_TYPE, _OLD_SUBFILE_TYPE) or kind not in _INTEGER_FORMATS or count != 1:
        return False
    (value,) = struct.unpack_from(byteorder + _INTEGER_FORMATS[kind], field.ljust(8, b"\0"))
    return bool(value & _REDUCED_OR_MASK if code == _NEW_SUBFILE_TYPE else value == _OLD_REDUCED)


def page_at(tiff: tifffile.TiffFile, offset: int) -> Any:
    tiff.filehandle.seek(offset)
    # tifffile applies the habits of the file's maker to any page but number 0, which it judges by its own tags.
    return tifffile.TiffPage(tiff, index=1)


def plane_bytes(page: Any) -> int:
    """From one plane to the next, where one directory stands for several."""
    return int(page.dataoffsets[-1] + page.databytecounts[-1] - page.dataoffsets[0])


class Directories:
    """The file, opened without its first directory, which can hold megabytes about all the frames."""

    def __init__(self, stream: BinaryIO, size: int, is_lsm: bool) -> None:
        self._size, self._is_lsm = size, is_lsm
        self._tiff = open_tiff(_WithoutFirstOffset(stream), is_lsm=False)
        self._tiff.is_lsm = is_lsm  # type: ignore[attr-defined]

    def page(self, offset: int, plane: int, strips: Strips | None) -> Any:
        page = page_at(self._tiff, offset)
        if strips:
            page.dataoffsets, page.databytecounts = strips
        if plane:
            shift = plane * plane_bytes(page)
            page.dataoffsets = tuple(start + shift for start in page.dataoffsets)
        if self._is_lsm and page.compression != 1:  # LSM gives each strip's length before it was compressed
            pairs = zip(page.dataoffsets, page.databytecounts, strict=True)
            page.databytecounts = tuple(max(0, min(2 * length, self._size - start)) for start, length in pairs)
        return page


class _WithoutFirstOffset:
    """A TIFF stream whose header seems to point to no directory."""

    def __init__(self, stream: BinaryIO) -> None:
        stream.seek(0)
        self._stream, self._width = stream, 8 if b"+" in stream.read(4) else 4

    def read(self, count: int = -1) -> bytes:
        # The offset lies as far into the file as it is wide, in classic TIFF and BigTIFF alike.
        hidden = count == self._width and self._stream.tell() == self._width
        data = self._stream.read(count)
        return bytes(len(data)) if hidden else data

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
