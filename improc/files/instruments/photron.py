"""Photron FASTCAM: a header, .cihx in XML or .cih in lines of text, and bare frames in the .mraw of the same name."""

import re
from pathlib import Path

from improc.files.contents.details import number_of
from improc.files.contents.frames import Frames
from improc.files.contents.open_file import OpenFile, frames_held, warn_left_over
from improc.files.contents.zeros import ends_in_zeros
from improc.files.disk.storage import exists, reading
from improc.files.instruments.header import at_rate, described, xml_in
from improc.files.raw.layout import Layout
from improc.notices import ImprocError, warn
from improc.values.picture import Array, check_size

_LONGEST_HEADER = 2**24
_PIXELS = {8: ("u8", 1), 12: ("msb12", 1), 16: ("u16le", 1), 24: ("u8", 3), 36: ("msb12", 3), 48: ("u16le", 3)}
# Each field by its name in a .cih, and where a .cihx keeps it.
_PATHS = {
    "Date": "fileInfo/date",
    "Time": "fileInfo/time",
    "File Format": "imageFileInfo/fileFormat",
    "Image Width": "imageDataInfo/resolution/width",
    "Image Height": "imageDataInfo/resolution/height",
    "Color Bit": "imageDataInfo/colorInfo/bit",
    "EffectiveBit Depth": "imageDataInfo/effectiveBit/depth",
    "EffectiveBit Side": "imageDataInfo/effectiveBit/side",
    "Total Frame": "frameInfo/totalFrame",
    "Save Step": "frameInfo/skipFrame",
    "Record Rate(fps)": "recordInfo/recordRate",
    "Shutter Type2(nsec)": "recordInfo/shutterSpeedNsec",
    "Comment Text": "basicInfo/comment",
    "Scale Pixel Size": "plugin/calibration/sizeOfPixel",
}


def open_frames(file: OpenFile) -> Frames:
    """FILE is either of the pair. The other is found by its name, never by anything that the header says."""
    if file.plain_path.suffix.lower() == ".mraw":
        with reading(_beside(file.plain_path, ".cihx", ".cih")) as header:
            fields = _fields(header.read(_LONGEST_HEADER))
        stream = file.stream
    else:
        fields = _fields(file.stream.read(_LONGEST_HEADER))
        if (kind := fields.get("File Format", "MRaw")).lower() != "mraw":
            raise ImprocError(f"it describes frames that were saved as {kind!r:.20}; read those files")
        stream = file.closing.enter_context(reading(_beside(file.plain_path, ".mraw")))

    def number(name: str) -> float:
        return number_of(fields.get(name)) or 0

    width, height, depth = (int(number(name)) for name in ("Image Width", "Image Height", "Color Bit"))
    check_size(width, height)
    if depth not in _PIXELS:
        raise ImprocError(f"improc does not read its pixels of {depth} bits; save them with 8, 12 or 16")
    format, colours = _PIXELS[depth]
    layout, size = Layout(width * colours, height, format), stream.seek(0, 2)
    total = frames_held(int(number("Total Frame")), layout.frames_in(size))
    warn_left_over(size - total * layout.period)
    bits = depth // colours
    if fields.get("EffectiveBit Side", "").lower() == "lower" and 8 < number("EffectiveBit Depth") < bits:
        bits = int(number("EffectiveBit Depth"))
    if (scale := number("Scale Pixel Size")) not in (0, 1):
        warn(
            "calibration", f"the header gives {scale:g} a pixel, in a unit that is not known; `calibrate` sets a pitch"
        )

    def load(index: int) -> Array:
        values = layout.load(stream, index)
        return values.reshape(height, width, colours) if colours > 1 else values

    shutter = re.fullmatch(r"1/(.+)", fields.get("Shutter Speed(s)", ""))
    per_second = shutter and number_of(shutter[1])
    when = [int(part) for part in re.findall(r"\d{1,4}", f"{fields.get('Date')} {fields.get('Time')}")]
    frames = described(
        total,
        load,
        2**bits - 1,
        details={
            "exposure": number("Shutter Type2(nsec)") / 1e9 or (per_second and 1 / per_second),
            "time": len(when) in (5, 6) and "{}-{:02}-{:02}T{:02}:{:02}:{:02}".format(*when, 0),
            "description": fields.get("Comment Text"),
        },
        time=at_rate(number("Record Rate(fps)") / (number("Save Step") or 1)),
    )
    return frames._replace(ends_in_zeros=ends_in_zeros(stream, size))


def _beside(path: Path, *suffixes: str) -> Path:
    names = [path.with_suffix(each) for suffix in suffixes for each in (suffix, suffix.upper())]
    if found := next(filter(exists, names), None):
        return found
    raise ImprocError(f"it is one of a pair, and {names[0]} is missing; keep both in one folder, under one name")


def _fields(header: bytes) -> dict[str, str]:
    if b"<cih>" in header:
        root = xml_in(header, "cih")
        fields = {name: text.strip() for name, path in _PATHS.items() if (text := root.findtext(path))}
        return fields | {"Shutter Speed(s)": f"1/{root.findtext('recordInfo/shutterSpeed')}"}
    lines = (line.partition(":") for line in header.decode(errors="replace").splitlines())
    return {name.strip(): text.strip() for name, _, text in reversed(list(lines))}  # a name's first line counts
