"""Parting objects that overlap too far to have a neck: a straight cut between two notches that face each other.

After Kumar and others (2006). It also frees a small grain from the side of a large one.
"""

import math
from itertools import combinations

import numpy as np

from improc.operations.objects.particles.outlines import Rims, trace
from improc.operations.objects.particles.regions import Regions, ovalness, ratio
from improc.operations.objects.particles.relief import Relief
from improc.values.picture import Array

_ELLIPSE = 0.995  # a piece as oval as this has no notch worth a look
_ARM = 4  # points of the outline on each side of a notch
_TURN = math.radians(25)  # the least angle between those arms
_FACING = math.cos(math.radians(60))  # between the cut and the way that each notch points
_MOST_NOTCHES = 10  # an outline with more is ragged
_LEAST_PIXELS = 12  # in what is cut off
_GAIN = 0.6  # the parts may miss their ellipses by this share of what the whole did
_OVAL_PART = 0.93  # the least ovalness of what is cut off


def cut_at_notches(pieces: Regions, relief: Relief) -> Regions:
    suspects = Regions(pieces.labels * (ovalness(pieces.moments()) < _ELLIPSE)[pieces.labels], pieces.size)
    owners, points, ways = _notches(suspects, pieces.labels, relief)
    counts, order = np.bincount(owners, minlength=pieces.size), np.argsort(suspects.owners, kind="stable")
    ends, labels, size = suspects.sums().cumsum(), pieces.labels.copy(), pieces.size
    for piece in np.flatnonzero((counts >= 2) & (counts <= _MOST_NOTCHES)):
        places, own = suspects.places[order[ends[piece - 1] : ends[piece]]], owners == piece
        y, x = np.divmod(places, labels.shape[1])
        pixels, notches = x - 1 + 1j * (y - 1), list(zip(points[own].tolist(), ways[own].tolist(), strict=True))
        while (part := _best_cut(pixels, notches)) is not None:
            labels.put(places[part], size)
            places, pixels, size = places[~part], pixels[~part], size + 1
    return Regions(labels)


def _notches(suspects: Regions, labels: Array, relief: Relief) -> tuple[Array, Array, Array]:
    """Each notch's label, its place as x + iy, and the unit vector along which it points into the object."""
    rims = Rims(suspects, relief)
    rims.free &= labels.take(rims.outer) == 0
    middles = (relief.heights.take(rims.inner) + relief.heights.take(rims.outer)) / 2
    points, following, _ = trace(rims, ratio(rims.sums(middles * rims.free), rims.sums(rims.free)))
    ahead, previous = following, np.argsort(following)
    for _ in range(_ARM - 1):
        ahead = following[ahead]
    before, after = points - points[np.argsort(ahead)], points[ahead] - points
    turns = -np.angle(after * before.conj())
    sharpest = turns
    for _ in range(_ARM):
        sharpest = np.maximum(sharpest, np.maximum(sharpest[following], sharpest[previous]))
    at = (turns > _TURN) & (turns == sharpest) & ~rims.hidden
    return rims.owners[at], points[at], 1j * np.exp(1j * np.angle(before + after)[at])


def _best_cut(pixels: Array, notches: list[tuple[complex, complex]]) -> Array | None:
    """Which of PIXELS the best cut takes off, if any is worth making. Its two NOTCHES are used up."""
    best, least = None, math.inf
    for (one, way), (other, other_way) in combinations(notches, 2):
        chord = other - one
        if min((chord / way).real, (-chord / other_way).real) <= _FACING * abs(chord):
            continue
        part = ((pixels - one) / chord).imag > 0
        part ^= 2 * part.sum() > part.size
        if part.sum() < _LEAST_PIXELS:
            continue
        small = _misfit(pixels[part])
        if small < (1 - _OVAL_PART) * part.sum() and (misfit := small + _misfit(pixels[~part])) < least:
            best, least = (part, (one, way), (other, other_way)), misfit
    if best is None or least > _GAIN * _misfit(pixels):
        return None
    notches.remove(best[1])
    notches.remove(best[2])
    return np.asarray(best[0])


def _misfit(pixels: Array) -> float:
    """How many PIXELS they lack of filling the ellipse with the same moments."""
    x, y, count = pixels.real, pixels.imag, pixels.size
    return float(count * (1 - ovalness((count, x.sum(), y.sum(), x @ x + count / 12, y @ y + count / 12, x @ y))))
