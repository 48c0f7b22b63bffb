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
    *("FEI_HELIOS", "FEI_SFEG", "CZ_SEM", "OlympusSIS", "TVIPS", 65003, 65004, 65009, 65010),
)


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
        self.tags = {name: first.tags.valueof(name) for name in _SHARED_TAGS}
        self.tags |= {name: head.tags.valueof(name) for name in _SHARED_TAGS[3:] if self.tags[name] is None}
        self.ome: dict[int, OmePlane] = {}
        self.ome_is_damaged = "PhysicalSizeX" in head.description
        if "OME" in head.description:
            with suppress(SyntaxError, ValueError, LookupError, ArithmeticError):
                self.ome, self.ome_is_damaged = ome_planes(head.description, list(chain)), False
        self._index_map = _parsed(lambda: head.is_micromanager and _index_map(tiff))

    def channel_numbers(self) -> dict[int, int]:
        """For each directory, its channel, where the file lists them one by one."""
        return self._index_map or {offset: each.channel for offset, each in self.ome.items() if each.channel >= 0}


class FrameMetadata(NamedTuple):
    file: Metadata
    page: Any
    number: int

    def tag(self, name: str | int) -> Any:
        """The frame's own, or else that of a first frame of the same size."""
        value = self.page.tags.valueof(name)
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


def _parsed(fetch: Callable[[], Any]) -> dict[Any, Any]:
    """Damaged metadata counts as none, and never keeps the pixels from being read."""
    with suppress(Exception):
        if isinstance(value := fetch(), dict):
            return value
    return {}


def _index_map(tiff: tifffile.TiffFile) -> dict[int, int]:
    """Micro-Manager lists each directory as channel, slice, frame, position and offset."""
    rows = tifffile.read_micromanager_metadata(tiff.filehandle, {"IndexMap"})["IndexMap"]
    return {row[4]: row[0] for row in rows.tolist()}
