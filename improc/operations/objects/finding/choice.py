"""Keep the best candidates that do not overlap, and then leave out those far weaker than the rest."""

import numpy as np

from improc.operations.objects.finding.candidates import Candidates
from improc.operations.objects.finding.found import Doubt
from improc.operations.objects.finding.scores import says, scores, size_odds, strengths, typical
from improc.operations.objects.finding.view import View
from improc.values.picture import Array

_OVERLAP = 0.2  # of a candidate may belong to better ones
_WEAKEST = 0.16  # of a typical object's strength
_SMALLEST = 0.39  # of the diameter that nine in ten exceed, so a graded powder keeps its fines
_CLEAR = 2.7  # times the median slope; the outlines of smoothed noise reach about so much
_GROUND = 0.15  # of a typical fall, at most
_PLAIN = 8  # times the least fall; an edge so steep is beyond doubt, and a steeper one takes nothing from it
_TINIEST = 0.15  # of the typical diameter
_NEAR = 1.5  # an object within this factor of being left out, or let in, might have gone the other way
_EDGE_REACH = 2  # pixels from an outline, within which it explains a slope


def best_apart(candidates: Candidates, merits: Array, view: View) -> tuple[Candidates, Array]:
    """The best by their MERITS that hardly overlap, and a picture of their numbers from 1."""
    labels, kept = np.zeros(view.values.size, np.int32), []
    order = np.argsort(-merits, kind="stable")
    for index, pixels in zip(order.tolist(), candidates.pixels[order], strict=True):
        owners = labels.take(pixels)
        if np.count_nonzero(owners) <= _OVERLAP * pixels.size:
            kept.append(index)
            labels.put(pixels[owners == 0], len(kept))
    return candidates.only(np.array(kept, np.intp)), labels.reshape(view.values.shape)


def choose(candidates: Candidates, view: View, size: float, *, keep_specks: bool) -> tuple[Array, Doubt]:
    """The labels of the objects, without the view's border."""
    objects, labels = best_apart(candidates, scores(candidates) * size_odds(candidates.diameter, size), view)
    if not objects.area.size:
        return labels[1:-1, 1:-1], Doubt()
    margins = _margins(objects, view, size)
    is_clear = scores(objects) > _CLEAR * max(view.texture, view.noise)
    is_speck = (margins < 1) & is_clear & (objects.diameter < size / 2)
    kept = (margins >= 1) | (is_speck & keep_specks)
    labels = np.append(0, np.cumsum(kept) * kept).astype(np.int32)[labels]
    count = max(1, int(kept.sum()))
    fewest, most = (int((margins[~is_speck] > least).sum()) / count for least in (_NEAR, 1 / _NEAR))
    return labels[1:-1, 1:-1], Doubt(
        counts=(min(fewest, 1), max(most, 1)),
        unexplained=_unexplained(view, labels, typical(objects.fall, says(objects))),
        evenness=typical(objects.evenness, objects.area * kept),
        specks=int(np.count_nonzero(is_speck & ~kept)),
    )


def _margins(objects: Candidates, view: View, size: float) -> Array:
    """How many times over each passes its hardest test. What lies between objects gets an outline too, but fails."""
    weights = says(objects)
    strength = strengths(objects._replace(fall=objects.fall.clip(0, _PLAIN * view.least_fall)), size)
    # In a close packing the median slope is that of the edges, and tells nothing of the ground.
    ground = min(_CLEAR * view.texture, typical(objects.fall, weights) * _GROUND)
    tests = (
        strength / (_WEAKEST * typical(strength, weights)),
        objects.diameter / max(_SMALLEST * typical(objects.diameter, weights, 0.1), _TINIEST * size),
        objects.fall / max(ground, 1e-9),
    )
    return np.asarray(np.min(tests, axis=0))


def _unexplained(view: View, labels: Array, fall: float) -> float:
    """The share of the view's steep slopes that lie away from every outline, given a typical FALL across one."""
    from scipy import ndimage

    steep = (view.slopes - max(2 * view.texture, fall / 4)).clip(0)
    highest, lowest = (each(labels, 2 * _EDGE_REACH + 1) for each in (ndimage.maximum_filter, ndimage.minimum_filter))
    return float(steep[highest == lowest].sum() / (steep.sum() or 1))
