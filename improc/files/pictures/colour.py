"""Writing colour pictures, which are for looking at."""

from pathlib import Path

from improc.files.disk.storage import writing
from improc.files.pictures.signatures import by_suffix
from improc.files.raw.packings import PACKINGS
from improc.files.raw.saving import warn_if_misnamed
from improc.files.raw.sidecar import write_sidecar
from improc.notices import ImprocError
from improc.values.picture import Array, Picture

_PILLOW_NAMES = {"PNG": "PNG", "TIFF": "TIFF", "BMP": "BMP", "JPEG": "JPEG", "PGM": "PPM"}


def write_colour(path: Path, colours: Array, format: str | None = None) -> None:
    """Write COLOURS, uint8 as [y, x, (red, green, blue)], by the extension; any other is raw `rgbx` or `rgb24`."""
    if (kind := by_suffix(path)) is None:
        if format not in (None, "rgbx", "rgb24"):
            raise ImprocError(f"format={format} will not do for colour; give rgbx or rgb24")
        data = PACKINGS[format or "rgbx"].pack(colours)
        with writing(path) as stream:
            stream.write(data.data)
        write_sidecar(path, Picture(colours[..., 0]), format or "rgbx", data)
        warn_if_misnamed(path)
        return
    if kind.name not in _PILLOW_NAMES or path.suffix.lower() == ".pgm":
        raise ImprocError(f"{path} will not do for colour; give .png, .tif, .bmp, .jpg, .ppm or a raw file")
    if format:
        raise ImprocError(f"format={format} is for raw files, and {path} would be {kind.name}; leave it out")
    from PIL import Image

    options = {"quality": 95, "subsampling": 0} if kind.name == "JPEG" else {}
    with writing(path) as stream:
        Image.fromarray(colours).save(stream, _PILLOW_NAMES[kind.name], **options)
