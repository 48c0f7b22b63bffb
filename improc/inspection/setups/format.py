"""A set-up as it is stored: a ZIP of one JSON text and a few arrays.

Every later release must read what this one writes. docs/records.md describes the format.
"""

import json
import zipfile
import zlib
from contextlib import suppress
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from improc import __version__
from improc.files.disk.storage import exists, identity, located, reading, writing
from improc.inspection.setups.options import OF_A_CAMERA
from improc.inspection.setups.setup import Setup
from improc.kinds import Number, PixelSize, Whole
from improc.notices import ImprocError, file_read
from improc.operations.gauging.grids.correction import Correction
from improc.operations.gauging.grids.lens import PLAIN_TERMS, Lens
from improc.session.fingerprint import file_digest
from improc.values.picture import Array, check_size

FORMAT = 1

_TEXT = "setup.json"
_ARRAYS = {"dark": "uif", "gains": "f", "masked": "b", "saturated": "b"}  # with the kinds of number that each may hold
_DAMAGE = (zipfile.BadZipFile, zlib.error, ValueError, LookupError, TypeError, AttributeError, EOFError, RuntimeError)


def save_setup(path: Path, setup: Setup) -> None:
    if exists(path) and located(path).stat().st_size and not _is_setup(path):
        raise ImprocError(f"{path} is not a set-up, and would be lost; give another name, such as {path.stem}.setup")
    arrays = {name: array for name in _ARRAYS if (array := getattr(setup, name)) is not None}
    fields = {
        "improc_setup": FORMAT,
        "written_by": __version__,
        "name": setup.name,
        "due": setup.due and setup.due.isoformat(),
        "width": setup.shape[1],
        "height": setup.shape[0],
        "white": setup.white,
        "pitch_um": setup.pitch,
        "pitch_uncertainty": setup.pitch_share,
        "read": dict(setup.options),
        "exposures": dict(setup.exposures),
        "arrays": list(arrays),
    }
    if setup.grid:
        fields["grid"] = {"aspect": setup.grid.lens.aspect, "terms": setup.grid.lens.terms}
    # With no date in it, the same set-up is the same file.
    with writing(path) as stream, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(_TEXT, "w") as member:
            member.write(json.dumps(fields, indent=1).encode())
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array)


def load_setup(path: Path) -> Setup:
    setup = _loaded(path, identity(path))
    file_read(path)
    return setup


@lru_cache(maxsize=2)  # a batch asks for it again with every frame
def _loaded(path: Path, _identity: str) -> Setup:
    try:
        with reading(path) as stream, zipfile.ZipFile(stream) as archive:
            fields = json.loads(archive.read(_TEXT))
            if (format := fields["improc_setup"]) > FORMAT:
                newer = f"of format {format}, newer than the format {FORMAT} that improc {__version__} reads"
                raise ImprocError(f"{path} is a set-up {newer}; upgrade improc")
            setup = _described(fields)
            arrays = {name: _array(archive, name, setup.shape) for name in _ARRAYS if name in fields["arrays"]}
    except ImprocError:
        raise
    except _DAMAGE as error:
        raise ImprocError(f"{path} is not a set-up, or is damaged; give a file that `setup` wrote") from error
    return setup._replace(digest=file_digest(path), **arrays)


def _described(fields: dict[str, Any]) -> Setup:
    width, height = (int(Whole(1).convert(fields[side])) for side in ("width", "height"))
    check_size(width, height)
    return Setup(
        name=str(fields["name"]),
        shape=(height, width),
        white=fields["white"] and Number(above=0).convert(fields["white"]),
        due=fields["due"] and date.fromisoformat(fields["due"]),
        pitch=fields["pitch_um"] and PixelSize().convert(fields["pitch_um"]),
        pitch_share=Number(0).convert(fields["pitch_uncertainty"]),
        options={name: str(text) for name, text in fields["read"].items() if name in OF_A_CAMERA},
        exposures={name: Number(above=0).convert(seconds) for name, seconds in fields["exposures"].items()},
        grid=_correction(fields["grid"], (height, width)) if "grid" in fields else None,
    )


def _correction(fields: dict[str, Any], shape: tuple[int, int]) -> Correction:
    terms = tuple(map(Number().convert, fields["terms"]))
    correction = Correction(Lens(shape, Number(above=0).convert(fields["aspect"]), terms))
    if len(terms) <= PLAIN_TERMS or not abs(correction.step) > 0:
        raise ValueError
    return correction


def _array(archive: zipfile.ZipFile, name: str, shape: tuple[int, int]) -> Any:
    with archive.open(f"{name}.npy") as member:
        array: Array = np.lib.format.read_array(member, allow_pickle=False)
        # The checksum is tested only at the member's end.
        if member.read(1) or array.shape != shape or array.dtype.kind not in _ARRAYS[name]:
            raise ValueError
    array.flags.writeable = False
    return array


def _is_setup(path: Path) -> bool:
    with suppress(OSError, *_DAMAGE), zipfile.ZipFile(located(path)) as archive:
        return _TEXT in archive.namelist()
    return False
