"""A spot's centre and second moments, and the ellipse that they describe."""

import math
from typing import NamedTuple

import numpy as np

from improc.values.picture import Array

ROUND = 0.87  # ISO 11146 calls a beam round when minor / major is above this


class Ellipse(NamedTuple):
    """The centroid and the variances about it, in pixels with y down. A second-moment diameter is four sigmas."""

    x: float
    y: float
    xx: float
    yy: float
    xy: float

    @property
    def is_real(self) -> bool:
        """Noise can make a variance negative."""
        return all(map(math.isfinite, self)) and self.xx > 0 and self.xx * self.yy > self.xy**2

    @property
    def sigmas(self) -> tuple[float, float]:
        """Along the major and the minor axis."""
        mean, split = (self.xx + self.yy) / 2, math.hypot((self.xx - self.yy) / 2, self.xy)
        return math.sqrt(mean + split), math.sqrt(max(mean - split, 1e-12 * mean))

    @property
    def angle(self) -> float:
        """Of the major axis, in radians counter-clockwise on screen."""
        return math.atan2(0 - 2 * self.xy, self.xx - self.yy) / 2

    @property
    def is_round(self) -> bool:
        major, minor = self.sigmas
        return minor > ROUND * major

    def widened(self, variance: float) -> "Ellipse":
        return self._replace(xx=self.xx + variance, yy=self.yy + variance)

    def scaled(self, factor: float) -> "Ellipse":
        """With FACTOR times the variances."""
        return Ellipse(self.x, self.y, factor * self.xx, factor * self.yy, factor * self.xy)

    def transposed(self) -> "Ellipse":
        return Ellipse(self.y, self.x, self.yy, self.xx, self.xy)

    def stretched(self, aspect: float) -> "Ellipse":
        """In pixel widths, where a pixel is ASPECT times as high as it is wide."""
        return Ellipse(self.x, self.y * aspect, self.xx, self.yy * aspect**2, self.xy * aspect)

    def distance(self, x: Array, y: Array) -> Array:
        """How many sigmas out each point is; 2 is the beam's edge."""
        x, y = x - self.x, y - self.y
        shear = self.xy / self.yy
        squared: Array = (x - shear * y) ** 2 / (self.xx - shear * self.xy) + y**2 / self.yy
        return np.sqrt(squared, out=squared)

    def principal(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Each point's offset along the major axis and across it, in sigmas."""
        major, minor, cos, sin = self._frame
        x, y = x - self.x, y - self.y
        return (x * cos - y * sin) / major, (x * sin + y * cos) / minor

    def outline(self, sigmas: float, box: bool = False) -> tuple[Array, Array]:
        """Points on the ellipse, or the rectangle, that is SIGMAS out."""
        if box:
            major, minor, cos, sin = self._frame
            along, across = np.array([[1, 1, -1, -1, 1], [1, -1, -1, 1, 1]])
        else:
            (major, minor), cos, sin = self.sigmas, math.cos(self.angle), math.sin(self.angle)
            turn = np.linspace(0, 2 * math.pi, 121)
            along, across = np.cos(turn), np.sin(turn)
        along, across = sigmas * major * along, sigmas * minor * across
        return self.x + along * cos + across * sin, self.y - along * sin + across * cos

    def change_to(self, other: "Ellipse") -> float:
        """The largest difference from OTHER, as a share of the size."""
        wide, high = math.sqrt(self.xx), math.sqrt(self.yy)
        scales = 4 * wide, 4 * high, 2 * self.xx, 2 * self.yy, 2 * wide * high
        return max(abs(mine - theirs) / scale for mine, theirs, scale in zip(self, other, scales, strict=True))

    @property
    def _frame(self) -> tuple[float, float, float, float]:
        # A round beam's axes would swing about with the noise, so it takes the sensor's.
        if self.is_round:
            return math.sqrt(self.xx), math.sqrt(self.yy), 1, 0
        return *self.sigmas, math.cos(self.angle), math.sin(self.angle)
