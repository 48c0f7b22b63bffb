"""DataRay .wcf: the program's settings, then a header and 16-bit pixels for each frame.

The offsets are those of the maker's WC_IMAGE_DATA structure, whose pixels start 8 bytes before its padded end.
"""

from functools import lru_cache

import numpy as np

from improc.files.contents.frames import Frames
from improc.files.contents.open_file import OpenFile, frames_held, read_exactly
from improc.files.instruments.header import described, utc_time
from improc.notices import ImprocError, note
from improc.values.facts import Facts
from improc.values.picture import Array, check_size

_FIRST_FRAME, _PIXELS, _PADDED_HEADER = 5592, 936, 944
_SHAPE, _PITCH, _MILLISECONDS, _CAPTURED, _GAIN = 20, 32, 320, 584, 664
_UNSAVED = _PIXELS // 2  # the header takes the room of so many pixels at a frame's end


def open_frames(file: OpenFile) -> Frames:
    claimed = file.field(12, "<i")
    size, width, height = file.fields(_FIRST_FRAME + 16, "<3i")
    check_size(width, height)
    count = width * height

    def is_frame(start: int) -> bool:
        return start + _PIXELS <= file.size and file.fields(start + _SHAPE, "<2i") == (width, height)

    # The size that a frame states may leave its header out.
    periods = [each for each in (size, 2 * count + _PADDED_HEADER) if each >= max(2 * count, _PIXELS + 2)]
    period = next((each for each in periods if is_frame(_FIRST_FRAME + each)), periods[0])
    stored = min(count, (period - _PIXELS) // 2)

    def header(index: int, offset: int, code: str) -> tuple[float, ...]:
        return file.fields(_FIRST_FRAME + index * period + offset, code)

    @lru_cache(maxsize=1)
    def load(index: int) -> Array:
        if not is_frame(start := _FIRST_FRAME + index * period):
            raise ImprocError(f"frame {index} is not where the size of frame 0 puts it; save it in a file of its own")
        values = read_exactly(file.stream, start + _PIXELS, 2 * stored).view("<u2")
        return np.pad(values, (0, count - stored)).reshape(height, width)

    def facts(index: int) -> Facts:
        values = load(index).ravel()
        if count <= 2 * _UNSAVED or values[-_UNSAVED:].any() or not values[-2 * _UNSAVED :].any():
            return Facts()
        note(f"the last {_UNSAVED} pixels were not saved, and are masked")
        return Facts(masked=np.arange(count).reshape(height, width) >= count - _UNSAVED)

    return described(
        frames_held(claimed, (file.size - _FIRST_FRAME - _PIXELS - 2 * stored) // period + 1),
        load,
        facts=facts,
        pitch=lambda index: header(index, _PITCH, "<2d"),
        pitch_source="the DataRay header",
        details=lambda index: {
            "exposure": header(index, _MILLISECONDS, "<d")[0] / 1000,
            "gain": header(index, _GAIN, "<d")[0] or None,
            "time": utc_time(header(index, _CAPTURED, "<q")[0]),
        },
    )
