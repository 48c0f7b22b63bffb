"""Writing a TIFF that ImageJ opens with its calibration."""

from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np
import tifffile

from improc.files.contents.label import is_plain, label_of
from improc.files.contents.narrowing import single_if_exact
from improc.files.formats.tiff.metadata import LABEL_TAG
from improc.notices import note
from improc.values.picture import Array, Picture


class Handle(tifffile.FileHandle):
    """tifffile would leave the pixels to numpy, which can miss that the disk is full."""

    def write_array(self, data: Array, dtype: Any = None, /) -> int:
        return self.write(np.ascontiguousarray(data, dtype).data.cast("B"))


def save(stream: BinaryIO, picture: Picture, suffix: str) -> None:
    pixels = single_if_exact(picture.pixels)
    if pixels.dtype == np.float64:
        note("these values need 64-bit floats, which ImageJ cannot open; for ImageJ, use `depth 16 stretch=yes` first")
    with tifffile.TiffWriter(Handle(stream, "wb", name="file")) as writer:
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
