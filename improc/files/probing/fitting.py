"""Layouts whose rows fit a survey."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from improc.files.probing import coding
from improc.files.probing.framing import framings
from improc.files.probing.survey import Survey
from improc.files.probing.usual import PER_BIT, USUAL_HEADERS, Sides, rarity
from improc.files.raw.layout import Layout
from improc.files.raw.packings import PACKINGS

_CUTS_TRIED, _CUT_MARGIN = 3, 16  # each takes a coding of the rows, and one this far behind the best cannot win
_FORMATS_TRIED, _COST_MARGIN = 6, 0.3  # the same for formats, in bits a byte
_PADDING, _OWN_BORDER = 30, -5  # for blank columns as padding; and where they may be the picture's own
_SLANT = 0.3  # pixels by which slanted detail typically pulls the row period off; it may be ten times that
_CHANCE_SEAM = 3.5  # standard deviations, which chance gives one column in 4,000
_AT_SEAM, _AT_HEADER_END = 6, 5  # the most for an offset just there; a straight edge looks like a seam too
_BAND_BYTES = 6000  # coded in each of three places


class _Cut(NamedTuple):
    """One way to cut the file into rows: LENGTH bytes of pixels every STRIDE bytes. STARTS are likely row starts."""

    evidence: float
    length: float
    stride: float
    starts: dict[int, float]

    @property
    def padded(self) -> bool:
        return self.length < self.stride


def by_content(survey: Survey, named: list[Sides]) -> Iterator[tuple[Layout, float]]:
    cuts = sorted(_cuts(survey), key=lambda cut: -cut.evidence)
    for cut in (cut for cut in cuts[:_CUTS_TRIED] if cut.evidence > cuts[0].evidence - _CUT_MARGIN):
        shapes = list(_shapes(survey, cut))
        least = min((cost for _, _, cost in shapes), default=0)
        for shape, evidence, cost in shapes:
            evidence += cut.evidence - PER_BIT * (cost - least)
            yield from ((layout, evidence + more) for layout, more in framings(survey, shape, cut.stride, named))


def _cuts(survey: Survey) -> Iterator[_Cut]:
    padding, group, period = survey.padding, survey.group, survey.row.length
    widths = range(max(2, round(period - 10 * _SLANT)), round(period + 10 * _SLANT) + 1)
    if padding and not padding.length:  # it does not show, so the width is the widest that fits, or a round one
        widest = int(padding.stride / survey.pixel_bytes)
        for width in {widest // multiple * multiple for multiple in (1, 4, 32)} - {0}:
            yield _Cut(0, width * survey.pixel_bytes, padding.stride, {})
        return
    if padding:
        # Bytes of the outermost pixels may look like padding too.
        starts = {padding.end - back: 0.0 for back in range(min(group, padding.length + 1))}
        # In a file of whole rows, blank columns that reach round to the next row are the picture's own.
        reach = min(padding.end, abs(padding.end - survey.header % padding.stride))
        own = not survey.size % padding.stride and reach > 2 * survey.slack
        yield _Cut(_OWN_BORDER if own else _PADDING, padding.stride - padding.length, padding.stride, starts)
        width = round(padding.stride / survey.pixel_bytes)
        widths = range(0) if padding.stride % group else range(width, width + 1)
    for width in widths:
        stride = width * survey.pixel_bytes
        seams, origin = survey.seams(width)
        starts = {
            round(origin + column * survey.pixel_bytes) + shift: min(2 * (seams[column] - 3), _AT_SEAM)
            for column in np.argsort(seams)[-3:]
            if seams[column] > _CHANCE_SEAM
            for shift in range(1 - group, group)
        }
        for_period = -2.5 * math.log(1 + ((width - period) / _SLANT) ** 2)  # Student's t, with 4 degrees of freedom
        # The best of all columns gets higher by chance. Padding makes a seam too, which says nothing for this cut.
        for_seam = 0 if padding else 2 * float(np.clip(seams.max() - (_CHANCE_SEAM + 1), 0, _AT_SEAM))
        yield _Cut(for_period + for_seam + _size_evidence(survey, stride), stride, stride, starts)


def _size_evidence(survey: Survey, stride: float) -> float:
    """Most files are whole rows, within any header and tail. By chance, one size in STRIDE is."""
    whole_rows = 0.0 if survey.size % stride or survey.header else 1.0
    for rest in {survey.size - survey.header, survey.size - survey.header - survey.tail} - {survey.size}:
        if (rest + survey.slack) % stride <= 2 * survey.slack:
            whole_rows += 1 / (2 * survey.slack)
    return math.log(1 + 3 * whole_rows * stride)


def _shapes(survey: Survey, cut: _Cut) -> Iterator[tuple[Layout, float, float]]:
    """Layouts of one row, with their evidence and their coding cost."""
    offsets = _offsets(survey, cut)
    for cost, format, _ in survey.readings[:_FORMATS_TRIED]:
        if cost > survey.readings[0].cost + _COST_MARGIN:
            break
        coded: dict[float, tuple[str, float]] = {}  # offsets of one phase give the same pixels
        for offset, evidence in offsets.items():
            if not (shape := _shape(survey, cut, format, offset)):
                continue
            phase = offset % (cut.stride if cut.padded else PACKINGS[format].size)
            if phase not in coded:
                words = survey.first_frame[(offset - survey.header) % 2 :][: 2**21]
                signed = format.startswith("u16") and not cut.padded and coding.is_signed(words, format)
                coded[phase] = f"i{format[1:]}" if signed else format, _coding_cost(survey, shape, cut.stride)
            yield shape._replace(format=coded[phase][0]), evidence - rarity(format), coded[phase][1]


def _shape(survey: Survey, cut: _Cut, format: str, offset: int) -> Layout | None:
    packing = PACKINGS[format]
    if not cut.padded:
        width, rest = divmod(cut.stride * packing.pixels, packing.size)
        return None if rest or not width else Layout(int(width), 1, format, offset)
    length = cut.length
    if survey.padding and survey.padding.length:  # the pixels may start before the padding seems to end
        length += (survey.padding.end - offset + survey.group) % cut.stride - survey.group
    width = math.ceil(length / packing.size) * packing.pixels
    if packing.bytes_for(width) > cut.stride:
        width = int(cut.stride * packing.pixels / packing.size)
    stride = None if width * packing.size == cut.stride * packing.pixels else int(cut.stride)
    return Layout(width, 1, format, offset, stride) if 0 < packing.bytes_for(width) <= cut.stride else None


def _offsets(survey: Survey, cut: _Cut) -> dict[int, float]:
    """Where the first pixel may be, with the evidence for each."""
    stride, header, group = cut.stride, survey.header, survey.group

    def near_header(place: float) -> set[int]:
        steps = (header - place) / stride
        return {offset for step in (math.floor(steps), math.ceil(steps)) if (offset := int(place + step * stride)) >= 0}

    # Unless padding shows, rows may start anywhere: with the file, in step with its end, or about where a header ends.
    found: dict[int, float] = {}
    if not (cut.padded and cut.starts):
        places = [0, survey.size, *range(header - group, header + group + 1)]
        found = {offset: 0.0 for place in places for offset in (0, *near_header(place))}
    for place, evidence in cut.starts.items():
        for offset in near_header(place) | ({0} if not place % stride else set()):
            found[offset] = max(evidence, found.get(offset, evidence))
    if empty := survey.empty_header:  # whose end is known to within a pixel
        for offset in range(max(0, empty - group + 1), empty + 1):
            found[offset] = found.get(offset, 0) + _AT_HEADER_END
    for offset in found:
        found[offset] += _AT_HEADER_END / (1 + ((offset - header) / survey.slack) ** 2)
        # Where nothing else decides, a round offset wins and an odd one loses.
        found[offset] += 1 if offset in (0, *USUAL_HEADERS) else -0.5 if offset % 2 else 0
    return found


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
