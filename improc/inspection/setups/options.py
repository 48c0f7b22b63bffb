"""The options of `read` that belong to a camera, and so to its set-up."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from improc.files.disk.storage import exists, reading
from improc.files.pictures.opening import kind_of_picture_file
from improc.files.raw.layout import Layout
from improc.files.raw.sidecar import sidecar_path
from improc.files.sources.folders import frame_files, names_several
from improc.notices import ImprocError, listening

OF_A_CAMERA = (*Layout._fields, "bits", "bayer", "channel")


def options_for(source: Path, options: Mapping[str, str], typed: Collection[str] = ()) -> dict[str, str]:
    """Those of OPTIONS that are not TYPED. The layout is left out if one is typed, or SOURCE knows its own."""
    layout = set(Layout._fields)
    if layout & set(options) and (layout & set(typed) or _knows_its_layout(source)):
        typed = [*typed, *layout]
    return {name: text for name, text in options.items() if name not in typed}


def _knows_its_layout(source: Path) -> bool:
    """A pipe or an empty folder cannot be looked into, and is taken to bring the camera's usual dumps."""
    if str(source) == "demo" or source.suffix.lower() == ".cfg":
        return True
    with listening(), suppress(ImprocError):
        file = Path(frame_files(str(source))[0]) if names_several(str(source)) else source
        with reading(file) as stream:
            return exists(sidecar_path(file)) or bool(kind_of_picture_file(file, stream, stream.seek(0, 2)))
    return False
