"""A picture's values in a range where single precision is safe, and the way back."""

from copy import copy
from functools import cached_property

import numpy as np

from improc.kernels.strips import build, over_strips
from improc.notices import ImprocError
from improc.operations.restoration.gamma import Curve
from improc.values.facts import if_any, union
from improc.values.picture import Array, Picture

_LARGEST_SAMPLE = 3072  # a side; more changes no estimate
_TOTAL_TOLERANCE = 1e-3
_NEARLY_FULL = 0.95
_BRIDGE_STEPS = 8


class Levels:
    """A pixel is `values * unit + origin`. Integer pictures are used as they are; float ones span 0 to 255.

    Masked pixels are bridged smoothly from their neighbours, whatever they hold.
    """

    def __init__(self, picture: Picture, like: "Levels | None" = None) -> None:
        """A part of a picture takes its unit from the whole, LIKE."""
        self.picture = picture
        pixels, masked = picture.pixels, picture.masked
        if masked is not None:
            if masked.all():
                raise ImprocError("every pixel is masked; `mask none` brings them back")
            pixels = np.where(masked, pixels.flat[masked.argmin()], pixels)
        low, high = float(pixels.min()), float(pixels.max())
        self.values, self.origin, self.unit, self.span = pixels, 0.0, 1.0, high - low
        if picture.is_float:
            self.origin, self.unit, self.span = low, high / 255 - low / 255 or 1.0, 255.0 * (high > low)
            self.unit = like.unit if like else self.unit
            self.values = (pixels / self.unit - low / self.unit).astype(np.float32)
        if masked is not None:
            self.values = _bridged(self.values.astype(np.float32), (~masked).astype(np.float32))
        self.curve = Curve(1, -self.origin / self.unit if low >= 0 else 0, (high - self.origin) / self.unit)
        # No picture is cleaner than its rounding.
        self.least_noise = max(1e-4 * self.span, 1e-6 if picture.is_float else 12**-0.5)

    def straightened(self, gamma: float) -> "Levels":
        """With values that follow the light, if the counts are its root GAMMA."""
        if gamma == 1:
            return self
        new = copy(self)
        vars(new).pop("sample", None)
        new.curve = self.curve._replace(gamma=gamma)
        new.values = new.curve.light(self.values)
        return new

    @property
    def ceiling(self) -> float:
        """The value from which a pixel says only that there was at least that much light."""
        if self.picture.saturated is None:
            return np.inf if self.picture.is_float else self.picture.white
        # Later steps may have spread the marks to pixels that are far from full.
        return max(float(self.values[self.picture.saturated].min()), _NEARLY_FULL * self.curve.top)

    @cached_property
    def _place(self) -> tuple[slice, ...]:
        """As much of the middle of the unmasked part as any estimate needs."""
        masked, place = self.picture.masked, []
        for axis, side in enumerate(self.values.shape):
            first, last = (0, side - 1) if masked is None else np.flatnonzero(~masked.all(axis=1 - axis))[[0, -1]]
            start = first + max(0, (last + 1 - first - _LARGEST_SAMPLE) // 2)
            place.append(slice(start, min(last + 1, start + _LARGEST_SAMPLE)))
        return tuple(place)

    @cached_property
    def sample(self) -> Array:
        return np.asarray(self.values[self._place], np.float32)

    @cached_property
    def masked(self) -> Array | None:
        """Which pixels of the sample are masked."""
        return None if self.picture.masked is None else if_any(self.picture.masked[self._place])

    @cached_property
    def unseen(self) -> Array | None:
        """Which pixels of the sample do not show the blurred scene: the masked and the saturated."""
        marks = union(self.picture.masked, self.picture.saturated)
        return None if marks is None else if_any(marks[self._place])

    def picture_of(self, restored: Array) -> Picture:
        """RESTORED as a picture, whose masked pixels stay as they were."""
        new, masked = self._with_same_total(restored), self.picture.masked
        return new if masked is None else new.with_pixels(np.where(masked, self.picture.pixels, new.pixels))

    def _with_same_total(self, restored: Array) -> Picture:
        """The total is kept also where clipping the ripples of RESTORED would add or lose light."""
        picture, shape = self.picture, restored.shape
        if self.curve.gamma != 1:  # it is the total of the light that the restoration has kept
            restored = self.curve.counts(restored)
        wanted = _total(self.values if self.curve.gamma == 1 else restored)
        lift = (wanted - _total(restored)) / restored.size
        if picture.is_float:
            return build(
                picture, lambda rows: (restored[rows].astype(float) + lift + self.origin / self.unit) * self.unit
            )
        for _ in range(30):
            low, high = np.float32(-lift), np.float32(picture.white - lift)
            sums = over_strips(shape, lambda rows: restored[rows].clip(low, high).sum(axis=1).sum(dtype=float))  # noqa: B023
            missing = wanted - sum(sums) - lift * restored.size
            if abs(missing) <= _TOTAL_TOLERANCE * wanted:
                break
            lift += missing / max(1, int(np.count_nonzero((restored > low) & (restored < high))))
        return build(picture, lambda rows: restored[rows] + np.float32(lift))


def _total(values: Array) -> float:
    # Sums of rows in a narrow type are several times faster than one wide sum.
    narrow = np.float32 if values.dtype.kind == "f" else np.uint32 if values.shape[1] <= 2**16 else np.uint64
    return float(values.sum(axis=1, dtype=narrow).sum(dtype=float))


def _bridged(values: Array, weights: Array) -> Array:
    """VALUES where WEIGHTS is above 0, and a smooth surface between, which is found on a coarser copy first."""
    known = weights > 0
    if known.all():
        return values
    padding = [(0, side % 2) for side in values.shape]
    sums, counts = (
        (each := np.pad(terms, padding))[::2, ::2] + each[1::2, ::2] + each[::2, 1::2] + each[1::2, 1::2]
        for terms in (values * weights, weights)
    )
    coarse = _bridged(sums / np.maximum(counts, 1), counts).repeat(2, 0).repeat(2, 1)
    values = np.where(known, values, coarse[: values.shape[0], : values.shape[1]])
    y, x = np.nonzero(~known)
    above, below = np.maximum(y - 1, 0), np.minimum(y + 1, len(values) - 1)
    left, right = np.maximum(x - 1, 0), np.minimum(x + 1, values.shape[1] - 1)
    for _ in range(_BRIDGE_STEPS):
        values[y, x] = (values[above, x] + values[below, x] + values[y, left] + values[y, right]) / 4
    return values
