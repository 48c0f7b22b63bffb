"""The geometry of IMPROC."""

import numpy as np

from improc.command import Interview, command
from improc.effects import MOVES
from improc.kernels.blocks import block_sums, repeat
from improc.kinds import Size
from improc.notices import ImprocError
from improc.values.picture import Picture, check_size


@command(keys="i d", allows_nan=True, effect=MOVES)
def demagnify(picture: Picture) -> Picture:
    """Shrink the picture to half size, centred on black.

    Example: demagnify
    """
    sums = block_sums(np.pad(picture.pixels, ((0, picture.height % 2), (0, picture.width % 2)), "edge"), 2, 2)
    top, left = picture.height // 4, picture.width // 4
    pixels = np.zeros_like(picture.pixels)
    pixels[top : top + sums.shape[0], left : left + sums.shape[1]] = sums / 4 if picture.is_float else (sums + 2) // 4
    return picture.with_pixels(pixels).with_pitch_scaled(2, 2, left, top)


@command(keys="i m", allows_nan=True, effect=MOVES)
def magnify(picture: Picture) -> Picture:
    """Enlarge the middle of the picture twice, to fill the frame.

    Example: magnify
    """
    height, width = picture.pixels.shape
    top, left = height // 4, width // 4
    middle = picture.pixels[top:, left:][: (height + 1) // 2, : (width + 1) // 2]
    return picture.with_pixels(repeat(middle, 2, 2)[:height, :width]).with_pitch_scaled(0.5, 0.5, -2 * left, -2 * top)


def _ask_resolution(ask: Interview) -> None:
    ask.give(size=ask.option("Resolution", {str(step + 1): f"{16 << step}x{15 << step}" for step in range(5)}))


@command(keys="i r", asks=_ask_resolution, allows_nan=True, effect=MOVES)
def resolution(picture: Picture, size: Size) -> Picture:
    """Change the number of pixels by a whole ratio.

    Going down, a pixel is its block's sum div the area. Going up, pixels are repeated.

    size: new width and height
    Example: resolution 64x60
    """
    (width, height), pixels = size, picture.pixels
    check_size(width, height)
    if any(old % new and new % old for old, new in ((picture.width, width), (picture.height, height))):
        raise ImprocError(
            f"size={width}x{height} will not do; give whole multiples or divisors of {picture.width}x{picture.height}, "
            "or use `resize`"
        )
    across, down = max(1, picture.width // width), max(1, picture.height // height)
    if (area := across * down) > 1:
        sums = block_sums(pixels, across, down)
        pixels = (sums / area if picture.is_float else sums // area).astype(pixels.dtype)
    pixels = repeat(pixels, width // pixels.shape[1], height // pixels.shape[0])
    return picture.with_pixels(pixels).with_pitch_scaled(picture.width / width, picture.height / height)
