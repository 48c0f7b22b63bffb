"""Rows and columns that the sensor got wrong along their whole length: dark, dead or bright ones."""

from dataclasses import replace

import numpy as np

from improc.counts.levels import sample
from improc.counts.region import Patch
from improc.counts.robust import robust_sigma
from improc.notices import counted, note
from improc.operations.beams.spots.sensor import fills_frame
from improc.values.facts import if_any
from improc.values.picture import Array

_DEEPEST = 64  # lines; shielded borders are narrower than this
_SHALLOW = 8  # an odd line this near the edge takes the lines outside it along
_INNER = 12  # lines that show the ordinary step from one to the next
_STRETCHES, _POINTS = 8, 12  # a line is judged in this many stretches, each by this many pixels
_SIGMAS = 5
_LEAST_STEP = 0.003  # of the picture's range: a smaller step does no harm, and a drawn picture has no noise to go by


def without_edge_lines(frame: Patch) -> Patch:
    """FRAME less the faulty lines at its edges."""
    pixels = frame.pixels
    few = sample(pixels, 1000)
    least = _LEAST_STEP * (float(few.max()) - float(few.min()))
    faulty = [_faulty_at_start(lines, least) for lines in (pixels, pixels[::-1], pixels.T, pixels.T[::-1])]
    if not any(faulty) or fills_frame(pixels):
        return frame
    top, bottom, left, right = faulty
    edges = zip(faulty, ("row", "row", "column", "column"), ("top", "bottom", "left", "right"), strict=True)
    parts = ", ".join(f"{counted(count, kind)} at the {edge}" for count, kind, edge in edges if count)
    note(f"edge lines that are darker or brighter than the rest were left out: {parts}")
    height, width = pixels.shape[0] - top - bottom, pixels.shape[1] - left - right
    picture = frame.picture.part((left, top, width, height))
    return replace(
        frame,
        picture=picture,
        pixels=pixels[top : top + height, left : left + width] if frame.has_dark else picture.pixels,
        origin=(frame.origin[0] + left, frame.origin[1] + top),
    )


def with_lines_mended(frame: Patch) -> Patch:
    """FRAME with each lone faulty row or column replaced by the mean of its neighbours."""
    found = [_lone_faulty(lines) for lines in (frame.pixels, frame.pixels.T)]
    if not (count := sum(at.size for at in found)):
        return frame
    note(f"{counted(count, 'bright or dead line')} took the mean of the neighbours")
    pixels, picture = frame.pixels.copy(), frame.picture
    for lines, at in zip((pixels, pixels.T), found, strict=True):
        means = lines[at - 2] / 2 + lines[at + 2] / 2
        lines[at] = means if pixels.dtype.kind == "f" else np.rint(means)
    if picture.saturated is not None:
        picture = picture.with_facts(saturated=if_any(picture.saturated & (pixels == frame.pixels)), as_recorded=False)
    return replace(frame, picture=picture, pixels=pixels)


def _faulty_at_start(lines: Array, least: float) -> int:
    depth = min(_DEEPEST, len(lines) // 8)
    if depth < 4 or lines.shape[1] < 2 * _STRETCHES:
        return 0
    levels = _stretch_means(lines[: depth + _INNER + 2])
    steps = levels[:-2] - levels[2:]  # two apart, lines have the same colours in a mosaic
    slope = steps[depth:].sum(axis=0) / _INNER
    steps -= slope
    # Noise that a whole line shares does not average away along it.
    noise = max(
        _SIGMAS / 2 * robust_sigma(steps[depth:]),
        _SIGMAS * float(np.linalg.norm(steps[depth:].sum(axis=1))) / _STRETCHES / _INNER**0.5,
    )
    limit, odd = max(noise, least), np.zeros(depth, bool)
    if depth > 2 * _SHALLOW:  # lines that fade towards the edge differ little from the next
        fading = levels[: 2 * _SHALLOW] - levels[_SHALLOW : 3 * _SHALLOW] - slope * _SHALLOW / 2
        odd[: 2 * _SHALLOW] = _common_size(fading) > max(1.3 * noise, 4 * least)
    odd |= _common_size(steps[:depth]) > limit
    # A faulty line farther in, with sound ones outside it, is mended instead.
    apart = [
        last
        for last in np.flatnonzero(odd)
        if last < _SHALLOW or _common_size(steps[last % 2 : last + 3 : 2].sum(axis=0)) > limit
    ]
    return int(max(apart, default=-1)) + 1


def _lone_faulty(lines: Array) -> Array:
    if min(lines.shape) < 3 * _STRETCHES:
        return np.zeros(0, np.intp)
    levels = _stretch_means(lines, 2)
    before = levels[2:-2] - levels[:-4]
    limit = max(_SIGMAS * robust_sigma(before[:: 1 + len(before) // 64]), _LEAST_STEP * np.ptp(levels))
    if not (suspects := np.flatnonzero(abs(before @ np.ones(_STRETCHES)) > limit * _STRETCHES / 2)).size:
        return suspects
    after = levels[2:-2] - levels[4:]
    excess = np.minimum(before, after).clip(0) + np.maximum(before, after).clip(max=0)
    faulty: Array = suspects[_common_size(excess[suspects]) > limit] + 2
    # A sound line between two faulty ones stands out too, but not from the lines beyond them.
    beyond = (levels[(faulty - 4).clip(0)] + levels[(faulty + 4).clip(max=len(levels) - 1)]) / 2
    # A thin beam that crosses the frame has flanks, where a faulty line has a sound one beside it.
    drop = np.maximum(*(_common_size(levels[faulty] - levels[faulty + step]) for step in (-1, 1)))
    lone: Array = faulty[
        (_common_size(levels[faulty] - beyond) > limit) & (drop > 0.8 * _common_size(excess[faulty - 2]))
    ]
    return lone


def _stretch_means(lines: Array, points: int = _POINTS) -> Array:
    points = min(points, lines.shape[1] // _STRETCHES)
    count = _STRETCHES * points
    chosen = lines[:, np.arange(count) * lines.shape[1] // count].astype(np.float64, order="C")
    means: Array = (chosen.reshape(-1, points) @ np.full(points, 1 / points)).reshape(-1, _STRETCHES)
    return means


def _common_size(steps: Array) -> Array:
    """The size that all of a line's STEPS but one reach, in the same direction. A beam changes only a few."""
    ordered = np.sort(steps, axis=-1)
    sizes: Array = np.maximum(ordered[..., 1], -ordered[..., -2])
    return sizes
