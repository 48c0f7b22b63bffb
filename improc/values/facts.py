"""What is known about a picture's counts, beyond their values."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from improc.values.annotations import Affine, Annotation
from improc.values.curves import Curve

Array = NDArray[Any]

# A camera whose counts fill only the low or the high bits of a word stops one step short of these.
_WORD_ENDS = (2**10, 2**12, 2**14, 2**16)
# Counts that stop short of full scale are clipped if their top level holds this many pixels, on this many rows, and
# this many times as many as each of the levels just below. A smooth peak holds about as many at each level.
_PILE_PIXELS, _PILE_ROWS, _PILE_RATIO, _LEVELS_BELOW = 12, 3, 6, 5


class Facts(NamedTuple):
    """The maps are boolean and of the picture's shape, or None where no pixel is marked."""

    saturated: Array | None = None  # read `Picture.saturated`, which adds what the counts themselves show
    masked: Array | None = None  # the pixels that measurements leave out
    as_recorded: bool = True  # no step has changed the counts, so those at the camera's ceiling are saturated
    bent_by: str = ""  # why the counts no longer follow the light, such as "`gamma`" or "JPEG coding"
    smoothed_by: str = ""  # the steps that smoothed or sharpened it
    blur: float = 0.0  # how far they spread a point: a standard deviation in pixels, infinite if unbounded
    details: Mapping[str, str | float] = {}  # the file's `exposure` in seconds, `gain`, `time` and `description`
    data_bar: int = 0  # how many rows at the foot the file says are a microscope's data bar
    pitch_source: str = ""  # where the pitch came from
    pitch_share: float = 0.0  # the pitch's standard uncertainty, as a share of it
    setup: Mapping[str, str] = {}  # the `name`, `digest` and `due` of the set-up applied, and its `corrections`
    black_share: float = 0.0  # of the unlit pixels, how many were clipped at 0 before a set-up's dark hid that
    curve: Curve | None = None  # by which the camera or the file has bent the counts, where that is known
    read_with: Mapping[str, Mapping[str, Any]] = {}  # by its file's identity, the layout or mosaic that `read` was told
    annotations: Sequence[Annotation] = ()

    # What the step at work says of itself. Its declared effect folds these into the facts above, and drops them.
    step_blur: float | None = None
    step_zoom: float = 1.0
    step_move: Affine | None = None

    @property
    def nbytes(self) -> int:
        return sum(marks.nbytes for marks in (self.saturated, self.masked) if marks is not None)


def union(*maps: Array | None) -> Array | None:
    """The pixels that any of MAPS marks. A single map is shared, not copied."""
    found = None
    for marks in maps:
        if marks is not None:
            found = marks if found is None or found is marks else found | marks
    return found


def if_any(marks: Array | None) -> Array | None:
    return marks if marks is not None and marks.any() else None


def without_lone_pixels(marks: Array) -> Array:
    """The marked pixels that touch another, or lie two from one, as those of one colour do in a mosaic.

    Saturated light comes in patches, and a pixel that is saturated alone is a hot one.
    """
    # With a margin of two and flattened, every neighbour is one contiguous slice.
    height, width = marks.shape
    padded = np.zeros((height + 4, width + 2), bool)
    padded[2:-2, :width] = marks
    flat, row = padded.ravel(), width + 2
    near = np.zeros(height * row, bool)
    for offset in (1, -1, 2, -2, row, -row, 2 * row, -2 * row):
        near |= flat[2 * row + offset :][: near.size]
    joined: Array = near.reshape(height, row)[:, :width] & marks
    return joined


def at_ceiling(counts: Array, white: float) -> Array | None:
    """Which of a camera's whole COUNTS are as high as it can give."""
    ceiling = ceiling_of(counts, white)
    return None if ceiling is None else counts == ceiling


def ceiling_of(counts: Array, white: float) -> float | None:
    """The level at which COUNTS are clipped, if they are. It takes little more than one look at each."""
    row_tops = counts.max(axis=1)
    top: float = row_tops.max().item()
    # Floats have no full scale, and can only be seen to pile up.
    full = counts.dtype.kind != "f" and (top == white or _is_top_code(counts, top))
    if not full and np.count_nonzero(row_tops == top) < _PILE_ROWS:
        return None
    rows = np.flatnonzero(row_tops == top)
    sample = counts[rows[:: 1 + rows.size * counts.shape[1] // 2**16]]
    lower = sample[sample < top]
    if lower.size and lower.min() == lower.max():
        return None  # two levels make a drawing or a mask
    return top if full or _piles_up(sample, lower, top) else None


def _is_top_code(counts: Array, top: float) -> bool:
    steps = [end - top for end in _WORD_ENDS if 0 < end - top <= end // 256]
    return bool(steps) and not (counts[:: 1 + len(counts) // 16] % steps[0]).any()


def _piles_up(sample: Array, lower: Array, top: float) -> bool:
    held = sample.size - lower.size
    if held < _PILE_PIXELS or not lower.size:
        return False
    # Without noise elsewhere, a flat top is how the picture was drawn.
    changes = (sample[:, 1:] != sample[:, :-1])[(sample[:, 1:] < top) & (sample[:, :-1] < top)]
    if np.count_nonzero(changes) <= changes.size / 4:
        return False
    tallies = np.unique(lower, return_counts=True)[1] if lower.dtype.kind == "f" else np.bincount(lower)
    return bool(held > _PILE_RATIO * tallies[tallies > 0][-_LEVELS_BELOW:].mean())
