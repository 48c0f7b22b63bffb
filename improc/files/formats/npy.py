"""NumPy's .npy: [y, x], a stack [frame, y, x], or colour [y, x, 3 or 4]."""

import math
from tokenize import TokenError
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from improc.files.contents.arrays import Shape, colour_stack_of, is_colour, stack_of, stored_in_order
from improc.files.contents.frames import Frames
from improc.files.contents.narrowing import note_unkept
from improc.files.contents.open_file import OpenFile, require_bytes, warn_left_over
from improc.notices import ImprocError
from improc.values.picture import Array, Picture


def open_frames(file: OpenFile) -> Frames:
    stream = file.stream
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    try:
        shape, by_columns, dtype = read_header(stream)
    except (SyntaxError, TokenError) as error:  # whose words differ with the version of Python, and help nobody
        raise ImprocError("its header is cut off or damaged") from error
    if dtype.kind not in "buif" or dtype.itemsize > 8 or not 2 <= len(shape) <= 4 or min(shape) < 1:
        raise ImprocError(f"it holds an array {shape} of {dtype}; give real numbers as [y, x] or [frame, y, x]")
    if len(shape) == 4 and shape[-1] not in (1, 3, 4):
        raise ImprocError(f"it holds an array {shape}; with four axes, give [frame, y, x, colour]")
    start = stream.tell()
    end = start + math.prod(shape) * dtype.itemsize

    def from_columns(place: Shape) -> Array:
        return np.array(np.memmap(stream, dtype, "r", start, shape, "F")[place])

    part = from_columns if by_columns else stored_in_order(stream, start, dtype, shape)
    coloured = len(shape) == 4 or is_colour(shape[-1], *shape[:-1])
    total, load = colour_stack_of(shape, part) if coloured else stack_of(shape, part)
    require_bytes(end, file.size)
    warn_left_over(file.size - end)
    return Frames(total, load)


def save(stream: BinaryIO, picture: Picture, suffix: str) -> None:
    note_unkept(picture, ".npy", Picture(picture.pixels).white)
    npy.write_array_header_1_0(stream, npy.header_data_from_array_1_0(picture.pixels))
    stream.write(picture.pixels.data)
