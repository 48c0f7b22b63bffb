"""Results that can be negative, put into a picture whose counts cannot."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from improc.kernels.strips import build, over_strips
from improc.notices import ImprocError, note
from improc.values.picture import Array, Picture

Output = Literal["stretch", "offset", "clip", "float"]

# Stretching looks at every value twice. Those that do not fit in this much memory are computed twice.
_KEPT_BYTES = 48 * 2**20


def build_signed(
    like: Picture,
    values: Callable[[slice], Array],
    output: Output,
    shape: tuple[int, ...] | None = None,
    rows: int | None = None,
) -> Picture:
    """Each strip's VALUES at the depth of LIKE, noting how they were mapped. A float picture takes them as they are."""
    shape = shape or like.pixels.shape
    if like.is_float or output == "clip":
        return build(like, values, shape, rows)
    if output == "float":
        return build(like.with_pixels(np.zeros((1, 1), np.float32)), values, shape, rows)
    kept: dict[int, Array] = {}

    def extremes(strip: slice) -> tuple[float, float]:
        part = values(strip)
        if strip.stop * part[0].nbytes <= _KEPT_BYTES:
            kept[strip.start] = part
        if like.masked is not None and like.shape == shape:
            part = part[~like.masked[strip]]  # a masked value sets no scale
        return (part.min(), part.max()) if part.size else (math.inf, -math.inf)

    lows, highs = np.array(over_strips(shape, extremes, rows) if output == "stretch" else [(0, 0)], np.float64).T
    gain, offset = _mapping(float(lows.min()), float(highs.max()), like.white)

    def levels(strip: slice) -> Array:
        part = kept.pop(strip.start) if strip.start in kept else values(strip)
        mapped: Array = np.multiply(part, gain, dtype=np.float64)
        mapped += offset
        return mapped

    return build(like, levels, shape, rows)


def _mapping(low: float, high: float, white: float) -> tuple[float, float]:
    """The gain and offset that spread LOW to HIGH over the full scale; with nothing to spread, LOW becomes mid-grey."""
    if not math.isfinite(high - low):
        raise ImprocError("a result that holds NaN or infinity cannot be stretched; give output=float")
    # Rounding errors in a flat result must not be stretched into a pattern.
    if high - low > 1e-9 * max(white, high, -low):
        gain, offset = white / (high - low), -low * white / (high - low)
    else:
        gain, offset = 1, (white + 1) // 2 - round(low)
    note(f"level = {gain:.8g} * value {'-' if offset < 0 else '+'} {abs(offset):.8g}")
    return gain, offset
