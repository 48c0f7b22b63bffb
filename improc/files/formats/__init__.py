"""Picture files, one module a format. Content decides which one reads a file, and the extension which one writes.

Each module has `open_frames(stream, size) -> Frames` and `save(stream, picture, suffix)`, and is imported when needed.
Those in `instruments/` take an `OpenFile` instead, and only FITS among them is written.
"""

import inspect
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from improc.files.contents.frames import FrameInfo, Frames
from improc.files.disk.storage import writing
from improc.files.instruments import OpenFile
from improc.notices import ImprocError, Undecided, printable
from improc.values.picture import Array, Picture


class Format(NamedTuple):
    name: str
    module: str
    suffixes: tuple[str, ...]  # that `write` takes for it
    signature: bytes = b"(?!)"  # a pattern for the start of the file
    certain: bool = False  # no dump starts like this by chance

    def open(self, file: OpenFile, **options: object) -> Frames:
        """Of OPTIONS, such as `channel` and `dataset`, the module's `open_frames` gets those that it names."""
        module, path = import_module(f"{__name__}.{self.module}"), file.path
        named = inspect.signature(module.open_frames).parameters
        if "dataset" in options and "dataset" not in named:
            raise ImprocError(f"dataset={options['dataset']} will not do, as {path} is {self.name}; leave it out")
        options |= {"file": file, "stream": file.stream, "size": file.size}
        with self._refusing(path):
            file.stream.seek(0)
            frames: Frames = module.open_frames(**{name: options[name] for name in named if name in options})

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
            raise Undecided(f"{path}: {error}; give {printable(choices)}", error.offers) from error
        except ImprocError as error:
            raise ImprocError(f"cannot read {path} as {self.name}: {error}") from error
        except MemoryError:
            raise
        except Exception as error:  # on a damaged file, the libraries raise whatever comes
            reason = " ".join(str(error).split())[:100] or type(error).__name__
            raise ImprocError(f"cannot read {path} as {self.name}: it is cut off or damaged ({reason})") from error


TEXT = Format("a text matrix", "matrix", (".csv", ".tsv", ".txt", ".asc"))
_SPE = Format("Princeton SPE", "instruments.spe", (), rb"(?s).{2996}\x67\x45\x23\x01")
_PHOTRON = Format(
    "Photron CIH",
    "instruments.photron",
    (),
    rb"(?s)(?:\xef\xbb\xbf)?#Camera Information Header|!!! This file can not be edited|.{0,1024}?<cih>\s*<",
    certain=True,
)
# Without its preamble, DICOM starts with one of the first elements of group 2 or 8.
_BARE_DICOM = (
    rb"(?s)\x02\0[\0\x01]\0(?:UL\x04\0|OB\0\0)|\x08\0\0\0(?:UL\x04\0|\x04\0\0\0).{4}\x08\0"
    rb"|(?:\x08\0[\x05\x08]\0|\0\x08\0[\x05\x08])(?:CS..|.\0\0\0)(?:ISO|ORIG|DERI)"
)
FORMATS = (
    # First, since its preamble may be a TIFF header, through which a patient's details could be read.
    Format("DICOM", "instruments.dicom", (), rb"(?s).{128}DICM", certain=True),
    Format("PNG", "png", (".png",), rb"\x89PNG\r\n\x1a\n", certain=True),
    Format("NumPy", "npy", (".npy",), rb"\x93NUMPY", certain=True),
    Format("TIFF", "tiff", (".tif", ".tiff"), rb"II[*+]\0|MM\0[*+]"),
    Format("PGM", "pgm", (".pgm", ".ppm", ".pnm"), rb"P[2356](?:\s|#[^\r\n]*+)++\d+[\s#]"),
    Format("PBM", "pbm", (), rb"P4(?:\s|#[^\r\n]*+)++\d+\s+\d+\s|P1(?:(?:\s|#[^\r\n]*+)++\d+){2}\s++[01\s]*+(?:#|$)"),
    Format("BMP", "bmp", (".bmp",), rb"(?s)BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0"),
    Format("JPEG", "jpeg", (".jpg", ".jpeg"), rb"\xff\xd8\xff[\xc0-\xc4\xdb\xe0-\xef\xfe]"),
    Format("FITS", "instruments.fits", (".fits", ".fit", ".fts"), rb"SIMPLE  =", certain=True),
    Format("MATLAB", "instruments.matlab", (), rb"(?s)[ -~]{6}.{118}(?:\0[\x01\x02]IM|[\x01\x02]\0MI)", certain=True),
    Format("HDF5", "instruments.hdf5", (), rb"(?s)(?:|.{512}|.{1024}|.{2048})\x89HDF\r\n\x1a\n", certain=True),
    Format("DataRay WCF", "instruments.wcf", (), rb"\.IRD"),
    Format("Phantom CINE", "instruments.cine", (), rb"CI\x2c\0[\0-\x02]\0[\0\x01]\0"),
    Format("Norpix SEQ", "instruments.seq", (), rb"\xed\xfe\0\0"),
    Format("AVI", "instruments.video", (), rb"(?s)RIFF.{4}AVI ", certain=True),
    Format("MKV", "instruments.video", (), rb"(?s)\x1a\x45\xdf\xa3.{0,64}(?:matroska|webm)", certain=True),
    Format("MP4", "instruments.video", (), rb"(?s).{4}(?:ftyp(?!hei|mif1|avif|crx )|moov|mdat)|\0\0\0\x08wide"),
    Format("DICOM", "instruments.dicom", (), _BARE_DICOM),
    _PHOTRON,
    _SPE,
)
# An .mraw is bare pixels, and some programs leave the mark out of an .spe. Only their names tell these two.
_UNMARKED = {".mraw": _PHOTRON._replace(certain=False), ".spe": _SPE}
_FOREIGN = {
    rb"GIF8[79]a": "a GIF",
    rb"PK\x03\x04[\x0a\x14\x2d]\0": "a ZIP archive or a workbook",
    rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1": "a binary Office document, or a microscope's file of that kind",
    rb"\x1f\x8b\x08[\0\x08]": "compressed with gzip twice",
    rb"BZh[1-9]1AY&SY|\xfd7zXZ\0|\x28\xb5\x2f\xfd|\x1f\x9d\x90": "compressed with bzip2, xz, zstd or compress",
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07": "a 7-Zip or RAR archive",
    rb"(?s).{257}ustar[\0 ]": "a tar archive",
    rb"%PDF-\d": "a PDF",
    rb"(?s)RIFF.{4}WEBP": "a WebP picture",
    rb"(?s)RIFF.{4}WAVE": "a sound file",
    rb"(?s).{4}ftyp": "a HEIF, AVIF or Canon raw picture",
    rb"\0\0\0\x0cjP  \r\n|\xff\x4f\xff\x51\0": "a JPEG 2000 picture",
    rb"\0\0\0\x0cJXL \r\n": "a JPEG XL picture",
    rb"8BPS\0[\x01\x02]": "a Photoshop picture",
    rb"v/1\x01\x02": "an OpenEXR picture",
    rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11|\0\0\x01\xba[\x21\x44]|FLV\x01|OggS\0": "a video other than AVI, MP4 or MKV",
    rb"\x0e\x03\x13\x01\0": "an HDF4 file",
    rb"CDF[\x01\x02\x05]\0": "a classic netCDF file",
    rb"(?s)(?:.\0\0\0.{3}\0.{3}\0[\0\x01]\0\0\0[\x02-\x40]\0\0\0|\0\0[\x03\x04].\0.{3}\0.{3}\0\0\0[\0\x01]\0\0\0[\x02-\x40])"
    rb"[A-Za-z]\w{0,62}\0": "a MATLAB 4 file",
    rb"ZISRAWFILE": "a Zeiss CZI file",
    rb"\xda\xce\xbe\x0a": "a Nikon ND2 file",
    rb"(?s)\x70\0\0\0.{4}\x2a.{4}<\0L\0M\0S\0": "a Leica LIF file",
    rb"(?s)\0\0\0(?:\x03.{4}|\x04\0\0\0.{5})\0\0\0\x01[\0\x01][\0\x01]\0\0\0": "a Gatan DigitalMicrograph file",
    rb"Andor Technology Multi-Channel File": "an Andor SIF file",
    rb"DCIMG\0": "a Hamamatsu DCIMG file",
    rb"FFF\0[ -~]{4}": "a FLIR thermal recording",
    rb"LUCAM-RECORDER": "a SER video",
    rb"###CBF": "a CBF file",
    rb"NRRD000\d": "an NRRD file",
    rb"(?s).{208}MAP [\x11\x44]": "an MRC file",
    rb"(?s).{344}n[+i]1\0": "a NIfTI file",
}


def by_content(head: bytes) -> Format | None:
    return next((format for format in FORMATS if re.match(format.signature, head)), None)


def by_name_alone(path: Path) -> Format | None:
    return _UNMARKED.get(path.suffix.lower())


def by_suffix(path: Path) -> Format | None:
    return next((format for format in (*FORMATS, TEXT) if path.suffix.lower() in format.suffixes), None)


def foreign_kind(head: bytes) -> str | None:
    """What the file is, if it is of a well-known kind that improc does not read."""
    return next((kind for signature, kind in _FOREIGN.items() if re.match(signature, head)), None)
