"""Deflated data, unpacked into a nameless scratch file only as far as it is needed."""

import os
import zlib
from contextlib import ExitStack
from tempfile import TemporaryFile
from typing import BinaryIO

from improc.notices import ImprocError
from improc.values.limits import MAX_UNPACKED_BYTES

GZIP, ZLIB, BARE = 31, 15, -15  # how zlib names the wrappers round deflated data
_STEP = 2**16
BEST_RATIO = 1032  # a run of 258 bytes takes at least two bits


class Inflated:
    """What the deflated data at START of STREAM holds."""

    def __init__(
        self, stream: BinaryIO, start: int, wrapper: int, closing: ExitStack, cut_at: int | None = None
    ) -> None:
        """If the data is known to be CUT_AT a place, it holds whatever comes before that."""
        self._cut_at = cut_at
        self._stream, self._next, self._wrapper, self._closing = stream, start, wrapper, closing
        self._inflater = zlib.decompressobj(wrapper)
        self._scratch = closing.enter_context(TemporaryFile(prefix="improc-"))  # noqa: SIM115
        self.size = 0  # so far

    def up_to(self, end: int) -> BinaryIO:
        """The scratch file, once it holds END bytes or all that there are."""
        self._scratch.seek(self.size)
        while self.size < end and self._has_more():
            self._stream.seek(self._next)
            packed = self._stream.read(_STEP if self._cut_at is None else min(_STEP, self._cut_at - self._next))
            try:
                data = self._inflater.decompress(packed, 4 * _STEP)
            except zlib.error as error:
                raise ImprocError(f"its compressed data is damaged ({error})") from error
            if not (packed or data or self._inflater.eof):
                if self._cut_at is not None:
                    break
                raise ImprocError("its compressed data is cut off")
            unread = self._inflater.unused_data if self._inflater.eof else self._inflater.unconsumed_tail
            self._next += len(packed) - len(unread)
            self.size += self._scratch.write(data)
            check_unpacked_size(self.size)
        return self._scratch

    def whole(self) -> BinaryIO:
        """All of it, as a file that can only be read, which is what the libraries expect."""
        self.up_to(MAX_UNPACKED_BYTES + 1).flush()
        stream = self._closing.enter_context(os.fdopen(os.dup(self._scratch.fileno()), "rb"))
        stream.seek(0)
        return stream

    def _has_more(self) -> bool:
        if self._inflater.eof and self._wrapper == GZIP:  # one member may follow another
            self._stream.seek(self._next)
            if self._stream.read(2) == b"\x1f\x8b":
                self._inflater = zlib.decompressobj(GZIP)
        return not self._inflater.eof


def unzipped(stream: BinaryIO, closing: ExitStack) -> BinaryIO:
    inflated = Inflated(stream, 0, GZIP, closing)
    size = stream.seek(-4, 2) + 4
    # The last four bytes give the size, unless the file is cut off, when they are any number at all.
    if (claimed := int.from_bytes(stream.read(4), "little")) <= BEST_RATIO * size:
        check_unpacked_size(claimed)
    return inflated.whole()


def check_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise ImprocError(
            f"it claims to unpack to more than the limit of {MAX_UNPACKED_BYTES:,} bytes; unpack it first"
        )
