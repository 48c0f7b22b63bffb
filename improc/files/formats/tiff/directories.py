"""Reaching any one of a TIFF's directories without parsing the others (TIFF 6.0, section 2)."""

import struct
from typing import Any, BinaryIO

import tifffile

from improc.notices import ImprocError, warn

_MOST_TAGS = 4096  # more mean that these bytes are no directory
_NEW_SUBFILE_TYPE, _OLD_SUBFILE_TYPE = 254, 255
_SLACK = 32  # bytes; a writer may pad its last directory
_REDUCED_OR_MASK, _OLD_REDUCED = 0b101, 2
_INTEGER_FORMATS = {3: "H", 4: "I", 16: "Q"}


def open_tiff(stream: BinaryIO, **flags: bool | None) -> tifffile.TiffFile:
    """Without the repairs for which tifffile would read every directory, and never opening another file."""
    stream.seek(0)
    options: dict[str, Any] = {"is_lsm": False, "is_ndpi": False, "is_scanimage": False, **flags}
    return tifffile.TiffFile(stream, name="file", _multifile=False, **options)


def chain_of(tiff: tifffile.TiffFile, zeros_from: int) -> dict[int, bool]:
    """Where each directory is, in order, and whether it is marked as a thumbnail or a mask.

    The file holds only zeros beyond ZEROS_FROM.
    """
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
        if found and zeros_from < min(offset + length, handle.size - _SLACK):  # it was never written, or only in part
            warn("cut-off", f"the file ends in zeros after frame {len(found) - 1}, and more may have been meant")
            break
        # Tags are sorted, so a subfile type is among the first two.
        entries = struct.iter_unpack(form.tagheaderformat, data[: min(count, 2) * form.tagsize])
        found[offset] = not count or any(_marks_thumbnail(form.byteorder, *entry) for entry in entries)
        offset = struct.unpack(form.offsetformat, data[length:])[0] if len(data) == length + form.offsetsize else 0
    return found


def end_chain(stream: BinaryIO, pages: int) -> None:
    """Make the directory that is number PAGES, from 1, the last."""
    tiff = open_tiff(stream)
    form, link = tiff.tiff, 8 if tiff.is_bigtiff else 4
    for _ in range(pages):
        stream.seek(link)
        start = stream.seek(struct.unpack(form.offsetformat, stream.read(form.offsetsize))[0])
        link = start + form.tagnosize + form.tagsize * struct.unpack(form.tagnoformat, stream.read(form.tagnosize))[0]
    stream.seek(link)
    stream.write(bytes(form.offsetsize))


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
