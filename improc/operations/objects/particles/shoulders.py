"""Dim objects that are pressed against bright ones.

Such an object has no summit of its own, and lies below half the height of the hill that it belongs to. What tells it
from that hill's skirt is that it is flat on top, compact, and ends in an edge.
"""

import numpy as np

from improc.operations.objects.particles.outlines import Rims
from improc.operations.objects.particles.regions import Regions, grow
from improc.operations.objects.particles.relief import Relief
from improc.values.picture import Array

_FLAT_PIXELS = 8  # at its slope, a flat top would take this far to reach the ground; a skirt takes a few
_LEAST_TOP = 12  # pixels
_SIDE = 4  # pixels from the flat top down to half its height, at most
_COMPACT = 0.03  # pixels over the square of their outer sides: 0.049 for a disc, and far less for a halo
_EDGE = 0.4  # of its height is lost within three pixels
_FREE = 0.5  # of its rim falls to half its height


def with_shoulders(pieces: Regions, low: Array, relief: Relief) -> tuple[Regions, Array]:
    """PIECES, and the dim objects among the LOW pixels beside them; and where the flat tops of those are."""
    from scipy import ndimage

    heights, places, width = relief.heights, np.flatnonzero(low), low.shape[1]
    slopes = np.hypot(*(heights.take(places + step) - heights.take(places - step) for step in (1, width))) / 2
    flat = np.zeros(low.shape, bool)
    flat.put(places, _FLAT_PIXELS * slopes < heights.take(places))
    tops = Regions(ndimage.label(flat)[0])
    wide = tops.sums() >= _LEAST_TOP
    if not wide.any():
        return pieces, places[:0]
    owners, means = tops.labels.copy(), tops.means(tops.take(heights))
    owners.put(tops.places[~wide[tops.owners]], 0)
    room = relief.seen & (pieces.labels == 0)
    grow(owners, tops.places[wide[tops.owners]], heights, means / 2, room, _SIDE)
    found = Regions(owners, tops.size)
    rims = Rims(found, relief)
    rims.free &= room.take(rims.outer) & (heights.take(rims.outer) < means[rims.owners] / 2)
    kept = wide & (found.sums() > _COMPACT * rims.sums() ** 2) & (rims.falls(3) > _EDGE * means)
    kept &= rims.sums(rims.free) > _FREE * rims.sums()
    labels, chosen = pieces.labels.copy(), kept[found.owners]
    labels.put(found.places[chosen], (pieces.size - 1 + kept.cumsum())[found.owners[chosen]])
    return Regions(labels), tops.places[kept[tops.owners]]
