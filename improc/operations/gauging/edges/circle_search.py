"""Where circles may be: drawn through triples of edge points (Fischler and Bolles, 1981), at every scale."""

import math
from typing import NamedTuple

import numpy as np

from improc.counts.robust import robust_sigma
from improc.kernels.blocks import block_sums
from improc.values.picture import Array

SMALLEST_RADIUS = 2.5
LEAST_ARC = 0.3  # of the circumference; a shorter arc says little about its circle
_MOST_PIXELS, _LEAST_SIDE = 1_500_000, 24  # the finest and the coarsest scale
_BLUR = 1.2
_CHAINS, _TRIPLES, _LOOSE_TRIPLES = 40, 12, 300  # tried at each scale: on each of the best chains, and across them
_SPOKES = 48
_WEAK_SHARE = 0.35  # of a rim, which may be chipped or dirty at no cost to its strength
_BESIDE = 4  # px; the slope this far from an edge is shading
_BEST = 12


class TrialCircle(NamedTuple):
    """Lengths are in pixel widths, downward too, so that a circle is round whatever the pixels' shape."""

    x: float
    y: float
    radius: float
    sign: int  # 1 if it is brighter outside
    strength: float  # its contrast times the length of its rim
    scale: int  # how many pixels made one of those in which it was found

    def offset(self, other: "TrialCircle") -> float:
        return math.hypot(self.x - other.x, self.y - other.y)

    def same_as(self, other: "TrialCircle") -> bool:
        apart = self.offset(other) + abs(self.radius - other.radius)
        return self.sign == other.sign and apart < max(2 * max(self.scale, other.scale), 0.08 * self.radius)


def find_circles(values: Array, usable: Array, aspect: float) -> list[TrialCircle]:
    """Different circles, the strongest first."""
    found: list[TrialCircle] = []
    scale = 1
    while scale == 1 or min(values.shape) >= _LEAST_SIDE:
        if values.size <= _MOST_PIXELS or min(values.shape) < 2 * _LEAST_SIDE:
            found += _at_scale(values, usable, aspect, scale)
        values, usable, scale = block_sums(values, 2, 2) / 4, block_sums(usable.astype(np.uint8), 2, 2) > 2, 2 * scale
    distinct: list[TrialCircle] = []
    for candidate in sorted(found, key=lambda each: -each.strength):
        if not any(candidate.same_as(other) for other in distinct):
            distinct.append(candidate)
    return distinct


def _at_scale(values: Array, usable: Array, aspect: float, scale: int) -> list[TrialCircle]:
    from scipy.ndimage import gaussian_filter

    slopes = gaussian_filter(values, _BLUR, (0, 1)) + 1j / aspect * gaussian_filter(values, _BLUR, (1, 0))
    centres, radii = _through_triples(slopes, usable, aspect)
    sane = (radii >= SMALLEST_RADIUS) & (radii < max(values.shape) * max(aspect, 1))
    centres, radii = centres[sane], radii[sane]
    strengths = _strengths(slopes, usable, aspect, centres, radii)
    found = []
    for _ in range(_BEST):
        if not strengths.any():
            break
        at = np.abs(strengths).argmax()
        centre, strength = centres[at] * scale + (scale - 1) / 2 * complex(1, aspect), strengths[at] * scale
        found.append(TrialCircle(centre.real, centre.imag, radii[at] * scale, np.sign(strength), abs(strength), scale))
        strengths[(np.abs(centres - centres[at]) + np.abs(radii - radii[at]) < 3) & (strengths * strength > 0)] = 0
    return found


def _through_triples(slopes: Array, usable: Array, aspect: float) -> tuple[Array, Array]:
    """The centres, as complex numbers, and the radii of circles through points where the slope is steepest."""
    from scipy.ndimage import label, map_coordinates

    size = np.abs(slopes)
    rows, columns = np.nonzero(usable & (size > max(2.5 * robust_sigma(slopes.real[::3, ::3]), 0.01 * size.max())))
    steepness, way = size[rows, columns], slopes[rows, columns] / size[rows, columns]
    before, after = (
        map_coordinates(size, (rows + side * way.imag, columns + side * way.real), order=1, mode="nearest")
        for side in (-1, 1)
    )
    crest = (steepness > before) & (steepness >= after)
    if crest.sum() < 3:
        return np.zeros(0, complex), np.zeros(0)
    rows, columns, steepness = rows[crest], columns[crest], steepness[crest]
    ridges = np.zeros(size.shape, bool)
    ridges[rows, columns] = True
    chains = label(ridges, np.ones((3, 3)))[0][rows, columns]
    points, random = columns + 1j * aspect * rows, np.random.default_rng(0)

    def triples(chosen: Array, count: int) -> Array:
        odds = steepness[chosen].astype(np.float64) ** 2
        picked: Array = random.choice(points[chosen], (count, 3), p=odds / odds.sum())
        return picked

    weights = np.bincount(chains, steepness)
    best = [chain for chain in np.argsort(-weights)[:_CHAINS] if weights[chain]]
    # The longest chains may be several outlines that touch, and need more tries.
    drawn = [triples(chains == chain, _TRIPLES * (1 + 8 // (1 + rank))) for rank, chain in enumerate(best)]
    a, b, c = np.concatenate([*drawn, triples(chains > 0, _LOOSE_TRIPLES)]).T
    ratio = (c - a) / (b - a)
    centres = a + (b - a) * (ratio - np.abs(ratio) ** 2) / (2j * ratio.imag)
    return centres, np.abs(centres - a)


def _strengths(slopes: Array, usable: Array, aspect: float, centres: Array, radii: Array) -> Array:
    """The slope that most of each rim has, square to itself and beyond any shading, times its length. Signed."""
    spokes = np.exp(2j * np.pi * np.arange(_SPOKES) / _SPOKES)

    def along_rims(shift: float) -> tuple[Array, Array]:
        points = centres[:, None] + (radii[:, None] + shift).clip(0) * spokes
        rows, columns = np.round(points.imag / aspect).astype(int), np.round(points.real).astype(int)
        place = rows.clip(0, len(slopes) - 1), columns.clip(0, slopes.shape[1] - 1)
        return slopes[place] / spokes, usable[place] & (place[0] == rows) & (place[1] == columns)

    slope, seen = along_rims(0)
    signs, count = np.sign((slope.real * seen).sum(axis=1, keepdims=True)), seen.sum(axis=1)
    shading = np.minimum(*(signs * along_rims(side * _BESIDE)[0].real for side in (-1, 1))).clip(0)
    ranked = np.sort(np.where(seen, signs * slope.real - shading - np.abs(slope.imag), np.inf), axis=1)
    usual = ranked[np.arange(count.size), (_WEAK_SHARE * count).astype(int)]
    share = count / _SPOKES  # it counts twice, since straight edges make arcs by chance
    return np.where((share >= LEAST_ARC) & (usual > 0), signs[:, 0] * usual * radii * share**2, 0)
