"""Writing frames one after another into one file: a TIFF of many pages, or a raw dump with its sidecar."""

from contextlib import ExitStack, suppress
from pathlib import Path
from types import TracebackType
from typing import Annotated, Any, BinaryIO

from improc.files.disk.storage import explaining, located, open_recording, remove, rename, writing
from improc.files.pictures.signatures import by_suffix
from improc.files.raw.saving import warn_if_misnamed
from improc.files.raw.sidecar import sidecar_path, write_sidecar
from improc.kinds import File
from improc.notices import ImprocError, note
from improc.values.facts import union
from improc.values.picture import Array, Picture

_RAW_FORMATS = {"uint8": "u8", "uint16": "u16le", "float32": "f32le", "float64": "f64le"}
_TIFF_BYTES = 2**32 - 2**20  # beyond this it must be a BigTIFF, which ImageJ opens only through Bio-Formats
_PAGE_BYTES = 2**12  # a page's tags and label, at most


class _StackName(File):
    def __init__(self) -> None:
        super().__init__("output")

    def convert(self, value: Any) -> Path:
        path = super().convert(value)
        if not isinstance(path, Path) or ((kind := by_suffix(path)) and kind.name != "TIFF"):
            raise ValueError
        return path

    def expects(self, picture: Picture | None = None) -> str:
        return "a file name that ends in .tif or .raw"


StackFile = Annotated[Path, _StackName()]


class StackWriter:
    """A context, at whose good end the file appears, unless it has no frames. EXPECTED is their number, if known."""

    def __init__(self, path: Path, expected: int | None) -> None:
        self.path, self.count, self._expected = path, 0, expected
        self._open = ExitStack()
        self._first: Picture | None = None
        self._tiff: Any = None
        self._room = float("inf")

    def __enter__(self) -> "StackWriter":
        return self

    def add(self, picture: Picture, seconds: float | None = None) -> None:
        """A frame that is refused leaves those before it sound."""
        pixels, first = picture.pixels, self._first or self._begin(picture)
        if self._stream.tell() + pixels.nbytes > self._room:
            raise ImprocError(f"{self.path} has reached 4 GB, the most for a TIFF; give frames=, or a name in .raw")
        if self._tiff:
            from improc.files.formats.tiff.writing import write_page

            write_page(self._tiff, picture, seconds)
        elif (str(picture), pixels.dtype, picture.pitch) != (str(first), first.pixels.dtype, first.pitch):
            raise ImprocError(f"{self.path} holds frames of one size, depth and pitch, and these differ; write a .tif")
        else:
            self._stream.write(_little_endian(picture).data)
            # One sidecar speaks for all the frames.
            self._first = first.with_facts(saturated=union(first.facts.saturated, picture.facts.saturated))
        self.count += 1

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, at: TracebackType | None) -> None:
        if error:
            self._open.__exit__(kind, error, at)
            return
        with self._open:
            self._describe(self.path, self.count)

    def _describe(self, path: Path, count: int | None) -> None:
        if (first := self._first) and not by_suffix(self.path):
            write_sidecar(path, first, _RAW_FORMATS[first.pixels.dtype.name], _little_endian(first), count)

    def _opened(self) -> BinaryIO:
        return self._open.enter_context(writing(self.path))

    def _begin(self, first: Picture) -> Picture:
        self._first = first
        self._stream = self._opened()
        if not by_suffix(self.path):
            warn_if_misnamed(self.path)
            return first
        from improc.files.formats.tiff.writing import writer_on

        if big := (self._expected or 0) * (first.pixels.nbytes + _PAGE_BYTES) > _TIFF_BYTES:
            note(f"{self.path} is a BigTIFF, since it will pass 4 GB; ImageJ opens it through Bio-Formats")
        self._room = self._room if big else _TIFF_BYTES
        self._tiff = self._open.enter_context(writer_on(self._stream, big=big))
        return first


class Recording(StackWriter):
    """For frames that cannot be had again. Whatever stops it, those that were written whole can be read."""

    _unfinished: Path | None = None
    _size = 0  # with the last whole frame

    def add(self, picture: Picture, seconds: float | None = None) -> None:
        count = self.count
        with explaining("write", self.path):
            try:
                super().add(picture, seconds)
                self._stream.flush()
                self._size = self._stream.seek(0, 2)
            except OSError:
                self.count = count
                raise

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, at: TracebackType | None) -> None:
        if not (unfinished := self._unfinished):
            return
        with suppress(Exception):  # on a full disk; the file is mended below
            self._open.close()
        if not self.count:
            remove(unfinished)
            remove(sidecar_path(unfinished))
            return
        with explaining("write", unfinished), located(unfinished).open("r+b") as stream:
            stream.truncate(self._size)
            if self._tiff:
                from improc.files.formats.tiff.directories import end_chain

                end_chain(stream, self.count)
        rename(unfinished, self.path)
        if not self._tiff:
            rename(sidecar_path(unfinished), sidecar_path(self.path))
            with suppress(ImprocError):  # the one that it has will do
                self._describe(self.path, self.count)

    def _opened(self) -> BinaryIO:
        self._unfinished, stream = open_recording(self.path)
        self._open.enter_context(stream)
        self._describe(self._unfinished, None)
        return stream


def _little_endian(picture: Picture) -> Array:
    return picture.pixels.astype(picture.pixels.dtype.newbyteorder("<"), copy=False)
