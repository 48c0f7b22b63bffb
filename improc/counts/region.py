"""The counts that a measurement works on: the chosen region, less the dark frame, with masked pixels filled in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from improc.counts.caveats import warn_if_taken_otherwise
from improc.counts.gaps import with_gaps_filled
from improc.effects import drawing_on
from improc.notices import ImprocError
from improc.values.facts import if_any
from improc.values.picture import Array, Picture

Rectangle = tuple[int, int, int, int]


@dataclass(frozen=True)
class Patch:
    """A masked pixel holds a smooth guess, which a search may see and a fit must leave out."""

    picture: Picture  # this part as the camera gave it, with the dark frame's facts too
    pixels: Array  # less the dark frame
    origin: tuple[int, int]  # the (x, y) of its first pixel in the whole picture
    has_dark: bool

    @property
    def masked(self) -> Array | None:
        return self.picture.masked

    @cached_property
    def usable(self) -> Array:
        return np.ones(self.pixels.shape, bool) if self.masked is None else ~self.masked

    @cached_property
    def low(self) -> float:
        return float(self.pixels.min())

    @cached_property
    def span(self) -> float:
        """From the lowest value to the highest, or 1 if they are the same."""
        return float(self.pixels.max()) - self.low or 1.0

    @cached_property
    def values(self) -> Array:
        """The pixels from 0 to 1 in single precision, which any filter can take."""
        # Halves, since the span of two finite values may not be finite.
        half_span = float(self.pixels.max()) / 2 - self.low / 2 or 1.0
        values: Array = ((self.pixels / 2 - self.low / 2) / half_span).astype(np.float32)
        return values


def cut_patch(picture: Picture, region: Rectangle | None = None, dark: Picture | None = None) -> Patch:
    if dark is not None:
        if dark.shape != picture.shape:
            raise ImprocError(f"the dark frame is {dark}; give one of {picture.width}x{picture.height}")
        warn_if_taken_otherwise(picture, dark, "the dark frame")
        picture = drawing_on(picture.with_facts(saturated=picture.saturated), [dark])
    left, top, width, height = region or (0, 0, picture.width, picture.height)
    if (height, width) != picture.shape:
        picture = picture.part(region)
    masked = picture.masked
    if masked is not None:
        picture = _filled(picture, masked)
    pixels = picture.pixels
    if dark is not None:
        levels = dark.pixels[top : top + height, left : left + width]
        levels = levels if masked is None else _filled_counts(levels, masked)
        pixels = np.subtract(pixels, levels, dtype=np.result_type(pixels, levels, np.float32))
        if not np.isfinite(pixels).all():
            raise ImprocError("the picture and the dark frame differ by more than a float can hold")
    return Patch(picture, pixels, (left, top), dark is not None)


def unmasked_part(picture: Picture, region: Rectangle | None) -> Rectangle | None:
    """REGION without the rows and columns at its rim that are wholly masked."""
    if picture.masked is None:
        return region
    left, top, width, height = region or (0, 0, picture.width, picture.height)
    masked = picture.masked[top : top + height, left : left + width]
    columns, rows = (np.flatnonzero(~masked.all(axis=axis)) for axis in (0, 1))
    if not rows.size:
        return region
    return left + int(columns[0]), top + int(rows[0]), int(np.ptp(columns)) + 1, int(np.ptp(rows)) + 1


def _filled(picture: Picture, masked: Array) -> Picture:
    if masked.all():
        raise ImprocError("every pixel to be measured is masked; `mask none` brings them back")
    saturated = None if picture.saturated is None else if_any(picture.saturated & ~masked)
    filled = picture.with_pixels(_filled_counts(picture.pixels, masked))
    return filled.with_facts(picture.facts, saturated=saturated, as_recorded=False)


def _filled_counts(pixels: Array, masked: Array) -> Array:
    filled = with_gaps_filled(pixels, ~masked)
    return (filled if pixels.dtype.kind == "f" else np.rint(filled)).astype(pixels.dtype)
