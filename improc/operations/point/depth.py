"""Changing how a picture holds its values."""

from typing import Annotated

import numpy as np

from improc.command import command
from improc.effects import LINEAR
from improc.kernels.strips import build
from improc.kinds import Choice
from improc.notices import ImprocError, counted, note, warn
from improc.values.picture import Array, Picture


@command(keys="t d", asks="bits stretch", allows_nan=True, effect=LINEAR)
def depth(picture: Picture, bits: Annotated[int | str, Choice(4, 8, 16, "float")], *, stretch: bool = False) -> Picture:
    """Hold the picture in 4, 8 or 16 bits, or as floats.

    Values stay as they are, except that whole numbers round them half up and clip them, with a warning. A float
    picture keeps the full scale that it had.

    bits: the new depth
    stretch: rescale, so that the lowest value becomes 0 and the highest the new full scale
    Example: depth float
    Example: depth 16 stretch=yes
    """
    if picture.non_finite and (stretch or bits != "float"):
        raise ImprocError(
            f"cannot convert NaN or infinity ({counted(picture.non_finite, 'pixel')}); `mend` replaces them"
        )
    pixels = picture.pixels
    if bits == "float":
        like = picture if picture.is_float else picture.with_pixels(np.zeros((1, 1), np.float32))
    else:
        like = Picture(np.zeros((1, 1), np.uint16), 2 ** int(bits) - 1, picture.pitch)
    low = high = 0.0
    if stretch:
        counts = picture.unmasked().pixels
        low, high = float(counts.min()), float(counts.max())
        if low == high:
            warn("flat", f"every pixel is {low:g}, so there is nothing to stretch")
        else:
            note(f"{low:.10g} became 0 and {high:.10g} became {like.white:g}")

    def values(strip: slice) -> Array:
        if low == high:
            return pixels[strip].astype(np.float64) if picture.is_float and not like.is_float else pixels[strip]
        # Halved first, so that the widest range of floats does not overflow.
        return (pixels[strip].astype(np.float64) / 2 - low / 2) / (high / 2 - low / 2) * like.white

    return build(like, values, pixels.shape)
