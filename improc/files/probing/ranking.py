"""From a dump's content, size and name to a short list of likely layouts."""

import math
import re
from typing import BinaryIO, NamedTuple

import numpy as np

from improc.files.probing.fitting import by_content
from improc.files.probing.survey import Survey
from improc.files.probing.usual import by_size
from improc.files.raw.layout import Layout
from improc.values.limits import MAX_PIXELS, MAX_SIDE

MOST_CANDIDATES = 5
_SHOWN_MARGIN = 12  # in the logarithm of the odds; a layout further behind the best is not worth a look
_NEGLIGIBLE_SHARE = 0.01
# The first layout is doubted if other widths and formats share more than this, or rows are fainter than this.
_RIVALS_SHARE, _PLAIN_ROWS = 0.2, 9
_NARROWEST = 32  # pixels; shorter rows are more likely the stripes of a reticle
_TRUST_SCALE, _TRUST_IN_SIZE = 5, 0.2  # trust grows with the rows' strength, in standard deviations; and without rows


class Candidate(NamedTuple):
    layout: Layout
    frames: int
    score: float  # from 0 to 1: its share of the evidence, times the trust in that evidence


class Ranking(NamedTuple):
    candidates: list[Candidate]
    doubt: str | None  # why the first is not to be trusted


def rank(stream: BinaryIO, size: int, name: str) -> Ranking:
    pairs = re.findall(r"(?<!\d)([1-9]\d{0,5})[xX×]([1-9]\d{0,5})(?!\d)", name)
    named = [(int(width), int(height)) for width, height in pairs]
    with np.errstate(all="ignore"):
        survey = Survey(stream, size)
        found = [each for each in by_content(survey, named) if _is_allowed(each[0])] if survey.has_rows else []
    trust, doubt = 1 - math.exp(-survey.row.strength / _TRUST_SCALE), None
    if not found:
        found = [each for each in by_size(size, survey.readings, named) if _is_allowed(each[0])]
        trust, doubt = (
            _TRUST_IN_SIZE,
            "no row resembles the next, as in noise or a blank frame; only the size and name are left",
        )
    if not found:
        return Ranking([], doubt)

    odds: dict[Layout, float] = {}
    for layout, evidence in sorted(found, key=lambda each: -each[1]):
        odds.setdefault(layout, evidence)
    first, best = next(iter(odds.items()))
    shown = _worth_showing(odds)
    weights = [math.exp(odds[layout] - best) for layout in shown]
    shares = dict(zip(shown, (weight / sum(weights) for weight in weights), strict=True))
    twin = _other_byte_order(first, size)
    rivals = sum(shares[each] for each in shown if (each.width, each.format) != (first.width, first.format))
    if rivals > _RIVALS_SHARE or survey.row.strength < _PLAIN_ROWS or first.width < _NARROWEST:
        doubt = doubt or "more than one layout fits the content; look at each"
    if survey.has_rows and not _meets_empty_ends(first, survey):
        doubt = doubt or "it is not plain where the header ends or the tail starts; check offset= and height="
    if twin and not any(
        shares[each] > _NEGLIGIBLE_SHARE and (each.format, each.offset) == (twin.format, twin.offset) for each in shown
    ):
        unlikely = [
            each
            for each in shown
            if (each.width, each.format) == (twin.width, twin.format) and shares[each] <= _NEGLIGIBLE_SHARE
        ]
        shown = [*[each for each in shown if each not in unlikely][: MOST_CANDIDATES - 1], twin]
    scores = [round(trust * shares.get(layout, 0), 3) for layout in shown[:MOST_CANDIDATES]]
    scores.sort(reverse=True)
    return Ranking(
        [Candidate(each, each.frames_in(size), score) for each, score in zip(shown, scores, strict=False)], doubt
    )


def _meets_empty_ends(layout: Layout, survey: Survey) -> bool:
    """Whether the pixels start where a mostly empty header ends, and end where such a tail starts."""
    if not (survey.empty_header or survey.empty_trailer):
        return True
    tail = survey.size - layout.offset - (layout.frames_in(survey.size) - 1) * layout.period - layout.frame_bytes
    slack = 2 * survey.group + (layout.stride - layout.row_bytes if layout.stride else 0)
    return abs(layout.offset - survey.header) <= slack and abs(tail - survey.trailer) <= slack


def _is_allowed(layout: Layout) -> bool:
    return max(layout.width, layout.height) <= MAX_SIDE and layout.width * layout.height <= MAX_PIXELS


def _worth_showing(odds: dict[Layout, float]) -> list[Layout]:
    """Of ODDS, which are in order, the best of each look: offsets a few bytes apart look the same."""
    best, looks = max(odds.values()), dict[object, Layout]()
    for layout, evidence in odds.items():
        if evidence > best - _SHOWN_MARGIN:
            looks.setdefault((layout.width, layout.format, round(math.log2(layout.height) * 2)), layout)
    return list(looks.values())


def _other_byte_order(layout: Layout, size: int) -> Layout | None:
    """One byte along, the other order has the same high bytes, and looks the same."""
    if layout.format[1:3] != "16":
        return None
    format, shift = (layout.format[:3] + "be", 1) if layout.format.endswith("le") else (layout.format[:3] + "le", -1)
    twin = layout._replace(format=format, offset=abs(layout.offset + shift))
    choices = twin, twin._replace(offset=abs(layout.offset - shift)), twin._replace(height=layout.height - 1)
    return next((each for each in choices if each.height and each.frames_in(size)), None)
