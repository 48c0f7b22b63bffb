"""A picture's values in a range where single precision is safe, and the way back."""

from copy import copy
from functools import cached_property

import numpy as np

from improc.counts.noise import rounding_noise
from improc.counts.region import cut_patch, unmasked_part
from improc.kernels.strips import build, over_strips
from improc.operations.restoration.model.gamma import Curve
from improc.values.facts import if_any, union
from improc.values.picture import Array, Picture

_LARGEST_SAMPLE = 3072  # a side; more changes no estimate
_TOTAL_TOLERANCE = 1e-3  # as the manual promises
_NEARLY_FULL = 0.95  # of the top; later steps may have spread the marks of saturation to pixels that are far from full


class Scaled:
    """A pixel is `values * unit + origin`. Integer pictures are used as they are; float ones span 0 to 255.

    Masked pixels hold a smooth guess.
    """

    def __init__(self, picture: Picture, like: "Scaled | None" = None) -> None:
        """A part of a picture takes its unit from the whole, LIKE."""
        self.picture = picture
        pixels = cut_patch(picture).pixels
        low, high = float(pixels.min()), float(pixels.max())
        if picture.is_float:
            self.origin = low
            self.unit: float = like.unit if like else high / 255 - low / 255 or 1.0
            self.values = (pixels / self.unit - low / self.unit).astype(np.float32)
            self.span = 255.0 if high > low else 0.0
        else:
            self.origin = 0.0
            self.unit = 1.0
            self.values = pixels
            self.span = high - low
        self.curve = Curve(1, -self.origin / self.unit if low >= 0 else 0, (high - self.origin) / self.unit)
        # No picture is cleaner than its rounding, or than single precision leaves it after a transform.
        self.least_noise = max(1e-4 * self.span, 1e-6 if picture.is_float else rounding_noise(1))

    def straightened(self, gamma: float) -> "Scaled":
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
        return max(float(self.values[self.picture.saturated].min()), _NEARLY_FULL * self.curve.top)

    @cached_property
    def _place(self) -> tuple[slice, slice]:
        left, top, width, height = unmasked_part(self.picture, None) or (0, 0, self.picture.width, self.picture.height)
        return _middle(top, height), _middle(left, width)

    @cached_property
    def sample(self) -> Array:
        """As much of the middle of the unmasked part as any estimate needs."""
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
        """RESTORED as a picture with the same total, whose masked pixels stay as they were."""
        picture = self.picture
        if self.curve.gamma == 1:
            total = _total(self.values)
        else:  # it is the total of the light that the restoration has kept
            restored = self.curve.counts(restored)
            total = _total(restored)
        if picture.is_float:
            lift = (total - _total(restored)) / restored.size + self.origin / self.unit
            new = build(picture, lambda rows: (restored[rows].astype(float) + lift) * self.unit)
        else:
            lift = _lift_for(total, restored, picture.white)
            new = build(picture, lambda rows: restored[rows] + np.float32(lift))
        return new if picture.masked is None else new.with_pixels(np.where(picture.masked, picture.pixels, new.pixels))


def _middle(start: int, length: int) -> slice:
    spare = max(0, length - _LARGEST_SAMPLE)
    return slice(start + spare // 2, start + spare // 2 + length - spare)


def _total(values: Array) -> float:
    # Sums of rows in a narrow type are several times faster than one wide sum.
    narrow = np.float32 if values.dtype.kind == "f" else np.uint32 if values.shape[1] <= 2**16 else np.uint64
    return float(values.sum(axis=1, dtype=narrow).sum(dtype=float))


def _lift_for(total: float, values: Array, white: float) -> float:
    """What to add to VALUES so that they have that TOTAL once their ripples are clipped, by Newton's method."""

    def clipped_total(low: float, high: float) -> float:
        return sum(over_strips(values.shape, lambda rows: _total(values[rows].clip(low, high))))

    lift = (total - _total(values)) / values.size
    for _ in range(30):
        missing = total - clipped_total(-lift, white - lift) - lift * values.size
        if abs(missing) <= _TOTAL_TOLERANCE * total:
            break
        lift += missing / max(1, int(np.count_nonzero((values > -lift) & (values < white - lift))))
    return lift
