"""TIFF: stacks, any depth and compression, and the calibrations of ImageJ and OME."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from improc.files.frames import Frames, library_messages, read_exactly, require_bytes
from improc.files.label import is_plain, label_of, labelled
from improc.notices import ImprocError, note, warn
from improc.picture import Array, Picture, Pitch, check_size
from improc.units import micrometres_in

_LABEL_TAG = 65301  # in the range that TIFF leaves for private use
# Programs write these for screens and printers, whatever the picture shows.
_STOCK_DPI = (1, 2.54, 25.4, 72, 75, 96, 100, 120, 144, 150, 180, 200, 240, 300, 350, 600)


def open_frames(stream: BinaryIO, size: int) -> Frames:
    with library_messages("tifffile") as complaints:
        tiff = tifffile.TiffFile(stream, name="file", is_lsm=False, is_ndpi=False, is_scanimage=False)
        if not (count := len(tiff.pages)):
            raise ImprocError("it is cut off, or holds no picture")
        pages: Sequence[int] = range(count)
        if count <= 16:  # a long stack has no thumbnails, and is not worth parsing for them
            pages = [index for index in pages if not _page(tiff, index).is_reduced] or pages
        first = _page(tiff, pages[0])
        imagej = tiff.imagej_metadata or {}
    _check(first, size)
    if any("page offset" in text or "corrupted" in text for text in complaints):
        raise ImprocError(f"it is cut off or damaged after frame {count - 1}")
    if first.is_reduced:
        warn("thumbnail", "the file marks this picture as a reduced copy of another")
    white, pitch, facts = labelled(first.tags.valueof(_LABEL_TAG), first.imagewidth, first.imagelength)
    # In ImageJ a palette is only a way to look at the counts.
    coloured = first.photometric == PHOTOMETRIC.PALETTE and not imagej
    if first.dtype.kind == "u" and first.bitspersample not in (8, 16, 32, 64) and not coloured:
        white = 2**first.bitspersample - 1
    if "cf" in imagej:
        warn(
            "calibrated-values", "ImageJ shows these pixels through a calibration function; the stored counts are kept"
        )

    # Past 4 GB, ImageJ describes the first frame only, and the rest follow it.
    follow_on = count == 1 and first.is_final and int(imagej.get("images", 1)) > 1
    total = int(imagej["images"]) if follow_on else len(pages)
    if follow_on:
        require_bytes(first.dataoffsets[0] + total * first.nbytes, size)

    def load(index: int) -> Array:
        with library_messages("tifffile"):
            page = first if follow_on else _page(tiff, pages[index])
            _check(page, size)
            if (page.bitspersample, page.dtype) != (first.bitspersample, first.dtype) and white:
                raise ImprocError(f"frame {index} differs from frame 0 in depth")
            if follow_on:
                data = read_exactly(stream, page.dataoffsets[0] + index * page.nbytes, page.nbytes)
                return _samples(page, data.view(page.dtype.newbyteorder(tiff.byteorder)), coloured)
            return _samples(page, page.asarray(maxworkers=1), coloured)

    return Frames(total, load, white, pitch or _pitch(first, imagej), facts)


def save(stream: BinaryIO, picture: Picture, suffix: str) -> None:
    options: dict[str, Any] = {}
    if not is_plain(picture, picture.pixels):
        options["extratags"] = [(_LABEL_TAG, "s", 0, label_of(picture), True)]
    if picture.pitch and all(1e-9 < side < 1e9 for side in picture.pitch):
        options["description"] = "ImageJ=1.11a\nimages=1\nunit=micron\n"
        options["resolution"] = tuple(_reciprocal(side) for side in picture.pitch)
        options["resolutionunit"] = "NONE"
    with tifffile.TiffWriter(tifffile.FileHandle(stream, "wb", name="file")) as writer:
        writer.write(picture.pixels, photometric="minisblack", metadata=None, software="improc", **options)


def _reciprocal(value: float) -> tuple[int, int]:
    ratio = Fraction(value).limit_denominator(int((2**32 - 2) / max(value, 1)))
    return ratio.denominator, ratio.numerator


def _page(tiff: tifffile.TiffFile, index: int) -> Any:
    return tiff.pages[index].aspage()


def _check(page: Any, size: int) -> None:
    check_size(page.imagewidth, page.imagelength)
    if page.dtype is None or page.dtype.kind not in "buif" or page.samplesperpixel > 4 or page.imagedepth > 1:
        raise ImprocError(f"it holds {page.shape} samples of {page.dtype}; give grey or RGB pages of real numbers")
    if page.is_tiled:
        check_size(page.tilewidth, page.tilelength * page.tiledepth)
    # tifffile would fill missing strips with zeros.
    if len(page.dataoffsets) < math.prod(page.chunked) or not all((*page.dataoffsets, *page.databytecounts)):
        raise ImprocError(f"its header claims {page.imagewidth}x{page.imagelength} pixels, and some are missing")
    require_bytes(max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))), size)
    if page.compression == 1:
        require_bytes(page.imagewidth * page.imagelength * int(np.min(page.bitspersample)) // 8, size)


def _samples(page: Any, values: Array, coloured: bool) -> Array:
    planes, _, height, width, samples = page.shaped
    values = np.moveaxis(values.reshape(planes, height, width, samples), 0, 2).reshape(height, width, -1)
    kind = page.photometric
    if kind == PHOTOMETRIC.RGB or (kind == PHOTOMETRIC.YCBCR and page.compression in (6, 7)):
        return values[..., [0, 1, 2]]
    if coloured:
        colours = page.colormap.T
        table: Array = (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)
        return table.take(values[..., 0], axis=0)
    if kind == PHOTOMETRIC.MINISWHITE and "PhotometricInterpretation" in page.tags:
        note("the file marks its lowest value as white; the stored counts are kept, and `negative` turns them over")
    elif kind in (PHOTOMETRIC.SEPARATED, PHOTOMETRIC.CIELAB):
        raise ImprocError(f"its colours are {PHOTOMETRIC(kind).name}; save it as grey or RGB")
    if values.shape[2] > 1:
        note(f"only the first of each pixel's {values.shape[2]} samples is read")
    return values[..., 0]


def _pitch(page: Any, imagej: dict[str, Any]) -> Pitch | None:
    sides = [_side(page, imagej, axis) for axis in "XY"]
    x, y = (float(f"{side:.12g}") for side in sides)
    return (x, y) if 0 < x < math.inf and 0 < y < math.inf else None


def _side(page: Any, imagej: dict[str, Any], axis: str) -> float:
    """A pixel's size along AXIS in micrometres, or 0."""
    if ome := re.search(rf'PhysicalSize{axis}="(\d*\.?\d+(?:[eE][-+]?\d+)?)"', page.description):
        unit = re.search(rf'PhysicalSize{axis}Unit="(.*?)"', page.description)
        return float(ome[1]) * _micrometres(unit[1] if unit else "um")
    pixels, length = page.tags.valueof(f"{axis}Resolution", (0, 0))[:2]
    if not pixels or not length:
        return 0
    if "unit" in imagej:
        scale = _micrometres(str(imagej.get(f"{axis.lower()}unit", imagej["unit"])))
    else:
        scale = {2: 25400, 3: 1e4, 4: 1e3, 5: 1}.get(page.resolutionunit, 0)
    side = float(scale * length / pixels)
    doubtful = scale == 25400 or "unit" not in imagej
    if side and doubtful:
        if any(math.isclose(25400 / side, dpi, rel_tol=2e-3) for dpi in _STOCK_DPI):
            return 0
        note("the pitch comes from the file's resolution tags; `info` shows it")
    return side


def _micrometres(unit: str) -> float:
    return micrometres_in(re.sub(r"\\u00b5|\\u03bc|&#181;|â?µ|μ", "u", unit.strip().lower())) or 0
