"""Keeping a file that holds more than one grey picture, when one is written over it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from improc.files.disk.storage import check_writable, exists, identity, reading, remove, writing
from improc.files.pictures.opening import count_frames, kind_of_picture_file, opened
from improc.files.pictures.signatures import HEAD_BYTES, TEXT, by_content, by_suffix
from improc.files.raw.layout import CLASSIC_SIZES
from improc.files.raw.sidecar import read_sidecar, sidecar_path
from improc.notices import ImprocError, counted, listening, warn
from improc.values.picture import Picture


@contextmanager
def keeping_original(path: Path, picture: Picture) -> Iterator[None]:
    """Around the writing of PICTURE to PATH."""
    if not (exists(path) and (more := _more_than_a_picture(path, picture))):
        yield
        return
    import shutil

    check_writable(path)
    names = (path.with_name(f"{path.stem}.original{number if number > 1 else ''}{path.suffix}") for number in count(1))
    kept = next(name for name in names if not exists(name))
    copies = {path: kept} | ({sidecar_path(path): sidecar_path(kept)} if exists(sidecar_path(path)) else {})
    with listening():
        for source, copy in copies.items():
            with reading(source) as old, writing(copy) as new:
                shutil.copyfileobj(old, new)
    try:
        yield
    except ImprocError:  # the file is as it was
        for copy in copies.values():
            remove(copy)
        raise
    warn("original-kept", f"{path} held {more}, so the original was kept as {kept}")


def _more_than_a_picture(path: Path, picture: Picture) -> str:
    """What else the file holds. Only a picture that came from it can tell of a layout or a mosaic."""
    told = picture.facts.read_with.get(identity(path), {})
    if told.get("offset"):
        return "other data"
    if told.get("bayer"):
        return "a colour mosaic"
    with listening(), suppress(ImprocError), reading(path) as stream:  # the log is to show no file read
        stored_as, written_as = by_content(stream.read(HEAD_BYTES)), by_suffix(path)
        size = stream.seek(0, 2)
        if sidecar := read_sidecar(path, stream, size):
            if (total := sidecar.layout._replace(**told).frames_in(size)) > 1:
                return counted(total, "frame")
            return "colour" if sidecar.layout.format.startswith("rgb") else ""
        if written_as is TEXT and not (stored_as or told):
            return ""  # a matrix is one picture, and slow to read
        if stored_as and stored_as.name == "FITS":
            from improc.files.instruments.fits import is_ours

            if not is_ours(stream, size):
                return "another program's header or units"
        if more := _frames_or_channels(path, told):
            return more
        if written_as:
            return "other data" if stored_as and not stored_as.suffixes else ""
        if kind := kind_of_picture_file(path, stream, size):
            return f"{kind}, which is not written under this name"
        if not told and size not in CLASSIC_SIZES and size > picture.pixels.nbytes:
            return "a dump that is larger than this picture"
    return ""


def _frames_or_channels(path: Path, layout: Mapping[str, Any]) -> str:
    planes = []
    with suppress(ImprocError):  # on a file that cannot be read, or at the first channel that it lacks
        if (total := count_frames(path, **layout)) > 1:
            return counted(total, "frame")
        for channel in (1, 0, 2):
            with opened(path, {**layout, "channel": channel}) as frames:
                planes.append(frames.load(0))
    return "" if all(np.array_equal(planes[0], plane) for plane in planes) else "colour or other channels"
