"""Writing a grey picture in the format that the file's extension names, and saying what was written."""

from pathlib import Path

from improc.files.contents.narrowing import as_counts
from improc.files.pictures.originals import keeping_original
from improc.files.pictures.signatures import Format, by_suffix
from improc.files.raw.saving import save_dump
from improc.notices import ImprocError, note
from improc.values.picture import Picture


def save_picture(path: Path, picture: Picture, format: str | None) -> None:
    kind = by_suffix(path)
    if kind and format:
        raise ImprocError(f"format={format} is for raw dumps, and {path} would be {kind.name}; give a name like x.raw")
    with keeping_original(path, picture):
        if kind:
            kind.save(path, picture)
            what = f"{kind.name}, {picture.width}x{picture.height}, {_depth_in(kind, picture)}"
        else:
            what = f"a raw dump, {picture.width}x{picture.height}, format={save_dump(path, picture, format)}"
    note(f"{path.name} is {what}")


def _depth_in(kind: Format, picture: Picture) -> str:
    if kind.name in ("BMP", "JPEG"):
        return "8-bit"
    stored = as_counts(picture, kind.name) if kind.name in ("PNG", "PGM") else picture
    return "float" if stored.is_float else f"{int(stored.white).bit_length()}-bit"
