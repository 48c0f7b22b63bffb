"""The likely heights and gaps for rows of a known shape, each with the natural logarithm of its odds."""

import math
from collections.abc import Iterator

from improc.files.probing.survey import Survey
from improc.files.probing.usual import NAMED, USUAL_ASPECT, USUAL_SIZES, Sides
from improc.files.raw.layout import Layout

Odds = dict[tuple[int, int], float]  # for each height and gap

_ENDS_AT_TRAILER = 6
_FILLS_FILE, _SEVERAL_FILL_FILE = 5, 7
_RECORD_MARK = 4  # the bytes that close a Fortran record
_FLATTEST_USUAL, _FLATNESS_WEIGHT = 3, 4  # width over height; flatter frames are more likely a pattern in one picture
_KNOWN_SIZE_IN_PART, _KNOWN_SIZE_WITH_GAP = -4.5, -3  # against a usual or named size that is not the whole file
# The longest gap between frames that is believed of a usual size, of a period in the content, and of a named size.
_USUAL_GAP, _PERIOD_GAP, _NAMED_GAP = 64, 256, 4096
# For a height at which the content starts over, without and with a gap: if fine detail repeats, or only the look.
_EXACT_PERIOD, _ROUGH_PERIOD = (3, 0.5), (-1.5, -2)
_PER_ROW_OFF = -0.3


def framings(survey: Survey, shape: Layout, stride: float, named: list[Sides]) -> Iterator[tuple[Layout, float]]:
    """SHAPE, whose rows are STRIDE bytes apart, with each likely height and gap."""
    room, padding = survey.size - shape.offset, stride - shape.row_bytes if shape.stride else 0
    rows, slack = int((room + padding) / stride), 2 * survey.group + 2
    odds = {(rows, 0): -2 * math.log(max(1, rows / shape.width / USUAL_ASPECT))}
    if survey.trailer > padding + slack:
        above = (room - survey.trailer + padding / 2) / stride
        odds[round(above), 0] = _ENDS_AT_TRAILER * (abs(above - round(above)) * stride <= slack + padding / 2)
    for sizes, evidence, longest_gap in ((USUAL_SIZES, 0, _USUAL_GAP), (named, NAMED, _NAMED_GAP)):
        for height in (height for width, height in sizes if width == shape.width and height <= rows):
            gaps = rows // height - 1
            gap, rest = divmod(room - (gaps + 1) * height * int(stride), max(gaps, 1))
            odds[height, 0] = max(evidence + _KNOWN_SIZE_IN_PART * (height < rows), odds.get((height, 0), -math.inf))
            if gaps and not rest and 0 < gap <= longest_gap:
                odds[height, gap] = evidence + _KNOWN_SIZE_WITH_GAP
    if survey.frame_bytes:
        _add_periods(odds, survey.frame_bytes, bool(survey.exact_frame_bytes), room, stride)
    for (height, gap), likely in odds.items():
        layout = shape._replace(height=height, gap=gap)
        if height > 0 and (frames := layout.frames_in(survey.size)):
            spare = room - frames * layout.period + gap
            if spare in (0, gap) or (padding and spare + padding in (0, _RECORD_MARK)):
                likely += _SEVERAL_FILL_FILE if frames > 1 else _FILLS_FILE
            flatness = math.log(max(1, shape.width / height / _FLATTEST_USUAL))
            yield layout, likely - _FLATNESS_WEIGHT * flatness * (frames > 1)


def _add_periods(odds: Odds, frame_bytes: float, exact: bool, room: int, stride: float) -> None:
    period, frames = frame_bytes / stride, round(room / frame_bytes)
    without_gap, with_gap = _EXACT_PERIOD if exact else _ROUGH_PERIOD
    for height in range(round(period) - 4, round(period) + 5):
        odds[height, 0] = odds.get((height, 0), 0) + without_gap + _PER_ROW_OFF * abs(height - period)
    for height in range(round(period) - 2, round(period) + 2):
        gap, rest = divmod(room - frames * int(height * stride), max(frames - 1, 1))
        if not rest and 0 < gap <= _PERIOD_GAP and not gap % 4:
            odds.setdefault((height, gap), with_gap)
