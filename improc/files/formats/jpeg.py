"""JPEG, the one format that changes counts."""

import warnings
from typing import BinaryIO

import numpy as np
from PIL import Image, JpegImagePlugin

from improc.files.contents.exif import exif_facts
from improc.files.contents.frames import JPEG_CODING, Frames
from improc.files.contents.narrowing import counts, note_unkept
from improc.notices import ImprocError, note
from improc.values.picture import Picture, check_size

QUALITY = 95
MAX_SIDE = 65500


def open_frames(stream: BinaryIO, size: int) -> Frames:
    with warnings.catch_warnings(action="ignore"):  # about damaged Exif data
        image = JpegImagePlugin.JpegImageFile(stream)
    check_size(*image.size)
    if image.width * image.height > 64 * 8 * size:  # a block of 64 pixels takes at least a bit
        raise ImprocError(f"its header claims {image.width}x{image.height} pixels, which {size} bytes cannot hold")
    facts = exif_facts(image.info.get("exif"))._replace(bent_by=JPEG_CODING)
    return Frames(1, lambda _: np.asarray(image if image.mode == "L" else image.convert("RGB")), facts=facts)


def save(stream: BinaryIO, picture: Picture, suffix: str) -> None:
    if max(picture.width, picture.height) > MAX_SIDE:
        raise ImprocError(f"JPEG holds at most {MAX_SIDE} pixels a side, and the picture is {picture}; write a .png")
    Image.fromarray(counts(picture, "JPEG", 255)).save(stream, "JPEG", quality=QUALITY)
    note("JPEG changes counts slightly; write a PNG or TIFF of anything still to be measured")
    note_unkept(picture, "JPEG", 255)
