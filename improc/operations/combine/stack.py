"""One picture from several frames of the same scene."""

from collections.abc import Sequence
from functools import cache, reduce
from typing import Literal

import numpy as np

from improc.alignment.moving import aligned
from improc.command import command
from improc.effects import LINEAR, drawing_on
from improc.kernels.box import box_type
from improc.kernels.strips import STRIP_PIXELS, build, over_strips
from improc.notices import listening, pass_on, progress
from improc.operations.combine.operands import check_match, numbered
from improc.values.picture import Array, Picture
from improc.values.result import Result

Method = Literal["median", "mean", "max", "min"]


@command(keys="i a", allows_nan=True, effect=LINEAR)
def average(picture: Picture, *files: Picture, align: bool = False) -> Picture:
    """Take the mean of the picture and each FILE, rounded once.

    file: picture to average with
    align: move each FILE onto the picture first
    Example: average core.pgm
    Example: shift 3 2 edge=nearest; average scene.pgm align=yes
    """
    return _stacked(picture, "mean", files, align)


@command(keys="c k", allows_nan=True, effect=LINEAR)
def stack(picture: Picture, method: Method, *files: Picture, align: bool = False) -> Picture:
    """Take the median, mean, maximum or minimum of several pictures.

    The picture and each FILE are combined pixel by pixel. The median drops what only a few frames show, such as sparks
    and cosmic rays; of an even number it is the mean of the middle two. With align=yes, the picture stands in for a
    FILE on the border that the FILE leaves bare.

    method: what to take at each pixel
    file: picture to stack with, or a pattern for several
    align: move each FILE onto the picture first
    Example: stack median core.pgm reticle.pgm
    """
    return _stacked(picture, method, files, align)


def _stacked(picture: Picture, method: Method, files: tuple[Picture, ...], align: bool) -> Picture:
    named = numbered(files)
    check_match(picture, named)
    if not align:
        return drawing_on(_combined([picture, *files], method), files)
    frames, shifts = [picture], []
    for name, file in named.items():
        with listening() as notices:  # holds back each frame's own progress
            moved, found = aligned(picture, file, name)
        pass_on(notices.warnings)
        frames.append(moved)
        shifts.append(found.entries)
        progress(len(shifts) / len(files))
    # With one file, its shift is also given as `register` gives it.
    return drawing_on(_combined(frames, method), frames[1:]).with_result(
        Result(**(shifts[0] if len(files) == 1 else {}), shifts=shifts)
    )


def _combined(frames: Sequence[Picture], method: Method) -> Picture:
    picture = frames[0]
    if method == "mean" and len(frames) == 2 and not (picture.is_float or frames[1].is_float):
        pixels = np.empty_like(picture.pixels)
        over_strips(pixels.shape, lambda s: _halfway(picture.pixels[s], frames[1].pixels[s], pixels[s]))
        return picture.with_pixels(pixels)

    def values(strip: slice) -> Array:
        parts = [frame.pixels[strip] for frame in frames]
        if method in ("max", "min"):
            return reduce(np.maximum if method == "max" else np.minimum, parts)
        parts = _middle(parts) if method == "median" else parts
        return _mean(parts, picture)

    # The median holds a strip of every frame at once.
    rows = max(1, min(STRIP_PIXELS, 2**23 // len(frames)) // picture.width)
    return build(picture, values, rows=rows)


def _halfway(first: Array, second: Array, out: Array) -> None:
    """(first + second + 1) div 2 without a wider type: the bits of either, less half of those that differ."""
    half: Array = first ^ second
    half //= 2
    np.bitwise_or(first, second, out=out)
    out -= half


def _mean(parts: Sequence[Array], like: Picture) -> Array:
    whole = all(part.dtype.kind != "f" for part in parts)
    total: Array = parts[0].astype(box_type(like, len(parts)) if whole else np.float64)
    for part in parts[1:]:
        total += part
    return (total + len(parts) // 2) // len(parts) if whole else total / len(parts)


def _middle(parts: list[Array]) -> list[Array]:
    """The middle value at each pixel, or the middle two."""
    for low, high in _sorting_network(len(parts)):
        parts[low], parts[high] = np.minimum(parts[low], parts[high]), np.maximum(parts[low], parts[high])
    return parts[(len(parts) - 1) // 2 : len(parts) // 2 + 1]


@cache
def _sorting_network(count: int) -> list[tuple[int, int]]:
    """The pairs to put in order, one after another, to sort COUNT values: Batcher's odd-even merge."""
    powers = [2**power for power in range((count - 1).bit_length())]
    return [
        (low, low + gap)
        for run in powers
        for gap in reversed(powers[: run.bit_length()])
        for start in range(gap % run, count - gap, 2 * gap)
        for low in range(start, min(start + gap, count - gap))
        if low // (2 * run) == (low + gap) // (2 * run)
    ]
