"""Two frames at a series of coarser scales, and the motion between them."""

import math
from typing import NamedTuple

import numpy as np

from improc.counts.gaps import with_gaps_filled
from improc.kernels.box import box_sums
from improc.kernels.resampling import sample
from improc.kernels.strips import over_strips
from improc.values.facts import union
from improc.values.picture import Array, Picture

Box = tuple[int, int, int, int]  # left, top, right, bottom; the last two lie just outside

# A pixel is left out if more than this share of the 7x7 around it is masked. Lone masked pixels are only filled in.
_MOST_MASKED = 0.1


class Motion(NamedTuple):
    """Growth and a counter-clockwise turn about the middle of the frame, then a shift in full-size pixels."""

    dx: float = 0.0
    dy: float = 0.0
    turn: float = 0.0  # radians
    growth: float = 0.0


class Level(NamedTuple):
    """Both frames, reduced so that one pixel spans `step` of the originals."""

    picture: Array
    reference: Array
    step: int
    box: Box  # the part of the reference to match
    middle: tuple[float, float]
    aspect: float  # a pixel's height over its width
    hidden: Array | None = None  # what is left out of both frames, because of a mask

    @property
    def area(self) -> int:
        left, top, right, bottom = self.box
        return (right - left) * (bottom - top)

    @property
    def shorter_side(self) -> int:
        left, top, right, bottom = self.box
        return min(right - left, bottom - top)

    @property
    def radius(self) -> float:
        left, top, right, bottom = self.box
        return math.hypot(right - left, bottom - top) / 2

    @property
    def box_middle(self) -> Array:
        left, top, right, bottom = self.box
        return np.array([(left + right - 1) / 2, (top + bottom - 1) / 2])

    def matrix(self, motion: Motion) -> Array:
        """Takes (x, y, 1) in the reference to (x, y) in the picture."""
        cos, sin = math.cos(motion.turn), math.sin(motion.turn)
        linear = (1 + motion.growth) * np.array([[cos, sin * self.aspect], [-sin / self.aspect, cos]])
        return np.column_stack([linear, self.middle - linear @ self.middle + np.divide(motion[:2], self.step)])

    def moving_box(self, shift: Array, turn: float) -> Motion:
        """The motion that turns the box about its own middle, and moves that by SHIFT of this level's pixels."""
        turned = self.matrix(Motion(turn=turn)) @ (*self.box_middle, 1)
        dx, dy = (self.box_middle + shift - turned) * self.step
        return Motion(float(dx), float(dy), turn)

    def distance(self, first: Motion, second: Motion) -> float:
        """How far apart the two motions put the middle of the box, in this level's pixels."""
        return math.hypot(*(self.matrix(first) - self.matrix(second)) @ (*self.box_middle, 1))

    def hides(self, x: Array, y: Array) -> Array:
        """Whether the pixel nearest each place is left out."""
        if self.hidden is None:
            return np.zeros((), bool)
        rows, columns = (
            np.rint(at).astype(int).clip(0, n - 1) for at, n in zip((y, x), self.hidden.shape, strict=True)
        )
        marks: Array = self.hidden[rows, columns]
        return marks

    def correlation(self, motion: Motion) -> float:
        """The correlation coefficient of the two frames where they overlap, on a grid of 8,000 pixels or more."""
        (left, top, right, bottom), skip = self.box, max(1, math.isqrt(self.area // 8000) - 1) | 1
        y, x = np.mgrid[top:bottom:skip, left:right:skip].reshape(2, -1)
        places, middle = self.matrix(motion) @ [x, y, np.ones_like(x)], np.array(self.middle)[:, None]
        seen = (np.abs(places - middle) <= middle).all(axis=0)
        if self.hidden is not None:
            seen &= ~(self.hidden[y, x] | self.hides(*places))
        if seen.sum() < 2:
            return 0.0
        moved = sample(self.picture, places[0, seen], places[1, seen], "cubic", "nearest")
        return float(np.nan_to_num(np.corrcoef(self.reference[y[seen], x[seen]], moved)[0, 1]))


def full_size(picture: Picture, box: Box | None = None) -> Level:
    """The geometry of PICTURE, as a level that has it for both frames."""
    middle = (picture.width - 1) / 2, (picture.height - 1) / 2
    return Level(
        picture.pixels, picture.pixels, 1, box or (0, 0, picture.width, picture.height), middle, picture.aspect
    )


def paired(picture: Picture, reference: Picture, box: Box | None) -> Level:
    """The two frames at full size. A mask belongs to the sensor, so what either frame masks is left out of both."""
    masked = union(picture.masked, reference.masked)
    first, second = (_in_safe_range(each.pixels, masked) for each in (picture, reference))
    level = full_size(picture, box)._replace(picture=first, reference=second)
    if masked is None:
        return level
    hidden = box_sums(np.pad(masked, 3, "edge").astype(np.uint8), (7, 7)) > 49 * _MOST_MASKED
    first, second = (with_gaps_filled(each, ~masked) for each in (first, second))
    return level._replace(picture=first, reference=second, hidden=hidden)


def pyramid(level: Level, least_side: int) -> list[Level]:
    """From LEVEL down by halves, while the box is at least LEAST_SIDE across."""
    levels = [level]
    while (last := levels[-1]).shorter_side > 2 * least_side:
        (left, top, right, bottom), (x, y) = last.box, last.middle
        box = (left + 1) // 2, (top + 1) // 2, right // 2, bottom // 2
        middle = (x - 0.5) / 2, (y - 0.5) / 2
        hidden = None if last.hidden is None else _halved(last.hidden) > 0.4
        frames = _halved(last.picture), _halved(last.reference)
        levels.append(Level(*frames, 2 * last.step, box, middle, last.aspect, hidden))
    return levels


def patch(pixels: Array, box: Box) -> Array:
    """BOX of PIXELS as float32 about a mean of 0. Beyond the frame, slopes carry on."""
    left, top, right, bottom = inner = within(box, pixels)
    values = pixels[top:bottom, left:right].astype(np.float32)
    values -= values.mean()
    margins = (top - box[1], box[3] - bottom), (left - box[0], box[2] - right)
    return values if inner == box else np.pad(values, margins, "reflect", reflect_type="odd")


def grown(box: Box, margin: int) -> Box:
    return box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin


def within(box: Box, pixels: Array, border: int = 0) -> Box:
    """The part of BOX that lies at least BORDER inside the frame."""
    height, width = pixels.shape
    return max(box[0], border), max(box[1], border), min(box[2], width - border), min(box[3], height - border)


def _in_safe_range(pixels: Array, masked: Array | None) -> Array:
    """Counts as they are; floats brought within -1 to 1, so that single precision holds their squares."""
    if pixels.dtype.kind != "f":
        return pixels
    if masked is not None:
        pixels = np.where(masked, pixels.flat[masked.argmin()], pixels)
    low, high = float(pixels.min()) / 2, float(pixels.max()) / 2
    scaled = np.empty(pixels.shape, np.float32)

    def scale(strip: slice) -> None:
        scaled[strip] = (pixels[strip].astype(np.float64) - (low + high)) / (high - low or 1)

    over_strips(scaled.shape, scale)
    return scaled


def _halved(pixels: Array) -> Array:
    """Half the size, by the weights 1, 3, 3, 1 each way. Means of 2x2 blocks would alias, and bias the fraction."""
    height, width = pixels.shape[0] // 2, pixels.shape[1] // 2
    half = np.empty((height, width), np.float32)
    dtype: type = np.uint16 if pixels.itemsize == 1 else np.float32

    def reduce(strip: slice) -> None:
        rows: Array = pixels.take(np.arange(2 * strip.start - 1, 2 * strip.stop + 1), axis=0, mode="clip").astype(dtype)
        down: Array = np.empty((strip.stop - strip.start, 2 * width + 2), dtype)
        down[:, 1:-1] = ((rows[1:-1:2] + rows[2::2]) * 3 + rows[:-2:2] + rows[3::2])[:, : 2 * width]
        down[:, 0], down[:, -1] = down[:, 1], down[:, -2]
        even, odd = down[:, ::2].copy(), down[:, 1::2].copy()
        np.multiply((odd[:, :-1] + even[:, 1:]) * 3 + even[:, :-1] + odd[:, 1:], np.float32(1 / 64), out=half[strip])

    over_strips(half.shape, reduce, 2**15 // width + 1)
    return half
