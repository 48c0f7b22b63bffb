"""BMP, 8 bits a colour."""

from typing import BinaryIO

import numpy as np
from PIL import BmpImagePlugin, Image

from improc.files.contents.frames import FrameInfo, Frames
from improc.files.contents.narrowing import counts, note_unkept
from improc.files.contents.open_file import OpenFile, require_bytes
from improc.files.contents.palette import table_facts
from improc.values.picture import NO_FACTS, Array, Picture, check_size


def open_frames(file: OpenFile) -> Frames:
    image = BmpImagePlugin.BmpImageFile(file.stream)
    check_size(*image.size)
    start, header_length, bits = file.fields(10, "<II10xH")
    if image.info.get("compression") in (1, 2):  # run lengths: two bytes for at most 255 pixels
        require_bytes(start + image.width * image.height // 128, file.size)
    elif header_length >= 40:
        require_bytes(start + image.width * bits // 8 * image.height, file.size)
    if file.channel == "index" and image.mode in ("P", "1"):
        return Frames(1, lambda _: np.asarray(image), 2**bits - 1 if header_length >= 40 else None)

    def load(index: int) -> Array:
        return np.asarray(image if image.mode == "L" else image.convert("RGB"))

    return Frames(1, load, describe=lambda _: FrameInfo(facts=table_facts(load(0)) if image.mode == "P" else NO_FACTS))


def save(stream: BinaryIO, picture: Picture, suffix: str) -> None:
    Image.fromarray(counts(picture, "BMP", 255)).save(stream, "BMP")
    note_unkept(picture, "BMP", 255)
