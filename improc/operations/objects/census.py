"""The objects that are reported: outlined, measured, chosen by size and place, and numbered."""

from typing import NamedTuple

import numpy as np

from improc.notices import ImprocError, counted
from improc.operations.objects.finding.found import Found
from improc.operations.objects.finding.parts import filled
from improc.operations.objects.outlines import Outlines, trace
from improc.operations.objects.sizes import Sizes, sizes_of
from improc.values.picture import Array


class Rules(NamedTuple):
    smallest: float  # diameters, in pixel widths
    largest: float
    keep_edge: bool
    fill_holes: bool
    drop: tuple[int, ...]  # by their numbers


class Census(NamedTuple):
    """The tables are by label, and cover the objects that were left out too."""

    labels: Array
    outlines: Outlines
    sizes: Sizes
    at_edge: Array
    cut_share: Array  # of its outline, that runs along another object
    hole_share: Array  # of its pixels, that were holes
    numbers: Array  # from the top of the picture down; 0 if it is left out

    @classmethod
    def of(cls, found: Found, rules: Rules, aspect: float) -> "Census":
        labels, count = found.edges.labels, found.edges.jitter.size
        if rules.fill_holes:
            labels = filled(labels) * found.seen
        pixels, before = (np.bincount(each[each > 0], minlength=count) for each in (labels, found.edges.labels))
        outlines = trace(labels, found.edges.heights)
        at_edge, cut_share = _contacts(labels, found.seen, count)
        sizes = sizes_of(outlines, found.edges._replace(labels=labels), cut_share, aspect)
        allowed = (sizes.area > 0) & (sizes.diameter >= rules.smallest) & (sizes.diameter <= rules.largest)
        numbers = _numbers(np.flatnonzero(allowed & (rules.keep_edge | ~at_edge)), sizes.centre, rules.drop)
        return cls(labels, outlines, sizes, at_edge, cut_share, 1 - before / pixels.clip(1), numbers)

    @property
    def chosen(self) -> Array:
        return np.asarray(self.numbers > 0)

    @property
    def rows(self) -> Array:
        """The chosen labels, in order of number."""
        labels = np.flatnonzero(self.numbers)
        return labels[np.argsort(self.numbers[labels])]

    @property
    def sized(self) -> Array:
        """The labels that make up the size distribution: those not cut by the edge, if there are any."""
        whole = self.chosen & ~self.at_edge
        return np.flatnonzero(whole if whole.any() else self.chosen)


def _contacts(labels: Array, seen: Array, count: int) -> tuple[Array, Array]:
    """Whether each object meets what is not SEEN, and the share of its outline at which it meets another."""
    padded = np.pad(np.where(seen, labels, -1), 1, constant_values=-1)
    sides = []
    for one, other in ((padded[1:], padded[:-1]), (padded[:, 1:], padded[:, :-1])):
        differ = one != other
        sides += [(one[differ], other[differ]), (other[differ], one[differ])]
    own, beyond = map(np.concatenate, zip(*sides, strict=True))
    length, hidden, shared = (
        np.bincount(own[(own > 0) & kind], minlength=count) for kind in (True, beyond < 0, beyond > 0)
    )
    return hidden > 0, shared / length.clip(1)


def _numbers(labels: Array, centres: Array, drop: tuple[int, ...]) -> Array:
    """The others keep their numbers when some are dropped, so that a second look can add to DROP."""
    if max(drop, default=0) > labels.size:
        raise ImprocError(f"drop={max(drop)} names no row, among {counted(labels.size, 'object')}; give their numbers")
    numbers = np.zeros(centres.size, np.int32)
    numbers[labels[np.lexsort((centres[labels].real, centres[labels].imag.round(6)))]] = np.arange(1, labels.size + 1)
    return np.where(np.isin(numbers, drop), 0, numbers)
