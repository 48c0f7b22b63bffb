"""Matched filtering: where the picture looks like a template or a line."""

import math
from typing import Annotated, Literal

import numpy as np

from improc.command import Interview, command
from improc.counts.region import cut_patch
from improc.effects import REPLACES
from improc.kinds import Edge, Number, Pair, Whole
from improc.notices import ImprocError, note, warn
from improc.operations.frequency.scores import best_scores, peaks_of
from improc.operations.frequency.ssda import best_place
from improc.operations.frequency.templates import Template, every_direction, from_picture, line_template
from improc.values.limits import MAX_LINE_TEMPLATE
from improc.values.picture import Array, Picture
from improc.values.result import Result

Angle = Annotated[float, Number(-360, 360)] | Literal["any"]


def _ask(ask: Interview) -> None:
    if ask.option("Look for", {"f": "file", "l": "line"}, "l") == "file":
        ask("file")
    else:
        ask("line", blank="3")
        for name in ("size", "angle", "polarity"):
            ask(name)


@command(keys="f m", asks=_ask, effect=REPLACES)
def match(
    picture: Picture,
    file: Picture | None = None,
    *,
    line: Annotated[float, Number(0.1, MAX_LINE_TEMPLATE / 4)] | None = None,
    size: Annotated[tuple[int, int], Pair(Whole(1, MAX_LINE_TEMPLATE), like="49x39")] | None = None,
    angle: Angle | None = None,
    polarity: Literal["bright", "dark"] = "bright",
    threshold: Annotated[float, Number(-1, 1)] | None = None,
    peaks: Annotated[int, Whole(1, 1000)] | None = None,
    method: Literal["correlation", "ssda"] = "correlation",
    edge: Edge = "mirror",
) -> Picture:
    """Score how much each place looks like FILE, or like a line.

    Scores run from -1 to 1. The score is the zero-mean normalised cross-correlation, so brightness and contrast do not
    matter, and a flat area scores 0. The result is a float picture. The template's pixel (width div 2, height div 2)
    lies on the one scored. With method=ssda only the best place is sought, and the rest of the picture is 0.

    file: picture of the thing to find
    line: width in pixels of a line to find instead
    size: the line's template, across it by along it; about four widths by three, at least 21 along, if left out
    angle: the line's direction, or any for the best of all; 90, upright, if left out
    polarity: dark finds a dark line, or the negative of FILE
    threshold: scores below this become 0
    peaks: most places to list; 10 if left out, or 100 with threshold=
    method: score every place, or search for the best by sequential similarity
    edge: what lies beyond the picture
    Example: match line=13 size=49x39 angle=90
    Example: match line=2 size=11x21 angle=any polarity=dark threshold=0.5
    Example: crop 20 18 97 97; keep washer; undo; match @washer peaks=3
    """
    if (file is None) == (line is None) or (file is not None and (size or angle is not None)):
        raise ImprocError("give either a file to find, or line= with its size= and angle=")
    picture = cut_patch(picture).picture  # so that no masked value passes for a feature
    templates = _lines(line or 1, size, angle) if file is None else [from_picture(cut_patch(file).picture)]
    templates = [each.negated() for each in templates] if polarity == "dark" else templates
    width, height = templates[0].window
    if (file is not None or method == "ssda") and (width > picture.width or height > picture.height):
        raise ImprocError(
            f"the template is {width}x{height} and the picture {picture}; give a template that fits inside"
        )
    if method == "ssda":
        scores, which = _only_best(picture, templates), np.zeros((1, 1), np.uint8)
    else:
        scores, which = best_scores(picture, templates, edge)
    if threshold is not None:
        np.copyto(scores, 0, where=scores < np.float64(threshold))

    count = peaks or (10 if threshold is None else 100)
    places = peaks_of(scores, (max(2, width // 2), max(2, height // 2)), count + 1)
    if len(places) > count and threshold is not None:
        note(f"more than {count} places pass the threshold; peaks= lists more")
    found = [
        {"x": x, "y": y, "score": scores[y, x]} | ({"angle": templates[which[y, x]].angle} if angle == "any" else {})
        for x, y in places[:count]
    ]
    scores.flags.writeable = False
    return Picture.holding(scores, 1, picture.pitch).with_facts(masked=picture.masked).with_result(Result(peaks=found))


def _lines(line: float, size: tuple[int, int] | None, angle: Angle | None) -> list[Template]:
    size = size or (math.ceil(line) + 2 * max(4, round(1.4 * line)), max(21, math.ceil(3 * line) | 1))
    if size[0] <= line:
        raise ImprocError(f"size={size[0]}x{size[1]} will not do; give a template wider than the line, {line:g}")
    if angle == "any":
        return every_direction(line, size)
    return [line_template(line, size, 90 if angle is None else angle)]


def _only_best(picture: Picture, templates: list[Template]) -> Array:
    if templates[0].mask is not None:
        raise ImprocError("method=ssda takes an upright template; give a file, angle=0 or angle=90")
    x, y, score = best_place(picture, templates[0])
    if score < 0.5:
        warn("weak-match", f"the best place scores only {score:.2f}, so the search may have passed over a better one")
    scores = np.zeros(picture.pixels.shape, np.float32)
    scores[y, x] = score
    return scores
