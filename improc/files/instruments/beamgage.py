"""Ophir-Spiricon BeamGage .bgData, and its relatives .bmData and .lbp2Data: HDF5 with a group for each frame.

It follows the maker's description: a count is a fixed-point number whose highest bit lies just below the sign.
"""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from improc.files.contents.details import number_of
from improc.files.contents.frames import Frames
from improc.files.contents.open_file import OpenFile
from improc.files.contents.remarks import warn_of_rule
from improc.files.instruments.hdf5_tree import Tree, names_in
from improc.files.instruments.header import described
from improc.notices import ImprocError, warn
from improc.values.facts import Facts, if_any
from improc.values.picture import Array, check_size

_FRACTION_BITS = 31
# Once a baseline of a few per cent has been subtracted, saturated pixels lie that far below the full scale.
_SATURATED_SHARE = 0.97


def frames_in(file: OpenFile, tree: Tree) -> Frames:
    names = sorted(filter(str.isdecimal, names_in(tree.find("BG_DATA"))), key=int)
    if not names:
        raise ImprocError("it holds BeamGage's settings, and no frame")

    def field(index: int, name: str) -> Any:
        value = tree.value(f"BG_DATA/{names[index]}/RAWFRAME/{name}")
        return tree.value(f"BG_DATA/{names[index]}/{name}") if value is None else value

    def bits(index: int) -> int:
        """The camera's, from an encoding such as L8, L16_12 or S32, in which one is the sign."""
        if not (found := re.search(r"(?<!\d)[1-9]\d?$", encoding := str(field(index, "BITENCODING")).strip())):
            raise ImprocError(f"improc does not know its BeamGage encoding {encoding!r:.20}")
        return min(int(found[0]) - encoding.startswith("S"), _FRACTION_BITS)

    @lru_cache(maxsize=1)
    def load(index: int) -> Array:
        width, height = (int(field(index, name) or 0) for name in ("WIDTH", "HEIGHT"))
        check_size(width, height)
        data = tree.array(f"BG_DATA/{names[index]}/DATA")
        if data.dtype.itemsize == 1 and data.size < 8 * width * height + 2**16:
            shares = _from_tiff(file.holding(data[()].tobytes()))
        elif data.size == width * height:
            shares = data[()] / 2**_FRACTION_BITS
        else:
            raise ImprocError(f"frame {index} is damaged: it has {data.size} values for {width}x{height} pixels")
        counts: Array = shares.reshape(height, width) * 2 ** bits(index)
        # Averaging and the subtraction of a baseline leave fractions and negative counts.
        whole = bits(index) <= 16 and counts.min() >= 0 and counts.max() < 2**16 and not (counts % 1).any()
        return counts.astype(np.uint8 if bits(index) <= 8 else np.uint16) if whole else counts

    def pitch(index: int) -> list[float] | None:
        scales = [number_of(field(index, f"PIXELSCALE{axis}UM")) or 0 for axis in "XY"]
        binning = [number_of(field(index, f"BINNING{axis}")) or 1 for axis in "XY"]
        if binning != [1, 1]:
            warn("calibration", "the pitch is the file's pixel scale times its binning; check it against BeamGage's")
        if (optics := number_of(field(index, "OPTICAL_SCALE")) or 1) != 1:
            warn("calibration", f"the pitch is the sensor's, and the file's optical scale of {optics:g} was not used")
        return [scale * factor for scale, factor in zip(scales, binning, strict=True)]

    def facts(index: int) -> Facts:
        counts = load(index)
        if offset := number_of(field(index, "SUBTRACTION_OFFSET")):
            warn_of_rule(f"with a subtraction offset of {offset:g}")
        if str(field(index, "SATURATED")).lower() in ("1", "true"):
            return Facts(saturated=counts >= _SATURATED_SHARE * counts.max())
        near_top = counts >= _SATURATED_SHARE * 2 ** bits(index) if counts.dtype.kind == "f" else None
        return Facts(saturated=if_any(near_top))

    return described(
        len(names),
        load,
        2 ** bits(0) - 1,
        facts=facts,
        pitch=pitch,
        pitch_source="BeamGage's pixel scale",
        details=lambda index: {"gain": number_of(field(index, "GAINSTAMP")), "time": field(index, "TIMESTAMP")},
    )


def _from_tiff(frame: OpenFile) -> Array:
    """A compressed frame is a TIFF of 32-bit floats, shares of the full scale, which it may call whole numbers."""
    from improc.files.formats import tiff

    values = tiff.open_frames(frame).load(0)
    if values.itemsize != 4:
        raise ImprocError("improc does not read its compressed frames; save it from BeamGage without compression")
    return np.ascontiguousarray(values).view(np.float32).astype(np.float64)
