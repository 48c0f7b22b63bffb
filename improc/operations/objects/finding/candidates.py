"""Every outline worth a thought: the parts above each of many levels, with and without holes, and their pieces."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from improc.operations.objects.finding.pieces import Basins, area_and_ovalness, shallow_depths, with_holes_filled
from improc.operations.objects.finding.view import View
from improc.values.picture import Array

# Less its mean over these shares of an object, a picture loses its shading, and then shows the seams between objects.
_REACHES = (1 / 2, 1 / 8)
_NECKS = (0.97, 0.8, 0.55, 0)  # from the slightest waist to none at all
_LEAST_AREA = 4  # pixels; smoothing spreads even a point over more


class Candidates(NamedTuple):
    """One entry for each, in the pixels of the view."""

    area: Array
    ovalness: Array
    depth: Array  # the radius of the largest circle inside
    knotted: Array  # whether it narrows by about half somewhere, or is part of a loop
    length: Array  # of its outline
    seen_share: Array  # of the outline, that is not the picture's edge
    fall: Array  # the mean step down across the outline
    evenness: Array  # of that step: 1 if it is the same all round, and 1/2 if half the outline has none
    pixels: Array  # of arrays of flat indices

    def only(self, chosen: Array) -> "Candidates":
        return Candidates(*(column[chosen] for column in self))

    @property
    def diameter(self) -> Array:
        return np.asarray(np.sqrt(4 * self.area / np.pi))


def propose(view: View, size: float, shares: Sequence[float], *, split: bool = True) -> Candidates:
    """Bright candidates of about SIZE pixels, at levels below which these SHARES of the edges lie."""
    found = [each for cut in _thresholded(view, size, shares) for each in _pieces(*cut, view, split)]
    return Candidates(*map(np.concatenate, zip(*found, strict=True)))


def _thresholded(view: View, size: float, shares: Sequence[float]) -> Iterator[tuple[Array, Array]]:
    """The pixels above each level, and which of them are in a part that has holes."""
    from scipy import ndimage

    # Levels are spread over the pixels of edges, so they suit a few specks as well as a full field.
    weights = np.sqrt((view.slopes[::2, ::2] - 2 * view.texture).clip(0)).ravel() + 1e-9
    local_means = (ndimage.gaussian_filter(view.values, reach * size, truncate=2.5) for reach in _REACHES)
    for relief in (view.values, *(view.values - means for means in local_means)):
        for level in np.quantile(relief[::2, ::2].ravel(), shares, weights=weights, method="inverted_cdf"):
            inside = (relief > level) & view.seen
            if relief is not view.values and level < 0:
                # Level ground lies at 0, and would be much work for nothing.
                parts = ndimage.label(inside, np.ones((3, 3)))[0]
                inside = (np.bincount(parts[inside], relief[inside] + level / 4, 1) > 0)[parts]
            filled = with_holes_filled(inside) & view.seen
            if (holed := filled & ~inside).any():
                parts, count = ndimage.label(filled, np.ones((3, 3)))
                holed = (np.bincount(parts[holed], minlength=count + 1) > 0)[parts]
                yield holed, np.zeros_like(holed)
            yield inside, holed


def _pieces(inside: Array, holed: Array, view: View, split: bool) -> Iterator[Candidates]:
    basins = Basins(inside, shallow_depths(inside))
    moments, count = basins.moments(), basins.peaks.size
    inner, outer = _sides(basins)
    within, beyond, seen = basins.labels.take(inner), basins.labels.take(outer), view.seen.take(outer)
    falls = seen * (view.values.take(inner) - view.values.take(outer))
    falls = np.where(beyond > 0, np.abs(falls), falls)  # a step up to a brighter neighbour is an edge too
    terms = (None, seen, falls, np.sqrt(falls.clip(0)))
    earlier, has_holes = np.zeros(count), np.bincount(basins.owners, holed.take(basins.places), count) > 0
    for neck, pieces in zip(_NECKS, basins.merged(_NECKS), strict=True):
        area, ovalness = area_and_ovalness(moments, pieces)
        is_new, earlier = area != earlier, area
        if neck and not split:
            continue
        # A side between two basins of one piece is no part of its outline.
        owners = pieces[within] * (pieces[within] != pieces[beyond])
        sides, seen_sides, fall, root = (np.bincount(owners, each, count) for each in terms)
        kept = (is_new | (not split)) & (area >= _LEAST_AREA) & (fall > seen_sides * view.least_fall)
        kept &= sides - seen_sides < max(inside.shape)  # what takes up a whole side of the border is the ground
        yield Candidates(
            area=area[kept],
            ovalness=ovalness[kept],
            depth=basins.peaks[kept],
            knotted=(is_new[kept] & (not neck)) | has_holes[kept],
            length=sides[kept] * np.pi / 4,  # a staircase is longer than its slope, by 4 / pi on average
            seen_share=seen_sides[kept] / sides[kept],
            fall=fall[kept] / seen_sides[kept],
            evenness=(root[kept] ** 2 / (seen_sides * fall)[kept]).clip(0, 1),
            pixels=_pixels(basins, pieces, kept),
        )


def _sides(basins: Basins) -> tuple[Array, Array]:
    """The pixels inside and outside every side at which a basin ends."""
    width = basins.labels.shape[1]
    steps = (1, -1, width, -width)
    inner = [basins.places[basins.labels.take(basins.places + step) != basins.owners] for step in steps]
    return np.concatenate(inner), np.concatenate([each + step for each, step in zip(inner, steps, strict=True)])


def _pixels(basins: Basins, pieces: Array, kept: Array) -> Array:
    owners = pieces[basins.owners]
    wanted = np.flatnonzero(kept[owners])
    places = basins.places[wanted[np.argsort(owners[wanted], kind="stable")]].astype(np.int32)
    ends = np.cumsum(np.bincount(owners[wanted], minlength=kept.size)[kept]).tolist()
    return np.fromiter((places[start:end] for start, end in zip([0, *ends], ends, strict=False)), object, len(ends))
