"""Rows and columns that the sensor got wrong along their whole length: dark, dead or bright ones.

Lines are compared with those two away, which have the same colours in a mosaic.
"""

from dataclasses import replace

import numpy as np

from improc.counts.levels import sample
from improc.counts.region import Patch
from improc.counts.robust import robust_sigma
from improc.notices import counted, note
from improc.operations.beams.corrections.blocks import is_filled
from improc.values.facts import if_any
from improc.values.picture import Array

_DEEPEST = 64  # lines; shielded borders are narrower than this
_INNER = 12  # lines beyond those, which show the ordinary step from one to the next
_STRETCHES = 8  # a faulty line is off in all of these, and a beam changes only a few
_SIGMAS = 5  # noise never goes so far in every stretch at once
_LEAST_STEP = 0.003  # of the picture's range: a smaller step does no harm, and a drawn picture has no noise to go by


def with_lines_mended(frame: Patch) -> Patch:
    """FRAME with each lone faulty row or column replaced by the mean of its neighbours."""
    found = [_lone_faulty(lines) for lines in (frame.pixels, frame.pixels.T)]
    count = sum(at.size for at in found)
    if not count:
        return frame
    note(f"{counted(count, 'bright or dead line')} took the mean of the neighbours")
    pixels, picture = frame.pixels.copy(), frame.picture
    for lines, at in zip((pixels, pixels.T), found, strict=True):
        means = lines[at - 2] / 2 + lines[at + 2] / 2
        lines[at] = means if pixels.dtype.kind == "f" else np.rint(means)
    if picture.saturated is not None:
        picture = picture.with_facts(saturated=if_any(picture.saturated & (pixels == frame.pixels)), as_recorded=False)
    return replace(frame, picture=picture, pixels=pixels)


def without_edge_lines(frame: Patch) -> Patch:
    """FRAME less the faulty lines at its edges."""
    pixels = frame.pixels
    few = sample(pixels, 1000)
    least = _LEAST_STEP * (float(few.max()) - float(few.min()))
    faulty = [_faulty_at_start(lines, least) for lines in (pixels, pixels[::-1], pixels.T, pixels.T[::-1])]
    if not any(faulty) or is_filled(pixels):
        return frame
    top, bottom, left, right = faulty
    edges = zip(faulty, ("row", "row", "column", "column"), ("top", "bottom", "left", "right"), strict=True)
    parts = ", ".join(f"{counted(count, kind)} at the {edge}" for count, kind, edge in edges if count)
    note(f"edge lines that are darker or brighter than the rest were left out: {parts}")
    height, width = pixels.shape[0] - top - bottom, pixels.shape[1] - left - right
    return replace(
        frame,
        picture=frame.picture.part((left, top, width, height)),
        pixels=pixels[top : top + height, left : left + width],
        origin=(frame.origin[0] + left, frame.origin[1] + top),
    )


def _lone_faulty(lines: Array) -> Array:
    if min(lines.shape) < 3 * _STRETCHES:
        return np.zeros(0, np.intp)
    levels = _stretch_means(lines, points=2)
    before, after = levels[2:-2] - levels[:-4], levels[2:-2] - levels[4:]
    limit = max(_SIGMAS * robust_sigma(before[:: 1 + len(before) // 64]), _LEAST_STEP * np.ptp(levels))
    suspects = np.flatnonzero(abs(before @ np.ones(_STRETCHES)) > limit * _STRETCHES / 2)
    if not suspects.size:
        return suspects
    # How far each stands above both neighbours, or below both.
    excess = _common_size(np.minimum(before, after).clip(0) + np.maximum(before, after).clip(max=0))[suspects]
    at = suspects + 2
    # A thin beam that crosses the frame has flanks, where a faulty line has a sound one beside it.
    drop = np.maximum(_common_size(levels[at] - levels[at - 1]), _common_size(levels[at] - levels[at + 1]))
    faulty: Array = at[(excess > limit) & (drop > 0.8 * excess)]
    return faulty


def _faulty_at_start(lines: Array, least: float) -> int:
    """How many LINES there are up to the last that steps by more than those farther in, and more than LEAST."""
    depth = min(_DEEPEST, len(lines) // 8)
    if depth < 4 or lines.shape[1] < 2 * _STRETCHES:
        return 0
    levels = _stretch_means(lines[: depth + _INNER + 2], points=12)
    steps = levels[:-2] - levels[2:]
    limit = max(_SIGMAS / 2 * robust_sigma(steps[depth:]), least)
    return int(np.flatnonzero(_common_size(steps[:depth]) > limit).max(initial=-1)) + 1


def _stretch_means(lines: Array, points: int) -> Array:
    """Each line's level in each stretch, from so many POINTS of it."""
    points = min(points, lines.shape[1] // _STRETCHES)
    count = _STRETCHES * points
    chosen = lines[:, np.arange(count) * lines.shape[1] // count].astype(np.float64, order="C")
    means: Array = (chosen.reshape(-1, points) @ np.full(points, 1 / points)).reshape(-1, _STRETCHES)
    return means


def _common_size(steps: Array) -> Array:
    """The size that all of a line's STEPS but one reach, in the same direction."""
    rising = np.sort(steps, axis=-1)
    sizes: Array = np.maximum(rising[..., 1], -rising[..., -2])
    return sizes
