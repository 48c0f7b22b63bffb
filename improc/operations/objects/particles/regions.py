"""Sums and repairs on a picture of labels, whose border is 0. Tables have an entry for each label from 0."""

from typing import Any

import numpy as np

from improc.values.picture import Array


class Regions:
    """The labelled pixels alone."""

    def __init__(self, labels: Array, size: int | None = None) -> None:
        self.labels, self.places = labels, np.flatnonzero(labels > 0)
        self.owners = labels.ravel()[self.places].astype(np.intp)
        self.size = size or int(self.owners.max(initial=0)) + 1

    def take(self, picture: Array) -> Array:
        return picture.take(self.places)

    def sums(self, values: Array | None = None) -> Array:
        return np.bincount(self.owners, values, self.size)

    def means(self, values: Array, weights: Array | None = None) -> Array:
        return ratio(self.sums(values if weights is None else values * weights), self.sums(weights))

    def maxima(self, values: Array) -> Array:
        """Of VALUES, or 0 if that is more."""
        tops = np.zeros(self.size, values.dtype)
        np.maximum.at(tops, self.owners, values)
        return tops

    def moments(self) -> Array:
        """The sums of 1, x, y, x^2, y^2 and xy over the pixels' squares. Those of two regions add."""
        y, x = (each.astype(float) for each in np.divmod(self.places, self.labels.shape[1]))
        return np.array([self.sums(each) for each in (None, x, y, x * x + 1 / 12, y * y + 1 / 12, x * y)])


def ratio(top: Array, bottom: Array) -> Array:
    """0 where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.zeros(np.shape(top)), where=bottom != 0)


def covariances(moments: Any) -> tuple[Any, Any, Any]:
    """Those of x with x, y with y, and x with y."""
    count, x, y, xx, yy, xy = moments
    count = count + (count == 0)
    return xx / count - (x / count) ** 2, yy / count - (y / count) ** 2, xy / count - x * y / count**2


def ovalness(moments: Any) -> Any:
    """Area over that of the ellipse with the same moments: 1 for an ellipse, 0.95 for a rectangle (Rosin, 2003)."""
    xx, yy, xy = covariances(moments)
    return moments[0] / (4 * np.pi * (abs(xx * yy - xy**2) + 1e-12) ** 0.5)


def weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    running = np.cumsum(weights[order])
    return float(values[order][np.searchsorted(running, running[-1] / 2)])


def holes_in(inside: Array) -> Regions:
    """The patches that INSIDE shuts off from the border."""
    from scipy import ndimage

    patches = ndimage.label(~inside)[0]
    patches -= patches > 0  # the first patch holds the border
    return Regions(patches)


def with_holes_filled(labels: Array) -> Array:
    """A gap between several objects is no hole, and nor is one with another object in it."""
    holes, width = holes_in(labels > 0), labels.shape[1]
    around = np.array([labels.take(holes.places + step) for step in (1, -1, width, -width)])
    highest = holes.maxima(around.max(axis=0))[holes.owners]
    shared = holes.sums(((around > 0) & (around != highest)).any(axis=0)) > 0
    filled = labels.copy()
    filled.put(holes.places, highest * ~shared[holes.owners])
    return filled


def largest_parts(labels: Array) -> Array:
    """Each label keeps only its largest connected part."""
    from skimage.measure import label

    parts = Regions(label(labels))
    owners, order = parts.maxima(parts.take(labels)), np.argsort(parts.sums(), kind="stable")
    largest = np.zeros(int(owners.max()) + 1, np.intp)
    largest[owners[order]] = order
    kept = labels.copy()
    kept.put(parts.places[largest[parts.take(labels)] != parts.owners], 0)
    return kept


def grow(labels: Array, front: Array, heights: Array, levels: Array, room: Array, pixels: int) -> None:
    """Grow LABELS in place from the pixels at FRONT, by up to so many PIXELS, into ROOM that is above their LEVELS."""
    width = labels.shape[1]
    for _ in range(pixels):
        reached = []
        for step in (1, width, -1, -width):
            owners, beyond = labels.take(front), front + step
            taken = (labels.take(beyond) == 0) & (heights.take(beyond) > levels[owners]) & room.take(beyond)
            labels.put(beyond[taken], owners[taken])
            reached.append(beyond[taken])
        front = np.concatenate(reached)
