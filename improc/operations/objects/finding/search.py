"""The whole search, from a grey picture to its objects' edges."""

import numpy as np

from improc.counts.bad_pixels import without_bad_pixels
from improc.counts.gaps import with_gaps_filled
from improc.counts.levels import level_step
from improc.counts.noise import pixel_noise
from improc.operations.objects.finding.candidates import propose
from improc.operations.objects.finding.choice import choose
from improc.operations.objects.finding.edges import Edges, at_half_height
from improc.operations.objects.finding.found import Found, Wishes
from improc.operations.objects.finding.overlays import data_bar, lettering, widened
from improc.operations.objects.finding.survey import CLEAR_LEAD, Survey, survey
from improc.operations.objects.finding.view import Pose, Scene, View
from improc.values.picture import Array

_SHARES = (0.2, 0.4, 0.6)  # of the edges lie below each level
_BEST_SIZE, _LEAST_SIZE = 32, 9  # pixels of the view across a typical object
_SPAN = 900  # pixels a side; a larger view is reduced, as far as the objects allow
_CLEAR_FALL = 10  # times that of noise; fainter objects are sought in a coarser view
_FINEST_FLOAT = 1e-5  # of the range; float32 arithmetic leaves dust well below this
_COLONIES = 3  # with fewer, a disc without a rim is the object


def search(pixels: Array, seen: Array, aspect: float, wishes: Wishes) -> Found:
    """ASPECT is a pixel's height over its width."""
    values = _normalised(pixels, seen)
    pose, unit = Pose.of(values), min(1, aspect)
    sides = (1 / unit, aspect / unit) if pose.turned else (aspect / unit, 1 / unit)
    scene, overlays = _scene(pose.taken(pose.sign * values), pose.taken(seen), sides)
    posed = wishes._replace(sign=wishes.sign and wishes.sign * pose.sign, size=wishes.size and wishes.size / unit)
    found = _in_dish_or_not(scene, posed)
    labels, heights = found.edges.labels, found.edges.heights
    return found._replace(
        edges=found.edges._replace(
            labels=pose.undone(labels), heights=None if heights is None else pose.undone(heights)
        ),
        seen=pose.undone(found.seen),
        sign=found.sign * pose.sign,
        size=found.size and found.size * unit,
        overlays=pose.undone(overlays),
    )


def likely_sign(pixels: Array, seen: Array) -> int:
    """1 if the objects seem to be bright, and -1 if dark. Where the survey cannot tell, they are the rarer shade."""
    values = _normalised(pixels, seen)
    pose = Pose.of(values)
    posed = pose.taken(pose.sign * values).astype(np.float32)
    surveyed = survey(Scene(posed, pose.taken(seen), (1, 1), 0, _FINEST_FLOAT), None, None)
    return pose.sign * (surveyed.best.sign if surveyed.lead > CLEAR_LEAD else 1)


def _normalised(pixels: Array, seen: Array) -> Array:
    """From -1 to 1, and 0 where not SEEN. Halves, since the span of two finite values may not be finite."""
    halves = np.multiply(pixels, 0.5, dtype=np.float64)
    low, high = halves.min(where=seen, initial=np.inf), halves.max(where=seen, initial=-np.inf)
    return np.where(seen, (halves - (low + high) / 2) / ((high - low) / 2 or 1), 0)


def _scene(values: Array, seen: Array, sides: tuple[float, float]) -> tuple[Scene, Array]:
    """VALUES without their overlays and hot pixels, and which pixels the overlays cover."""
    values, overlays = values.astype(np.float32), np.zeros(values.shape, bool)
    if not seen.all():
        values = with_gaps_filled(values, seen)
    for box in data_bar(values, seen, pixel_noise(values, ~seen)):
        overlays[box] = True
    for box in lettering(values, seen & ~overlays):
        overlays[widened(box, 2)] = True
    if (seen & ~overlays).any():
        seen = seen & ~overlays
    step = max(level_step(values[seen][:, None] if not seen.all() else values), _FINEST_FLOAT)
    scene = Scene(without_bad_pixels(values, masked=~seen)[0], seen, sides, pixel_noise(values, ~seen), step)
    return (_within(scene, seen) if overlays.any() else scene), overlays


def _within(scene: Scene, seen: Array) -> Scene:
    return scene._replace(values=with_gaps_filled(scene.values, seen), seen=seen)


def _in_dish_or_not(scene: Scene, wishes: Wishes) -> Found:
    """A round thing that fills the picture is a dish if there are objects in it."""
    whole = survey(scene, wishes.sign, wishes.size)
    if whole.dish is not None and (wishes.size or 0) < scene.span / 4 and (whole.dish & scene.seen).any():
        floor = _within(scene, whole.dish & scene.seen)
        if (inner := survey(floor, wishes.sign, wishes.size)).shows_objects:
            found = _objects(floor, inner, wishes)
            if found.edges.labels.max() >= (1 if whole.has_rim else _COLONIES):
                return found._replace(in_dish=True)
    return _objects(scene, whole, wishes)


def _step(scene: Scene, surveyed: Survey, size: float, smallest: float | None) -> float:
    wanted = max(scene.span / _SPAN, _CLEAR_FALL / surveyed.best.fall)
    step = max(size / _BEST_SIZE, min(wanted, size / _LEAST_SIZE))
    return max(1, step if smallest is None else min(step, smallest / 3))


def _objects(scene: Scene, surveyed: Survey, wishes: Wishes) -> Found:
    sign, size = surveyed.best.sign, surveyed.best.size
    nothing = Found(Edges.exact(np.zeros(scene.values.shape, np.int32)), scene.seen, sign)
    if not surveyed.shows_objects:
        return nothing
    if wishes.size:
        size = min(max(size, wishes.size / 2), wishes.size * 2)
    view = View.of(scene, _step(scene, surveyed, size, wishes.smallest)).signed(sign)
    candidates = propose(view, size / view.step, _SHARES, split=wishes.split)
    labels, doubt = choose(candidates, view, size / view.step, keep_specks=wishes.smallest == 0)
    if labels.min() == labels.max():
        return nothing
    edges = at_half_height(scene._replace(values=sign * scene.values), labels, view.step, wishes.keep_holes)
    return Found(edges, scene.seen, sign, size, doubt._replace(lead=surveyed.lead, may_be_dish=surveyed.has_rim))
