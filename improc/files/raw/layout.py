"""Where a dump's frames, rows and pixels lie."""

from typing import BinaryIO, NamedTuple

import numpy as np

from improc.files.contents.frames import Frames
from improc.files.contents.open_file import read_exactly
from improc.files.raw.packings import DISTINCT_FORMATS, PACKINGS
from improc.notices import ImprocError, counted, warn
from improc.values.picture import Array, check_size

# The 1987 IMPROC knew a picture by the length of its file.
CLASSIC_SIZES = {240 * 4**step: (16 * 2**step, 15 * 2**step) for step in range(5)}


class Layout(NamedTuple):
    """Without a `stride`, each row follows on from the one before, even in the middle of a byte."""

    width: int
    height: int
    format: str = "u8"
    offset: int = 0
    stride: int | None = None
    gap: int = 0

    @property
    def row_bytes(self) -> int:
        return PACKINGS[self.format].bytes_for(self.width)

    @property
    def frame_bytes(self) -> int:
        """From a frame's first pixel to its last. The last row's padding need not be in the file."""
        if self.stride:
            return self.stride * (self.height - 1) + self.row_bytes
        return PACKINGS[self.format].bytes_for(self.width * self.height)

    @property
    def period(self) -> int:
        """From one frame's start to the next."""
        return (self.stride * self.height if self.stride else self.frame_bytes) + self.gap

    def frames_in(self, size: int) -> int:
        return max(0, (size - self.offset - self.frame_bytes) // self.period + 1)

    def left_over(self, size: int) -> int:
        """The bytes beyond the last whole frame, its padding and its gap."""
        return max(0, size - self.offset - self.frames_in(size) * self.period)

    def fills(self, size: int) -> bool:
        return self.frames_in(size) > 0 and not self.left_over(size)

    def options(self) -> dict[str, str]:
        """As `read` takes it, without the defaults."""
        needed = self._replace(stride=None) if self._rows_are_whole and self.stride == self.row_bytes else self
        return {name: str(value) for name, value in needed._asdict().items() if value}

    def __str__(self) -> str:
        return " ".join(f"{name}={text}" for name, text in self.options().items())

    @property
    def _rows_are_whole(self) -> bool:
        return self.width % PACKINGS[self.format].pixels == 0

    def settled(self, size: int) -> "Layout":
        """Packed rows that end within a group run on, unless the size shows that each starts afresh."""
        if self.stride or self._rows_are_whole or self.fills(size):
            return self
        packing = PACKINGS[self.format]
        strides = self.row_bytes, -(-self.width // packing.pixels) * packing.size
        return next((each for stride in strides if (each := self._replace(stride=stride)).fills(size)), self)

    def load(self, stream: BinaryIO, index: int) -> Array:
        start, packing = self.offset + index * self.period, PACKINGS[self.format]
        if not self.stride:
            flat = packing.unpack(read_exactly(stream, start, self.frame_bytes)[None], self.width * self.height)
            return flat.reshape(self.height, self.width, *flat.shape[2:])
        if self.stride > 4 * self.row_bytes + 4096:  # mostly padding, which need not be read
            rows = np.stack([read_exactly(stream, start + y * self.stride, self.row_bytes) for y in range(self.height)])
        else:
            data = read_exactly(stream, start, self.frame_bytes)
            rows = np.lib.stride_tricks.sliding_window_view(data, self.row_bytes)[:: self.stride]
        return packing.unpack(rows, self.width)


def open_dump(stream: BinaryIO, size: int, layout: Layout) -> Frames:
    check_size(layout.width, layout.height)
    if layout.stride and layout.stride < layout.row_bytes:
        row = f"a row of {layout.width} {layout.format} pixels"
        raise ImprocError(f"stride={layout.stride} will not do; give at least {layout.row_bytes}, the bytes in {row}")
    layout = layout.settled(size)
    total = layout.frames_in(size)
    if not total:
        needed = layout.offset + layout.period - layout.gap
        raise ImprocError(f"{layout} needs {needed} bytes, has {size}{_what_would_fit(layout, size)}")
    if left := layout.left_over(size):
        after = f"{counted(total, 'frame')} of {layout}"
        warn("left-over", f"{counted(left, 'byte')} left over after {after}{_what_would_fit(layout, size)}")
    return Frames(total, lambda index: layout.load(stream, index), PACKINGS[layout.format].white)


def _what_would_fit(layout: Layout, size: int) -> str:
    room = size - layout.offset
    formats = [name for name in DISTINCT_FORMATS if layout._replace(format=name, stride=None).frame_bytes == room]
    fits = [f"format={', '.join(formats)}"] if formats else []
    rows, rest = divmod(room, layout.stride or layout.row_bytes)
    if rows > 0 and not rest:
        fits.append(f"height={rows}")
    stride, rest = divmod(room, layout.height)
    if layout.row_bytes < stride < 2 * layout.row_bytes and not rest:
        fits.append(f"stride={stride}")
    return f"; the size would fit {' or '.join(fits)}" if fits else ""
