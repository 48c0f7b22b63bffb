"""Keeping a file that was read, when the picture written over it is only a part of what it holds."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from improc.files.disk.storage import check_writable, exists, reading, remove, writing
from improc.files.pictures.opening import kind_of_picture_file, opened, options_read_with
from improc.files.pictures.signatures import by_suffix
from improc.files.raw.sidecar import sidecar_path
from improc.notices import ImprocError, counted, listening, warn


@contextmanager
def keeping_original(path: Path) -> Iterator[None]:
    """Around the writing of one grey picture to PATH."""
    import shutil

    options = options_read_with.get(os.path.realpath(path))
    with listening():  # the log is to show one file written, and none read
        more = options is not None and exists(path) and _more_than_a_picture(path, options)
    if not more:
        yield
        return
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
    options_read_with.pop(os.path.realpath(path), None)
    warn("original-kept", f"{path} held {more}, so the original was kept as {kept}")


def _more_than_a_picture(path: Path, options: Mapping[str, Any]) -> str:
    """What else the file holds, as it is now."""
    whole = {**options, "channel": None}
    with suppress(ImprocError):
        with opened(path, whole) as frames:
            if frames.total > 1:
                return counted(frames.total, "frame")
            first = frames.load(0)
        if first.ndim == 3 and not (first == first[..., :1]).all():
            return "colour"
        if options.get("dataset") or options.get("offset"):
            return "other data"
        with reading(path) as stream:
            kind = kind_of_picture_file(path, stream, size := stream.seek(0, 2))
            if kind and not by_suffix(path):
                return f"{kind}, which is not written under this name"
            if kind == "FITS":
                from improc.files.instruments.fits import is_ours

                if not is_ours(stream, size):
                    return "another program's header or units"
        if options.get("bayer"):
            return "a colour mosaic"
        with opened(path, {**whole, "channel": 1}) as frames:
            if not np.array_equal(frames.load(0), np.atleast_3d(first)[..., 0]):
                return "other channels"
    return ""
