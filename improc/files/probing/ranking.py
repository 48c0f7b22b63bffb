"""From a dump's content, size and name to a short list of likely layouts."""

import math
import re
from typing import BinaryIO, NamedTuple

import numpy as np

from improc.files.probing.fitting import by_content
from improc.files.probing.periods import SIGNIFICANT
from improc.files.probing.survey import Survey
from improc.files.probing.usual import FLATTEST, TALLEST, by_size
from improc.files.raw.layout import Layout
from improc.values.limits import MAX_PIXELS, MAX_SIDE

_MOST_CANDIDATES = 5  # as many previews as fit a screen
_SHOWN_MARGIN = 12  # a layout with this much less evidence than the best is not worth a look
# The first layout is doubted if other widths and formats share more than this, or rows are fainter than this.
_RIVALS_SHARE, _PLAIN_ROWS = 0.2, 9
_NARROWEST = 32  # pixels; shorter rows are more likely the stripes of a reticle
_TRUST_IN_SIZE = 0.2  # the most that a layout scores without rows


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
    trust = 1 - math.exp(-survey.row.strength / SIGNIFICANT)
    doubt = None
    if not found:
        found = [each for each in by_size(size, survey.readings, named) if _is_allowed(each[0])]
        trust = _TRUST_IN_SIZE
        doubt = "no row resembles the next, as in noise or a blank frame; only the size and name are left"
    if not found:
        return Ranking([], doubt)

    shares = _shares(found)
    doubt = doubt or _doubt(shares, survey)
    shown = list(shares)[:_MOST_CANDIDATES]
    # The bytes hardly tell the two byte orders apart, so the other is always offered.
    if (twin := _other_byte_order(shown[0], size)) and twin not in shown:
        shown = [*shown[: _MOST_CANDIDATES - 1], twin]
    scored = [Candidate(each, each.frames_in(size), round(trust * shares.get(each, 0), 3)) for each in shown]
    return Ranking(scored, doubt)


def _shares(found: list[tuple[Layout, float]]) -> dict[Layout, float]:
    """The best layout of each look, best first, with its share of the odds. Nearby offsets look the same."""
    best = max(evidence for _, evidence in found)
    looks: dict[object, tuple[Layout, float]] = {}
    for layout, evidence in sorted(found, key=lambda each: -each[1]):
        if evidence > best - _SHOWN_MARGIN:
            look = layout.width, layout.format, round(2 * math.log2(layout.height))
            looks.setdefault(look, (layout, math.exp(evidence - best)))
    total = sum(odds for _, odds in looks.values())
    return {layout: odds / total for layout, odds in looks.values()}


def _doubt(shares: dict[Layout, float], survey: Survey) -> str | None:
    first = next(iter(shares))
    rivals = sum(share for each, share in shares.items() if (each.width, each.format) != (first.width, first.format))
    odd_shape = first.width < _NARROWEST or not TALLEST < first.width / first.height < FLATTEST
    if rivals > _RIVALS_SHARE or survey.row.strength < _PLAIN_ROWS or odd_shape:
        return "more than one layout fits the content; look at each"
    if survey.reading.phase is None and not (first.stride or first.gap):
        return "the packed pixels fall out of step, so there may be padding or gaps; check stride= and gap="
    if not _meets_empty_ends(first, survey):
        return "it is not plain where the header ends or the tail starts; check offset= and height="
    return None


def _meets_empty_ends(layout: Layout, survey: Survey) -> bool:
    """Whether the pixels start where a mostly empty header ends, and end where such a tail starts."""
    if not (survey.empty_header or survey.empty_tail):
        return True
    tail = survey.size - layout.offset - (layout.frames_in(survey.size) - 1) * layout.period - layout.frame_bytes
    slack = 2 * survey.group + (layout.stride - layout.row_bytes if layout.stride else 0)
    return abs(layout.offset - survey.header) <= slack and abs(tail - survey.tail) <= slack


def _is_allowed(layout: Layout) -> bool:
    return max(layout.width, layout.height) <= MAX_SIDE and layout.width * layout.height <= MAX_PIXELS


def _other_byte_order(layout: Layout, size: int) -> Layout | None:
    """One byte along, the other order has the same high bytes, and looks the same."""
    if layout.format[1:3] != "16":
        return None
    format, shift = (layout.format[:3] + "be", 1) if layout.format.endswith("le") else (layout.format[:3] + "le", -1)
    twin = layout._replace(format=format, offset=abs(layout.offset + shift))
    choices = twin, twin._replace(offset=abs(layout.offset - shift)), twin._replace(height=layout.height - 1)
    return next((each for each in choices if each.height and each.frames_in(size)), None)
