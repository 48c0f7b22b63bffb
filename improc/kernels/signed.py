"""Results that can be negative, put into a picture whose counts cannot."""

from typing import Literal

import numpy as np

from improc.kernels.strips import build
from improc.notices import note
from improc.picture import Array, Picture

Output = Literal["stretch", "offset", "clip", "float"]


def signed_picture(like: Picture, values: Array, output: Output) -> Picture:
    """VALUES at the depth of LIKE, with a note of how they were mapped. A float picture takes them as they are."""
    if like.is_float or output == "float":
        return like.with_pixels(values.astype(like.pixels.dtype if like.is_float else np.float32, copy=False))
    if output == "clip":
        return build(like, lambda strip: values[strip], values.shape)
    low, high = (float(values.min()), float(values.max())) if output == "stretch" else (0.0, 0.0)
    # Rounding dust on a flat result must not be stretched into a pattern.
    if high - low > 1e-6 * like.white:
        gain = like.white / (high - low)
        offset = -low * gain
    else:
        gain, offset = 1.0, (like.white + 1) // 2
    note(f"level = {gain:.6g} * value {'-' if offset < 0 else '+'} {abs(offset):.6g}")
    return build(like, lambda strip: values[strip] * gain + offset, values.shape)
