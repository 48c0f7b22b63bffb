"""A picture's values in a range where single precision is safe, and the way back."""

from functools import cached_property

import numpy as np

from improc.kernels.strips import build, over_strips
from improc.picture import Array, Picture

_LARGEST_SAMPLE = 3072


class Levels:
    """A pixel is `values * unit + origin`. Integer pictures are used as they are; float ones span 0 to 255."""

    def __init__(self, picture: Picture) -> None:
        self.picture = picture
        low, high = float(picture.pixels.min()), float(picture.pixels.max())
        self.values, self.origin, self.unit, self.span = picture.pixels, 0.0, 1.0, high - low
        if picture.is_float:
            self.origin, self.unit, self.span = low, high / 255 - low / 255 or 1.0, 255.0 * (high > low)
            self.values = (picture.pixels / self.unit - low / self.unit).astype(np.float32)
        # No picture is cleaner than its rounding.
        self.least_noise = max(1e-4 * self.span, 1e-6 if picture.is_float else 12**-0.5)

    @cached_property
    def sample(self) -> Array:
        """As much of the middle as any estimate needs."""
        top, left = (max(0, (side - _LARGEST_SAMPLE) // 2) for side in self.values.shape)
        return np.asarray(self.values[top : top + _LARGEST_SAMPLE, left : left + _LARGEST_SAMPLE], np.float32)

    def picture_of(self, restored: Array) -> Picture:
        """RESTORED as a picture with the same total, also where clipping its ripples would add or lose light."""
        picture, shape = self.picture, restored.shape
        wanted = _total(self.values)
        lift = (wanted - _total(restored)) / restored.size
        if picture.is_float:
            return build(
                picture, lambda rows: (restored[rows].astype(float) + lift + self.origin / self.unit) * self.unit
            )
        for _ in range(30):
            low, high = np.float32(-lift), np.float32(picture.white - lift)
            sums = over_strips(shape, lambda rows: restored[rows].clip(low, high).sum(axis=1).sum(dtype=float))  # noqa: B023
            missing = wanted - sum(sums) - lift * restored.size
            if abs(missing) <= 1e-3 * wanted:
                break
            lift += missing / max(1, int(np.count_nonzero((restored > low) & (restored < high))))
        return build(picture, lambda rows: restored[rows] + np.float32(lift))


def _total(values: Array) -> float:
    # Sums of rows in a narrow type are several times faster than one wide sum.
    narrow = np.float32 if values.dtype.kind == "f" else np.uint32 if values.shape[1] <= 2**16 else np.uint64
    return float(values.sum(axis=1, dtype=narrow).sum(dtype=float))
