"""How much a candidate looks like an object: a steep edge all the way round a simple shape, an ellipse or a ribbon.

The powers were fitted together, on half of each labelled set and on generated scenes.
"""

import numpy as np

from improc.operations.objects.finding.candidates import Candidates
from improc.values.picture import Array

_EVEN_POWER = 4
_OVAL_POWER, _NEAR_OVAL_POWER = 4, 0.7  # the first tells clumps from objects, and the second pairs from ellipses
_OVAL_MISFIT = 0.02  # a shape this near an ellipse is as good as one
_SEEN_POWER = 0.6
_RIBBON_LENGTHS = (4, 48)  # its area over that of the circle inside it: the least, and the most that tells
_RIBBON_WIDTHS = (0.45, 0.7)  # area over outline times depth is 1/2 for a disc or a wedge, and 1 for an even ribbon
_RIBBON_EVEN_POWER, _FORGIVEN = 7, 3
_SIZE_POWER = 1.6  # how fast the odds fall below the typical diameter, and above twice that
_MILD = 0.25  # the power of those odds in an object's strength
_SAY_POWERS = 3, 2, 5, 0.5  # of an object's fall, regularity, share of outline in sight, and diameter
_GIANTS, _GIANT_SAY = 3, 1 / 150  # fewer objects have only the say of the next, or this share of their own


def scores(candidates: Candidates) -> Array:
    return np.asarray(candidates.fall * regularity(candidates) * candidates.seen_share**_SEEN_POWER)


def regularity(candidates: Candidates) -> Array:
    """1 for an ellipse whose edge is equally steep all round. A long ribbon gets more, to outdo its best stretch."""
    misfit, ribbon = _misfit(candidates)
    shape = (1 - misfit) ** _OVAL_POWER * (_OVAL_MISFIT / (misfit + _OVAL_MISFIT)) ** _NEAR_OVAL_POWER
    return np.asarray(candidates.evenness**_EVEN_POWER * shape * np.sqrt(ribbon))


def _misfit(candidates: Candidates) -> tuple[Array, Array]:
    """How far each is from an ellipse, less what a ribbon is forgiven; and how much of a ribbon it is, from 1 up."""
    length = (candidates.area / (np.pi * candidates.depth**2)).clip(*_RIBBON_LENGTHS) / _RIBBON_LENGTHS[0]
    even_width = np.interp(candidates.area / (candidates.length * (candidates.depth - 1 / 2)), _RIBBON_WIDTHS, (0, 1))
    # Grains in a chain have necks, and rings that touch have loops. A sphere's bright rim is sharp on one side only.
    ribbon = length ** (~candidates.knotted * even_width * candidates.evenness**_RIBBON_EVEN_POWER)
    return (1 - candidates.ovalness) / ribbon**_FORGIVEN, ribbon


def size_odds(diameters: Array, size: float) -> Array:
    """A spot within an object, or a clump of objects, must score far better to be taken instead."""
    return np.asarray(np.minimum(diameters / size, 2 * size / diameters).clip(0, 1) ** _SIZE_POWER)


def strengths(objects: Candidates, size: float) -> Array:
    """A milder score, for whether to keep what was chosen: a piece of a clump is irregular, and yet an object."""
    shape = objects.evenness**_EVEN_POWER * (1 - _misfit(objects)[0]) ** _OVAL_POWER
    odds = size_odds(objects.diameter, size) ** _MILD
    return np.asarray(objects.fall * shape * objects.seen_share**_SEEN_POWER * odds)


def says(objects: Candidates) -> Array:
    """Each one's weight in what is typical. It goes to the sharp, regular and whole, but not all to a lone giant."""
    merits = objects.fall, regularity(objects).clip(0, 1), objects.seen_share, objects.diameter
    weights = np.prod([merit**power for merit, power in zip(merits, _SAY_POWERS, strict=True)], axis=0)
    most = np.maximum(np.sort(weights)[-_GIANTS:][:1], _GIANT_SAY * weights)
    return np.asarray(np.minimum(weights, most))


def typical(values: Array, weights: Array, share: float = 0.5) -> float:
    """The weighted median or other quantile, or 0 if there are no VALUES."""
    return float(np.quantile(values, share, weights=weights + 1e-300, method="inverted_cdf")) if values.size else 0.0
