"""TIFF and its relatives: ImageJ, OME, Micro-Manager, MetaMorph, LSM, DNG and electron microscopes.

tifffile parses the directories and decodes the pixels. `contents` finds the frames, `pixels` loads one, `calibration`
and `acquisition` read what is said of it, and `writing` saves a picture.
"""

from functools import lru_cache
from typing import Any

from improc.files.contents.frames import FrameInfo, Frames
from improc.files.contents.label import labelled
from improc.files.contents.open_file import OpenFile
from improc.files.contents.remarks import warn_of_orientation
from improc.files.formats.tiff import acquisition, pixels
from improc.files.formats.tiff.calibration import calibration_of
from improc.files.formats.tiff.contents import contents_of
from improc.files.formats.tiff.directories import Directories
from improc.files.formats.tiff.metadata import LABEL_TAG, FrameMetadata
from improc.files.formats.tiff.writing import save
from improc.notices import pass_on
from improc.values.picture import Array

__all__ = ["open_frames", "save"]


def open_frames(file: OpenFile) -> Frames:
    contents = contents_of(file.stream, file.size)
    pass_on(contents.warnings)
    metadata = contents.metadata
    directories = Directories(file.stream, file.size, metadata.is_lsm)
    # In a hyperstack a number picks frames, and otherwise one of each pixel's samples.
    channel = None if contents.channels and isinstance(file.channel, int) else file.channel
    # To ImageJ and LSM a colour table is only a way to look at the counts.
    uses_table = channel != "index" and not (metadata.imagej or metadata.is_lsm)

    @lru_cache(maxsize=1)
    def page_of(index: int) -> Any:
        offset = int(contents.offsets[index])
        page = directories.page(offset, int(contents.planes[index]), contents.moved_strips.get(offset))
        pixels.check(page, file.size)
        return page

    def load(index: int) -> Array:
        return pixels.values_of(page_of(index), channel, uses_table, metadata.is_lsm)

    def describe(index: int) -> FrameInfo:
        page = page_of(index)
        said = FrameMetadata(metadata, page, index)
        white, pitch, facts = labelled(page.tags.valueof(LABEL_TAG), page.imagewidth, page.imagelength)
        if not pitch:
            pitch, source = calibration_of(said)
            facts = facts._replace(pitch_source=source)
        facts = facts._replace(
            bent_by=facts.bent_by or pixels.bent_by(page, uses_table) or acquisition.bent_by(said),
            details=facts.details or acquisition.details(said),
        )
        warn_of_orientation(said.tag("Orientation"))
        return FrameInfo(pitch, facts, acquisition.seconds(said), pixels.white_of(page, uses_table) or white)

    return Frames(len(contents.offsets), load, describe=describe, channels=contents.channels)
