"""Bringing two frames of one scene into line."""

from improc.alignment.frames import full_size
from improc.alignment.moving import find_motion, moved_by
from improc.command import command
from improc.effects import OWN
from improc.kernels.resampling import Interpolation
from improc.kinds import Edge, Region
from improc.operations.combine.operands import check_same_size
from improc.values.picture import Picture


@command(keys="c r", asks="file rotation", effect=OWN)
def register(
    picture: Picture,
    file: Picture,
    *,
    rotation: bool = False,
    region: Region | None = None,
    method: Interpolation = "cubic",
    edge: Edge = "zero",
) -> Picture:
    """Find how far the picture has moved from FILE, and move it back.

    The picture is FILE turned by `angle` about its middle, then moved right by `dx` and down by `dy`. Gain, offset,
    lighting and part of the content may differ. Masked pixels and the sensor's own pattern are left out. A poor match
    is refused, and a doubtful one is warned of.

    file: picture to line up with
    rotation: also find a turn of up to 10 degrees
    region: X,Y,W,H of a mark in FILE to follow, instead of the whole frame
    method: how to find values between pixels
    edge: what moves in from outside
    Example: shift 4.5 -3; register scene.pgm
    Example: rotate 2; register scene.pgm rotation=yes
    Example: shift 4.5 -3; register scene.pgm region=16,14,104,104
    """
    check_same_size(picture, file, "the file")
    box = region and (region[0], region[1], region[0] + region[2], region[1] + region[3])
    motion, found = find_motion(picture, file, "the file", rotation, box)
    return moved_by(picture, full_size(picture).matrix(motion), method, edge).with_result(found)
