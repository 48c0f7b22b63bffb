"""What a TIFF says of all its frames, gathered once, and the view of it from one frame."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import tifffile

from improc.files.formats.tiff.directories import page_at
from improc.files.formats.tiff.ome import OmePlane, ome_planes

LABEL_TAG = 65301  # in the range that TIFF leaves for private use
# What a damaged field raises.
DAMAGE = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError)
# Writers put these on the first frame alone and mean them for all. The numbered ones are DigitalMicrograph's.
_SHARED_TAGS = (
    *("XResolution", "YResolution", "ResolutionUnit", "Orientation", "ExifTag", "ExposureTime", "DateTime"),
    *("FEI_HELIOS", "FEI_SFEG", "CZ_SEM", "OlympusSIS", "TVIPS", "MDFileTag", "InterColorProfile"),
    *(65003, 65004, 65009, 65010),
)


class Place(NamedTuple):
    channel: int
    position: int  # of the stage


class Metadata:
    def __init__(self, tiff: tifffile.TiffFile, first_frame: int, chain: Iterable[int]) -> None:
        head = tiff.pages.first
        first = head if first_frame == head.offset else page_at(tiff, first_frame)
        self.is_lsm: bool = head.is_lsm
        self.size = first.imagewidth, first.imagelength
        self.imagej = _parsed(lambda: tiff.imagej_metadata)
        self.stk = _parsed(lambda: tiff.stk_metadata)
        self.lsm = _parsed(lambda: head.tags.valueof("CZ_LSMINFO"))
        self.fluoview = _parsed(lambda: tiff.fluoview_metadata)
        self.axes: dict[str, tuple[int, int]] = {}
        # A preview's resolution is its own, but its other tags are those of the picture behind it.
        self.tags = {name: _value(first, name) for name in _SHARED_TAGS}
        self.tags |= {name: _value(head, name) for name in _SHARED_TAGS[3:] if self.tags[name] is None}
        self.ome: dict[int, OmePlane] = {}
        self.ome_is_damaged = "PhysicalSizeX" in head.description
        if "OME" in head.description:
            with suppress(SyntaxError, ValueError, LookupError, ArithmeticError):
                self.ome, self.ome_is_damaged = ome_planes(head.description, list(chain)), False
        said = _parsed(lambda: head.tags.valueof("MicroManagerMetadata"))
        self.pixel_type = said.get("PixelType")
        # For each directory, where the file lists them one by one.
        self.places = _parsed(lambda: head.is_micromanager and _places_in_micro_manager(tiff, said, chain)) or {
            offset: Place(each.channel, each.image) for offset, each in self.ome.items() if each.channel >= 0
        }


class FrameMetadata(NamedTuple):
    file: Metadata
    page: Any
    number: int

    def tag(self, name: str | int) -> Any:
        """The frame's own, or else that of a first frame of the same size."""
        value = _value(self.page, name)
        alike = (self.page.imagewidth, self.page.imagelength) == self.file.size
        return self.file.tags.get(name) if value is None and alike else value

    def fields(self, name: str) -> dict[str, Any]:
        """A tag that tifffile has parsed into named fields."""
        return _parsed(lambda: self.tag(name))

    @property
    def ome(self) -> OmePlane | None:
        return self.file.ome.get(self.page.offset)

    @property
    def fei(self) -> dict[str, Any]:
        return self.fields("FEI_SFEG") | self.fields("FEI_HELIOS")

    @property
    def metaseries(self) -> dict[str, Any]:
        """MetaMorph's properties of the plane."""
        if not self.page.description.startswith("<MetaData>"):
            return {}
        found = _parsed(lambda: tifffile.tifffile.metaseries_description_metadata(self.page.description))
        return found | _parsed(lambda: found["PlaneInfo"])

    def step_along(self, axis: str) -> int | None:
        if axis not in self.file.axes:
            return None
        length, run = self.file.axes[axis]
        return self.number // run % length


def _value(page: Any, name: str | int) -> Any:
    """Asked for by its number, since tifffile tries a name against every tag in turn."""
    return page.tags.valueof(tifffile.TIFF.TAGS[name] if isinstance(name, str) else name)


def _parsed(fetch: Callable[[], Any]) -> dict[Any, Any]:
    """Damaged metadata counts as none, and never keeps the pixels from being read."""
    with suppress(Exception):
        if isinstance(value := fetch(), dict):
            return value
    return {}


def _places_in_micro_manager(tiff: tifffile.TiffFile, first: dict[str, Any], chain: Iterable[int]) -> dict[int, Place]:
    """Its index lists each directory as channel, slice, frame, position and offset, but tells no cameras apart."""
    index = _parsed(lambda: tifffile.read_micromanager_metadata(tiff.filehandle, {"IndexMap"}))
    rows = index["IndexMap"].tolist() if "IndexMap" in index else []
    if rows and "CameraChannelIndex" not in first:
        return {row[4]: Place(row[0], row[3]) for row in rows}
    pages = {offset: page_at(tiff, offset).tags.valueof("MicroManagerMetadata") for offset in chain}
    views = {at: (int(each.get("ChannelIndex", 0)), each.get("CameraChannelIndex", 0)) for at, each in pages.items()}
    channels = sorted(set(views.values()))
    return {at: Place(channels.index(views[at]), int(each.get("PositionIndex", 0))) for at, each in pages.items()}
