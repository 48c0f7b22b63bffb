"""The counts that a measurement works on: the chosen region, less the dark frame, with masked pixels filled in."""

from typing import NamedTuple

import numpy as np

from improc.effects import drawing_on
from improc.facts import if_any
from improc.kernels.gaps import with_gaps_filled
from improc.notices import ImprocError
from improc.picture import Array, Picture

Rectangle = tuple[int, int, int, int]


class Frame(NamedTuple):
    """Positions are counted from `origin`, the (x, y) of this part's first pixel in the whole picture."""

    picture: Picture  # as the camera gave it, with the dark frame's facts too
    pixels: Array
    origin: tuple[int, int]
    has_dark: bool

    @property
    def masked(self) -> Array | None:
        return self.picture.masked


def prepare_frame(picture: Picture, dark: Picture | None, region: Rectangle | None) -> Frame:
    if dark is not None:
        if dark.pixels.shape != picture.pixels.shape:
            raise ImprocError(f"the dark frame is {dark}; give one of {picture.width}x{picture.height}")
        picture = drawing_on(picture.with_facts(saturated=picture.saturated), [dark])
    if picture.masked is not None:
        region = _unmasked_part(picture.masked, region or (0, 0, picture.width, picture.height))
    left, top, width, height = region or (0, 0, picture.width, picture.height)
    if (width, height) != (picture.width, picture.height):
        picture = picture.part(region)
    pixels, masked = picture.pixels, picture.masked
    if masked is not None:
        pixels = _filled_pixels(pixels, masked)
        picture = picture.with_pixels(pixels).with_facts(
            picture.facts,
            saturated=None if picture.saturated is None else if_any(picture.saturated & ~masked),
            as_recorded=False,
        )
    if dark is not None:
        levels = dark.pixels[top : top + height, left : left + width]
        levels = levels if masked is None else _filled_pixels(levels, masked)
        pixels = np.subtract(pixels, levels, dtype=np.result_type(pixels, levels, np.float32))
        if not np.isfinite(pixels).all():
            raise ImprocError("the picture and the dark frame differ by more than a float can hold")
    return Frame(picture, pixels, (left, top), dark is not None)


def _filled_pixels(pixels: Array, masked: Array) -> Array:
    filled = with_gaps_filled(pixels, ~masked)
    return (filled if pixels.dtype.kind == "f" else np.rint(filled)).astype(pixels.dtype)


def _unmasked_part(masked: Array, region: Rectangle) -> Rectangle:
    """REGION without the rows and columns at its rim that are wholly masked."""
    left, top, width, height = region
    part = masked[top : top + height, left : left + width]
    columns, rows = (np.flatnonzero(~part.all(axis=axis)) for axis in (0, 1))
    if not rows.size:
        raise ImprocError("every pixel to be measured is masked; `mask none` brings them back")
    return left + int(columns[0]), top + int(rows[0]), int(np.ptp(columns)) + 1, int(np.ptp(rows)) + 1
