"""The Exif block of a JPEG or a PNG."""

from contextlib import suppress

from improc.files.contents.declared import declared_gamma
from improc.files.contents.details import exif_details
from improc.files.contents.remarks import warn_of_orientation
from improc.values.facts import Facts
from improc.values.picture import NO_FACTS


def exif_facts(block: bytes | None) -> Facts:
    """Its details and its gamma, with a warning if it says that the picture is turned. A damaged one says nothing."""
    if not block:
        return NO_FACTS
    from PIL import ExifTags, Image

    with suppress(Exception):
        exif = Image.Exif()
        exif.load(block)
        tags = {
            ExifTags.TAGS.get(code, ""): value for code, value in {**exif, **exif.get_ifd(ExifTags.IFD.Exif)}.items()
        }
        warn_of_orientation(tags.get("Orientation"))
        return declared_gamma(tags.get("Gamma"))._replace(details=exif_details(tags))
    return NO_FACTS
