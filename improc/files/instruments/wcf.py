"""DataRay .wcf: the program's settings, then a header and 16-bit pixels for each frame.

The offsets are those of the maker's WC_IMAGE_DATA structure, whose pixels start 8 bytes before its padded end.
"""

from improc.files.contents.frames import Frames
from improc.files.contents.open_file import OpenFile, frames_held
from improc.files.instruments.header import described, utc_time
from improc.files.raw.layout import Layout
from improc.notices import ImprocError
from improc.values.picture import Array, check_size

_FIRST_FRAME, _PIXELS, _PADDED_HEADER = 5592, 936, 944
_SHAPE, _PITCH, _MILLISECONDS, _CAPTURED, _GAIN = 20, 32, 320, 584, 664


def open_frames(file: OpenFile) -> Frames:
    claimed = file.field(12, "<i")
    period, width, height = file.fields(_FIRST_FRAME + 16, "<3i")
    check_size(width, height)
    pixels = 2 * width * height
    gap = period - pixels if period >= _PIXELS + pixels else _PADDED_HEADER
    layout = Layout(width, height, "u16le", _FIRST_FRAME + _PIXELS, gap=gap)

    def header(index: int, offset: int, code: str) -> tuple[float, ...]:
        return file.fields(_FIRST_FRAME + index * layout.period + offset, code)

    def load(index: int) -> Array:
        if header(index, _SHAPE, "<2i") != (width, height):
            raise ImprocError(f"frame {index} is not where the size of frame 0 puts it; save it in a file of its own")
        return layout.load(file.stream, index)

    return described(
        frames_held(claimed, layout.frames_in(file.size)),
        load,
        pitch=lambda index: header(index, _PITCH, "<2d"),
        pitch_source="the DataRay header",
        details=lambda index: {
            "exposure": header(index, _MILLISECONDS, "<d")[0] / 1000,
            "gain": header(index, _GAIN, "<d")[0] or None,
            "time": utc_time(header(index, _CAPTURED, "<q")[0]),
        },
    )
