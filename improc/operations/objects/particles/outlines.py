"""Every object's outline at once, to a fraction of a pixel.

As in marching squares, there is a point between each pixel of an object and each neighbour that is not, where the
heights cross the object's level. Each point knows the next, so no outline has to be walked.
"""

from typing import NamedTuple

import numpy as np

from improc.operations.objects.particles.regions import Regions, ratio
from improc.operations.objects.particles.relief import Relief
from improc.values.picture import Array

_SIDES = np.array([1, 1j, -1, -1j])  # as x + iy, each a quarter turn from the one before
_PASSES, _STEPPED_PASSES = 3, 8  # of smoothing by 1,2,1, on an outline with levels to go by, and on one without


class Rims:
    """The sides of pixels where objects end, in order of label."""

    def __init__(self, regions: Regions, relief: Relief) -> None:
        width, labels = regions.labels.shape[1], regions.labels.ravel()
        self.steps, self.regions, self.heights = np.array([1, width, -1, -width]), regions, relief.heights
        ends = np.stack([labels[regions.places + step] != regions.owners for step in self.steps], axis=1)
        pixel, sides = np.nonzero(ends)
        order = np.argsort(regions.owners[pixel], kind="stable")
        self.owners, self.inner, self.sides = regions.owners[pixel[order]], regions.places[pixel[order]], sides[order]
        self.outer = self.inner + self.steps[self.sides]
        self.hidden = ~relief.seen.take(self.outer)  # by the picture's border or the mask
        self.free = (labels[self.outer] == 0) & ~self.hidden

    def sums(self, values: Array | None = None) -> Array:
        return np.bincount(self.owners, values, self.regions.size)

    def falls(self, span: int) -> Array:
        """How much each object falls across its free rim, over an odd SPAN of pixels."""
        reach = span // 2 * self.steps[self.sides]
        drops = self.heights.take(self.inner - reach, mode="clip") - self.heights.take(self.outer + reach, mode="clip")
        # On average the sides are at 4 / pi as many as the outline is long, and that much less steep.
        return ratio(self.sums(drops * self.free), self.sums(self.free) * np.pi / 4)

    def tilts(self, span: int) -> Array:
        """How much higher one side of each object is than its rim on average, over an odd SPAN of pixels across it."""
        reach = span // 2 * self.steps[self.sides]
        ends = self.heights.take(self.inner - reach, mode="clip") + self.heights.take(self.outer + reach, mode="clip")
        ends = (ends - ratio(self.sums(ends * self.free), self.sums(self.free))[self.owners]) * self.free
        ways = _SIDES[self.sides]
        return ratio(np.hypot(self.sums(ends * ways.real), self.sums(ends * ways.imag)), self.sums(self.free))

    def following(self) -> Array:
        """The index of the next side along the outline. Pixels that meet at a corner belong together."""
        labels, turned = self.regions.labels, (self.sides + 1) % 4
        ahead = self.inner + self.steps[turned]
        corner = ahead + self.steps[self.sides]
        keys = np.select(
            [labels.take(corner) == self.owners, labels.take(ahead) == self.owners],
            [4 * corner + (self.sides - 1) % 4, 4 * ahead + self.sides],
            4 * self.inner + turned,
        )
        following = np.empty(keys.size, np.intp)
        following[np.argsort(keys)] = np.argsort(4 * self.inner + self.sides)
        return following


class Outlines(NamedTuple):
    points: Array  # x + iy, in the pixels of the picture without its border
    following: Array
    rims: Rims

    def path(self, chosen: Array) -> Array:
        """The points of the CHOSEN labels, in closed loops with NaN between them."""
        following, waiting, order = self.following.tolist(), chosen[self.rims.owners].tolist(), []
        for start in range(len(following)):
            if waiting[point := start]:
                while waiting[point]:
                    order.append(point)
                    waiting[point], point = False, following[point]
                order += [start, -1]
        return np.append(self.points, complex(np.nan, np.nan))[np.array(order, np.intp)]


def trace(rims: Rims, levels: Array | None) -> Outlines:
    """Without LEVELS, and where an object meets another or the border, the outline is half way between pixels."""
    shares = np.full(rims.owners.size, 0.5)
    if levels is not None:
        inside, outside = (rims.heights.take(each) - levels[rims.owners] for each in (rims.inner, rims.outer))
        crossed = rims.free & (inside >= 0) & (outside <= 0) & (inside > outside)
        shares[crossed] = inside[crossed] / (inside - outside)[crossed]
    y, x = np.divmod(rims.inner, rims.heights.shape[1])
    points, following = x - 1 + 1j * (y - 1) + shares * _SIDES[rims.sides], rims.following()
    previous = np.argsort(following)

    def smoothed(values: Array) -> Array:
        for _ in range(_STEPPED_PASSES if levels is None else _PASSES):
            values = (values[previous] + 2 * values + values[following]) / 4
        return values

    # Steps and noise lengthen an outline. Smoothing would shrink it, so what that took off is smoothed and put back.
    even = smoothed(points)
    for _ in range(2):
        even += smoothed(points - even)
    return Outlines(even, following, rims)
