"""Moving a frame onto another of the same size, and reporting how far it went."""

import math

import numpy as np

from improc.alignment.estimate import LEAST_SIDE
from improc.alignment.frames import Box, Motion, paired
from improc.alignment.refine import MotionFit
from improc.alignment.sensor import scene_motion
from improc.effects import moved_facts
from improc.kernels.resampling import Interpolation, translate, warp
from improc.kinds import Edge
from improc.notices import ImprocError, listening, note
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result


def aligned(picture: Picture, file: Picture, name: str = "the file") -> tuple[Picture, Result]:
    """FILE moved onto PICTURE, which shows through where FILE does not reach, and what `register` would report."""
    motion, found = find_motion(picture, file, name)
    dx, dy = motion[:2]
    shifted = moved_by(file, np.array([[1, 0, -dx], [0, 1, -dy]]), "cubic", "nearest")
    moved = shifted.pixels
    pixels = picture.pixels.astype(np.result_type(picture.pixels, moved))
    covered = tuple(
        slice(max(0, round(d)), side + min(0, round(d))) for d, side in zip((dy, dx), moved.shape, strict=True)
    )
    pixels[covered] = moved[covered]
    return picture.with_pixels(pixels).with_facts(shifted.facts), found


def find_motion(
    picture: Picture, file: Picture, name: str, rotation: bool = False, box: Box | None = None
) -> tuple[Motion, Result]:
    """How far PICTURE has moved from BOX of FILE, which messages call NAME."""
    for called, frame in (("the picture", picture), (name, file)):
        if frame.non_finite:
            raise ImprocError(f"{called} holds NaN or infinity, so it cannot be aligned; `mend` replaces them")
    frames = paired(picture, file, box)
    if frames.shorter_side < LEAST_SIDE:
        what = "the picture" if box is None else "the region"
        raise ImprocError(f"{what} is {frames.shorter_side} px across; give at least {LEAST_SIDE} each way")
    left, top, right, bottom = frames.box
    if frames.hidden is not None and np.count_nonzero(~frames.hidden[top:bottom, left:right]) < LEAST_SIDE**2:
        raise ImprocError("the mask leaves too little to align; mask less, or use `mask none`")
    fit, score = scene_motion(frames, rotation, name)
    return fit.motion, _result(picture, fit, score)


def moved_by(picture: Picture, matrix: Array, method: Interpolation, edge: Edge) -> Picture:
    def move(frame: Picture) -> Picture:
        if np.array_equal(matrix[:, :2], np.eye(2)):
            return translate(frame, -matrix[0, 2], -matrix[1, 2], method, edge)
        return warp(frame, matrix, method, edge)

    # Cubic weights overshoot beside black and white, which casts no doubt on the motion.
    with listening() as notices:
        moved = move(picture)
    for warning in notices.warnings:
        note(warning)
    return moved.with_facts_from(lambda: moved_facts(picture, move, moved.facts), later=picture.has_maps)


def _result(picture: Picture, fit: MotionFit, score: float) -> Result:
    (dx, dy, turn, _), errors = fit.motion, fit.errors
    angle_err = math.degrees(errors[2]) if len(errors) > 2 else None
    return Result(
        dx=picture.length(dx, "how far the picture had moved to the right", errors[0]),
        dy=picture.length(dy, "how far it had moved down", errors[1], "y"),
        angle=Measure(math.degrees(turn), "deg", "how far it had turned, counter-clockwise", angle_err),
        score=Measure(score, "", "correlation of the two where they overlap; 1 is a perfect match"),
    )
