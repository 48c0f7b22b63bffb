"""A two-level picture in pieces: the watershed of its distance map, merged again wherever there is no neck.

scikit-image's watershed floods from a queue, which is too slow to run at every level. Here each pixel climbs.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from improc.values.picture import Array

_DEEPEST = 64  # pixels of a view; four times the radius of a typical object
_DEPTH_SLACK = 0.5  # pixels by which the grid alone can narrow a neck


class Basins:
    """The pixels of INSIDE, whose border is empty, each with the peak of DEPTH that it climbs to."""

    def __init__(self, inside: Array, depth: Array) -> None:
        width = inside.shape[1]
        self.places = np.flatnonzero(inside)
        self.steps = (1, width - 1, width, width + 1)  # to half of the eight neighbours
        self.depth = depth.astype(np.float32, copy=False)
        summits = self._summits()
        is_summit = summits == np.arange(summits.size)
        self.owners = np.cumsum(is_summit)[summits]  # numbered from 1
        self.peaks = np.append(0, self.depth.take(self.places[is_summit]))
        self.labels: Array = np.zeros(inside.shape, np.int32)
        self.labels.put(self.places, self.owners)

    def _summits(self) -> Array:
        # The bits of a positive float sort as it does. Below them, each pixel's index breaks ties.
        keys = np.zeros(self.depth.size, np.int64)
        best = self.depth.take(self.places).view(np.int32).astype(np.int64) << 32 | np.arange(self.places.size)
        keys[self.places] = best
        for step in self.steps:
            best = np.maximum(best, np.maximum(keys[self.places + step], keys[self.places - step]))
        return _roots(best & 0xFFFFFFFF)

    def _passes(self) -> list[tuple[int, int, float]]:
        """Each pair of basins that meet and the greatest depth at which they do, deepest first."""
        found = []
        for step in self.steps:
            beyond = self.labels.take(self.places + step)
            meet = np.flatnonzero((beyond != self.owners) & (beyond > 0))
            at = self.places[meet]
            found.append((self.owners[meet], beyond[meet], np.minimum(self.depth.take(at), self.depth.take(at + step))))
        ones, others, depths = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(-depths, kind="stable")
        pairs = np.minimum(ones, others) * self.peaks.size + np.maximum(ones, others)
        first = order[np.sort(np.unique(pairs[order], return_index=True)[1])]
        return list(zip(ones[first].tolist(), others[first].tolist(), depths[first].tolist(), strict=True))

    def merged(self, necks: Sequence[float]) -> Iterator[Array]:
        """For each of the falling NECKS, the piece of each basin, named by its deepest basin.

        Two pieces stay apart if the neck between them is under that share of the narrower one's width.
        """
        passes, peaks = self._passes(), self.peaks.tolist()
        pieces = np.arange(self.peaks.size)
        for neck in necks:
            parents = pieces.tolist()
            for one, other, depth in passes:
                wide, narrow = _root(parents, one), _root(parents, other)
                if peaks[wide] < peaks[narrow]:
                    wide, narrow = narrow, wide
                if depth + _DEPTH_SLACK >= neck * peaks[narrow]:
                    parents[narrow] = wide
            pieces = _roots(np.array(parents))
            yield pieces

    def moments(self) -> Array:
        """Each basin's sums of 1, x, y, x^2, y^2 and xy over its pixels' squares. Those of two basins add."""
        y, x = (each.astype(float) for each in np.divmod(self.places, self.labels.shape[1]))
        terms = (None, x, y, x * x + 1 / 12, y * y + 1 / 12, x * y)
        return np.array([np.bincount(self.owners, each, self.peaks.size) for each in terms])


def shallow_depths(inside: Array) -> Array:
    """Each pixel's distance from the outside, exact up to _DEEPEST, in a tenth of the time of scipy's transform.

    Squares add along the axes, and k^2 is the sum of the first k odd numbers (Huang and Mitchell, 1994).
    """
    squares = inside.ravel() * np.uint16(_DEEPEST**2)
    for step in (inside.shape[1], 1):
        for odd in range(1, 2 * _DEEPEST, 2):
            nearer = np.minimum(squares[: -2 * step], squares[2 * step :]) + np.uint16(odd)
            if not (nearer < squares[step:-step]).any():
                break
            np.minimum(squares[step:-step], nearer, out=squares[step:-step])
    return np.asarray(np.sqrt(squares, dtype=np.float32).reshape(inside.shape))


def _root(parents: list[int], node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


def _roots(parents: Array) -> Array:
    while not np.array_equal(parents, further := parents[parents]):
        parents = further
    return parents


def area_and_ovalness(moments: Array, pieces: Array) -> tuple[Array, Array]:
    """Ovalness is area over that of the ellipse with the same moments: 0.95 for a rectangle (Rosin, 2003)."""
    area, *sums = (np.bincount(pieces, each, pieces.size) for each in moments)
    x, y, xx, yy, xy = (each / area.clip(1) for each in sums)
    spread = (xx - x * x) * (yy - y * y) - (xy - x * y) ** 2
    return area, (area / (4 * np.pi * np.sqrt(spread.clip(1 / 144)))).clip(0, 1)


def with_holes_filled(inside: Array) -> Array:
    """INSIDE has an empty border. One labelling is many times quicker than scipy's repeated dilation."""
    from scipy import ndimage

    return np.asarray(ndimage.label(~inside)[0] != 1)
