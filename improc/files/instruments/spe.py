"""Princeton Instruments .spe: a header of 4100 bytes, frames of one or more regions, and from version 3 an XML footer.

It follows the maker's "SPE 3.0 File Format Specification", as spexread and imageio read it.
"""

from collections.abc import Callable
from xml.etree.ElementTree import Element

from improc.files.contents.arrays import first_or_named
from improc.files.contents.details import number_of, time_in
from improc.files.contents.frames import Frames
from improc.files.contents.open_file import OpenFile, frames_held, require_bytes, warn_left_over
from improc.files.instruments.header import described, text_in, xml_in
from improc.files.raw.layout import Layout
from improc.notices import ImprocError
from improc.values.picture import Pitch, check_size

_HEADER = 4100
_TYPES = {0: "f32le", 1: "i32le", 2: "i16le", 3: "u16le", 5: "f64le", 6: "u8", 8: "u32le"}
_PIXEL_FORMATS = {"MonochromeUnsigned16": "u16le", "MonochromeUnsigned32": "u32le", "MonochromeFloating32": "f32le"}
_MOST_REGIONS = 10  # in version 2
_LONGEST_FOOTER = 2**26


def open_frames(file: OpenFile) -> Frames:
    require_bytes(_HEADER, file.size)
    return _version_3(file) if 3 <= file.field(1992, "<f") < 4 else _version_2(file)


def _version_2(file: OpenFile) -> Frames:
    field = file.field
    if (format := _TYPES.get(field(108, "<h"))) is None:
        raise ImprocError(f"its header is damaged: there is no pixel type {field(108, '<h')}")
    whole = Layout(field(42, "<H"), field(656, "<H"), format, _HEADER)
    check_size(whole.width, whole.height)
    held = whole.frames_in(file.size)
    total = frames_held(field(1446, "<i") or held, held)  # some programs give no count
    warn_left_over(file.size - _HEADER - total * whole.period)
    shapes = []
    for index in range(min(field(1510, "<h"), _MOST_REGIONS)):
        left, right, across, top, bottom, down = file.fields(1512 + 12 * index, "<6H")
        shapes.append((max(1, (right - left + 1) // (across or 1)), max(1, (bottom - top + 1) // (down or 1))))
    if len(shapes) < 2 or sum(width * height for width, height in shapes) != whole.width * whole.height:
        shapes = [(whole.width, whole.height)]
    regions = [whole._replace(width=width, height=height) for width, height in shapes]
    _, layout = _chosen(file.dataset, regions, [region.frame_bytes for region in regions], whole.period)
    exposure, date, clock, gain, *comments = file.fields(10, "<f6x10s142x7s19xH" + "80s" * 5)
    details = {
        "exposure": float(f"{exposure:.7g}"),
        "gain": gain or None,
        "time": time_in(f"{text_in(date)} {text_in(clock):.6}", "%d%b%Y %H%M%S"),
        "description": " ".join(map(text_in, comments)),
    }
    return described(total, lambda index: layout.load(file.stream, index), details=details)


def _version_3(file: OpenFile) -> Frames:
    footer = file.field(678, "<Q")
    if not _HEADER < footer < file.size:
        raise ImprocError("it is cut off: the footer that says where its frames lie is missing")
    root = xml_in(file.bytes_at(footer, min(file.size - footer, _LONGEST_FOOTER)), "SpeFormat")
    frame = root.find("{*}DataFormat/{*}DataBlock")
    if frame is None or not (blocks := frame.findall("{*}DataBlock[@type='Region']")):
        raise ImprocError("its footer lists no region")
    if (format := _PIXEL_FORMATS.get(frame.get("pixelFormat", ""))) is None:
        raise ImprocError(f"improc does not read its pixels, which are {frame.get('pixelFormat')!r:.40}")
    regions = [Layout(int(each.attrib["width"]), int(each.attrib["height"]), format, _HEADER) for each in blocks]
    strides, period = [int(each.attrib["stride"]) for each in blocks], int(frame.attrib["stride"])
    index, layout = _chosen(file.dataset, regions, strides, period)
    total = frames_held(int(frame.attrib["count"]), layout.frames_in(footer))
    stamp, origin = root.find(".//{*}MetaBlock/{*}TimeStamp"), root.find(".//{*}Origin[@created]")
    milliseconds = _setting(root, "ShutterTiming/ExposureTime")
    return described(
        total,
        lambda index: layout.load(file.stream, index),
        pitch=_pitch(root, blocks[index], layout),
        pitch_source="the sensor's pitch and binning in the SPE footer",
        details={
            "exposure": milliseconds and milliseconds / 1000,
            "gain": _setting(root, "Adc/EMGain") or _setting(root, "Intensifier/Gain"),
            "time": stamp.get("absoluteTime") if stamp is not None else origin is not None and origin.get("created"),
            "description": root.findtext("{*}GeneralInformation/{*}Notes"),
        },
        time=_times(file, root, frame, _HEADER + sum(strides), period),
    )


def _chosen(dataset: str | None, regions: list[Layout], strides: list[int], period: int) -> tuple[int, Layout]:
    """The region asked for, and where it lies among the others in each frame."""
    for region, stride in zip(regions, strides, strict=True):
        check_size(region.width, region.height)
        if stride < region.frame_bytes or sum(strides) > period:
            raise ImprocError("its footer is damaged: the regions overlap")
    index = int(first_or_named({str(at): (each.height, each.width) for at, each in enumerate(regions)}, dataset))
    layout = regions[index]
    return index, layout._replace(offset=_HEADER + sum(strides[:index]), gap=period - layout.frame_bytes)


def _setting(root: Element, path: str) -> float | None:
    """A number among the experiment's settings, unless it is marked as having had no effect."""
    found = root.find(".//{*}" + path.replace("/", "/{*}"))
    return None if found is None or found.get("relevance") == "False" else number_of(found.text)


def _pitch(root: Element, block: Element, layout: Layout) -> Pitch | None:
    ids = block.get("calibrations", "").split(",")
    mapping = next((each.attrib for each in root.iterfind(".//{*}SensorMapping") if each.get("id") in ids), {})
    sides = []
    for axis, name, pixels in (("x", "Width", layout.width), ("y", "Height", layout.height)):
        side, binning = _setting(root, f"Information/Pixel/{name}"), number_of(mapping.get(f"{axis}Binning"))
        # Spectra that were glued together, or resampled, no longer lie on the sensor's grid.
        if not side or not binning or (number_of(mapping.get(name.lower())) or 0) // binning != pixels:
            return None
        sides.append((side + (_setting(root, f"Information/Pixel/Gap{name}") or 0)) * binning)
    return sides[0], sides[1]


def _times(file: OpenFile, root: Element, frame: Element, place: int, period: int) -> Callable[[int], float] | None:
    """From the first time stamp among the values that follow each frame's pixels, at PLACE in frame 0."""
    blocks = (each for each in root.iterfind(".//{*}MetaBlock") if each.get("id") == frame.get("metaFormat"))
    for value in next(blocks, ()):
        if value.tag.endswith("TimeStamp") and (ticks := number_of(value.get("resolution"))):
            first = file.field(place, "<q")
            return lambda index: (file.field(place + index * period, "<q") - first) / ticks
        place += int(value.get("bitDepth", 64)) // 8
    return None
