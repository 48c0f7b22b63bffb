"""Repairs to a picture of labels."""

import numpy as np

from improc.values.picture import Array


def largest_parts(labels: Array) -> Array:
    """Each label keeps only its largest connected part."""
    from skimage.measure import label

    parts, inside = label(labels), labels > 0
    areas = np.bincount(parts[inside], minlength=1)
    owners = np.zeros(areas.size, labels.dtype)
    owners[parts[inside]] = labels[inside]
    order = np.lexsort((areas, owners))
    owners[order[:-1][owners[order[:-1]] == owners[order[1:]]]] = 0
    return np.asarray(owners[parts])


def filled(labels: Array) -> Array:
    """A gap between several objects is no hole, and nor is one with another object in it."""
    from scipy import ndimage

    labels = np.pad(labels, 1)
    gaps, count = ndimage.label(labels == 0)
    places = np.flatnonzero(gaps > 1)  # the first gap holds the border
    holes, width = gaps.take(places), labels.shape[1]
    around = np.array([labels.take(places + step) for step in (1, -1, width, -width)])
    owners = np.zeros(count + 1, labels.dtype)
    np.maximum.at(owners, holes, around.max(axis=0))
    owners[holes[((around > 0) & (around != owners[holes])).any(axis=0)]] = 0
    labels.put(places, owners[holes])
    return labels[1:-1, 1:-1]
