"""Fewer or more pixels over the same field."""

from typing import Annotated, Literal

from improc.command import command
from improc.effects import MOVES
from improc.kernels.blocks import block_sums, repeat
from improc.kernels.resampling import Interpolation, regrid
from improc.kernels.strips import STRIP_PIXELS, build
from improc.kinds import Number, Pair, Size, Whole
from improc.notices import counted, note
from improc.values.limits import MAX_SIDE, MAX_ZOOM
from improc.values.picture import Array, Picture, check_size


@command(keys="g d", allows_nan=True, effect=MOVES)
def reduce(
    picture: Picture,
    factor: Annotated[tuple[int, int], Pair(Whole(1, MAX_SIDE), like="4x2")],
    *,
    method: Literal["mean", "skip"] = "mean",
) -> Picture:
    """Shrink by a whole factor, making one pixel of each block.

    The mean leaves out columns and rows that do not fill a block. A side shorter than its factor becomes one pixel.

    factor: pixels across and down in a block
    method: the block's mean, or its top-left pixel
    Example: reduce 4
    Example: reduce 1x2 method=skip
    """
    across, down = min(factor[0], picture.width), min(factor[1], picture.height)
    if method == "skip":
        return picture.with_pixels(picture.pixels[::down, ::across]).with_pitch_scaled(across, down)
    (width, columns), (height, rows) = divmod(picture.width, across), divmod(picture.height, down)
    if columns or rows:
        note(f"left out {counted(columns, 'column')} and {counted(rows, 'row')} that fill no block")
    area = across * down

    def means(strip: slice) -> Array:
        sums = block_sums(picture.pixels[strip.start * down : strip.stop * down], across, down)
        return sums / area if picture.is_float else (sums + area // 2) // area

    strip_rows = 4 * STRIP_PIXELS // (picture.width * down) + 1
    return build(picture, means, (height, width), strip_rows).with_pitch_scaled(across, down)


@command(keys="g e", effect=MOVES)
def enlarge(
    picture: Picture,
    factor: Annotated[tuple[float, float], Pair(Number(1, MAX_ZOOM), like="4x2")],
    *,
    method: Interpolation = "nearest",
) -> Picture:
    """Enlarge the whole picture by a factor.

    Pixels are repeated unless another method is asked for.

    factor: enlargement across and down
    method: how to find values between pixels
    Example: enlarge 2
    Example: enlarge 1x1.5 method=cubic
    """
    return _resized(picture, round(picture.width * factor[0]), round(picture.height * factor[1]), method)


@command(keys="g z", effect=MOVES)
def resize(picture: Picture, size: Size, *, method: Interpolation = "linear") -> Picture:
    """Resample the whole picture to any size.

    Shrinking averages, so that fine detail does not alias.

    size: new width and height
    method: how to find values between pixels
    Example: resize 320x200
    """
    return _resized(picture, *size, method)


def _resized(picture: Picture, width: int, height: int, method: Interpolation) -> Picture:
    check_size(width, height)
    if method == "nearest" and not (width % picture.width or height % picture.height):
        across, down = width // picture.width, height // picture.height
        return picture.with_pixels(repeat(picture.pixels, across, down)).with_pitch_scaled(1 / across, 1 / down)
    return regrid(picture, width, height, method)
