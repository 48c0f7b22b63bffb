"""The picture in numbers."""

import math

import numpy as np

from improc.command import command
from improc.kernels.levels import levels_present
from improc.kernels.strips import over_strips
from improc.notices import counted, note, warn
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result


@command(keys="d i", allows_nan=True)
def info(picture: Picture) -> Result:
    """Report size, depth, statistics, pitch and the file's details.

    `depth` is 8, 16 or float. `bits_used` spans the lowest to the highest bit that any count sets, so 12-bit counts
    give 12 whether they sit in the low or the high bits of a 16-bit word. `std` divides by the number of pixels.
    `pitch_source` says where the pitch came from. `exposure` (in seconds), `gain`, `time` and `description` appear
    where the file gave them.

    Example: info
    """
    statistics = _of_floats(picture) if picture.is_float else _of_counts(picture)
    if picture.masked is not None:
        masked = counted(int(np.count_nonzero(picture.masked)), "masked pixel")
        warn("masked", f"these statistics take in {masked}; `stats` leaves them out")
    depth = "float" if picture.is_float else 8 * picture.pixels.itemsize
    return Result(
        width=picture.width, height=picture.height, depth=depth, white=picture.white, **statistics, **_known(picture)
    )


def _known(picture: Picture) -> dict[str, object]:
    known: dict[str, object] = {}
    if picture.pitch:
        for name, side in zip(("pitch_x_um", "pitch_y_um"), picture.pitch, strict=True):
            known[name] = Measure(side, err=side * picture.facts.pitch_share or None)
        known |= {"pitch_source": source} if (source := picture.facts.pitch_source) else {}
    if picture.facts.setup:
        known["setup"] = picture.facts.setup["name"]
    for name, value in picture.facts.details.items():
        known[name] = Measure(value, "s") if name == "exposure" else value
    return known


def _of_counts(picture: Picture) -> dict[str, float]:
    levels, counts = levels_present(picture)
    counts = counts.astype(np.int64)
    total, size = int(levels @ counts), picture.pixels.size
    mask = int(np.bitwise_or.reduce(levels))
    idle = (mask & -mask).bit_length() - 1 if mask else 0
    used = mask.bit_length() - idle
    if idle and levels.size >= 16:
        top = int(picture.white) >> idle << idle
        note(f"{used} bits are in use: every count is a multiple of {2**idle}, so the sensor saturates at {top}")
    std = math.sqrt((levels - total / size) ** 2 @ counts / size)
    return {
        "bits_used": used,
        "min": int(levels[0]),
        "max": int(levels[-1]),
        "mean": total / size,
        "std": std,
        "sum": total,
    }


def _of_floats(picture: Picture) -> dict[str, float]:
    values = picture.pixels
    if picture.non_finite:
        warn("non-finite", f"{counted(picture.non_finite, 'pixel')} of NaN or infinity left out")
        values = values[np.isfinite(values)][:, None] if picture.non_finite < values.size else np.array([[np.nan]])
    low, high = float(values.min()), float(values.max())
    # Worked in units of a power of two, so that squares neither overflow nor vanish.
    unit = 2.0 ** (math.frexp(max(-low, high))[1] - 1)

    def scaled(strip: slice) -> Array:
        return np.divide(values[strip], unit, dtype=np.float64)

    total = float(sum(over_strips(values.shape, lambda strip: scaled(strip).sum())))
    mean = total / values.size
    squares = sum(over_strips(values.shape, lambda strip: np.square(scaled(strip) - mean).sum()))
    return {
        "min": low,
        "max": high,
        "mean": mean * unit,
        "std": math.sqrt(squares / values.size) * unit,
        "sum": total * unit,
    }
