"""Whether a dump's content contradicts the layout that it is read with.

Every frame gets a glance, and one that looks odd a closer look. The full search takes as long as reading a thousand
frames, so it runs only where another layout promises to be smoother.
"""

import math
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from improc.files.contents.open_file import read_exactly
from improc.files.probing.offers import read_command
from improc.files.probing.usual import FLATTEST, TALLEST
from improc.files.raw.layout import Layout
from improc.files.raw.packings import COMMON_GROUP, PACKINGS
from improc.notices import warn
from improc.values.picture import Array

_ROWS = 12  # that are sampled; a smaller picture shows too little
_RUNS = 16  # of bytes, that are sampled for the format
_ROUGHER = 2  # a scene's mean square change is much the same across and down, and seldom differs by this factor
_FAR = 10  # rows this many times more alike than distant points are in line, unless as much rougher than neighbours
_SMOOTHER = 0.6  # the share of the mean square change to which another layout must bring it
_FEWER_BITS = 0.3  # a byte, that another format must save; that is well above the scatter of the sample
_OTHER_ROW_LENGTH = 0.03  # a smaller difference may be slanted detail
_RAGGED = 1 / 40  # of the full scale, from one pixel to the next; wrongly unpacked bits give more
# One format for each way to place the high bytes. The others look like one of these, or would win by ignoring bits.
_RIVALS = (
    *("u8", "u16le", "u16be", "u32le", "u32be", "rgb24"),
    *("mono10p", "mono12p", "mono12packed", "mipi10", "mipi12", "msb10", "msb12"),
)


class _Roughness(NamedTuple):
    """The mean square change to the next pixel, to the next of its colour across and down, and over half a row."""

    adjacent: float
    across: float
    down: float
    distant: float

    @property
    def rows_are_unlike(self) -> bool:
        in_line = self.distant > _FAR * self.down
        return self.down > (_FAR if in_line else _ROUGHER) * self.across > 0 or self.distant < _SMOOTHER * self.down


def warn_if_contradicted(path: Path, stream: BinaryIO, size: int, layout: Layout, values: Array) -> None:
    """VALUES are a frame as LAYOUT gave it."""
    if values.ndim != 2 or min(values.shape) < _ROWS:
        return
    with np.errstate(all="ignore"):
        rows = _sampled_rows(values)
        roughness = _roughness(rows)
        odd_rows = roughness.rows_are_unlike and _other_length_is_smoother(values, rows, roughness)
        odd_format = _is_ragged(layout, rows, roughness) and _other_format_is_smoother(stream, layout)
        if (odd_rows or odd_format) and (other := _better_layout(stream, size, layout, odd_format, roughness)):
            warn("layout", f"the content does not look like {layout}; try `{read_command(path, other)}`")


def _sampled_rows(values: Array) -> Array:
    """Rows from all over VALUES, the rows below those, and the rows below those again."""
    step = len(values) // _ROWS
    return np.array([values[:-2:step], values[1:-1:step], values[2::step]], np.float32)


def _change(first: Array, second: Array) -> float:
    difference = (first - second).ravel()
    return float(difference @ difference) / difference.size


def _change_along(rows: Array, lag: int) -> float:
    return _change(rows[:, lag:], rows[:, :-lag])


def _roughness(sampled: Array) -> _Roughness:
    rows, below, further = sampled
    adjacent, over_two, distant = (_change_along(rows, lag) for lag in (1, 2, rows.shape[1] // 2))
    if over_two < 0.9 * adjacent:  # the colours of a mosaic alternate
        return _Roughness(adjacent, over_two, _change(rows, further), distant)
    return _Roughness(adjacent, adjacent, _change(rows, below), distant)


def _is_ragged(layout: Layout, sampled: Array, roughness: _Roughness) -> bool:
    """Whether the pixels jump about as wrongly unpacked ones do."""
    packing = PACKINGS[layout.format]
    if roughness.adjacent**0.5 < _RAGGED * (packing.white or 256**packing.size):
        return False
    if packing.size > 1:
        return True
    # The bytes of wider pixels would repeat in groups: of two or four, of three, or of five.
    run = sampled[0].ravel()
    adjacent, *grouped = (float(np.abs(run[lag:] - run[:-lag]).sum()) for lag in (1, 3, 4, 5))
    return min(grouped) ** 2 < _SMOOTHER * adjacent**2


def _other_length_is_smoother(values: Array, rows: Array, roughness: _Roughness) -> bool:
    """Whether the pixels repeat better at some other distance than a row."""
    # Row noise and interlacing give each row a level of its own, and are no fault of the layout.
    if not _roughness(rows - rows.mean(axis=2, keepdims=True)).rows_are_unlike:
        return False
    width = values.shape[1]
    shortest, longest = (int(math.sqrt(aspect * values.size)) for aspect in (TALLEST, FLATTEST))
    starts = np.linspace(0, values.size - width - longest, _ROWS).astype(int)
    runs = np.stack([values.ravel()[start : start + width + longest] for start in starts]).astype(np.float64)
    # The sum of (a - b)^2 at each distance, where a is a run's first row, as a^2 + b^2 - 2ab.
    length = 1 << runs.shape[1].bit_length()
    products = np.fft.irfft((np.fft.rfft(runs[:, :width], length).conj() * np.fft.rfft(runs, length)).sum(axis=0))
    energy = np.r_[0, np.square(runs).sum(axis=0).cumsum()]
    changes = energy[width] + energy[width:] - energy[:-width] - 2 * products[: longest + 1]
    best = shortest + int(changes[shortest:].argmin())
    # Under stripes that run across, the change only grows with the distance, and its least is no dip.
    is_dip = changes[best] < changes[best * 3 // 4]
    return bool(is_dip and _differ(best, width) and changes[best] / (_ROWS * width) < roughness.down)


def _differ(length: float, other: float) -> bool:
    return abs(length / other - 1) > _OTHER_ROW_LENGTH


def _other_format_is_smoother(stream: BinaryIO, layout: Layout) -> bool:
    """By the bits that it takes to code some runs of bytes, as in `coding`, but far more roughly."""
    step = layout.stride or COMMON_GROUP  # so that each run starts a group
    length = min(COMMON_GROUP, layout.row_bytes) if layout.stride else COMMON_GROUP
    last = (layout.frame_bytes - length) // step
    if last < _RUNS or length < COMMON_GROUP / 2:
        return False
    starts = (layout.offset + step * (last * run // _RUNS) for run in range(1, _RUNS + 1))
    runs = np.stack([read_exactly(stream, start, length) for start in starts])

    def bits(format: str) -> float:
        packing = PACKINGS[format]
        values = packing.unpack(runs, length // packing.size * packing.pixels).astype(np.float32)
        change = min(float(np.abs(values[:, lag:] - values[:, :-lag]).sum()) for lag in (1, 2)) / values.size
        return math.log2(1 + 2 * math.e * change) * values.size / runs.size

    own = bits(layout.format)
    return not math.isfinite(own) or any(bits(format) < own - _FEWER_BITS for format in _RIVALS)


def _better_layout(stream: BinaryIO, size: int, layout: Layout, odd_format: bool, own: _Roughness) -> Layout | None:
    from improc.files.probing.ranking import rank

    ranking = rank(stream, size, f"{layout.width}x{layout.height}" if odd_format else "")
    if not ranking.candidates:
        return None
    other = ranking.candidates[0].layout
    same_size = (other.width, other.height) == (layout.width, layout.height)
    if (ranking.doubt and not (odd_format and same_size)) or not other.fills(size):
        return None
    if other.format != layout.format:
        # Signed or not, the bytes lie alike.
        return other if odd_format and other.format[1:] != layout.format[1:] else None
    # Test patterns repeat at many lengths, and any of them makes rows alike.
    other_rows = _differ(other.period / other.height, layout.period / layout.height)
    if not (other_rows and TALLEST < other.width / other.height < FLATTEST and other.height >= _ROWS):
        return None
    return other if 0 < _roughness(_sampled_rows(other.load(stream, 0))).down < _SMOOTHER * own.down else None
