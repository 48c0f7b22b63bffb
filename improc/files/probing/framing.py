"""The likely heights and gaps for rows of a known shape, each with its evidence."""

import math
from collections.abc import Iterator

from improc.files.probing.survey import Survey
from improc.files.probing.usual import NAMED, USUAL_ASPECT, USUAL_SIZES, Sides
from improc.files.raw.layout import Layout

_AT_TAIL, _FILLS_FILE, _SEVERAL_FILL_FILE = 6, 5, 7  # for a last row that ends just there
_IN_PART, _WITH_GAP = -4.5, -3  # against a usual or named size that is not the whole file
_PERIOD = -1.5  # for a height at which the content starts over, as it may by chance
_FLATTEST_USUAL = 3  # width over height
_USUAL_GAP, _NAMED_GAP = 256, 4096  # the longest that is believed: a frame's own header, or a page of memory


def framings(survey: Survey, shape: Layout, stride: float, named: list[Sides]) -> Iterator[tuple[Layout, float]]:
    """SHAPE, whose rows are STRIDE bytes apart, with each likely height and gap."""
    room, padding = survey.size - shape.offset, stride - shape.row_bytes if shape.stride else 0
    rows = int((room + padding) / stride)

    def gap_between(frames: int, height: int) -> int:
        """With which they fill the file, or 0."""
        gap, rest = divmod(room - frames * int(height * stride), max(frames - 1, 1))
        return gap if frames > 1 and gap > 0 and not rest else 0

    # One frame of all the rows, which is less likely the taller it is, or of those above the tail.
    evidence = {(rows, 0): -2 * math.log(max(1, rows / shape.width / USUAL_ASPECT))}
    if survey.tail > padding + survey.slack:
        above = (room - survey.tail + padding / 2) / stride
        meets = abs(above - round(above)) * stride <= survey.slack + padding / 2
        evidence[round(above), 0] = _AT_TAIL if meets else 0

    # The heights that are known to go with this width.
    weight: float
    for sizes, weight, longest_gap in ((USUAL_SIZES, 0, _USUAL_GAP), (named, NAMED, _NAMED_GAP)):
        for height in (height for width, height in sizes if width == shape.width and height <= rows):
            known = weight + _IN_PART if height < rows else weight
            evidence[height, 0] = max(known, evidence.get((height, 0), known))
            if 0 < (gap := gap_between(rows // height, height)) <= longest_gap:
                evidence[height, gap] = weight + _WITH_GAP

    # The heights at which the content starts over, which bears out a known one.
    if survey.frame_bytes:
        period = round(survey.frame_bytes / stride)
        for height in range(period - 2, period + 3):
            evidence[height, 0] = evidence[height, 0] - _IN_PART if (height, 0) in evidence else _PERIOD
            gap = gap_between(round(room / survey.frame_bytes), height)
            if 0 < gap <= _USUAL_GAP and not gap % 4:  # whole 32-bit words, and seldom many
                evidence.setdefault((height, gap), _PERIOD - math.log(gap / 4))

    for (height, gap), weight in evidence.items():
        layout = shape._replace(height=height, gap=gap)
        if height > 0 and (frames := layout.frames_in(survey.size)):
            # The last gap, or the last row's padding, need not be there.
            if room - frames * layout.period in (0, -gap, -gap - padding):
                weight += _SEVERAL_FILL_FILE if frames > 1 else _FILLS_FILE
            if frames > 1:  # flat frames are more likely a pattern in one picture
                weight -= 4 * math.log(max(1, shape.width / height / _FLATTEST_USUAL))
            yield layout, weight
