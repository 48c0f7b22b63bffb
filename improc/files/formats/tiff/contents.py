"""Which frames a TIFF holds, where they are, and to which channel each belongs."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import tifffile

from improc.files.contents.frames import interleaved
from improc.files.contents.open_file import OpenFile, require_bytes
from improc.files.contents.zeros import size_without_zeros
from improc.files.formats.tiff import pixels
from improc.files.formats.tiff.directories import chain_of, open_tiff, page_at, plane_bytes
from improc.files.formats.tiff.metadata import Metadata
from improc.notices import ImprocError, counted, warn
from improc.values.picture import Array

_MOST_LEVELS = 16  # a file with more directories is no pyramid, and they need not all be parsed
# The kinds for which tifffile's series name the axes. OME and Micro-Manager can span files, and are read apart.
_KINDS_WITH_AXES = ("imagej", "shaped", "stk", "fluoview")


class Contents:
    """Finding them takes one walk through the file. After that, a frame costs only its own directory."""

    def __init__(self, file: OpenFile) -> None:
        self._size = size = file.size
        self._tiff = tiff = open_tiff(file.stream, is_mmstack=False, is_ome=False, is_ndtiff=False)
        if not tiff.pages:
            raise ImprocError("it is cut off, or holds no picture")

        # The directories that hold whole pictures: no thumbnail, mask or lower level of a pyramid.
        chain = chain_of(tiff, size_without_zeros(file.stream, size))
        offsets = [offset for offset, thumbnail in chain.items() if not thumbnail] or _behind_preview(tiff, size)
        if not offsets:
            offsets = list(chain)
            warn("thumbnail", "the file marks this picture as a reduced copy of another")
        self.metadata = metadata = Metadata(tiff, offsets[0], chain)
        series = _series(tiff, metadata, len(chain))
        lower = (page for each in series for level in each.levels[1:] for page in level)
        levels = {page.offset for page in lower if page.keyframe.is_tiled}
        offsets = [offset for offset in offsets if offset not in levels] or offsets

        # One directory may stand for many frames.
        claims = _planes_claimed(tiff, series, len(chain))
        counts = [_planes_held(tiff, offset, claims[offset], size) if offset in claims else 1 for offset in offsets]
        self.total = sum(counts)
        if (missing := sum(claims.get(offset, 1) for offset in offsets) - self.total) > 0:
            warn("cut-off", f"{counted(missing, 'more frame')} that the file lists cannot be read")
        self._offsets = np.repeat(offsets, counts)  # of each frame's directory
        self._planes = np.arange(self.total) - np.repeat(np.cumsum(counts) - counts, counts)  # its place there

        if len(series) == 1:
            metadata.axes = _axes(series[0], self.total)
        self.channels = _parts(self._offsets, metadata, "channel", "C")
        self.positions = _parts(self._offsets, metadata, "position", "R")
        if "cf" in metadata.imagej:
            text = "ImageJ shows these pixels through a calibration function; the stored counts are kept"
            warn("calibrated-values", text)
        tiff.is_lsm = metadata.is_lsm  # type: ignore[attr-defined]
        # Past 4 GB an LSM file's offsets wrap round, and tifffile unwraps them.
        unwrapped = open_tiff(file.stream, is_lsm=True).pages if metadata.is_lsm and size >= 2**32 else ()
        self._strips = {page.offset: (page.dataoffsets, page.databytecounts) for page in unwrapped}

    def page(self, index: int) -> Any:
        """Of one frame, once it is certain that all its pixels are there."""
        page = page_at(self._tiff, int(self._offsets[index]))
        if page.offset in self._strips:
            page.dataoffsets, page.databytecounts = self._strips[page.offset]
        if plane := int(self._planes[index]):
            shift = plane * plane_bytes(page)
            page.dataoffsets = tuple(start + shift for start in page.dataoffsets)
        if self.metadata.is_lsm and page.compression != 1:  # LSM gives each strip's length before it was compressed
            pairs = zip(page.dataoffsets, page.databytecounts, strict=True)
            page.databytecounts = tuple(max(0, min(2 * length, self._size - start)) for start, length in pairs)
        pixels.check(page, self._size)
        return page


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
        if named or (1 < directories <= _MOST_LEVELS and tiff.pages.first.is_tiled and not metadata.ome):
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


def _parts(offsets: Array, metadata: Metadata, kind: str, axis: str) -> Sequence[Sequence[int]]:
    """The frames of each channel or of each position, which is the KIND."""
    if not metadata.places:
        return interleaved(len(offsets), *metadata.axes.get(axis, (1, 1)))
    parts: dict[int, list[int]] = {}
    for index, offset in enumerate(offsets.tolist()):
        if offset in metadata.places:
            parts.setdefault(getattr(metadata.places[offset], kind), []).append(index)
    return [parts[number] for number in sorted(parts)] if len(parts) > 1 else []
