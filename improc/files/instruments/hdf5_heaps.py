"""A guard against the damage on which the HDF5 library never returns.

It steps through a global heap, which holds the file's texts, by the size of each object. One of no size holds it for
ever (the HDF5 File Format Specification, section III.E).
"""

import struct
from typing import Any, BinaryIO

_SIGNATURE = b"GCOL\1\0\0\0"
_HEADER = 16  # of a heap and of each object, with the usual lengths of eight bytes


class CheckedHeaps:
    """A stream that will not give the library a heap that is damaged."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream: Any = stream
        self.seek, self.tell, self.read = stream.seek, stream.tell, stream.read

    def readinto(self, buffer: Any) -> int:
        count: int = self._stream.readinto(buffer)
        if bytes(memoryview(buffer)[: len(_SIGNATURE)]) == _SIGNATURE:
            self._check(self.tell() - count)
        return count

    def _check(self, start: int) -> None:
        after = self.tell()
        self.seek(start + len(_SIGNATURE))
        place, end = start + _HEADER, start + int.from_bytes(self.read(8), "little")
        while place + _HEADER <= end:
            self.seek(place)
            number, size = struct.unpack("<H6xQ", self.read(_HEADER).ljust(_HEADER, b"\0"))
            # Object 0 is the free space, whose size takes in its header.
            step = _HEADER + size + -size % 8 if number else size
            if not _HEADER <= step <= end - place:
                raise OSError("one of its heaps is damaged")
            place += step
        self.seek(after)
