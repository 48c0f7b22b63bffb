"""Score the candidates, and keep the best that do not overlap.

An object's outline follows a steep edge all the way round, and is a simple shape: an ellipse or a ribbon.
The powers were fitted together, on half of each labelled set and on generated scenes.
"""

from typing import NamedTuple

import numpy as np

from improc.operations.objects.finding.candidates import Candidates
from improc.operations.objects.finding.found import Doubt
from improc.operations.objects.finding.view import View
from improc.values.picture import Array

_EVEN_POWER = 4
_OVAL_POWER, _NEAR_OVAL_POWER = 4, 0.7  # the first tells clumps from objects, and the second pairs from ellipses
_OVAL_MISFIT = 0.02  # a shape this near an ellipse is as good as one
_RIBBON_LENGTH = 4  # times the area of the circle inside it
_LONGEST = 12
_FLOOR = 1.1
_RIBBON_POWER, _RIBBON_EVEN_POWER, _RIBBON_GAIN = 2, 7, 0.5
_RIBBON_WIDTHS = (0.45, 0.7)  # area over outline times depth is 1/2 for a disc or a wedge, and 1 for an even ribbon
_SEEN_POWER = 0.6
_SMALL_POWER, _LARGE_POWER = 3, 1.6  # how fast the odds fall below the typical diameter, and above twice that
_OVERLAP = 0.2  # of a candidate may belong to better ones
_WEAKEST = 0.2  # of a typical object's strength
_WEAK_SMALL_POWER = 0.3
_SMALLEST = 0.2  # of the typical diameter
_CLEAR = 2.7  # times the median slope; the outlines of smoothed noise reach about so much
_SAY_SEEN_POWER = 2.5
_GIANTS, _GIANT_SAY = 3, 0.02  # fewer objects have only the say of the next, or this share of their own


def regularity(candidates: Candidates) -> Array:
    """From 0 to 1, for an ellipse whose edge is equally steep all round."""
    misfit, ribbon = _misfit(candidates)
    shape = (1 - misfit) ** _OVAL_POWER * (_OVAL_MISFIT / (misfit + _OVAL_MISFIT)) ** _NEAR_OVAL_POWER
    return np.asarray(candidates.evenness**_EVEN_POWER * shape * ribbon**_RIBBON_GAIN)


def _misfit(candidates: Candidates) -> tuple[Array, Array]:
    """How far each is from an ellipse, less what a ribbon is forgiven; and how much of a ribbon it is, from 1 up."""
    slenderness = candidates.area / (np.pi * candidates.depth**2) / _RIBBON_LENGTH
    # A chain of grains has necks, and the bright rim of a sphere has a sharp edge on one side only.
    even_width = np.interp(candidates.area / (candidates.length * (candidates.depth - 1 / 2)), _RIBBON_WIDTHS, (0, 1))
    ribbon = slenderness.clip(1, _LONGEST) ** (
        ~candidates.necked * even_width * candidates.evenness**_RIBBON_EVEN_POWER
    )
    return (1 - candidates.ovalness) / ribbon**_RIBBON_POWER, ribbon


def scores(candidates: Candidates) -> Array:
    return np.asarray(candidates.fall * regularity(candidates) * candidates.seen_share**_SEEN_POWER)


def size_odds(diameters: Array, size: float) -> Array:
    """A spot within an object, or a clump of objects, must score far better to be taken instead."""
    return np.asarray((diameters / size).clip(0, 1) ** _SMALL_POWER * (2 * size / diameters).clip(0, 1) ** _LARGE_POWER)


def best_apart(candidates: Candidates, merits: Array, view: View) -> tuple[Candidates, Array]:
    """The best by their MERITS that hardly overlap, and a picture of their numbers from 1."""
    labels, kept = np.zeros(view.values.size, np.int32), []
    order = np.argsort(-merits, kind="stable")
    for index, pixels in zip(order.tolist(), candidates.pixels[order], strict=True):
        owners = labels[pixels]
        if np.count_nonzero(owners) <= _OVERLAP * pixels.size:
            kept.append(index)
            labels[pixels[owners == 0]] = len(kept)
    return candidates.only(np.array(kept, np.intp)), labels.reshape(view.values.shape)


def says(objects: Candidates) -> Array:
    """Each one's weight in what is typical. Fragments at the picture's edge have little, and a lone giant no more."""
    weights = (
        objects.fall * regularity(objects).clip(0, 1) * objects.seen_share**_SAY_SEEN_POWER
    ) ** 2 * objects.diameter
    return np.asarray(np.minimum(weights, np.maximum(np.sort(weights)[-_GIANTS:][:1], _GIANT_SAY * weights)))


def typical(values: Array, weights: Array) -> float:
    """The weighted median, or 0 if there are no VALUES."""
    return float(np.quantile(values, 0.5, weights=weights + 1e-300, method="inverted_cdf")) if values.size else 0.0


class Standing(NamedTuple):
    """For each object, how many times over it passes a test. Below 1 it fails."""

    among_others: Array
    above_ground: Array


def standing(objects: Candidates, view: View, size: float) -> Standing:
    """Whatever is left between the objects gets an outline too, but a weak one."""
    weights, misfit = says(objects), _misfit(objects)[0]
    # Not the full score, since a piece of a clump is an object although it is irregular.
    strengths = (
        objects.fall
        * objects.evenness ** (_EVEN_POWER / 2)
        * (1 - misfit) ** _OVAL_POWER
        * objects.seen_share**_SEEN_POWER
    )
    sized = strengths * (objects.diameter / size).clip(0, 1) ** _WEAK_SMALL_POWER
    among_others = np.minimum(sized / (_WEAKEST * typical(sized, weights)), objects.diameter / (_SMALLEST * size))
    # In a close packing the median slope is that of the edges, and tells nothing of the ground.
    ground = min(_CLEAR * view.texture, typical(strengths, weights) / 3)
    return Standing(among_others, strengths / max(ground, view.noise, 1e-9))


def choose(candidates: Candidates, view: View, size: float, *, keep_specks: bool) -> tuple[Array, Doubt]:
    """The labels of the objects, without the view's border."""
    merits = scores(candidates)
    objects, labels = best_apart(candidates, merits * size_odds(candidates.diameter, size), view)
    among_others, above_ground = standing(objects, view, size)
    margins = np.minimum(among_others, above_ground)
    is_speck = (
        (among_others < 1) & (objects.diameter < size / 2) & (scores(objects) > _CLEAR * max(view.texture, view.noise))
    )
    kept = (margins >= 1) | (is_speck & keep_specks)
    labels = np.append(0, np.cumsum(kept) * kept).astype(np.int32)[labels]
    if not kept.any():
        return labels[1:-1, 1:-1], Doubt()
    o = objects.only(kept)
    from scipy import ndimage

    strong = (view.slopes - max(2 * view.texture, typical(o.fall, says(o)) / 4)).clip(0)
    nearby = ndimage.maximum_filter(labels, 5) != ndimage.minimum_filter(labels, 5)
    more = dict(
        margins=margins,
        dia=objects.diameter / size,
        reg=regularity(objects),
        seen=objects.seen_share,
        area=objects.area,
        out=(strong * ~nearby * (labels == 0)).sum() / (strong.sum() + 1e-9),
        alt=[],
    )
    for f in (0.5, 2):
        a = best_apart(candidates, merits * size_odds(candidates.diameter, size * f), view)[0]
        more["alt"].append(int((np.minimum(*standing(a, view, size)) >= 1).sum()))
    doubt = Doubt(
        unexplained=(strong * ~nearby).sum() / (strong.sum() + 1e-9),
        regularity=float(np.median(regularity(o))),
        specks=int((is_speck & ~kept).sum()),
        more=more,
    )
    return labels[1:-1, 1:-1], doubt
