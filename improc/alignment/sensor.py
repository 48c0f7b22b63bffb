"""The scene's motion, where the sensor has a pattern of its own that stays in place and draws a match to zero.

Hot pixels and the offsets of lines are taken out. What is left differs from each pixel to the next, so it cannot
match itself if one frame is read only on the black squares of a chessboard, and the other only on the white.
"""

import math
from typing import NamedTuple

import numpy as np

from improc.alignment.estimate import LEAST_SIDE, UNCERTAIN, estimate
from improc.alignment.frames import Level, Motion, pyramid
from improc.alignment.refine import MotionFit, refine
from improc.counts.bad_pixels import without_bad_pixels
from improc.kernels.median import window_medians
from improc.notices import Caveat, ImprocError, listening, note, pass_on
from improc.values.picture import Array, Picture

_SAMPLE_PIXELS = 2**17
_SIGNIFICANT = 5  # standard deviations
# A pattern draws a small shift towards zero by about its share of the slopes' energy.
_LEAST_SHARE = 0.01
# Further from zero than this many of a level's pixels, the smoothed pattern no longer overlaps itself.
_PATTERN_REACH = 4
_HOT = 4  # mean deviations from the median
# Reading half the pixels of a sharp scene can bias a fraction by this many pixels.
_ALIASING = 0.06
_AT_REST = 0.25  # pixels


class _Attempt(NamedTuple):
    fit: MotionFit
    score: float
    warnings: list[Caveat]


def scene_motion(frames: Level, rotation: bool, name: str) -> tuple[MotionFit, float]:
    """What `estimate` gives, unless the sensor's pattern has swayed it."""
    chosen = _attempt(frames, rotation, name)
    if _may_be_swayed(frames, chosen):
        chosen = _without_pattern(frames, chosen, rotation, name)
        if isinstance(chosen, _Attempt) and frames.distance(chosen.fit.motion, Motion()) < _AT_REST:
            chosen = _without_specks(frames, chosen, rotation, name)
    if isinstance(chosen, ImprocError):
        raise chosen
    pass_on(chosen.warnings)
    return chosen.fit, chosen.score


def _attempt(frames: Level, rotation: bool, name: str) -> _Attempt | ImprocError:
    with listening() as notices:
        try:
            return _Attempt(*estimate(frames, rotation, name), notices.warnings)
        except ImprocError as refusal:
            return refusal


def _may_be_swayed(frames: Level, direct: _Attempt | ImprocError) -> bool:
    least = _LEAST_SHARE
    if isinstance(direct, _Attempt) and not direct.warnings:
        moved = frames.distance(direct.fit.motion, Motion())
        if moved > _PATTERN_REACH * direct.fit.step or (not moved and np.array_equal(*frames[:2])):
            return False
        least *= direct.fit.step  # reducing the frames averages the pattern away
    left, top, right, bottom = frames.box
    first, second = (each[top:bottom, left:right] for each in frames[:2])
    skip = 1 + frames.area // _SAMPLE_PIXELS
    return max(_pattern_share(first[::skip], second[::skip]), _pattern_share(first.T[::skip], second.T[::skip])) > least


def _pattern_share(first: Array, second: Array) -> float:
    """How much of the slopes along rows comes from pixel-to-pixel differences that both frames have in one place."""
    first, second = first.astype(np.float32), second.astype(np.float32)
    # Fourth differences pass little that a lens can form, and multiply the variance of white noise by 70.
    one, other = np.diff(first, 4), np.diff(second, 4)
    shared = float(np.mean(one * other))
    chance = math.sqrt(3 * float(np.mean(one**2)) * float(np.mean(other**2)) / one.size)
    if not shared > _SIGNIFICANT * chance:
        return 0.0
    # These weights multiply it by 10.
    slopes = first[:, 4:] - first[:, :-4] + 2 * (first[:, 3:-1] - first[:, 1:-3])
    return shared / 70 / (float(np.mean(slopes**2)) / 10 + 1e-30)


def _without_pattern(
    frames: Level, direct: _Attempt | ImprocError, rotation: bool, name: str
) -> _Attempt | ImprocError:
    """The motion by the chessboard's squares, or DIRECT if that agrees, since it makes fuller use of a sharp scene."""
    first, second = _without_lines(*_without_hot_pixels(frames.picture, frames.reference))
    boards = [
        frames._replace(picture=_from_squares(first, colour), reference=_from_squares(second, 1 - colour))
        for colour in (0, 1)
    ]
    found = _attempt(boards[0], rotation, name)
    if isinstance(found, ImprocError):
        if isinstance(direct, _Attempt) and frames.distance(direct.fit.motion, Motion()) < _AT_REST:
            text = f"only the finest detail matches {name}, and it may be the sensor's own pattern; `flatfield` first"
            return direct._replace(warnings=[Caveat("ambiguous", text)])
        return direct
    found = found._replace(fit=_with_other_squares(found.fit, boards[1]))
    if isinstance(direct, _Attempt) and not direct.warnings:
        gap = frames.distance(direct.fit.motion, found.fit.motion)
        if gap < 2 * found.fit.corner_err + _ALIASING and found.fit.corner_err < UNCERTAIN:
            # The pattern may still have drawn it by as much as the two differ.
            gaps = np.subtract(direct.fit.motion, found.fit.motion)[: len(direct.fit.errors)]
            return direct._replace(fit=direct.fit._replace(errors=np.hypot(direct.fit.errors, gaps)))
    note("both frames have the same pixel-to-pixel pattern, as a sensor has; it was left out of the match")
    return found


def _without_specks(frames: Level, still: _Attempt, rotation: bool, name: str) -> _Attempt:
    """STILL, unless the rest has moved once specks are left out. They may be clusters of hot pixels, or stars."""
    from scipy import ndimage

    medians = [window_medians(Picture.holding(each), (5, 5), "mirror").pixels for each in frames[:2]]
    first, second = (_deviations(frame, median) > _HOT for frame, median in zip(frames[:2], medians, strict=True))
    specks = ndimage.maximum_filter(first & second, 3)
    first, second = (np.where(specks, median, frame) for frame, median in zip(frames[:2], medians, strict=True))
    found = _attempt(frames._replace(picture=first, reference=second), rotation, name)
    if isinstance(found, ImprocError):
        return still
    if frames.distance(found.fit.motion, still.fit.motion) < 3 * found.fit.corner_err + _ALIASING:
        return still
    text = f"specks have stayed where they are in {name}; they were taken for hot pixels, and the rest was followed"
    return found._replace(warnings=[Caveat("ambiguous", text), *found.warnings])


def _with_other_squares(fit: MotionFit, frames: Level) -> MotionFit:
    """The mean of FIT and the same fit to FRAMES, which hold the other half of the pixels."""
    level = pyramid(frames, LEAST_SIDE)[fit.step.bit_length() - 1]
    other = refine(level, fit.motion, len(fit.errors), 0.1)
    if other is None or other.corner_err > 2 * fit.corner_err:
        return fit
    return fit._replace(
        motion=Motion(*np.mean([fit.motion, other.motion], axis=0).tolist()),
        errors=np.hypot(fit.errors, other.errors) / 2,
        corner_err=math.hypot(fit.corner_err, other.corner_err) / 2,
    )


def _without_hot_pixels(first: Array, second: Array) -> tuple[Array, Array]:
    """A pixel that stands out in one frame alone is the scene's, and stays."""
    mended = [without_bad_pixels(each)[0] for each in (first, second)]
    hot = (mended[0] != first) & (mended[1] != second)
    return np.where(hot, mended[0], first).astype(np.float32), np.where(hot, mended[1], second).astype(np.float32)


def _deviations(frame: Array, medians: Array) -> Array:
    """How far each pixel is from the median, as a multiple of the mean distance."""
    away: Array = np.abs(np.subtract(frame, medians, dtype=np.float32))
    away /= float(away[:: 1 + away.size // _SAMPLE_PIXELS].mean()) + 1e-20
    return away


def _without_lines(first: Array, second: Array) -> tuple[Array, Array]:
    """Less the median of each column, and then of each row, if both frames show the same lines that way."""
    for _ in range(2):
        lines = [np.diff(each.mean(axis=0), 4) for each in (first, second)]
        by_pixels = float(np.diff(first[:: 1 + first.size // _SAMPLE_PIXELS], 4).var()) / len(first)
        if np.mean(lines[0] * lines[1]) > 3 * by_pixels:
            first, second = (each - np.median(each, axis=0) for each in (first, second))
        first, second = first.T, second.T
    return first, second


def _from_squares(values: Array, colour: int) -> Array:
    """VALUES on the squares of one COLOUR, and the mean of the four neighbours on the rest."""
    padded = np.pad(values, 1, "reflect")
    out: Array = (padded[1:-1, 2:] + padded[1:-1, :-2] + padded[2:, 1:-1] + padded[:-2, 1:-1]) / 4
    for squares in (np.s_[::2, colour::2], np.s_[1::2, 1 - colour :: 2]):
        out[squares] = values[squares]
    return out
