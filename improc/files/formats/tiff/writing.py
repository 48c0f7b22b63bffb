"""Writing a TIFF that ImageJ opens with its calibration."""

import io
from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np
import tifffile

from improc.files.contents.label import is_plain, label_of
from improc.files.contents.narrowing import single_if_exact
from improc.files.formats.tiff.metadata import LABEL_TAG
from improc.notices import note
from improc.values.picture import Picture


class _WithoutDescriptor:
    """Given a file's descriptor, numpy writes the pixels itself, and can miss that the disk is full."""

    def __init__(self, stream: BinaryIO) -> None:
        self.write, self.flush, self.seek, self.tell = stream.write, stream.flush, stream.seek, stream.tell

    def fileno(self) -> int:
        raise io.UnsupportedOperation


def writer_on(stream: BinaryIO, *, big: bool = False) -> tifffile.TiffWriter:
    plain: Any = _WithoutDescriptor(stream)
    return tifffile.TiffWriter(tifffile.FileHandle(plain, "wb", name="file"), bigtiff=big)


def save(stream: BinaryIO, picture: Picture, suffix: str) -> None:
    pixels = single_if_exact(picture.pixels)
    if pixels.dtype == np.float64:
        note("these values need 64-bit floats, which ImageJ cannot open; for ImageJ, use `depth 16 stretch=yes` first")
    with writer_on(stream) as writer:
        writer.write(pixels, **_tags(picture, "images=1\n"))


def write_page(writer: tifffile.TiffWriter, picture: Picture, seconds: float | None) -> None:
    """One frame of a stack, with a label of its own. Without a count of images, ImageJ follows the pages."""
    writer.write(picture.pixels, **_tags(picture, "", **({} if seconds is None else {"seconds": seconds})))


def _tags(picture: Picture, count: str, **more: object) -> dict[str, Any]:
    options: dict[str, Any] = {"photometric": "minisblack", "metadata": None, "software": "improc"}
    more |= {"details": dict(picture.facts.details)} if picture.facts.details else {}
    if more or not is_plain(picture, picture.pixels):
        options["extratags"] = [(LABEL_TAG, "s", 0, label_of(picture, **more), True)]
    if picture.pitch and all(1e-9 < side < 1e9 for side in picture.pitch):
        options["description"] = f"ImageJ=1.11a\n{count}unit=micron\n"
        options["resolution"] = tuple(_reciprocal(side) for side in picture.pitch)
        options["resolutionunit"] = "NONE"
    return options


def _reciprocal(value: float) -> tuple[int, int]:
    ratio = Fraction(value).limit_denominator(int((2**32 - 2) / max(value, 1)))
    return ratio.denominator, ratio.numerator
