"""NumPy's .npy: [y, x], a stack [frame, y, x], or colour [y, x, 3 or 4]."""

import math
import warnings
from tokenize import TokenError
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from improc.files.contents.frames import Frames, read_exactly, require_bytes, warn_left_over
from improc.files.contents.narrowing import note_unkept
from improc.notices import ImprocError
from improc.values.picture import Array, Picture, check_size


def open_frames(stream: BinaryIO, size: int) -> Frames:
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    try:
        with warnings.catch_warnings(action="ignore"):  # about headers in an old style
            shape, by_columns, dtype = read_header(stream)
    except (SyntaxError, TokenError) as error:  # whose words differ with the version of Python, and help nobody
        raise ImprocError("its header is cut off or damaged") from error
    if dtype.kind not in "buif" or dtype.itemsize > 8 or not 2 <= len(shape) <= 4 or min(shape) < 1:
        raise ImprocError(f"it holds an array {shape} of {dtype}; give real numbers as [y, x] or [frame, y, x]")
    # A last axis this short is colour, unless the whole array is tiny.
    coloured = len(shape) == 4 or (len(shape) == 3 and shape[2] in (1, 3, 4) and min(shape[:2]) > 4)
    if coloured and shape[-1] not in (1, 3, 4):
        raise ImprocError(f"it holds an array {shape}; with four axes, give [frame, y, x, colour]")
    frame = shape[-3:] if coloured else shape[-2:]
    check_size(frame[1], frame[0])
    start, length, total = stream.tell(), math.prod(frame) * dtype.itemsize, math.prod(shape) // math.prod(frame)
    require_bytes(start + total * length, size)
    warn_left_over(size - start - total * length)

    def load(index: int) -> Array:
        if by_columns:
            values = np.array(np.memmap(stream, dtype, "r", start, (total, *frame), "F")[index])
        else:
            values = read_exactly(stream, start + index * length, length).view(dtype).reshape(frame)
        return (values[..., :3] if frame[2] > 1 else values[..., 0]) if coloured else values

    return Frames(total, load)


def save(stream: BinaryIO, picture: Picture, suffix: str) -> None:
    note_unkept(picture, ".npy", Picture(picture.pixels).white)
    npy.write_array_header_1_0(stream, npy.header_data_from_array_1_0(picture.pixels))
    stream.write(picture.pixels.data)
