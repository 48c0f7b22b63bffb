"""FITS (standard 4.0): pictures and cubes in any unit, plain or tile-compressed. Rows keep their stored order."""

import math
import warnings
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits

from improc.files.contents.arrays import Stack, first_or_named, stack_of, stored_in_order
from improc.files.contents.details import number_of
from improc.files.contents.frames import Frames
from improc.files.contents.label import is_plain, label_of, labelled
from improc.files.contents.open_file import OpenFile, frames_held, require_bytes
from improc.files.contents.remarks import MOSAICS, note_mosaic, warn_turned
from improc.files.instruments.fits_units import BLOCK, TYPES, Unit, units_in
from improc.files.instruments.header import described
from improc.notices import ImprocError
from improc.values.picture import Array, Picture, check_size

_LABEL = "IMPROC"
_CARDS = {"exposure": "EXPTIME", "gain": "GAIN", "time": "DATE-OBS", "description": "OBJECT"}


def open_frames(file: OpenFile) -> Frames:
    units = list(units_in(file.stream, file.size))
    unit = _chosen(units, file.dataset)
    total, stored = _compressed(file, unit) if unit.compressed else _plain(file, unit)
    scale, zero, blank = (number_of(unit.value(name)) for name in ("BSCALE", "BZERO", "BLANK"))

    def load(index: int) -> Array:
        values = stored(index)
        missing = values == blank if blank is not None and values.dtype.kind != "f" else None
        values = _physical(values, 1 if scale is None else scale, zero or 0)
        if missing is not None and (total > 1 or missing.any()):  # all the frames of a cube have one type
            values = np.where(missing, np.nan, values.astype(np.result_type(values, np.float32)))
        return values

    def card(*names: str) -> Any:
        """The first of NAMES that the unit has, or else the primary header."""
        values = (each.value(name) for each in (unit, units[0]) for name in names)
        return next((value for value in values if value is not None), None)

    white, pitch, facts = labelled(str(unit.value(_LABEL) or ""), unit.shape[-1], (1, *unit.shape)[-2])
    if str(card("ROWORDER")).upper() == "BOTTOM-UP":
        warn_turned("flip v")
    if (mosaic := str(card("BAYERPAT")).lower()) in MOSAICS:
        note_mosaic(mosaic)
    across, down = number_of(card("XPIXSZ")), number_of(card("YPIXSZ"))
    date, clock = card("DATE-OBS"), card("TIME-OBS")
    return described(
        total,
        load,
        white,
        pitch=pitch or ((across, down or across) if across else None),
        pitch_source="the FITS cards XPIXSZ and YPIXSZ",
        facts=facts,
        details={
            "exposure": card("EXPTIME", "EXPOSURE"),
            "gain": card("GAIN"),
            "time": f"{date} {clock}" if date and clock and "T" not in str(date) else date,
            "description": card("OBJECT"),
        },
    )


def save(stream: BinaryIO, picture: Picture, suffix: str) -> None:
    unit = fits.PrimaryHDU(picture.pixels)
    unit.header["CREATOR"], unit.header["ROWORDER"] = "improc", "TOP-DOWN"
    if picture.pitch:
        unit.header["XPIXSZ"], unit.header["YPIXSZ"] = ((float(side), "[um]") for side in picture.pitch)
    for name, value in picture.facts.details.items():
        if name in _CARDS:  # a card holds printable ASCII only
            unit.header[_CARDS[name]] = ascii(value)[1:-1] if isinstance(value, str) else value
    if not is_plain(picture, picture.pixels):
        unit.header[_LABEL] = label_of(picture).decode()
    stored = picture.pixels ^ np.uint16(2**15) if picture.pixels.dtype == np.uint16 else picture.pixels
    stream.write(unit.header.tostring().encode())
    stream.write(stored.astype(stored.dtype.newbyteorder(">")).data)
    stream.write(bytes(-stored.nbytes % BLOCK))


def is_ours(stream: BinaryIO, size: int) -> bool:
    """Whether it holds only what `save` writes, so that nothing is lost by writing over it."""
    with warnings.catch_warnings(action="ignore"):  # most files bend the standard
        return [unit.value("CREATOR") for unit in units_in(stream, size)] == ["improc"]


def _chosen(units: list[Unit], wanted: str | None) -> Unit:
    """A unit that holds a picture, by its number, its name, or its name and version as in SCI,2."""
    found: dict[str, Unit] = {}
    names: dict[str, str] = {}
    for unit in sorted((unit for unit in units if unit.shape), key=lambda unit: len(unit.shape) < 2):
        name = str(unit.value("EXTNAME") or ("" if unit.number else "PRIMARY")).upper()
        spellings = name, f"{name},{unit.value('EXTVER') or 1}", str(unit.number)
        shown = next((each for each in spellings if each[:1].isalpha() and each not in names), spellings[-1])
        found[shown], names = unit, dict.fromkeys(spellings, shown) | names
    if not found:
        raise ImprocError("it holds tables or headers, and no picture")
    shapes = {name: unit.shape for name, unit in found.items()}
    return found[first_or_named(shapes, wanted and names.get(wanted.upper(), wanted))]


def _plain(file: OpenFile, unit: Unit) -> Stack:
    dtype = np.dtype(TYPES[unit.value("BITPIX")])
    claimed, load = stack_of(unit.shape, stored_in_order(file.stream, unit.start, dtype, unit.shape))
    return frames_held(claimed, (file.size - unit.start) // (math.prod(unit.shape[-2:]) * dtype.itemsize)), load


def _compressed(file: OpenFile, unit: Unit) -> Stack:
    """Only the tiles of the frame are unpacked."""
    require_bytes(unit.start + unit.length, file.size)
    tile = [unit.value(f"ZTILE{axis}") or (side if axis == 1 else 1) for axis, side in enumerate(unit.shape[::-1], 1)]
    check_size(tile[0], math.prod(tile[1:]))
    tiles = math.prod(-(-side // part) for side, part in zip(unit.shape[::-1], tile, strict=True))
    if tiles != unit.value("NAXIS2"):
        raise ImprocError(f"its header is wrong: its size needs {tiles} tiles, and it has {unit.value('NAXIS2')}")
    file.stream.seek(0)
    section = fits.open(file.stream, memmap=False, do_not_scale_image_data=True)[unit.number].section
    return stack_of(unit.shape, lambda place: section[(*place, ...)])


def _physical(stored: Array, scale: float, zero: float) -> Array:
    """BSCALE x STORED + BZERO, in whole numbers where the two only stand for the other signedness."""
    if (scale, zero) == (1, 0):
        return stored.astype(stored.dtype.newbyteorder("="), copy=False)
    half, kind = 2 ** (8 * stored.itemsize - 1), stored.dtype.kind
    if (scale, zero, kind) == (1, half, "i"):
        unsigned: Array = stored.astype(f"u{stored.itemsize}") ^ half
        return unsigned
    exact = scale == 1 and zero == int(zero) and stored.itemsize <= 2 and abs(zero) < 2**23
    values: Array = stored.astype("f4" if exact else "f8") * scale + zero
    return values
