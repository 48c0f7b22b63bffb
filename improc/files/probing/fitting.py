"""Layouts whose rows fit a survey. Evidence adds up as natural logarithms of odds (Good, 1950)."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from improc.files.probing import coding
from improc.files.probing.framing import framings
from improc.files.probing.survey import Survey
from improc.files.probing.usual import NAMED, RARITY, USUAL_HEADERS, Sides
from improc.files.raw.layout import Layout
from improc.files.raw.packings import PACKINGS

_CUTS_TRIED, _CUT_MARGIN = 3, 16  # each takes a coding of the rows, and one this far behind the best cannot win
_FORMATS_TRIED = 6
_COST_MARGIN, _SAME_GROUP_COST_MARGIN = 0.3, 0.8  # in bits a byte; formats of one group size are told apart only here
_ODDS_PER_BIT = 25  # far less than the number of bytes coded would give, since the costs are only estimates
_PADDING, _OWN_BORDER = 30, -5  # for blank columns as padding; and where they may be the picture's own
_BORDER_BYTES = 8  # blank columns that reach this far into the next row are no usual padding
_HIDDEN_PADDING = 6  # for a width in the file's name, in rows that are longer
_SPLIT_BYTE = -4  # rows seldom end within a byte
_WIDTHS_AROUND = 5  # slanted detail pulls the row period off by up to this many pixels
_SLANT_PIXELS, _SLANT_WEIGHT = 0.3, 2.5  # the scale and tail of Student's t for that pull
# A seam's strength, in standard deviations: the most that chance gives among all columns, and among a likely few.
_CHANCE_SEAM, _FAINT_SEAM = 4.5, 3.5
_MOST_FOR_SEAM, _MOST_FOR_START = 16, 6  # a straight edge in the picture looks like a seam too
# The shares of files whose size says nothing, and that are whole rows with or without what seems to be a header.
_ANY_SIZE, _WHOLE_ROWS, _WHOLE_ROWS_DESPITE_HEADER = 0.2, 0.5, 0.05
_WHOLE_ROWS_WITHIN = 0.3  # and that are whole rows between the header and the tail, as nearly as those are known
_AT_HEADER_END, _AT_FILE_START, _AT_EMPTY_END = 5, 3, 5  # for an offset just there
_NO_OFFSET, _USUAL_OFFSET, _ODD_OFFSET = 2, 1, -0.5
_BAND_BYTES = 6000  # coded in each of three places


class _Cut(NamedTuple):
    """One way to cut the file into rows: LENGTH bytes of pixels every STRIDE bytes. STARTS are likely row starts."""

    odds: float
    length: float
    stride: float
    starts: dict[int, float]

    @property
    def padded(self) -> bool:
        return self.length < self.stride


def by_content(survey: Survey, named: list[Sides]) -> Iterator[tuple[Layout, float]]:
    cuts = sorted(_cuts(survey, named), key=lambda cut: -cut.odds)
    for cut in (cut for cut in cuts[:_CUTS_TRIED] if cut.odds > cuts[0].odds - _CUT_MARGIN):
        shapes = list(_shapes(survey, cut))
        least = min((cost for _, _, cost in shapes), default=0)
        for shape, odds, cost in shapes:
            odds += cut.odds - _ODDS_PER_BIT * (cost - least)
            yield from ((layout, odds + more) for layout, more in framings(survey, shape, cut.stride, named))


def _cuts(survey: Survey, named: list[Sides]) -> Iterator[_Cut]:
    padding, group = survey.padding, survey.group
    if padding and padding.length:
        # Bytes of the outermost pixels may look like padding too.
        starts = {padding.end - back: 0.0 for back in range(min(group, padding.length + 1))}
        # In a file of whole rows, blank columns that reach round to the next row are the picture's own.
        background = (
            not survey.size % padding.stride
            and padding.end > _BORDER_BYTES
            and abs(padding.end - survey.header % padding.stride) > _BORDER_BYTES
        )
        yield _Cut(_OWN_BORDER if background else _PADDING, padding.stride - padding.length, padding.stride, starts)
    elif padding:
        widest = int(padding.stride / survey.pixel_bytes)
        widths = {widest // round_ * round_ for round_ in (1, 4, 32)} | {sides[0] for sides in named}
        for width in (width for width in widths if 0 < width <= widest):
            yield _Cut(_width_odds(width, named), width * survey.pixel_bytes, padding.stride, {})
    if padding and padding.stride % group:
        return
    nearest = round(padding.stride / survey.pixel_bytes if padding else survey.row.length)
    for width in [nearest] if padding else range(max(2, nearest - _WIDTHS_AROUND), nearest + _WIDTHS_AROUND + 1):
        stride = width * survey.pixel_bytes
        seams, origin = survey.seams(width)
        slant = -_SLANT_WEIGHT * math.log(1 + ((width - survey.row.length) / _SLANT_PIXELS) ** 2)
        odds = slant + float(np.clip(2 * (seams.max() - _CHANCE_SEAM), 0, _MOST_FOR_SEAM)) + _size_odds(survey, stride)
        starts = {
            round(origin + column * survey.pixel_bytes) + shift: min(2 * (seams[column] - 3), _MOST_FOR_START)
            for column in np.argsort(seams)[-3:]
            if seams[column] > _FAINT_SEAM
            for shift in range(1 - group, group)
        }
        odds += _width_odds(width, named) + _SPLIT_BYTE * (stride % 1 > 0)
        yield _Cut(odds, stride, stride, starts)
    if not padding:  # padding of the background's own level does not show, but the name may
        stride = nearest * survey.pixel_bytes
        for width in (width for width, _ in named if nearest / 2 < width < nearest - _WIDTHS_AROUND and not stride % 1):
            yield _Cut(_HIDDEN_PADDING, width * survey.pixel_bytes, stride, {})


def _width_odds(width: int, named: list[Sides]) -> float:
    return NAMED * any(width == sides[0] for sides in named)


def _size_odds(survey: Survey, stride: float) -> float:
    """How much likelier the file's size is if rows are STRIDE bytes apart."""
    whole_rows = 0 if survey.size % stride else _WHOLE_ROWS_DESPITE_HEADER if survey.header else _WHOLE_ROWS
    slack = 2 * survey.group + 2
    for rest in {survey.size - survey.header, survey.size - survey.header - survey.trailer} - {survey.size}:
        whole_rows += _WHOLE_ROWS_WITHIN / slack * ((rest + slack) % stride <= 2 * slack)
    return math.log(_ANY_SIZE + whole_rows * stride)


def _shapes(survey: Survey, cut: _Cut) -> Iterator[tuple[Layout, float, float]]:
    """Layouts of one row, with their odds and their coding cost."""
    offsets = _offsets(survey, cut)
    for cost, format, _ in survey.readings[:_FORMATS_TRIED]:
        if cost > survey.readings[0].cost + (
            _SAME_GROUP_COST_MARGIN if PACKINGS[format].size == survey.group else _COST_MARGIN
        ):
            continue
        packing, costs, signed = PACKINGS[format], dict[float, float](), set()
        for offset, odds in offsets.items():
            if not (shape := _shape(survey, cut, format, offset)):
                continue
            phase = offset % (cut.stride if cut.padded else packing.size)
            if phase not in costs:
                costs[phase] = _coding_cost(survey, shape, cut.stride)
                words = survey.first_frame[(offset - survey.header) % 2 :][: 2**21]
                if format.startswith("u16") and not cut.padded and coding.is_signed(words, format):
                    signed.add(phase)
            if phase in signed:
                shape = shape._replace(format=f"i{format[1:]}")
            yield shape, odds - RARITY.get(format, 0), costs[phase]


def _shape(survey: Survey, cut: _Cut, format: str, offset: int) -> Layout | None:
    packing = PACKINGS[format]
    if not cut.padded:
        width, rest = divmod(cut.stride * packing.pixels, packing.size)
        return None if rest or not width else Layout(int(width), 1, format, offset)
    length = cut.length
    if survey.padding and survey.padding.length:  # the pixels start before the padding seems to end
        length += (survey.padding.end - offset + survey.group) % cut.stride - survey.group
    width = math.ceil(length / packing.size) * packing.pixels
    if packing.bytes_for(width) > cut.stride:
        width = int(cut.stride * packing.pixels / packing.size)
    stride = None if width * packing.size == cut.stride * packing.pixels else int(cut.stride)
    return Layout(width, 1, format, offset, stride) if 0 < packing.bytes_for(width) <= cut.stride else None


def _offsets(survey: Survey, cut: _Cut) -> dict[int, float]:
    """Where the first pixel may be, with the odds of each."""
    stride, header, group = cut.stride, survey.header, survey.group

    def near_header(place: float) -> set[int]:
        steps = (header - place) / stride
        return {offset for step in (math.floor(steps), math.ceil(steps)) if (offset := int(place + step * stride)) >= 0}

    odds = {}
    if not (cut.padded and cut.starts):
        places = [0, survey.size, *range(header - group, header + group + 1)]
        odds = {offset: 0.0 for place in places for offset in (0, *near_header(place))}
    for place, evidence in cut.starts.items():
        for offset in near_header(place) | ({0} if not place % stride else set()):
            odds[offset] = max(evidence, odds.get(offset, -math.inf))
    if empty := survey.empty_header:
        for offset in range(max(0, empty - group + 1), empty + 1):
            odds[offset] = odds.get(offset, 0) + _AT_EMPTY_END
    for offset in odds:
        apart = abs(offset - header)
        odds[offset] += (
            _NO_OFFSET * (offset == 0) + _USUAL_OFFSET * (offset in USUAL_HEADERS) + _ODD_OFFSET * (offset % 2)
        )
        odds[offset] += (_AT_HEADER_END if header else _AT_FILE_START) / (1 + (apart / (2 * group + 2)) ** 2)
    return odds


def _coding_cost(survey: Survey, shape: Layout, stride: float) -> float:
    """On a few bands of rows: the busiest, and others spread over the first frame."""
    packing, count = PACKINGS[shape.format], int(survey.first_frame.size / stride) - 2
    tall = max(3, min(count, 4 + int(_BAND_BYTES // stride)))
    costs = []
    for middle in {survey.busiest_in_frame / stride, 0.3 * count, 0.7 * count}:
        top = max(0, min(int(middle - tall / 2), count - tall)) + round((survey.header - shape.offset) / stride)
        start = shape.offset + int(max(0, top // 4 * 4 if stride % 1 else top + 1) * stride)
        band = survey.head[start : start + math.ceil(tall * stride)]
        rows, width = int(band.size / stride), shape.width
        if rows < 1 or width < 4:
            continue
        if stride % 1:  # rows that end within a byte: pack each anew
            values = packing.unpack(band[None], rows * width).reshape(rows, width)
            width -= width % packing.pixels
            band = packing.pack(values[:, :width])
        whole = band.size // rows * rows if stride % 1 else rows * int(stride)
        costs.append(coding.cost_of_rows(band[:whole].reshape(rows, -1), shape.format, width))
    return float(np.mean(costs)) if costs else 8
