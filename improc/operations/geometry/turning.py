"""Turning, mirroring and moving the picture."""

import math
from typing import Annotated

import numpy as np

from improc.command import command
from improc.effects import MOVES
from improc.kernels.resampling import Interpolation, translate, warp
from improc.kinds import Axis, Edge, Number
from improc.values.limits import MAX_SIDE
from improc.values.picture import Picture, check_size

Displacement = Annotated[float, Number(-MAX_SIDE, MAX_SIDE)]


@command(keys="g t", allows_nan=True, effect=MOVES)
def transpose(picture: Picture) -> Picture:
    """Swap rows and columns.

    Example: transpose
    """
    swapped = picture.with_pixels(picture.pixels.T).with_pitch(picture.pitch and picture.pitch[::-1])
    return swapped.having_moved([(0, 1, 0), (1, 0, 0)])


@command(keys="g f", allows_nan=True, effect=MOVES)
def flip(picture: Picture, axis: Axis) -> Picture:
    """Mirror the picture.

    axis: which way; h swaps left and right, v top and bottom
    Example: flip h
    """
    if axis == "h":
        return picture.with_pixels(picture.pixels[:, ::-1]).having_moved([(-1, 0, picture.width - 1), (0, 1, 0)])
    return picture.with_pixels(picture.pixels[::-1]).having_moved([(1, 0, 0), (0, -1, picture.height - 1)])


@command(keys="g r", effect=MOVES)
def rotate(
    picture: Picture, degrees: float, *, method: Interpolation = "linear", edge: Edge = "zero", expand: bool = False
) -> Picture:
    """Turn the picture counter-clockwise about its middle.

    Quarter turns are exact, and turn the frame too. Other angles are interpolated within the same frame. Where the
    calibrated pixels are not square, the angle is the true one, and shapes keep their true form.

    degrees: angle in degrees, counter-clockwise
    method: how to find values between pixels
    edge: what fills the corners
    expand: enlarge the frame so that no corner is cut off
    Example: rotate 90
    Example: rotate -1.5 method=cubic edge=nearest
    """
    quarters, rest = divmod(degrees % 360, 90)
    cos, sin = math.cos(math.radians(degrees % 360)), math.sin(math.radians(degrees % 360))
    old = np.array([picture.width, picture.height])
    if not rest:
        pitch = picture.pitch[::-1] if picture.pitch and quarters % 2 else picture.pitch
        turned = picture.with_pixels(np.rot90(picture.pixels, int(quarters))).with_pitch(pitch)
        turn = np.rint([[cos, sin], [-sin, cos]])
        return turned.having_moved(np.column_stack([turn, (abs(turn) - turn) @ (old - 1) / 2]))
    turn = np.array([[cos, -sin * picture.aspect], [sin / picture.aspect, cos]])
    width, height = (math.ceil(side - 1e-6) for side in (np.abs(turn) @ old if expand else old))
    check_size(width, height)
    offset = (old - 1) / 2 - turn @ (np.array([width, height]) - 1) / 2
    return warp(picture, np.column_stack([turn, offset]), method, edge, (height, width))


@command(keys="g s", effect=MOVES)
def shift(
    picture: Picture, dx: Displacement, dy: Displacement, *, method: Interpolation = "linear", edge: Edge = "zero"
) -> Picture:
    """Move the picture within its frame, by fractions of a pixel too.

    dx: pixels to the right
    dy: pixels down
    method: how to find values between pixels
    edge: what moves in from outside
    Example: shift 5 -3
    Example: shift 0.25 0 edge=nearest
    """
    return translate(picture, dx, dy, method, edge)
