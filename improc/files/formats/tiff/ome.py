"""Which image and plane each directory of an OME-TIFF holds (the OME-TIFF specification, schema 2016-06).

tifffile's series would open the other files of a set, and say nothing of a plane's pitch, exposure or time.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from improc.files.contents.details import Details, details_of, in_seconds

Place = tuple[int, ...]  # along Z, C and T


class OmePlane(NamedTuple):
    pixels: Mapping[str, str]  # the attributes of its image's Pixels
    channel: int  # -1 if it is not known
    details: Details
    seconds: float | None
    image: int = 0  # which of the file's; each may be a position of the stage


def ome_planes(xml: str, offsets: list[int]) -> dict[int, OmePlane]:
    """For those of the directories at OFFSETS that XML describes."""
    root = ElementTree.fromstring(xml[: xml.rindex(">") + 1].strip())
    images = [(image, pixels) for image in root.iterfind("{*}Image") for pixels in image.iterfind("{*}Pixels")]
    # Without a UUID of its own, the file can only be told from others of its set if there are none.
    names = {(each.text or "").strip() for each in root.iterfind("{*}Image/{*}Pixels/{*}TiffData/{*}UUID")}
    own = names.pop() if len(names) == 1 else root.get("UUID")
    found: dict[int, OmePlane] = {}
    for number, (image, pixels) in enumerate(images):
        planes = {_place(plane, "The"): plane.attrib for plane in pixels.iterfind("{*}Plane")}
        gains = [_gain(channel) for channel in pixels.iterfind("{*}Channel")]
        shared = details_of(time=image.findtext("{*}AcquisitionDate"), description=image.findtext("{*}Description"))
        for directory, place in _directories(pixels, own, len(found), len(offsets)):
            plane, (_, channel, step) = planes.get(place, {}), place
            details = details_of(_seconds(plane, "ExposureTime"), gains[channel] if channel < len(gains) else None)
            seconds = _seconds(plane, "DeltaT")
            if seconds is None and (interval := _seconds(pixels.attrib, "TimeIncrement")):
                seconds = step * interval
            found[offsets[directory]] = OmePlane(pixels.attrib, channel, shared | details, seconds, number)
    if found or not images:
        return found
    if len({frozenset(item for item in pixels.items() if "Physical" in item[0]) for _, pixels in images}) > 1:
        raise ValueError("its images differ in pitch, and none is said to be in this file")
    return dict.fromkeys(offsets, OmePlane(images[0][1].attrib, -1, {}, None))


def _directories(pixels: Element, own: str | None, start: int, total: int) -> Iterator[tuple[int, Place]]:
    """The number of each directory in this file that holds a plane of PIXELS, with that plane's place."""
    sizes = {axis: int(pixels.get(f"Size{axis}", 1)) for axis in "ZCT"}
    channel = pixels.find("{*}Channel")
    sizes["C"] = max(1, sizes["C"] // int(1 if channel is None else channel.get("SamplesPerPixel", 1)))
    order = pixels.get("DimensionOrder", "XYZCT")[2:]
    runs = {axis: math.prod(sizes[faster] for faster in order[:at]) for at, axis in enumerate(order)}
    for data in pixels.findall("{*}TiffData") or [Element("TiffData", IFD=str(start), PlaneCount=str(total))]:
        if (name := data.findtext("{*}UUID")) is not None and name.strip() != own:
            continue
        directory = int(data.get("IFD", 0))
        count = int(data.get("PlaneCount") or data.get("NumPlanes") or (1 if "IFD" in data.attrib else total))
        first = sum(step * runs[axis] for axis, step in zip("ZCT", _place(data, "First"), strict=True))
        for at in range(min(count, total - directory, math.prod(sizes.values()) - first)):
            yield directory + at, tuple((first + at) // runs[axis] % sizes[axis] for axis in "ZCT")


def _place(element: Element, prefix: str) -> Place:
    return tuple(int(element.get(prefix + axis, 0)) for axis in "ZCT")


def _gain(channel: Element) -> str | None:
    settings = channel.find("{*}DetectorSettings")
    return None if settings is None else settings.get("Gain")


def _seconds(attributes: Mapping[str, str], name: str) -> float | None:
    return in_seconds(attributes[name], attributes.get(f"{name}Unit", "s")) if name in attributes else None
