"""The inspector's state: what is in sight, where the cursor is, and what is marked."""

import math
from fractions import Fraction

import numpy as np

from improc.values.picture import Array, Picture

_CLOSEST = Fraction(1, 8)


class Viewport:
    """The screen has `room` dots across and down, each of `scale` pixels a side. All pairs are (x, y)."""

    def __init__(self, picture: Picture) -> None:
        self.picture, self.size = picture, (picture.width, picture.height)
        self.cursor, self.corner, self.room = picture.centre, (0, 0), (1, 1)
        self.anchor: tuple[int, int] | None = None
        self._zoomed: Fraction | None = None

    @property
    def scale(self) -> Fraction:
        return min(self._zoomed or self._whole_scale, self._whole_scale)

    @property
    def _whole_scale(self) -> Fraction:
        """The scale that just shows everything: a whole number of pixels to a dot, or of dots to a pixel."""
        needed = max(Fraction(side, room) for side, room in zip(self.size, self.room, strict=True))
        return Fraction(math.ceil(needed)) if needed > 1 else max(Fraction(1, math.floor(1 / needed)), _CLOSEST)

    @property
    def span(self) -> tuple[int, int]:
        """How many pixels are in sight."""
        x, y = (min(side, max(1, int(room * self.scale))) for side, room in zip(self.size, self.room, strict=True))
        return x, y

    @property
    def dots(self) -> tuple[int, int]:
        """How many dots they cover."""
        x, y = (min(math.ceil(side / self.scale), room) for side, room in zip(self.span, self.room, strict=True))
        return x, y

    @property
    def pixels(self) -> Array:
        return self._in_sight(self.picture.pixels)

    @property
    def masked(self) -> Array | None:
        return None if self.picture.masked is None else self._in_sight(self.picture.masked)

    @property
    def unmasked_pixels(self) -> Array:
        """Those in sight, or all in sight if every one is masked."""
        masked = self.masked
        return self.pixels if masked is None or masked.all() else self.pixels[~masked]

    def _in_sight(self, whole: Array) -> Array:
        (left, top), (width, height) = self.corner, self.span
        return whole[top : top + height, left : left + width]

    @property
    def region(self) -> tuple[int, int, int, int] | None:
        """X, Y, W, H of the marked rectangle, both corners included."""
        if self.anchor is None:
            return None
        (left, right), (top, bottom) = map(sorted, zip(self.anchor, self.cursor, strict=True))
        return left, top, right - left + 1, bottom - top + 1

    def show(self, picture: Picture) -> None:
        """Another picture, with the same part in sight as far as its size allows."""
        if (picture.width, picture.height) != self.size:
            self.anchor = None
        self.picture, self.size = picture, (picture.width, picture.height)
        self.move(0, 0)

    def resize(self, across: int, down: int) -> None:
        self.room = max(across, 1), max(down, 1)
        self.move(0, 0)

    def move(self, x: int, y: int) -> None:
        """Move the cursor by pixels, and scroll to keep it in sight."""
        self.cursor = _within((self.cursor[0] + x, self.cursor[1] + y), (0, 0), (self.size[0] - 1, self.size[1] - 1))
        (x, y), (width, height) = self.cursor, self.span
        self.corner = _within(self.corner, (x - width + 1, y - height + 1), (x, y))
        self.corner = _within(self.corner, (0, 0), (self.size[0] - width, self.size[1] - height))

    def go_to(self, x: int, y: int) -> None:
        self.move(x - self.cursor[0], y - self.cursor[1])

    def leap(self, x: int, y: int) -> None:
        """Move by tenths of what is in sight."""
        step = max(2, max(self.span) // 10)
        self.move(x * step, y * step)

    def pan(self, x: int, y: int) -> None:
        """Slide the view by quarters of itself; the cursor goes along."""
        (left, top), (width, height) = self.corner, self.span
        wanted = left + x * max(1, width // 4), top + y * max(1, height // 4)
        self.corner = _within(wanted, (0, 0), (self.size[0] - width, self.size[1] - height))
        self.move(self.corner[0] - left, self.corner[1] - top)

    def zoom(self, steps: int) -> None:
        """In or out to the next power of two, about the cursor; 0 shows the whole picture."""
        power = math.ceil(math.log2(self.scale)) if steps > 0 else math.floor(math.log2(self.scale))
        scale = max(Fraction(2) ** (power - steps), _CLOSEST)
        self._zoomed = scale if steps and scale < self._whole_scale else None
        self.corner = self.cursor[0] - self.span[0] // 2, self.cursor[1] - self.span[1] // 2
        self.move(0, 0)

    def go_to_peak(self) -> None:
        pixels = self.pixels
        usable = np.where(np.isfinite(pixels), pixels, -np.inf) if self.picture.non_finite else pixels
        if (masked := self.masked) is not None:
            usable = np.where(masked, -np.inf, usable)
        y, x = divmod(int(usable.argmax()), pixels.shape[1])
        self.go_to(self.corner[0] + x, self.corner[1] + y)

    def dot_of(self, pixel: tuple[int, int]) -> tuple[int, int]:
        """The dot over a pixel's middle, which may be off the screen."""
        sides = zip(pixel, self.corner, self.dots, self.span, strict=True)
        x, y = ((2 * (at - start) + 1) * dots // (2 * span) for at, start, dots, span in sides)
        return x, y

    def pixel_at(self, dot: tuple[int, int]) -> tuple[int, int]:
        """The pixel under a dot's middle, or the nearest in sight."""
        sides = zip(dot, self.corner, self.dots, self.span, strict=True)
        x, y = (start + min(max((2 * at + 1) * span // (2 * dots), 0), span - 1) for at, start, dots, span in sides)
        return x, y


def _within(point: tuple[int, int], low: tuple[int, int], high: tuple[int, int]) -> tuple[int, int]:
    return min(max(point[0], low[0]), high[0]), min(max(point[1], low[1]), high[1])
