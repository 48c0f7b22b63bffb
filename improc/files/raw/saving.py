"""Writing a dump."""

import re
from pathlib import Path

import numpy as np

from improc.files.contents.label import needs_label
from improc.files.contents.narrowing import single_if_exact, whole_numbers
from improc.files.disk.storage import exists, remove, writing
from improc.files.raw.layout import CLASSIC_SIZES
from improc.files.raw.packings import PACKINGS, Packed
from improc.files.raw.sidecar import sidecar_path, write_sidecar
from improc.notices import ImprocError, warn
from improc.values.picture import Array, Picture

_OWN_FORMATS = {"B": "u8", "H": "u16le", "f": "f32le", "d": "f64le"}  # by numpy's letter for each type
# Extensions that promise a format which improc does not write.
_OTHER_FORMATS = re.findall(
    r"\w+",
    """gif webp avif heic heif jp2 j2k jxl jpe jfif ico tga pcx psd exr hdr pbm pam pfm dib apng svg eps ps pdf emf wmf
    xls xlsx xlsm ods doc docx odt rtf ppt pptx htm html xml json md log zip gz bz2 xz 7z tar npz mat
    h5 hdf hdf5 nxs nc bgdata dcm dicom nii nrrd mrc dm3 dm4 stk lsm btf tf8 svs czi nd2 lif dng cr2 nef arw
    spe sif wcf cine seq cihx avi mp4 mkv mov webm mpg mpeg wmv""",
)


def save_dump(path: Path, picture: Picture, format: str | None) -> str:
    """Returns the format used."""
    format = format or _OWN_FORMATS[single_if_exact(picture.pixels).dtype.char]
    data = PACKINGS[format].pack(_storable(picture, format))
    classic = format == "u8" and CLASSIC_SIZES.get(data.size) == (picture.width, picture.height)
    with writing(path) as stream:
        stream.write(data.data)
        # The sidecar goes first: a dump left without one could pass for a classic picture.
        if not classic or picture.white != 255 or needs_label(picture):
            write_sidecar(path, picture, format, data)
        elif exists(sidecar_path(path)):
            remove(sidecar_path(path))
    warn_if_misnamed(path)
    return format


def warn_if_misnamed(dump: Path) -> None:
    if (suffix := dump.suffix.lower())[1:] in _OTHER_FORMATS:
        warn("raw-dump", f"{dump} holds bare pixels, which no {suffix} reader will open; give a name in .png or .tif")


def _storable(picture: Picture, format: str) -> Array:
    packing, target = PACKINGS[format], f"format={format}"
    if isinstance(packing, Packed):
        return whole_numbers(picture, target, packing.white)
    if np.dtype(packing.dtype).kind != "f":
        limits = np.iinfo(packing.dtype)
        return whole_numbers(picture, target, packing.white or limits.max, limits.min)
    values = picture.pixels.astype(packing.dtype, copy=False)
    if values.itemsize < picture.pixels.itemsize and not np.array_equal(values, picture.pixels, equal_nan=True):
        finite = picture.pixels[np.isfinite(picture.pixels)]
        if np.array_equal(finite, np.floor(finite)) or np.count_nonzero(np.isfinite(values)) < finite.size:
            raise ImprocError(
                f"{target} cannot hold values as large as {np.abs(finite).max():.10g} exactly; "
                "give format=f64le, or use `depth 16 stretch=yes` to rescale"
            )
        warn("rounded", f"{target} keeps about 7 digits of each value; format=f64le keeps all")
    return values
