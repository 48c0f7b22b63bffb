"""From two frames to one motion: search at several scales, refine the best place, and say what is doubtful."""

import math

import numpy as np

from improc.alignment.frames import Box, Level, Motion, grown, pyramid, within
from improc.alignment.refine import MotionFit, refine
from improc.alignment.search import Place, Search
from improc.notices import ImprocError, progress, warn

MAX_TURN = 10  # degrees
LEAST_SIDE = 16
UNCERTAIN = 0.2  # pixels

# Bounds on a level's pixels: to search it, to try every angle on it, and to refine it once the answer is good.
_SEARCH_AREA, _TURN_AREA, _REFINE_AREA = 100_000, 25_000, 100_000
_LARGEST_AREA = 1_500_000
_GOOD_ENOUGH = 0.01  # pixels
_SMALL_OVERLAP = 0.4

# Evidence under the first is refused, and under the second is warned of. The trial's unrelated pairs set them.
_POOR, _WEAK, _CLEAR = 7.0, 10.0, 20.0


def estimate(frames: Level, rotation: bool, name: str) -> tuple[MotionFit, float]:
    """How far the picture has moved from the reference, which messages call NAME, and how well the two then agree."""
    levels = pyramid(frames, LEAST_SIDE)
    searched = [each for each in levels if each.area <= _SEARCH_AREA and _area(_search_field(each)) <= _LARGEST_AREA]
    searched = searched or levels[-1:]
    searches = [Search(level, _search_field(level)) for level in searched]
    turn = _find_turn(searched, searches) if rotation else 0.0
    places = [search.best(turn) for search in searches]
    start, place = max(zip(searched, places, strict=True), key=lambda pair: _clarity(pair[1]))
    progress(0.4)

    fit = None
    if place.evidence >= (_WEAK if place.repeats or place.slides else _POOR):
        fit = _refine_across_scales(levels[: start.step.bit_length() + 1], start, place.motion, 3 if rotation else 2)
    score = levels[0].correlation((fit or place).motion)
    if fit and rotation and fit.errors[2] > math.radians(2):
        warn("no-angle", f"the detail of {name} looks the same when turned, so the angle is taken as 0")
        return estimate(frames, False, name)
    if fit is None or not _confirms(fit, score, start, place):
        advice = "give two frames of one scene that overlap" + ("" if rotation else ", or rotation=yes")
        raise ImprocError(f"the picture is a poor match for {name}: no place fits better than chance; {advice}")

    trusted = [each for each in places if each.evidence >= _WEAK] or [place]
    if (
        searched[0].step > 1
        and (close := _search_full_size(levels[0], fit.motion)).evidence >= _CLEAR
        and not close.slides
    ):
        trusted.insert(0 if close.repeats else len(trusted), close)
    _check_rivals(trusted, levels[0], fit, name)
    if place.evidence < _WEAK or max(score, place.score) < 0.5:
        warn("weak-match", f"the picture has so little in common with {name} that the shift may be wrong")
    if fit.corner_err > UNCERTAIN:
        warn("uncertain", f"the detail fixes the place on {name} only to about {fit.corner_err:.2g} px")
    if fit.overlap < _SMALL_OVERLAP:
        warn("overlap", f"the picture shows only {100 * fit.overlap:.0f} % of {name}")
    _check_shape(levels, fit, name)
    return fit, score


def _confirms(fit: MotionFit, score: float, start: Level, place: Place) -> bool:
    """Whether the fit stayed on the peak that the search found, and nothing else speaks against a weak peak."""
    stayed = start.distance(fit.motion, place.motion) <= 2 + place.peak_radius / start.step
    doubts = [score < 0, fit.corner_err > 0.3 * start.step, fit.overlap < _SMALL_OVERLAP]
    return stayed and (place.evidence >= _CLEAR or not any(doubts))


def _check_rivals(places: list[Place], level: Level, fit: MotionFit, name: str) -> None:
    """Warn if PLACES, the finest scale first, leave more than one answer."""
    # Coins in rows repeat at a coarse scale, but their faces tell them apart: the finest clear scale has the say.
    judges = [each for each in places if each.evidence >= _CLEAR][:1] or places
    if any(each.slides for each in judges):
        warn("ambiguous", f"the detail of {name} runs one way, so the shift along it is not determined")
    elif any(each.repeats for each in judges):
        warn("ambiguous", f"a pattern repeats, so other shifts match {name} as well; region= picks out a unique mark")
    elif any(level.distance(each.motion, fit.motion) > 1 + each.peak_radius for each in places if not each.repeats):
        warn("ambiguous", f"coarse and fine detail have moved differently from {name}; region= picks what to follow")
    elif any(each.partly_moved for each in places):
        warn("ambiguous", f"some detail has moved from {name} and some has not; `flatfield` first, or give region=")


def _clarity(place: Place) -> tuple[bool, float]:
    """A scale with one clear answer comes before a stronger one with several."""
    return place.evidence >= _WEAK and not (place.repeats or place.slides), place.evidence


def _area(box: Box) -> int:
    return (box[2] - box[0]) * (box[3] - box[1])


def _search_field(level: Level) -> Box:
    """Where to look for the box: the whole frame, unless that is vast and the box too small to reduce."""
    height, width = level.picture.shape
    vast = height * width > _LARGEST_AREA and level.shorter_side <= 2 * LEAST_SIDE
    return within(grown(level.box, 500 if vast else max(height, width)), level.picture)


def _find_turn(levels: list[Level], searches: list[Search]) -> float:
    """Try angles close enough that one of them puts the corners within a pixel."""
    pairs, trials = list(zip(levels, searches, strict=True)), []
    for level, search in [pair for pair in pairs if pair[0].area <= _TURN_AREA] or pairs[-1:]:
        count = math.ceil(math.radians(MAX_TURN) * min(level.radius, 300) / 1.5)
        turns = np.radians(MAX_TURN) * np.arange(-count, count + 1) / count
        trials += [(level, search.best(float(turn))) for turn in sorted(turns, key=abs)]
    level, place = max(trials, key=lambda trial: trial[1].evidence)
    fit = refine(level, place.motion, 3)
    return (fit.motion if fit and fit.corner_err < level.step else place.motion).turn


def _refine_across_scales(levels: list[Level], start: Level, motion: Motion, free: int) -> MotionFit | None:
    """Refine at START, then at the scales around it, and keep the surest. On a smooth picture that is a coarse one."""
    best = refine(start, motion, free)
    for level in reversed(levels):
        if best is None or level is start:
            continue
        if level.area > (_REFINE_AREA if best.corner_err < _GOOD_ENOUGH else _LARGEST_AREA):
            break
        fit = refine(level, best.motion, free, 0.1)
        if (
            fit
            and fit.corner_err < best.corner_err
            and level.distance(fit.motion, best.motion) < 1 + 4 * best.corner_err / level.step
        ):
            best = fit
        elif level.step < start.step:
            break
    return best


def _search_full_size(level: Level, motion: Motion) -> Place:
    """Search the middle of the overlap at full size, for a pattern so fine that the reduced frames lost it."""
    (height, width), shift = level.picture.shape, level.matrix(motion) @ (*level.box_middle, 1) - level.box_middle
    half = min(64, level.shorter_side // 2)

    def square(middle: tuple[float, float]) -> Box:
        x, y = (round(min(max(at, half), side - half)) for at, side in zip(middle, (width, height), strict=True))
        return x - half, y - half, x + half, y + half

    spare = (np.subtract(level.box[2:], level.box[:2]) - 2 * half) / 2
    middle = level.box_middle - (shift / 2).clip(-spare, spare)
    close = level._replace(box=square(tuple(middle)))
    return Search(close, square(tuple(level.matrix(motion) @ (*close.box_middle, 1)))).best(motion.turn)


def _check_shape(levels: list[Level], fit: MotionFit, name: str) -> None:
    """Warn if turning or growing, which the motion left out, would move the corners by half a pixel."""
    motion, least = fit.motion, 0.5 / levels[0].radius
    turned = grew = False
    for level in [each for each in levels[::-1] if each.area <= _TURN_AREA] or levels[-1:]:
        if (loose := refine(level, motion, 4)) and loose.corner_err < level.step:
            motion = loose.motion
            # On a smooth hill, growth and a change of gain look alike, so growth has more to prove.
            turned, grew = np.abs(motion[2:]) > loose.errors[2:] * np.array([5, 10]) + least
            if turned or grew or loose.errors[2:].max() < least / 5:
                break
    if turned and len(fit.errors) == 2:
        angle = math.degrees(motion.turn)
        warn("turned", f"the picture has also turned from {name}, by about {angle:.2g} degrees; give rotation=yes")
    if grew:
        warn("scaled", f"the picture differs in scale from {name} by about {100 * motion.growth:.2g} %")
