"""A quick search at every scale and of both polarities, to learn what the objects are like."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from improc.operations.objects.finding.candidates import Candidates, propose
from improc.operations.objects.finding.choice import best_apart
from improc.operations.objects.finding.pieces import with_holes_filled
from improc.operations.objects.finding.scores import says, scores, size_odds, typical
from improc.operations.objects.finding.view import Scene, View, resized
from improc.values.picture import Array

_SPAN = 220  # pixels a side of each view
_ZOOM = 3  # from one view to the next
_USUAL_SIZE, _LEAST_SIZE = 24, 7  # pixels of a view; a finer view tells better of what is smaller
_SHARES = (0.25, 0.55)  # of the edges lie below each level
_AGREES = 1.4  # a factor between two sizes
CLEAR_LEAD = 2  # the evidence for one polarity over that for the other
_CLEAR_SCORE = 2  # times the median slope; noise scores up to about 1.7
# Many objects raise the median slope themselves. They are known by their lead, as noise is as much dark as bright.
_CROWD, _CROWD_LEAD, _CROWD_SCORE = 6, 4, 0.75
_PACKED, _ROUNDER = 0.8, 0.02  # round grains cover at least so much of a view, and are so much more oval than gaps
_DISH_SHARE = 0.25  # of the picture
_DISH_OVALNESS, _DISH_LENGTH = 0.98, 1.2  # and its outline over a circle's
_DISH_ASPECT = 1.5  # as a round one has when seen 48 degrees aslant; a longer oval is a specimen
_RIM, _RIM_SLOPES = 0.2, 3  # at most this share of its radius, and so many times as steep as its floor


class Guess(NamedTuple):
    sign: int
    size: float
    evidence: float
    number: int
    clearness: float  # the typical score over the median slope
    fall: float  # a typical object's, over that of noise in a view of step 1
    ovalness: float  # of a typical one
    cover: float  # the share of the view that they take up
    discs: list[Array]  # the pixels of each candidate that could be a dish


class Survey(NamedTuple):
    best: Guess
    rival: Guess  # the best of the other polarity
    dish: Array | None  # the floor of what may be one
    has_rim: bool

    @property
    def lead(self) -> float:
        return self.best.evidence / (self.rival.evidence + 1e-300)

    @property
    def shows_objects(self) -> bool:
        is_crowd = self.lead > _CROWD_LEAD and self.best.number >= _CROWD and self.best.size > _LEAST_SIZE
        return self.best.clearness > (_CROWD_SCORE if is_crowd else _CLEAR_SCORE)


def survey(scene: Scene, sign: int | None, size: float | None) -> Survey:
    """SIGN and SIZE are what the user knows. A SIZE that the picture bears out changes nothing."""
    free = _surveyed(scene, sign, None)
    if size is None or size / _AGREES < free.best.size < size * _AGREES:
        return free
    guided = _surveyed(scene, sign, size)
    return guided._replace(best=guided.best._replace(clearness=max(guided.best.clearness, free.best.clearness)))


def _surveyed(scene: Scene, sign: int | None, size: float | None) -> Survey:
    views = list(_views(scene, size))
    guesses = [_guess(view.signed(each), each, size) for view in views for each in (1, -1)]
    best = max((each for each in guesses if sign in (None, each.sign)), key=lambda each: each.evidence)
    rival = max((each for each in guesses if each.sign != best.sign), key=lambda each: each.evidence)
    if sign is None and _are_gaps(best, rival):
        best, rival = rival._replace(evidence=best.evidence, clearness=best.clearness), best
    bright, dark = (each.discs for each in guesses[:2])
    return Survey(best, rival, _floor(bright + dark, views[0], scene.values.shape), bool(bright and dark))


def _are_gaps(best: Guess, rival: Guess) -> bool:
    """Whether BEST are only what is left between close-packed RIVALs, which have little edge of their own."""
    is_packed = rival.cover > _PACKED and rival.number >= _CROWD
    return is_packed and rival.ovalness > max(_DISH_OVALNESS, best.ovalness + _ROUNDER)


def _views(scene: Scene, size: float | None) -> Iterator[View]:
    """The whole scene, and then ever finer views of its busiest part, as far as objects of SIZE call for."""
    step = scene.span / _SPAN if scene.span > 1.5 * _SPAN else 1
    yield (whole := View.of(scene, step))
    while step > 1 and (size is None or size / step < _USUAL_SIZE / 2):
        step = step / _ZOOM if step > 1.5 * _ZOOM else 1
        yield View.of(scene.part(_busiest(scene, whole, _SPAN * step)), step)


def _busiest(scene: Scene, whole: View, span: float) -> tuple[slice, slice]:
    from scipy import ndimage

    edges = (whole.slopes[1:-1, 1:-1] - 2 * whole.texture).clip(0)
    busy = ndimage.gaussian_filter(edges, span / whole.step / 4, mode="constant")
    spans = []
    for at, coarse, fine, side in zip(
        np.unravel_index(busy.argmax(), busy.shape), busy.shape, scene.values.shape, scene.sides, strict=True
    ):
        length = min(round(span / side), fine)
        start = min(max(round(int(at) * fine / coarse - length / 2), 0), fine - length)
        spans.append(slice(start, start + length))
    return spans[0], spans[1]


def _guess(view: View, sign: int, size: float | None) -> Guess:
    candidates = propose(view, _USUAL_SIZE, _SHARES)
    diameters = candidates.diameter
    odds = np.sqrt(diameters.clip(0, 1.5 * _USUAL_SIZE)) if size is None else size_odds(diameters, size / view.step)
    objects = best_apart(candidates, scores(candidates) * odds, view)[0]
    weights = says(objects) * (1 if size is None else size_odds(objects.diameter, size / view.step))
    diameter = typical(objects.diameter, weights)
    resolved = view.step == 1 or diameter > _LEAST_SIZE
    return Guess(
        sign,
        size=diameter * view.step,
        evidence=weights.sum() * (1 if resolved else 0.01),
        number=round(weights.sum() ** 2 / (weights @ weights + 1e-300)),  # Kish's effective number
        clearness=typical(np.minimum(scores(objects), objects.fall), weights) / max(view.texture, view.least_fall / 3),
        fall=typical(objects.fall, weights) / max(view.noise * view.step, 1e-9),
        ovalness=typical(objects.ovalness, weights),
        cover=objects.area.sum() / max(view.seen.sum(), 1),
        discs=list(_discs(candidates, view).pixels),
    )


def _discs(candidates: Candidates, view: View) -> Candidates:
    """Those that are round and sharp and fill much of the view. A pool of light is not sharp."""
    large = (candidates.area > _DISH_SHARE * view.seen.sum()) & (candidates.seen_share > 1 / 2)
    smooth = candidates.length < _DISH_LENGTH * np.pi * candidates.diameter
    sharp = candidates.fall * candidates.evenness > _RIM_SLOPES * view.texture
    ovals = candidates.only(large & smooth & sharp & (candidates.ovalness > _DISH_OVALNESS))
    spreads = (np.linalg.eigvalsh(np.cov(np.unravel_index(pixels, view.values.shape))) for pixels in ovals.pixels)
    return ovals.only(np.array([long < _DISH_ASPECT**2 * short for short, long in spreads], bool))


def _floor(discs: list[Array], view: View, shape: tuple[int, ...]) -> Array | None:
    """The largest of the DISCS without its rim, which ends at the last ring that is steep for much of the way round."""
    from scipy import ndimage

    if not discs:
        return None
    disc = np.zeros(view.values.shape, bool)
    disc.put(max(discs, key=len), True)
    depth = np.asarray(ndimage.distance_transform_edt(with_holes_filled(disc)))
    ground = max(np.median(view.slopes[depth > _RIM * depth.max()]), view.least_fall / 3)
    rings = range(1, int(_RIM * depth.max()))
    steep = [ring for ring in rings if np.quantile(view.slopes[np.ceil(depth) == ring], 0.7) > _RIM_SLOPES * ground]
    return np.asarray(resized(depth[1:-1, 1:-1], shape) > max(steep, default=0) + 1)
