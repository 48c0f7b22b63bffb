"""Picture files, one module a format. Content decides which one reads a file, and the extension which one writes.

Each module has `open_frames(stream, size) -> Frames` and `save(stream, picture, suffix)`, and is imported when needed.
"""

import inspect
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import BinaryIO, NamedTuple

from improc.files.frames import FrameInfo, Frames
from improc.files.storage import writing
from improc.notices import ImprocError, Undecided
from improc.picture import Array, Picture


class Format(NamedTuple):
    name: str
    module: str
    suffixes: tuple[str, ...]
    signature: bytes = b"(?!)"  # a pattern for the start of the file
    certain: bool = False  # no dump starts like this by chance

    def open(self, path: Path, stream: BinaryIO, size: int, **options: object) -> Frames:
        """Of OPTIONS, such as `channel` and `dataset`, the module's `open_frames` gets those that it names."""
        module = import_module(f"{__name__}.{self.module}")
        named = inspect.signature(module.open_frames).parameters
        if "dataset" in options and "dataset" not in named:
            raise ImprocError(f"dataset={options['dataset']} will not do, as {path} is {self.name}; leave it out")
        options = {name: value for name, value in options.items() if name in named}
        with self._refusing(path):
            stream.seek(0)
            frames: Frames = module.open_frames(stream, size, **options)

        def load(index: int) -> Array:
            with self._refusing(path):
                return frames.load(index)

        def describe(index: int) -> FrameInfo:
            with self._refusing(path):
                return frames.info(index)

        return frames._replace(load=load, describe=describe)

    def save(self, path: Path, picture: Picture) -> None:
        with writing(path) as stream:
            import_module(f"{__name__}.{self.module}").save(stream, picture, path.suffix.lower())

    @contextmanager
    def _refusing(self, path: Path) -> Iterator[None]:
        try:
            yield
        except Undecided as error:
            choices = " or ".join(f"{name}={text}" for offer in error.offers for name, text in offer.items())
            raise Undecided(f"{path}: {error}; give {choices}", error.offers) from error
        except ImprocError as error:
            raise ImprocError(f"cannot read {path} as {self.name}: {error}") from error
        except MemoryError:
            raise
        except Exception as error:  # on a damaged file, the libraries raise whatever comes
            reason = " ".join(str(error).split())[:100] or type(error).__name__
            raise ImprocError(f"cannot read {path} as {self.name}: it is cut off or damaged ({reason})") from error


TEXT = Format("a text matrix", "matrix", (".csv", ".tsv", ".txt", ".asc"))
FORMATS = (
    Format("PNG", "png", (".png",), rb"\x89PNG\r\n\x1a\n", certain=True),
    Format("NumPy", "npy", (".npy",), rb"\x93NUMPY", certain=True),
    Format("TIFF", "tiff", (".tif", ".tiff"), rb"II[*+]\0|MM\0[*+]"),
    Format("PGM", "pgm", (".pgm", ".ppm", ".pnm"), rb"P[2356](?:\s|#[^\r\n]*+)++\d+[\s#]"),
    Format("PBM", "pbm", (), rb"P4(?:\s|#[^\r\n]*+)++\d+\s+\d+\s|P1(?:(?:\s|#[^\r\n]*+)++\d+){2}\s++[01\s]*+(?:#|$)"),
    Format("BMP", "bmp", (".bmp",), rb"(?s)BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0"),
    Format("JPEG", "jpeg", (".jpg", ".jpeg"), rb"\xff\xd8\xff[\xc0-\xc4\xdb\xe0-\xef\xfe]"),
)
_FOREIGN = {
    rb"GIF8[79]a": "a GIF",
    rb"PK\x03\x04[\x0a\x14\x2d]\0": "a ZIP archive or a workbook",
    rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1": "a binary Office document",
    rb"\x1f\x8b\x08[\0\x08]": "compressed with gzip",
    rb"%PDF-\d": "a PDF",
    rb"SIMPLE  =": "a FITS file",
    rb"\x89HDF\r\n": "an HDF5 file",
    rb"(?s)RIFF.{4}(?:WEBP|AVI )": "a WebP or AVI file",
    rb"(?s).{128}DICM": "a DICOM file",
}


def by_content(head: bytes) -> Format | None:
    return next((format for format in FORMATS if re.match(format.signature, head)), None)


def by_suffix(path: Path) -> Format | None:
    return next((format for format in (*FORMATS, TEXT) if path.suffix.lower() in format.suffixes), None)


def foreign_kind(head: bytes) -> str | None:
    """What the file is, if it is of a well-known kind that improc does not read."""
    return next((kind for signature, kind in _FOREIGN.items() if re.match(signature, head)), None)
