"""Bringing two frames of one scene into line."""

import math

import numpy as np

from improc.command import command
from improc.effects import OWN, moved_facts
from improc.kernels.resampling import Interpolation, translate, warp
from improc.kinds import Edge, Region
from improc.notices import ImprocError, listening, note
from improc.operations.combine.alignment.estimate import estimate
from improc.operations.combine.alignment.frames import Motion, full_size
from improc.operations.combine.alignment.refine import Fit
from improc.operations.combine.operands import check_same_size
from improc.picture import Array, Picture
from improc.result import Measure, Result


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
    lighting and part of the content may differ. A poor match is refused, and a doubtful one is warned of.

    file: picture to line up with
    rotation: also find a turn of up to 10 degrees
    region: X,Y,W,H of a mark in FILE to follow, instead of the whole frame
    method: how to find values between pixels
    edge: what moves in from outside
    Example: shift 4.5 -3; register scene.pgm
    Example: rotate 2; register scene.pgm rotation=yes
    Example: shift 4.5 -3; register scene.pgm region=16,14,104,104
    """
    motion, found = _found(picture, file, "the file", rotation, region)
    return _moved(picture, full_size(picture).matrix(motion), method, edge).with_result(found)


def aligned(picture: Picture, file: Picture, name: str = "the file") -> tuple[Picture, Result]:
    """FILE moved onto PICTURE, which shows through where FILE does not reach, and what `register` would report."""
    motion, found = _found(picture, file, name, False, None)
    dx, dy = motion[:2]
    shifted = _moved(file, np.array([[1, 0, -dx], [0, 1, -dy]]), "cubic", "nearest")
    moved = shifted.pixels
    pixels = picture.pixels.astype(np.result_type(picture.pixels, moved))
    covered = tuple(
        slice(max(0, round(d)), side + min(0, round(d))) for d, side in zip((dy, dx), moved.shape, strict=True)
    )
    pixels[covered] = moved[covered]
    return picture.with_pixels(pixels).with_facts(shifted.facts), found


def _found(picture: Picture, file: Picture, name: str, rotation: bool, region: Region | None) -> tuple[Motion, Result]:
    check_same_size(picture, file, name)
    for called, frame in (("the picture", picture), (name, file)):
        if frame.non_finite:
            raise ImprocError(f"{called} holds NaN or infinity, so it cannot be aligned; `mend` replaces them")
    box = region and (region[0], region[1], region[0] + region[2], region[1] + region[3])
    fit, score = estimate(picture, file, box, rotation, name)
    return fit.motion, _result(picture, fit, score)


def _moved(picture: Picture, matrix: Array, method: Interpolation, edge: Edge) -> Picture:
    def move(frame: Picture) -> Picture:
        if np.array_equal(matrix[:, :2], np.eye(2)):
            return translate(frame, -matrix[0, 2], -matrix[1, 2], method, edge)
        return warp(frame, matrix, method, edge)

    # Cubic weights overshoot beside black and white, which casts no doubt on the motion.
    with listening() as notices:
        moved = move(picture)
    for warning in notices.warnings:
        note(warning)
    return moved.with_facts(moved_facts(picture, move))


def _result(picture: Picture, fit: Fit, score: float) -> Result:
    (dx, dy, turn, _), errors, (across, down) = fit.motion, fit.errors, picture.pitch or (None, None)
    angle_err = math.degrees(errors[2]) if len(errors) > 2 else None
    return Result(
        dx=Measure.length(dx, across, "how far the picture had moved to the right", errors[0]),
        dy=Measure.length(dy, down, "how far it had moved down", errors[1]),
        angle=Measure(math.degrees(turn), "deg", "how far it had turned, counter-clockwise", angle_err),
        score=Measure(score, "", "correlation of the two where they overlap; 1 is a perfect match"),
    )
