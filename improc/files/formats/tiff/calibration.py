"""A frame's pitch, from the first place that states one. An instrument's own field comes before the resolution tags."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import tifffile

from improc.files.contents.details import number_of
from improc.files.contents.remarks import sensible_pitch
from improc.files.formats.tiff.metadata import DAMAGE, FrameMetadata
from improc.notices import warn
from improc.values.picture import Pitch
from improc.values.units import micrometres_in

# Programs write these for screens and printers, whatever the picture shows.
_STOCK_DPI = (1, 2.54, 25.4, 72, 75, 96, 100, 120, 144, 150, 180, 200, 240, 300, 350, 600)
_TAG_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "um"}
_NO_UNITS = ("", "pixel", "pixels", "px", "reference frame")
# What a division by zero leaves in a resolution tag.
_OVERFLOWS = ((2**32 - 1, 1), (2**31 - 1, 1))
# Zeiss's unnamed pixel size is for a picture this wide, whatever was stored.
_ZEISS_WIDTH = 1024


class Stated(NamedTuple):
    """A pixel's width and height as the file has them."""

    x: Any
    y: Any
    unit: str
    y_unit: str | None = None
    doubt: str = ""


def calibration_of(frame: FrameMetadata) -> tuple[Pitch | None, str]:
    """The pitch, and where it came from."""
    for source, find in _SOURCES.items():
        try:
            stated = find(frame)
            pitch = stated and sensible_pitch(_in_micrometres(stated), source)
        except DAMAGE as error:
            reason = f" ({error})" if isinstance(error, _UnknownUnit) else ""
            warn("calibration", f"the pixel size in {source} was not understood{reason}; `calibrate` sets a pitch")
            if reason:
                break  # the resolution tags would be in that unit too
            continue
        if not (stated and pitch):
            continue
        if stated.doubt:
            warn("calibration", f"the pitch of {pitch[0]:.4g} um {stated.doubt}; check it, or set one with `calibrate`")
        return pitch, source
    return None, ""


class _UnknownUnit(ValueError):
    pass


def _in_micrometres(stated: Stated) -> Pitch | None:
    sides = []
    for value, unit in ((stated.x, stated.unit), (stated.y, stated.y_unit or stated.unit)):
        unit = re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), unit).replace("Âµ", "µ").strip()
        if unit.lower() in _NO_UNITS or not float(value):
            return None
        if not (size := micrometres_in("inch" if unit == "in" else unit)):
            raise _UnknownUnit(f"{unit[:20]!r} is no unit of length")
        sides.append(float(f"{float(value) * size:.12g}"))
    return sides[0], sides[1]


def _if_resized(frame: FrameMetadata, width: Any) -> str:
    if number_of(width) in (None, frame.page.imagewidth):
        return ""
    return f"was stated for a picture {width} pixels wide, and this one has {frame.page.imagewidth}"


def _ome(frame: FrameMetadata) -> Stated | None:
    if frame.file.ome_is_damaged:
        raise ValueError
    if not (plane := frame.ome) or "PhysicalSizeX" not in (pixels := plane.pixels):
        return None
    y_axis = "Y" if "PhysicalSizeY" in pixels else "X"
    doubt = _if_resized(frame, pixels.get("SizeX")) or ("is stated for x alone" if y_axis == "X" else "")
    units = (pixels.get(f"PhysicalSize{axis}Unit", "um") for axis in ("X", y_axis))
    return Stated(pixels["PhysicalSizeX"], pixels[f"PhysicalSize{y_axis}"], next(units), next(units), doubt)


def _micro_manager(frame: FrameMetadata) -> Stated | None:
    side = frame.fields("MicroManagerMetadata").get("PixelSizeUm")
    return Stated(side, side, "um") if side else None


def _fei(frame: FrameMetadata) -> Stated | None:
    fields = frame.fei
    scan = fields.get("Scan") or fields.get("EScan") or fields.get("IScan") or {}
    if not scan.get("PixelWidth"):
        return None
    doubt = _if_resized(frame, fields.get("Image", {}).get("ResolutionX"))
    return Stated(scan["PixelWidth"], scan.get("PixelHeight", scan["PixelWidth"]), "m", doubt=doubt)


def _zeiss_sem(frame: FrameMetadata) -> Stated | None:
    if not (fields := frame.fields("CZ_SEM")):
        return None
    if "ap_image_pixel_size" in fields:
        _, side, unit = fields["ap_image_pixel_size"]
        return Stated(side, side, unit)
    if len(fields[""]) > 3:
        side = fields[""][3] * _ZEISS_WIDTH / frame.page.imagewidth
        return Stated(side, side, "m")
    _, side, unit = fields["ap_pixel_size"]
    return Stated(side, side, unit, doubt=_if_resized(frame, _ZEISS_WIDTH))


def _lsm(frame: FrameMetadata) -> Stated | None:
    if not (fields := frame.file.lsm):
        return None
    down = tifffile.TIFF.CZ_LSMINFO_SCANTYPE[fields["ScanType"]].replace("C", "")[-2]
    if down not in "YZ":
        return Stated(
            fields["VoxelSizeX"], fields["VoxelSizeX"], "m", doubt="holds along x alone, as this is a line scan"
        )
    return Stated(fields["VoxelSizeX"], fields[f"VoxelSize{down}"], "m")


def _metamorph(frame: FrameMetadata) -> Stated | None:
    if (stack := frame.file.stk).get("SpatialCalibration"):
        return Stated(stack["XCalibration"], stack["YCalibration"], stack["CalibrationUnits"])
    if (plane := frame.metaseries).get("spatial-calibration-state") in (True, "on"):
        return Stated(*(plane[f"spatial-calibration-{name}"] for name in ("x", "y", "units")))
    return None


def _olympus(frame: FrameMetadata) -> Stated | None:
    if (axes := {each[0].upper(): each for each in frame.file.fluoview.get("Dimensions", ())}).keys() >= {"X", "Y"}:
        return Stated(axes["X"][3], axes["Y"][3], axes["X"][4], axes["Y"][4])
    fields = frame.fields("OlympusSIS")
    # An uncalibrated picture has pixels of exactly 1.
    return Stated(fields["pixelsizex"], fields["pixelsizey"], "m") if fields.get("pixelsizex", 1) != 1 else None


def _tvips(frame: FrameMetadata) -> Stated | None:
    fields = frame.fields("TVIPS")
    return Stated(fields["PixelSizeX"], fields["PixelSizeY"], "nm") if "PixelSizeX" in fields else None


def _digital_micrograph(frame: FrameMetadata) -> Stated | None:
    x_unit, y_unit, x, y = (frame.tag(code) for code in (65003, 65004, 65009, 65010))
    # Other programs use these private tags for other things.
    is_gatan = isinstance(x_unit, str) and isinstance(y_unit, str) and isinstance(x, float) and isinstance(y, float)
    return Stated(x, y, x_unit, y_unit) if is_gatan else None


def _aperio(frame: FrameMetadata) -> Stated | None:
    text = frame.page.description
    found = text.startswith("Aperio") and frame.page.is_tiled and re.search(r"\|MPP = ([\d.]+)", text)
    return Stated(found[1], found[1], "um") if found else None


def _imagej(frame: FrameMetadata) -> Stated | None:
    fields = frame.file.imagej
    if "unit" not in fields or not (sides := _resolution_sides(frame)):
        return None
    unit, in_centimetres = str(fields["unit"]), frame.tag("ResolutionUnit") == 3
    if in_centimetres and unit == "um":  # as Micro-Manager writes it, and ImageJ reads it
        return Stated(*sides, "cm")
    if unit.lower() in ("inch", "inches"):  # ImageJ passes on the dpi of whatever it opened
        return _printing(sides, "inch")
    doubt = "takes ImageJ's unit, where the tags say cm" if in_centimetres and micrometres_in(unit) != 1e4 else ""
    return Stated(*sides, unit, str(fields.get("yunit", unit)), doubt)


def _resolution_tags(frame: FrameMetadata) -> Stated | None:
    unit = _TAG_UNITS.get(frame.tag("ResolutionUnit") or 2)
    sides = unit and "unit" not in frame.file.imagej and _resolution_sides(frame)
    return _printing(sides, unit) if unit and sides else None


def _resolution_sides(frame: FrameMetadata) -> Pitch | None:
    x, y = frame.tag("XResolution"), frame.tag("YResolution")
    x, y = (None if value in _OVERFLOWS else value[:2] if isinstance(value, tuple) else (value, 1) for value in (x, y))
    return (x[1] / x[0], y[1] / y[0]) if x and y and all((*x, *y)) else None


def _printing(sides: Pitch, unit: str) -> Stated | None:
    dpis = [25400 / (side * (micrometres_in(unit) or 0)) for side in sides]
    if any(math.isclose(dpi, stock, rel_tol=2e-3) for dpi in dpis for stock in _STOCK_DPI):
        return None
    return Stated(*sides, unit, doubt=f"comes from a bare tag of {dpis[0]:.6g} dpi, which may be meant for printing")


_SOURCES: dict[str, Callable[[FrameMetadata], Stated | None]] = {
    "the OME metadata": _ome,
    "Micro-Manager's metadata": _micro_manager,
    "the FEI microscope's tag": _fei,
    "the Zeiss microscope's tag": _zeiss_sem,
    "the Zeiss LSM's tag": _lsm,
    "MetaMorph's calibration": _metamorph,
    "the Olympus tag": _olympus,
    "the TVIPS camera's tag": _tvips,
    "DigitalMicrograph's tags": _digital_micrograph,
    "the Aperio description": _aperio,
    "ImageJ's calibration": _imagej,
    "the resolution tags": _resolution_tags,
}
