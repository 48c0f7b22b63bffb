"""TIFF and its relatives: ImageJ, OME, Micro-Manager, MetaMorph, LSM, DNG and electron microscopes.

tifffile parses the directories and decodes the pixels. `contents` finds the frames, `pixels` loads one, `calibration`
and `acquisition` read what is said of it, and `writing` saves a picture.
"""

from functools import lru_cache

import numpy as np

from improc.files.contents.declared import with_curve
from improc.files.contents.frames import FrameInfo, Frames
from improc.files.contents.label import labelled
from improc.files.contents.open_file import OpenFile
from improc.files.contents.remarks import warn_of_orientation
from improc.files.formats.tiff import acquisition, pixels
from improc.files.formats.tiff.calibration import calibration_of
from improc.files.formats.tiff.contents import Contents
from improc.files.formats.tiff.metadata import LABEL_TAG, FrameMetadata
from improc.files.formats.tiff.writing import save
from improc.values.picture import Array

__all__ = ["open_frames", "save"]


def open_frames(file: OpenFile) -> Frames:
    contents = Contents(file)
    metadata, page_of = contents.metadata, lru_cache(maxsize=1)(contents.page)
    # In a hyperstack a number picks frames, and otherwise one of each pixel's samples.
    channel = None if contents.channels and isinstance(file.channel, int) else file.channel
    # To ImageJ and LSM a colour table is only a way to look at the counts.
    uses_table = channel != "index" and not (metadata.imagej or metadata.is_lsm)

    def load(index: int) -> Array:
        page = page_of(index)
        values = pixels.values_of(page, channel, uses_table, metadata.is_lsm)
        # Micro-Manager writes these floats without the tag that says so.
        is_float = values.dtype == np.uint32 and metadata.pixel_type == "GRAY32"
        return pixels.active_area(page, values.view(np.float32) if is_float else values)

    def describe(index: int) -> FrameInfo:
        page = page_of(index)
        said = FrameMetadata(metadata, page, index)
        white, pitch, facts = labelled(page.tags.valueof(LABEL_TAG), page.imagewidth, page.imagelength)
        if not pitch:
            pitch, source = calibration_of(said)
            facts = facts._replace(pitch_source=source)
        facts = facts._replace(details=facts.details or acquisition.details(said), data_bar=acquisition.data_bar(said))
        if not facts.bent_by:  # our label knows of steps that have bent it since
            facts = with_curve(facts._replace(bent_by=pixels.bent_by(page, uses_table)), acquisition.declared(said))
        warn_of_orientation(said.tag("Orientation"))
        return FrameInfo(pitch, facts, acquisition.seconds(said), pixels.white_of(page, uses_table) or white)

    return Frames(contents.total, load, describe=describe, channels=contents.channels, positions=contents.positions)
