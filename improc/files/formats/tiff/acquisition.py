"""How and when a frame was taken, as each maker records it. A field that is damaged counts as absent."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import Any

from improc.files.contents.declared import declared_curve, declared_gamma, profile_facts
from improc.files.contents.details import (
    Details,
    details_of,
    exif_details,
    exposure_in,
    in_seconds,
    number_of,
)
from improc.files.contents.label import parse_label
from improc.files.formats.tiff.metadata import DAMAGE, LABEL_TAG, FrameMetadata
from improc.values.curves import Curve
from improc.values.facts import Facts
from improc.values.picture import NO_FACTS

# Descriptions that are written for programs to read.
_STRUCTURED = r"\s*(?:[<{\[]|ImageJ=|SCIFIO=|shape=|state\.|scanimage\.|frameNumbers)"
_SECONDS_IN_A_DAY = 86400
_SQUARE_ROOTS = 2


def details(frame: FrameMetadata) -> Details:
    """Where two places give the same detail, the more particular one wins."""
    found: Details = {}
    sources: tuple[Callable[[FrameMetadata], Details], ...] = (_tags, _imagej, _microscope, _metamorph, _micro_manager)
    for source in sources:
        with suppress(*DAMAGE):
            found |= source(frame)
    return found | (frame.ome.details if frame.ome else {})


def seconds(frame: FrameMetadata) -> float | None:
    """When the frame was taken, on the file's own clock."""
    file = frame.file
    with suppress(*DAMAGE):
        if label := frame.page.tags.valueof(LABEL_TAG):
            return number_of(parse_label(label).get("seconds"))
        if (elapsed := frame.fields("MicroManagerMetadata").get("ElapsedTime-ms")) is not None:
            return in_seconds(elapsed, "ms")
        if frame.ome:
            return frame.ome.seconds
        if file.stk:
            days, milliseconds = (frame.page.tags.valueof("UIC2tag")[name] for name in ("DateCreated", "TimeCreated"))
            whole_days = int(days[frame.number]) - int(days[0])
            return whole_days * _SECONDS_IN_A_DAY + (int(milliseconds[frame.number]) - int(milliseconds[0])) / 1000
        if file.lsm and file.lsm["DimensionTime"] > 1:
            return number_of(file.lsm["TimeStamps"][frame.number // file.lsm["DimensionZ"]])
        if isinstance(time := frame.metaseries.get("acquisition-time-local"), datetime):
            return (time - datetime(1970, 1, 1)).total_seconds()
        if (step := frame.step_along("T")) is not None and file.imagej.get("finterval"):
            return in_seconds(step * file.imagej["finterval"], file.imagej.get("tunit", "s"))
    return None


def declared(frame: FrameMetadata) -> Facts:
    """What it says of a curve."""
    if "LinearizationTable" in frame.page.tags:
        return Facts(bent_by="the curve with which the camera stored them (the file's LinearizationTable)")
    if frame.tag("MDFileTag") == _SQUARE_ROOTS:
        return declared_curve(Curve(2), "the image plate's tag")
    with suppress(*DAMAGE):
        return declared_gamma(frame.fields("ExifTag").get("Gamma") or frame.fei["Image"]["DigitalGamma"])
    # A raw mosaic's profile is for the picture that will be made of it.
    return NO_FACTS if "CFAPattern" in frame.page.tags else profile_facts(frame.tag("InterColorProfile"))


def data_bar(frame: FrameMetadata) -> int:
    """The height of the bar below an FEI scan. The tag outlives a crop, so it counts only if the heights add up."""
    with suppress(*DAMAGE):
        rows, scanned = int(frame.fei["PrivateFei"]["DatabarHeight"]), int(frame.fei["Image"]["ResolutionY"])
        if min(rows, scanned) > 0 and rows + scanned == frame.page.imagelength:
            return rows
    return 0


def _tags(frame: FrameMetadata) -> Details:
    text = frame.file.stk["PlaneDescriptions"][frame.number] if "PlaneDescriptions" in frame.file.stk else None
    text = frame.page.description if text is None else text
    tags = {name: frame.tag(name) for name in ("ExposureTime", "DateTime")} | frame.fields("ExifTag")
    return exif_details(tags | {"ImageDescription": None if re.match(_STRUCTURED, text) else text})


def _imagej(frame: FrameMetadata) -> Details:
    labels = frame.file.imagej["Labels"]
    label = ([labels] if isinstance(labels, str) else labels)[frame.number].partition("\n")[0]
    return {} if re.match(_STRUCTURED, label) else details_of(description=label)


def _microscope(frame: FrameMetadata) -> Details:
    if zeiss := frame.fields("CZ_SEM"):
        return details_of(time=f"{zeiss['ap_date'][1]} {zeiss['ap_time'][1]}")
    if tvips := frame.fields("TVIPS"):
        return details_of(in_seconds(tvips["ExposureTime"], "ms"))
    user = frame.fei["User"]
    return details_of(time=f"{user['Date']} {user['Time']}", description=user.get("UserText"))


def _metamorph(frame: FrameMetadata) -> Details:
    plane = frame.metaseries
    text = plane.get("Description", "")
    exposure = exposure_in(f"Exposure: {plane.get('Exposure Time')}") or exposure_in(text)
    return details_of(exposure, time=plane.get("acquisition-time-local"), description=text)


def _micro_manager(frame: FrameMetadata) -> Details:
    # A picture saved alone has its fields in ImageJ's Info.
    fields: dict[str, Any] = frame.fields("MicroManagerMetadata") or json.loads(frame.file.imagej["Info"])
    gain = fields.get(f"{fields.get('Camera')}-Gain") or fields.get(f"{fields.get('Core-Camera')}-Gain")
    return details_of(
        in_seconds(fields.get("Exposure-ms"), "ms"), gain, fields.get("ReceivedTime") or fields.get("Time")
    )
