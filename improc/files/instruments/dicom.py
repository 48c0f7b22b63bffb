"""DICOM and DICONDE (PS3.3 and PS3.5). Stored counts are kept.

Nothing about a patient may leave the file. So only the elements in _READ are parsed, none of which is a name, an
identifier or free text, and no message of pydicom's is passed on, since one may quote a value.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import accumulate
from typing import Any, BinaryIO

import numpy as np
from pydicom import uid
from pydicom.filereader import read_dataset, read_preamble
from pydicom.pixels.processing import apply_color_lut
from pydicom.tag import Tag

from improc.files.contents.details import number_of, time_in
from improc.files.contents.frames import COLOUR_TABLE, Frames
from improc.files.contents.open_file import OpenFile
from improc.files.contents.remarks import note_lowest_is_white, warn_of_aspect, warn_of_rule
from improc.files.disk.inflating import BARE, Inflated
from improc.files.instruments.dicom_pixels import PIXEL_ELEMENTS, pixel_stack
from improc.files.instruments.header import at_rate, described
from improc.notices import ImprocError, counted, note, warn
from improc.values.facts import Facts
from improc.values.picture import Array, Pitch

# In order of preference, with where each is measured.
_SPACINGS = {
    "PixelSpacing": "",
    "ImagerPixelSpacing": ", at the detector",
    "ImagePlanePixelSpacing": ", at the detector",
    "NominalScannedPixelSpacing": ", on the film",
}
_MAGNIFICATION = "EstimatedRadiographicMagnificationFactor"
_READ: list[Any] = [
    *(Tag(0x0028, element) for element in range(0x1300)),  # the group that describes the pixels
    *map(Tag, _SPACINGS),
    *map(Tag, ("LossyImageCompression", "ModalityLUTSequence", "DoseGridScaling", "SequenceOfUltrasoundRegions")),
    *map(Tag, ("SharedFunctionalGroupsSequence", "PerFrameFunctionalGroupsSequence", "FrameTime", "FrameTimeVector")),
    *map(Tag, ("ExposureTime", "ExposureTimeInuS", "Modality", "KVP", "SoftwareVersions")),
    Tag(_MAGNIFICATION),
    *map(Tag, ("AcquisitionDate", "AcquisitionTime", "ExtendedOffsetTable", "ExtendedOffsetTableLengths")),
]
_LOSSY = (uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit)
_UNSAID = dict.fromkeys((uid.JPEGLSNearLossless, uid.JPEG2000, uid.HTJ2K), "01")  # lossy, unless the file says not


def open_frames(file: OpenFile) -> Frames:
    with _discreetly():
        stream, syntax, header = _header(file)
        total, stored = pixel_stack(stream, syntax, header)
        coloured = header.get("PhotometricInterpretation") == "PALETTE COLOR" and file.channel != "index"
        _give_notes(header, total)
        stored = lru_cache(maxsize=1)(stored)

        def load(index: int) -> Array:
            with _discreetly():
                return apply_color_lut(stored(index), header)[..., :3] if coloured else stored(index)

        def facts(index: int) -> Facts:
            with _discreetly():
                if rule := _rule(header, index):
                    warn_of_rule(rule)
                return Facts(masked=_padding(header, stored(index)) if "PixelPaddingValue" in header else None)

        def pitch(index: int) -> Pitch | None:
            with _discreetly():
                return _spacing(header, index)[0]

        bits = header.get("BitsStored")
        causes = {
            COLOUR_TABLE: coloured,
            "lossy coding": syntax in _LOSSY or (header.get("LossyImageCompression") or _UNSAID.get(syntax)) == "01",
            "the detector's logarithmic response": header.get("PixelIntensityRelationship") == "LOG",
            "processing for display": header.get("PixelIntensityRelationship") == "DISP",
        }
        return described(
            total,
            load,
            max(1, 2 ** (bits - bool(header.get("PixelRepresentation"))) - 1) if bits and not coloured else None,
            facts=facts,
            pitch=pitch,
            pitch_source=_spacing(header, 0)[1],
            bent_by=next((cause for cause, holds in causes.items() if holds), ""),
            details=_details(header),
            time=_times(header, total),
        )


@contextmanager
def _discreetly() -> Iterator[None]:
    try:
        yield
    except (ImprocError, MemoryError):
        raise
    except Exception as error:
        raise ImprocError(f"it is cut off or damaged ({type(error).__name__})") from None


def _header(file: OpenFile) -> tuple[BinaryIO, uid.UID, Any]:
    """A stream that stands at the element of the pixels, the transfer syntax, and the elements before it."""
    stream = file.stream
    read_preamble(stream, force=True)
    meta = read_dataset(stream, False, True, stop_when=lambda tag, *_: tag >> 16 != 2)
    start = stream.tell()
    if not (syntax := meta.get("TransferSyntaxUID")):  # as older scanners wrote; pydicom sees an explicit VR itself
        syntax = uid.ExplicitVRBigEndian if stream.read(2) == b"\0\x08" else uid.ImplicitVRLittleEndian
        stream.seek(start)
    if syntax == uid.DeflatedExplicitVRLittleEndian:
        stream, syntax = Inflated(stream, start, BARE, file.closing).whole(), uid.ExplicitVRLittleEndian
    implicit, little = syntax == uid.ImplicitVRLittleEndian, syntax != uid.ExplicitVRBigEndian
    header = read_dataset(
        stream, implicit, little, stop_when=lambda tag, *_: tag in PIXEL_ELEMENTS, specific_tags=_READ
    )
    return stream, syntax, header


def _groups(header: Any, index: int, sequence: str) -> Iterator[Any]:
    """Where an element for frame INDEX may be: in its own SEQUENCE, in the shared one, or in the header itself."""
    own, shared = header.get("PerFrameFunctionalGroupsSequence") or [], header.get("SharedFunctionalGroupsSequence")
    for group in (*own[index : index + 1], *(shared or [])):
        yield from group.get(sequence) or []
    yield header


def _spacing(header: Any, index: int) -> tuple[Pitch | None, str]:
    for name, where in _SPACINGS.items():
        sequence = "PixelMeasuresSequence" if name == "PixelSpacing" else "FramePixelDataPropertiesSequence"
        for group in _groups(header, index, sequence):
            sides = _numbers(group, name)
            if sides and min(sides) > 0:  # millimetres, between rows first
                # PixelSpacing has been corrected for the magnification, unless it only repeats the detector's.
                is_at_detector = "detector" in where or sides == _numbers(header, "ImagerPixelSpacing")
                if (factor := _magnification(header) if is_at_detector else 1) != 1:
                    where = f", over the magnification of {factor:g}"
                x, y = (round(1000 * side / factor, 9) for side in (sides[-1], sides[0]))
                return (x, y), f"DICOM's {name}{where}"
    return None, ""


def _magnification(header: Any) -> float:
    return next((each for each in _numbers(header, _MAGNIFICATION) if each > 0), 1)


def _rule(header: Any, index: int) -> str:
    """From the counts of frame INDEX to the file's own values, if they differ."""
    group = next(_groups(header, index, "PixelValueTransformationSequence"))
    slope = (_numbers(group, "RescaleSlope") or _numbers(header, "DoseGridScaling") or [1])[0]
    intercept = (_numbers(group, "RescaleIntercept") or [0])[0]
    if (slope, intercept) != (1, 0):
        return f"as {slope:g} x count {intercept:+g}"
    return "through a table" if header.get("ModalityLUTSequence") else ""


def _padding(header: Any, values: Array) -> Array | None:
    """The pixels that only fill the picture out to its rectangle."""
    ends = [header.get(name) for name in ("PixelPaddingValue", "PixelPaddingRangeLimit")]
    # Where the file does not state an element's type, it is read as bytes or with the wrong sign.
    words = [int.from_bytes(each, "little") if isinstance(each, bytes) else each for each in ends if each is not None]
    if values.ndim != 2 or not words:
        return None
    levels = np.array(words).astype(np.int16 if values.dtype.kind == "i" else np.uint16)
    padding: Array = (values >= levels.min()) & (values <= levels.max())
    if not padding.any() or padding.all():
        return None
    note(f"{counted(int(padding.sum()), 'pixel')} of padding are masked")
    return padding


def _numbers(group: Any, name: str) -> list[float]:
    """None at all if the element is missing or malformed, which is no reason to refuse the picture."""
    try:
        element = group[name]
        numbers = [number_of(str(each)) for each in (element.value if element.VM > 1 else [element.value])]
    except (KeyError, ValueError, TypeError):
        return []
    return [] if None in numbers else [each or 0 for each in numbers]


def _give_notes(header: Any, total: int) -> None:
    if header.get("PhotometricInterpretation") == "MONOCHROME1":
        note_lowest_is_white()
    if "PerFrameFunctionalGroupsSequence" in header and len({_rule(header, index) for index in range(total)}) > 1:
        warn_of_rule("by another rule in each frame, so the counts of two frames cannot be compared")
    pitch, source = _spacing(header, 0)
    if header.get("SequenceOfUltrasoundRegions") and not pitch:
        warn("calibration", "the file gives scales for parts of the picture only; `calibrate` sets a pitch")
    if len(aspect := _numbers(header, "PixelAspectRatio")) == 2 and not pitch:
        warn_of_aspect(aspect[1], aspect[0])
    if "magnification" in source:
        note(f"lengths are at the object, by {source}")
    elif pitch and (factor := _magnification(header)) != 1 and "ImagerPixelSpacing" not in header:
        warn("calibration", f"the file states a magnification of {factor:g}, which its pitch may not allow for")
    if header.get("BurnedInAnnotation") == "YES":
        note(
            "the file says that text which identifies the patient is drawn in its pixels; `crop` it off before sharing"
        )


def _details(header: Any) -> dict[str, Any]:
    seconds = [each / 1e6 for each in _numbers(header, "ExposureTimeInuS")]
    seconds += [each / 1e3 for each in _numbers(header, "ExposureTime")]
    modality = re.findall(r"^[A-Z]{2,8}$", str(header.get("Modality", "")))
    voltage = [f"{each:g} kV" for each in _numbers(header, "KVP") if each]
    stamp = f"{header.get('AcquisitionDate')} {header.get('AcquisitionTime')!s:.6}"
    return {
        "exposure": next(filter(None, seconds), None),
        # The date of a patient's examination helps to identify them. That of a weld's does not.
        "time": time_in(stamp, "%Y%m%d %H%M%S") if "DICONDE" in str(header.get("SoftwareVersions")) else None,
        "description": ", ".join(modality + voltage),
    }


def _times(header: Any, total: int) -> Callable[[int], float] | None:
    if len(steps := _numbers(header, "FrameTimeVector")) == total > 1:
        times = [0, *accumulate(steps[1:])]
        return lambda index: times[index] / 1000
    milliseconds = _numbers(header, "FrameTime")
    return at_rate(1000 / milliseconds[0]) if any(milliseconds[:1]) else None
