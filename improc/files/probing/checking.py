"""A quick look at whether a dump's content contradicts its layout. The full search runs only on suspicion."""

from pathlib import Path
from typing import BinaryIO

import numpy as np

from improc.files.contents.open_file import read_exactly
from improc.files.probing.offers import read_command
from improc.files.raw.layout import Layout
from improc.files.raw.packings import PACKINGS
from improc.notices import warn
from improc.values.picture import Array

_SAMPLE = 2**13
# Rows are suspect if they differ this many times as much as neighbours do. Rows that are far more alike than distant
# points are in line even where the detail runs across, so they are given more room.
_ROUGH_ROWS, _ROUGH_ROWS_IN_LINE, _FAR_MORE_ALIKE = 2, 12, 0.1
_SMOOTHER = 0.6  # the share of the roughness to which another pairing of rows must bring it
_SAME_LOOK = 0.5  # in the logarithm of each roughness
_OTHER_ROW_LENGTH = 0.03  # a smaller difference may be slanted detail
_ASPECTS = 0.2, 8  # the widths over heights that a camera could have
# Bytes repeat in groups of another size if their mean change falls to this share, from more than noise would give.
_OTHER_GROUP, _NOISE_CHANGE = 0.7, 8
_NEARLY_RANDOM = 78  # the mean change of random bytes is 85
_RAGGED = 1 / 40  # of the full scale, from one pixel to the next

# The roughness of frames that the full search has cleared. It takes as long as reading a thousand, so the frames of
# a batch that look the same, such as interlaced ones, are not each searched again.
_cleared: dict[tuple[Layout, int, bool], list[Array]] = {}


def warn_if_contradicted(path: Path, stream: BinaryIO, size: int, layout: Layout, values: Array) -> None:
    """VALUES are a frame as LAYOUT gave it."""
    if values.ndim != 2 or min(values.shape) < 12:
        return
    with np.errstate(all="ignore"):
        length = min(layout.frame_bytes, _SAMPLE // 4)
        data = read_exactly(stream, layout.offset + (layout.frame_bytes - length) // 2, length)
        across, down, aslant = _roughness(values)
        odd_format = _format_is_suspect(data, layout, across)
        odd_rows = (
            across > 0 and down > (_ROUGH_ROWS if down > _FAR_MORE_ALIKE * aslant else _ROUGH_ROWS_IN_LINE) * across
        )
        if not (odd_format or odd_rows or aslant < _SMOOTHER * down):
            return
        looks, key = np.log([across + 1, down + 1, aslant + 1]), (layout, size, odd_format)
        if any(np.abs(looks - cleared).max() < _SAME_LOOK for cleared in _cleared.get(key, ())):
            return
        if other := _better_layout(stream, size, layout, odd_format, down):
            warn("layout", f"the content does not look like {layout}; try `{read_command(path, other)}`")
        else:
            _cleared[key] = [looks, *_cleared.get(key, ())][:32]


def _better_layout(stream: BinaryIO, size: int, layout: Layout, odd_format: bool, down: float) -> Layout | None:
    from improc.files.probing.ranking import rank

    ranking = rank(stream, size, f"{layout.width}x{layout.height}" if odd_format else "")
    if not ranking.candidates:
        return None
    other = ranking.candidates[0].layout
    same_size = (other.width, other.height) == (layout.width, layout.height)
    if (ranking.doubt and not (odd_format and same_size)) or not other.fills(size):
        return None
    if other.format == layout.format:
        # Test patterns repeat at many lengths, and any of them makes rows alike.
        plain = abs(other.period / other.height / (layout.period / layout.height) - 1) > _OTHER_ROW_LENGTH
        plain &= _ASPECTS[0] < other.width / other.height < _ASPECTS[1]
        plain = plain and 0 < _roughness(other.load(stream, 0))[1] < _SMOOTHER * down
    else:
        plain = odd_format and other.format[1:] != layout.format[1:]  # signed or not, the bytes lie alike
    return other if plain else None


def _roughness(values: Array) -> tuple[float, float, float]:
    """The mean square change to the right, downward, and to the point half a row further on."""
    height, width = values.shape
    tops = np.arange(0, height - 2, min(max(1, values.size // _SAMPLE), height // 12))
    rows, below, further = (values[tops + down].astype(np.float32) for down in range(3))

    def change(first: Array, second: Array) -> float:
        difference = (first - second).ravel()
        return float(difference @ difference) / difference.size

    across, mosaic = change(rows[:, 1:], rows[:, :-1]), change(rows[:, 2:], rows[:, :-2])
    if mosaic < 0.9 * across:  # colours alternate, so the pixel to compare with is the next but one
        across, below = mosaic, further
    return across, change(rows, below), change(rows[:, : width // 2], rows[:, width // 2 : width // 2 * 2])


def _format_is_suspect(data: Array, layout: Layout, across: float) -> bool:
    """Whether the bytes repeat in groups of another size, or repeat well and yet give ragged pixels."""
    packing, levels = PACKINGS[layout.format], data.astype(np.int16)
    changes = {
        lag: int(np.abs(levels[lag:] - levels[:-lag]).sum()) / data.size for lag in {1, 2, 3, 4, 5, packing.size}
    }
    own = changes[packing.size]
    if min(changes.values()) < _OTHER_GROUP * own and own > _NOISE_CHANGE:
        return True
    return (
        packing.size > 1 and own < _NEARLY_RANDOM and not across**0.5 < (packing.white or 256**packing.size) * _RAGGED
    )
