"""Which frames a TIFF holds, where they are, and to which channel each belongs."""

import math
import os
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import tifffile

from improc.files.contents.frames import interleaved
from improc.files.contents.open_file import require_bytes
from improc.files.formats.tiff import pixels
from improc.files.formats.tiff.directories import Strips, chain_of, open_tiff, page_at, plane_bytes
from improc.files.formats.tiff.metadata import Metadata
from improc.notices import Caveat, ImprocError, counted
from improc.values.picture import Array

# A file with more frames than this is remembered between reads, and is too long to be a pyramid.
_SHORT = 16
_FILES_REMEMBERED = 8
# The kinds for which tifffile's series name the axes. OME and Micro-Manager can span files, and are read apart.
_KINDS_WITH_AXES = ("imagej", "shaped", "stk", "fluoview")


class Contents(NamedTuple):
    offsets: Array  # of each frame's directory
    planes: Array  # each frame's place among those that share its directory
    channels: Sequence[Sequence[int]]
    moved_strips: Mapping[int, Strips]  # for the directories that are wrong about them
    metadata: Metadata
    warnings: list[Caveat]


_remembered: dict[tuple[int, ...], Contents] = {}


def contents_of(stream: BinaryIO, size: int) -> Contents:
    """Finding them takes a walk through the file, so a batch over its frames does that once."""
    stamp = _stamp(stream, size)
    if known := _remembered.get(stamp):
        return known
    contents = _find_contents(stream, size)
    if stamp and len(contents.offsets) > _SHORT:
        if len(_remembered) >= _FILES_REMEMBERED:
            _remembered.clear()
        _remembered[stamp] = contents
    return contents


def _stamp(stream: BinaryIO, size: int) -> tuple[int, ...]:
    """Changes when the file does, even within one tick of the clock as far as its first bytes show."""
    try:
        status = os.fstat(stream.fileno())
    except (OSError, AttributeError):
        return ()
    stream.seek(0)
    return status.st_dev, status.st_ino, status.st_mtime_ns, status.st_ctime_ns, size, zlib.crc32(stream.read(4096))


def _find_contents(stream: BinaryIO, size: int) -> Contents:
    tiff = open_tiff(stream, is_mmstack=False, is_ome=False, is_ndtiff=False)
    if not tiff.pages:
        raise ImprocError("it is cut off, or holds no picture")
    warnings, chain = [], chain_of(tiff)
    offsets = [offset for offset, thumbnail in chain.items() if not thumbnail] or _behind_preview(tiff, size)
    if not offsets:
        offsets = list(chain)
        warnings.append(Caveat("thumbnail", "the file marks this picture as a reduced copy of another"))
    metadata = Metadata(tiff, offsets[0], chain)
    series = _series(tiff, metadata, len(chain))
    levels = {page.offset for each in series for level in each.levels[1:] for page in level if page.keyframe.is_tiled}
    offsets = [offset for offset in offsets if offset not in levels] or offsets

    claims = _planes_claimed(tiff, series, len(chain))
    counts = [_planes_held(tiff, offset, claims[offset], size) if offset in claims else 1 for offset in offsets]
    if (missing := sum(claims.get(offset, 1) for offset in offsets) - sum(counts)) > 0:
        warnings.append(Caveat("cut-off", f"{counted(missing, 'more frame')} that the file lists cannot be read"))
    planes = np.arange(sum(counts)) - np.repeat(np.cumsum(counts) - counts, counts)
    frames = np.repeat(offsets, counts)
    if len(series) == 1:
        metadata.axes = _axes(series[0], len(frames))
    if "cf" in metadata.imagej:
        text = "ImageJ shows these pixels through a calibration function; the stored counts are kept"
        warnings.append(Caveat("calibrated-values", text))
    moved = _lsm_strips(stream) if metadata.is_lsm and size >= 2**32 else {}
    return Contents(frames, planes, _channels(frames, metadata), moved, metadata, warnings)


def _behind_preview(tiff: tifffile.TiffFile, size: int) -> list[int]:
    """The whole pictures in the sub-directories of a preview, as DNG has them, if they can be decoded."""
    found = []
    for offset in tiff.pages.first.subifds or ():
        with suppress(ValueError, TypeError, OSError):
            page = page_at(tiff, offset)
            pixels.check(page, size)
            if not page.subfiletype and page.compression in tifffile.TIFF.DECOMPRESSORS:
                found.append(offset)
    return found


def _series(tiff: tifffile.TiffFile, metadata: Metadata, directories: int) -> list[Any]:
    """tifffile's reading of the file's axes and pyramids, where it can add anything."""
    with suppress(Exception):  # a description that does not fit the pages must not keep them from being read
        named = not metadata.ome and any(getattr(tiff, f"is_{kind}") for kind in _KINDS_WITH_AXES)
        if named or (1 < directories <= _SHORT and tiff.pages.first.is_tiled and not metadata.ome):
            return list(tiff.series)
    return []


def _planes_claimed(tiff: tifffile.TiffFile, series: list[Any], directories: int) -> dict[int, int]:
    """For each directory that stands for several planes, one after another, how many."""
    first = tiff.pages.first
    images = (tiff.imagej_metadata or {}).get("images") if tiff.is_imagej else None
    if directories == 1 and isinstance(images, int) and images > 1 and first.is_final:
        require_bytes(first.dataoffsets[0] + images * first.nbytes, tiff.filehandle.size)
        return {first.offset: images}
    # A page cut out of a stack can still carry the stack's shape, so that alone is not believed.
    return {
        each.keyframe.offset: each.size // each.keyframe.size
        for each in series
        if each.is_truncated and (each.kind == "stk" or '"truncated": true' in each.keyframe.description)
    }


def _planes_held(tiff: tifffile.TiffFile, offset: int, claimed: int, size: int) -> int:
    page = page_at(tiff, offset)
    pixels.check(page, size)
    return 1 if page.compression != 1 else max(1, min(claimed, (size - page.dataoffsets[0]) // plane_bytes(page)))


def _axes(series: Any, total: int) -> dict[str, tuple[int, int]]:
    """For each axis along which the frames lie, its length and the frames in one step."""
    for count in range(len(series.shape)):
        shape = series.shape[:count]
        if math.prod(shape) == total:
            return {series.axes[at]: (length, math.prod(shape[at + 1 :])) for at, length in enumerate(shape)}
    return {}


def _channels(offsets: Array, metadata: Metadata) -> Sequence[Sequence[int]]:
    if not (numbers := metadata.channel_numbers()):
        return interleaved(len(offsets), *metadata.axes.get("C", (1, 1)))
    channels: dict[int, list[int]] = {}
    for index, offset in enumerate(offsets.tolist()):
        if offset in numbers:
            channels.setdefault(numbers[offset], []).append(index)
    return [channels[number] for number in sorted(channels)] if len(channels) > 1 else []


def _lsm_strips(stream: BinaryIO) -> dict[int, Strips]:
    """Past 4 GB an LSM file's offsets wrap round, and tifffile unwraps them."""
    return {page.offset: (page.dataoffsets, page.databytecounts) for page in open_tiff(stream, is_lsm=True).pages}
