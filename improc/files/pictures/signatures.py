"""Every format, and how it is told: by its content when it is read, and by the extension when it is written.

A format's module, in `formats/` or `instruments/`, is imported when it is first needed.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from improc.files.contents.frames import FrameInfo, Frames
from improc.files.contents.open_file import OpenFile
from improc.files.disk.storage import writing
from improc.notices import ImprocError, Undecided, printable
from improc.values.picture import Array, Picture

_ANY_BYTE = re.DOTALL.value  # what a dot in a signature stands for
HEAD_BYTES = 4096  # every signature lies within these


class Format(NamedTuple):
    name: str
    module: str
    suffixes: tuple[str, ...]  # that `write` takes for it
    signature: bytes = b"(?!)"  # a pattern for the start of the file
    certain: bool = False  # no dump starts like this by chance
    has_datasets: bool = False
    logger: str = ""  # of a library that remarks on every oddity

    def open(self, file: OpenFile) -> Frames:
        path = file.path
        if file.dataset is not None and not self.has_datasets:
            raise ImprocError(f"dataset={file.dataset} will not do, as {path} is {self.name}; leave it out")
        module = import_module(f"improc.files.{self.module}")
        with self._refusing(path):
            file.stream.seek(0)
            frames: Frames = module.open_frames(file)

        def load(index: int) -> Array:
            with self._refusing(path):
                return frames.load(index)

        def describe(index: int) -> FrameInfo:
            with self._refusing(path):
                return frames.info(index)

        return frames._replace(load=load, describe=describe)

    def save(self, path: Path, picture: Picture) -> None:
        with writing(path) as stream:
            import_module(f"improc.files.{self.module}").save(stream, picture, path.suffix.lower())

    @contextmanager
    def _refusing(self, path: Path) -> Iterator[None]:
        try:
            with _quietly(self.logger):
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


@contextmanager
def _quietly(logger: str) -> Iterator[None]:
    """The readers check for the oddities that matter, and what their libraries say of the rest would only alarm."""
    with ExitStack() as finally_, warnings.catch_warnings(action="ignore"):
        if logger:
            from logging import Filter, getLogger

            silence = Filter("no logger has this name")
            getLogger(logger).addFilter(silence)
            finally_.callback(getLogger(logger).removeFilter, silence)
        yield


TEXT = Format("a text matrix", "formats.matrix", (".csv", ".tsv", ".txt", ".asc"))
_SPE = Format("Princeton SPE", "instruments.spe", (), rb".{2996}\x67\x45\x23\x01", has_datasets=True)
_PHOTRON = Format(
    "Photron CIH",
    "instruments.photron",
    (),
    rb"(?:\xef\xbb\xbf)?#Camera Information Header|!!! This file can not be edited|.{0,1024}?<cih>\s*<",
    certain=True,
)
# Without its preamble, DICOM starts with one of the first elements of group 2 or 8.
_BARE_DICOM = (
    rb"\x02\0[\0\x01]\0(?:UL\x04\0|OB\0\0)|\x08\0\0\0(?:UL\x04\0|\x04\0\0\0).{4}\x08\0"
    rb"|(?:\x08\0[\x05\x08]\0|\0\x08\0[\x05\x08])(?:CS..|.\0\0\0)(?:ISO|ORIG|DERI)"
)
_PBM = rb"P4(?:\s|#[^\r\n]*+)++\d+\s+\d+\s|P1(?:(?:\s|#[^\r\n]*+)++\d+){2}\s++[01\s]*+(?:#|$)"
_MATLAB = rb"[ -~]{6}.{118}(?:\0[\x01\x02]IM|[\x01\x02]\0MI)"
_HDF5 = rb"(?:|.{512}|.{1024}|.{2048})\x89HDF\r\n\x1a\n"
FORMATS = (
    # First, since its preamble may be a TIFF header, through which a patient's details could be read.
    Format("DICOM", "instruments.dicom", (), rb".{128}DICM", certain=True),
    Format("PNG", "formats.png", (".png",), rb"\x89PNG\r\n\x1a\n", certain=True, logger="imagecodecs"),
    Format("NumPy", "formats.npy", (".npy",), rb"\x93NUMPY", certain=True),
    Format("TIFF", "formats.tiff", (".tif", ".tiff"), rb"II[*+]\0|MM\0[*+]", logger="tifffile"),
    Format("PGM", "formats.netpbm", (".pgm", ".ppm", ".pnm"), rb"P[2356](?:\s|#[^\r\n]*+)++\d+[\s#]"),
    Format("PBM", "formats.netpbm", (), _PBM),
    Format("BMP", "formats.bmp", (".bmp",), rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0"),
    Format("JPEG", "formats.jpeg", (".jpg", ".jpeg"), rb"\xff\xd8\xff[\xc0-\xc4\xdb\xe0-\xef\xfe]"),
    Format("FITS", "instruments.fits", (".fits", ".fit", ".fts"), rb"SIMPLE  =", certain=True, has_datasets=True),
    Format("MATLAB", "instruments.matlab", (), _MATLAB, certain=True, has_datasets=True),
    Format("HDF5", "instruments.hdf5", (), _HDF5, certain=True, has_datasets=True, logger="tifffile"),
    Format("DataRay WCF", "instruments.wcf", (), rb"\.IRD"),
    Format("Phantom CINE", "instruments.cine", (), rb"CI\x2c\0[\0-\x02]\0[\0\x01]\0"),
    Format("Norpix SEQ", "instruments.seq", (), rb"\xed\xfe\0\0"),
    Format("AVI", "instruments.video", (), rb"RIFF.{4}AVI ", certain=True),
    Format("MKV", "instruments.video", (), rb"\x1a\x45\xdf\xa3.{0,64}(?:matroska|webm)", certain=True),
    Format("MP4", "instruments.video", (), rb".{4}(?:ftyp(?!hei|mif1|avif|crx )|moov|mdat)|\0\0\0\x08wide"),
    Format("DICOM", "instruments.dicom", (), _BARE_DICOM),
    _PHOTRON,
    _SPE,
)
_BY_SUFFIX = {suffix: format for format in (*FORMATS, TEXT) for suffix in format.suffixes}
# An .mraw is bare pixels, and some programs leave the mark out of an .spe. Only their names tell these two.
_UNMARKED = {".mraw": _PHOTRON._replace(certain=False), ".spe": _SPE}
_FOREIGN = {
    rb"GIF8[79]a": "a GIF",
    rb"PK\x03\x04[\x0a\x14\x2d]\0": "a ZIP archive or a workbook",
    rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1": "a binary Office document, or a microscope's file of that kind",
    rb"\x1f\x8b\x08[\0\x08]": "compressed with gzip twice",
    rb"BZh[1-9]1AY&SY|\xfd7zXZ\0|\x28\xb5\x2f\xfd|\x1f\x9d\x90": "compressed with bzip2, xz, zstd or compress",
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07": "a 7-Zip or RAR archive",
    rb".{257}ustar[\0 ]": "a tar archive",
    rb"%PDF-\d": "a PDF",
    rb"RIFF.{4}WEBP": "a WebP picture",
    rb"RIFF.{4}WAVE": "a sound file",
    rb".{4}ftyp": "a HEIF, AVIF or Canon raw picture",
    rb"\0\0\0\x0cjP  \r\n|\xff\x4f\xff\x51\0": "a JPEG 2000 picture",
    rb"\0\0\0\x0cJXL \r\n": "a JPEG XL picture",
    rb"8BPS\0[\x01\x02]": "a Photoshop picture",
    rb"v/1\x01\x02": "an OpenEXR picture",
    rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11|\0\0\x01\xba[\x21\x44]|FLV\x01|OggS\0": "a video other than AVI, MP4 or MKV",
    rb"\x0e\x03\x13\x01\0": "an HDF4 file",
    rb"CDF[\x01\x02\x05]\0": "a classic netCDF file",
    rb"(?:.\0\0\0.{3}\0.{3}\0[\0\x01]\0\0\0[\x02-\x40]\0\0\0|\0\0[\x03\x04].\0.{3}\0.{3}\0\0\0[\0\x01]\0\0\0[\x02-\x40])"
    rb"[A-Za-z]\w{0,62}\0": "a MATLAB 4 file",
    rb"ZISRAWFILE": "a Zeiss CZI file",
    rb"\xda\xce\xbe\x0a": "a Nikon ND2 file",
    rb"\x70\0\0\0.{4}\x2a.{4}<\0L\0M\0S\0": "a Leica LIF file",
    rb"\0\0\0(?:\x03.{4}|\x04\0\0\0.{5})\0\0\0\x01[\0\x01][\0\x01]\0\0\0": "a Gatan DigitalMicrograph file",
    rb"Andor Technology Multi-Channel File": "an Andor SIF file",
    rb"DCIMG\0": "a Hamamatsu DCIMG file",
    rb"FFF\0[ -~]{4}": "a FLIR thermal recording",
    rb"LUCAM-RECORDER": "a SER video",
    rb"###CBF": "a CBF file",
    rb"NRRD000\d": "an NRRD file",
    rb".{208}MAP [\x11\x44]": "an MRC file",
    rb".{344}n[+i]1\0": "a NIfTI file",
}


def by_content(head: bytes) -> Format | None:
    return next((format for format in FORMATS if re.match(format.signature, head, _ANY_BYTE)), None)


def by_name_alone(path: Path) -> Format | None:
    return _UNMARKED.get(path.suffix.lower())


def by_suffix(path: Path) -> Format | None:
    return _BY_SUFFIX.get(path.suffix.lower())


def foreign_kind(head: bytes) -> str | None:
    """What the file is, if it is of a well-known kind that improc does not read."""
    return next((kind for signature, kind in _FOREIGN.items() if re.match(signature, head, _ANY_BYTE)), None)
