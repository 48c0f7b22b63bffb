"""The objects that are reported: found, measured, and chosen by size and place."""

from typing import NamedTuple

import numpy as np

from improc.operations.objects.particles.finding import Found
from improc.operations.objects.particles.outlines import Outlines, Rims, trace
from improc.operations.objects.particles.regions import Regions, with_holes_filled
from improc.operations.objects.particles.sizes import Sizes, sizes_of
from improc.values.picture import Array


class Rules(NamedTuple):
    smallest: float  # diameters, in pixel widths
    largest: float
    keep_edge: bool
    fill_holes: bool
    two_levels: bool


class Census(NamedTuple):
    """The tables are by label, and cover the objects that were left out too."""

    found: Found
    outlines: Outlines
    sizes: Sizes
    at_edge: Array
    allowed: Array  # by the rules
    filled: Array  # how many of its pixels were holes

    @classmethod
    def of(cls, found: Found, rules: Rules) -> "Census":
        labels, size = found.labels, found.margins.size
        regions = Regions(_filled(found) if rules.fill_holes else labels, size)
        rims = Rims(regions, found.relief)
        outlines = trace(rims, None if rules.two_levels else found.levels.level)
        sizes, at_edge = sizes_of(outlines, found, rules.two_levels), rims.sums(rims.hidden) > 0
        allowed = (sizes.area > 0) & (sizes.diameter >= rules.smallest) & (sizes.diameter <= rules.largest)
        filled = regions.sums(regions.take(labels) != regions.owners)
        return cls(found, outlines, sizes, at_edge, allowed & (rules.keep_edge | ~at_edge), filled)

    @property
    def regions(self) -> Regions:
        return self.outlines.rims.regions

    @property
    def chosen(self) -> Array:
        return np.asarray(self.allowed & (self.found.margins >= 1))

    @property
    def rows(self) -> Array:
        """The chosen labels, from the top of the picture down."""
        labels = np.flatnonzero(self.chosen)
        centres = self.sizes.centre[labels]
        return labels[np.lexsort((centres.real, centres.imag.round(6)))]

    @property
    def sized(self) -> Array:
        """The labels that make up the size distribution: those not cut by the edge, if there are any."""
        whole = self.chosen & ~self.at_edge
        return np.flatnonzero(whole if whole.any() else self.chosen)

    def numbered(self) -> Array:
        """A picture of each pixel's row, from 1."""
        numbers = np.zeros(self.regions.size, np.int32)
        numbers[self.rows] = np.arange(1, self.rows.size + 1)
        return np.asarray(numbers[self.regions.labels[1:-1, 1:-1]])


def _filled(found: Found) -> Array:
    """The labels with their holes filled, even where something too faint to count lies in one."""
    filled = with_holes_filled(found.labels * (found.margins >= 1)[found.labels])
    return np.asarray(np.where(filled > 0, filled, found.labels) * found.relief.seen)
