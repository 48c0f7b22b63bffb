"""What `match` looks for."""

import math
from typing import NamedTuple

import numpy as np

from improc.notices import ImprocError
from improc.values.picture import Array, Picture


class Template(NamedTuple):
    """Weights with a mean of 0 and a sum of squares of 1. The one at (width // 2, height // 2) lies on the pixel."""

    weights: Array
    mask: Array | None = None  # the part that counts, where that is not the whole rectangle
    angle: float | None = None

    @property
    def window(self) -> tuple[int, int]:
        return self.weights.shape[1], self.weights.shape[0]

    @property
    def area(self) -> int:
        return self.weights.size if self.mask is None else int(self.mask.sum())

    def negated(self) -> "Template":
        return self._replace(weights=-self.weights)


def from_picture(picture: Picture) -> Template:
    return Template(_normalised(picture.pixels.astype(np.float64), np.ones(picture.pixels.shape, bool)))


def line_template(width: float, size: tuple[int, int], angle: float, reach: int = 0) -> Template:
    """A bright line of WIDTH in a rectangle of SIZE, across it by along it. REACH sets the array's half side."""
    across, along = size
    if angle % 90 == 0 and not reach:
        # Where the line cannot be both centred and on whole pixels, whole pixels win.
        middle = (across - 1) / 2 + (0.5 if float(width).is_integer() and (across - width) % 2 else 0)
        values = np.tile(_covered(np.arange(across) - middle, width), (along, 1))
        values = values if angle % 180 else values.T
        return Template(_normalised(values, np.ones(values.shape, bool)), None, angle)
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    half_x = reach or int((along * abs(cos) + across * abs(sin)) / 2)
    half_y = reach or int((along * abs(sin) + across * abs(cos)) / 2)
    down, right = np.ogrid[-half_y : half_y + 1, -half_x : half_x + 1]
    aside, ahead = right * sin + down * cos, right * cos - down * sin
    mask = (np.abs(aside) < across / 2 + 1e-9) & (np.abs(ahead) < along / 2 + 1e-9)
    return Template(_normalised(_covered(aside, width), mask), mask.astype(np.float64), angle)


def every_direction(width: float, size: tuple[int, int]) -> list[Template]:
    """Lines so close in angle that, for any line, the ends of one of them stray by under a third of its width."""
    count = 4 * min(max(math.ceil(0.6 * size[1] / max(width, 1.5)), 3), 15)
    return [line_template(width, size, 180 * index / count, int(math.hypot(*size) / 2)) for index in range(count)]


def _covered(distance: Array, width: float) -> Array:
    """The share of a pixel at DISTANCE from its middle that a line of WIDTH covers."""
    return np.asarray((distance + 0.5).clip(-width / 2, width / 2) - (distance - 0.5).clip(-width / 2, width / 2))


def _normalised(values: Array, mask: Array) -> Array:
    values = values / (np.abs(values).max() or 1)
    values = (values - values[mask].mean()) * mask
    if not (norm := np.linalg.norm(values)) > 1e-12:
        raise ImprocError("the template is flat, so nothing can match it; give one with some detail")
    return np.asarray(values / norm)
