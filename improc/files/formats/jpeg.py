"""JPEG, the one format that changes counts."""

from typing import BinaryIO

import numpy as np
from PIL import Image, JpegImagePlugin

from improc.files.contents.declared import profile_facts, with_curve
from improc.files.contents.exif import exif_facts
from improc.files.contents.frames import JPEG_CODING, Frames
from improc.files.contents.narrowing import counts, note_unkept
from improc.files.contents.open_file import OpenFile, require_bytes
from improc.files.contents.zeros import size_without_zeros
from improc.notices import ImprocError, note
from improc.values.picture import Picture, check_size

QUALITY = 95  # Pillow's manual advises no more
MAX_SIDE = 65500  # libjpeg's
_END = b"\xff\xd9"  # the marker that ends a picture


def open_frames(file: OpenFile) -> Frames:
    image = JpegImagePlugin.JpegImageFile(file.stream)
    check_size(*image.size)
    require_bytes(image.width * image.height // (64 * 8), file.size)  # a block of 64 pixels takes at least a bit
    end = size_without_zeros(file.stream, file.size)
    if end < file.size and file.bytes_at(end - len(_END), len(_END)) != _END:
        raise ImprocError("it is cut off, and filled with zeros")
    facts = exif_facts(image.info.get("exif"))._replace(bent_by=JPEG_CODING)
    facts = with_curve(facts, profile_facts(image.info.get("icc_profile")))
    return Frames(1, lambda _: np.asarray(image if image.mode == "L" else image.convert("RGB")), facts=facts)


def save(stream: BinaryIO, picture: Picture, suffix: str) -> None:
    if max(picture.width, picture.height) > MAX_SIDE:
        raise ImprocError(f"JPEG holds at most {MAX_SIDE} pixels a side, and the picture is {picture}; write a .png")
    Image.fromarray(counts(picture, "JPEG", 255)).save(stream, "JPEG", quality=QUALITY)
    note("JPEG changes counts slightly; write a PNG or TIFF of anything still to be measured")
    note_unkept(picture, "JPEG", 255)
