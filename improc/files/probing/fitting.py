"""Layouts that fit a survey. Evidence adds up as natural logarithms of odds."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from improc.files.probing import coding
from improc.files.probing.survey import Survey
from improc.files.probing.usual import RARITY, USUAL_HEADERS, USUAL_SIZES, Sides
from improc.files.raw.layout import Layout
from improc.files.raw.packings import PACKINGS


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
    for cut in (cut for cut in cuts[:3] if cut.odds > cuts[0].odds - 16):
        shapes = list(_shapes(survey, cut))
        least = min((cost for _, _, cost in shapes), default=0)
        for shape, odds, cost in shapes:
            # The costs are estimates, so a small difference says little.
            odds += cut.odds - 25 * (cost - least) - 200 * max(0, cost - least - 0.12)
            if odds > cut.odds - 200:
                yield from ((layout, odds + more) for layout, more in _framings(survey, shape, cut.stride, named))


def _cuts(survey: Survey, named: list[Sides]) -> Iterator[_Cut]:
    padding, group = survey.padding, survey.group
    if padding and padding.length:
        # Bytes of the outermost pixels may look like padding too.
        starts = {padding.end - back: 0.0 for back in range(min(group, padding.length + 1))}
        # In a file of whole rows, blank columns that reach round to the next row are the picture's own.
        background = (
            not survey.size % padding.stride
            and padding.end > 8
            and abs(padding.end - survey.header % padding.stride) > 8
        )
        yield _Cut(-5 if background else 30, padding.stride - padding.length, padding.stride, starts)
    elif padding:
        widest = int(padding.stride / survey.pixel_bytes)
        widths = {widest // round_ * round_ for round_ in (1, 4, 32)} | {sides[0] for sides in named}
        for width in (width for width in widths if 0 < width <= widest):
            yield _Cut(_width_odds(width, named), width * survey.pixel_bytes, padding.stride, {})
    if padding and padding.stride % group:
        return
    nearest = round(padding.stride / survey.pixel_bytes if padding else survey.row.length)
    for width in [nearest] if padding else range(max(2, nearest - 5), nearest + 6):
        stride = width * survey.pixel_bytes
        seams, origin = survey.seams(width)
        slant = -2.5 * math.log(1 + ((width - survey.row.length) / 0.3) ** 2)
        odds = slant + float(np.clip(2 * (seams.max() - 4.5), 0, 16)) + _size_odds(survey, stride)
        starts = {
            round(origin + column * survey.pixel_bytes) + shift: min(2 * (seams[column] - 3), 6) - 0.3 * abs(shift)
            for column in np.argsort(seams)[-3:]
            if seams[column] > 3.5
            for shift in range(1 - group, group)
        }
        # Padding makes a seam too, so it counts for no more here than it did there.
        odds = (min(odds, 22) if padding else odds) + _width_odds(width, named) - 4 * (stride % 1 > 0)
        yield _Cut(odds, stride, stride, starts)
    if not padding:  # padding of the background's own level does not show, but the name may
        stride = nearest * survey.pixel_bytes
        for width in (width for width, _ in named if nearest / 2 < width < nearest - 5 and not stride % 1):
            yield _Cut(6, width * survey.pixel_bytes, stride, {})


def _width_odds(width: int, named: list[Sides]) -> float:
    return 0.4 * min(4, (width & -width).bit_length() - 1) + 10 * any(width == sides[0] for sides in named)


def _size_odds(survey: Survey, stride: float) -> float:
    """How much likelier the file's size is if rows are STRIDE bytes apart."""
    chance, slack = 0.2, 2 * survey.group + 2
    if not survey.size % stride:
        chance += (0.05 if survey.header else 0.5) * stride
    if any(header < survey.size and not (survey.size - header) % stride for header in USUAL_HEADERS):
        chance += 0.02 * stride
    for rest in {survey.size - survey.header, survey.size - survey.header - survey.trailer} - {survey.size}:
        if (rest + slack) % stride <= 2 * slack:
            chance += 0.3 * stride / slack
    return math.log(chance)


def _shapes(survey: Survey, cut: _Cut) -> Iterator[tuple[Layout, float, float]]:
    """Layouts of one row, with their odds and their coding cost."""
    offsets = _offsets(survey, cut)
    for cost, format, _ in survey.readings[:6]:
        if cost > survey.readings[0].cost + (0.8 if PACKINGS[format].size == survey.group else 0.3):
            continue
        packing, costs, signed = PACKINGS[format], dict[float, float](), set()
        for offset, odds in offsets.items():
            if not (shape := _shape(survey, cut, format, offset)):
                continue
            phase = offset % (cut.stride if cut.padded else packing.size)
            if phase not in costs:
                costs[phase] = _coding_cost(survey, shape, cut.stride)
                words = survey.first_frame[(offset - survey.header) % 2 :][: 2**21]
                if format.startswith("u16") and not cut.padded and coding.dips_below_zero(words, format):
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
    while packing.pixels > 1 and width > 1 and packing.bytes_for(width - 1) == length < packing.bytes_for(width) - 1:
        width -= 1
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
        if period := survey.exact_frame_bytes:
            places.append(survey.size - (survey.size - header + period // 2) // period * period + int(period % stride))
        odds = {offset: 0.0 for place in places for offset in (0, *near_header(place))}
    for place, evidence in cut.starts.items():
        for offset in near_header(place) | ({0} if not place % stride else set()):
            odds[offset] = max(evidence, odds.get(offset, -math.inf))
    if empty := survey.empty_header:
        for offset in range(max(0, empty - group + 1), empty + 1):
            odds[offset] = odds.get(offset, 0) + 5
    for offset in odds:
        apart = abs(offset - header)
        odds[offset] += 2 * (offset == 0) + (offset in USUAL_HEADERS) - 0.5 * (offset % 2)
        odds[offset] += (5 if header else 3) / (1 + (apart / (2 * group + 2)) ** 2) - min(apart / stride, 3)
    return odds


def _coding_cost(survey: Survey, shape: Layout, stride: float) -> float:
    """On a few bands of rows: the busiest, and others spread over the first frame."""
    packing, count = PACKINGS[shape.format], int(survey.first_frame.size / stride) - 2
    tall = max(3, min(count, 4 + int(6000 // stride)))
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
        costs.append(
            coding.cost_of_rows(
                band[: band.size // rows * rows if stride % 1 else rows * int(stride)].reshape(rows, -1),
                shape.format,
                width,
            )
        )
    return float(np.mean(costs)) if costs else 8


def _framings(survey: Survey, shape: Layout, stride: float, named: list[Sides]) -> Iterator[tuple[Layout, float]]:
    """SHAPE with each likely height and gap."""
    room, padding = survey.size - shape.offset, stride - shape.row_bytes if shape.stride else 0
    rows = int((room + padding) / stride)
    odds = {(rows, 0): -2 * math.log(max(1, rows / shape.width / 1.3))}
    if survey.trailer > padding + 2 * survey.group + 2:
        slip = (room - survey.trailer + padding / 2) / stride
        odds[round(slip), 0] = 6 * (abs(slip - round(slip)) * stride <= 2 * survey.group + 2 + padding / 2)
    for sizes, evidence in ((USUAL_SIZES, 0), (named, 10)):
        for height in (height for width, height in sizes if width == shape.width and height <= rows):
            gaps = rows // height - 1
            gap, rest = divmod(room - (gaps + 1) * height * int(stride), max(gaps, 1))
            odds[height, 0] = max(evidence - 4.5 * (height < rows), odds.get((height, 0), -math.inf))
            if gaps and not rest and 0 < gap <= 4096 and (evidence or gap <= 64):
                odds[height, gap] = evidence - 3
    if survey.frame_bytes:
        period, exact = survey.frame_bytes / stride, survey.exact_frame_bytes
        for height in range(round(period) - 4, round(period) + 5):
            odds[height, 0] = odds.get((height, 0), 0) + (3 if exact else -1.5) - 0.3 * abs(height - period)
        frames = round(room / survey.frame_bytes)
        for distance in {exact or 0, survey.size // frames * (not survey.size % frames)} - {0}:
            for gap in {int(distance % stride), shape.offset * (not (distance - shape.offset) % stride)} - {0}:
                odds[int((distance - gap) // stride), gap] = 2 + (gap == shape.offset) - 2 * (distance != exact)
        for height in range(round(period) - 2, round(period) + 2):
            gap, rest = divmod(room - frames * int(height * stride), max(frames - 1, 1))
            if not rest and 0 < gap <= 256 and not gap % 4:
                odds.setdefault((height, gap), 0.5 if exact else -2)
    for (height, gap), likely in odds.items():
        layout = shape._replace(height=height, gap=gap)
        if height > 0 and (frames := layout.frames_in(survey.size)):
            spare = room - frames * layout.period + gap
            if spare in (0, gap) or (padding and spare + padding in (0, 4)):  # 4: a Fortran record's closing mark
                likely += 5 + 2 * (frames > 1)
            likely -= 4 * math.log(max(1, shape.width / height / 3)) * (frames > 1)
            if survey.empty_trailer > stride and spare + padding < survey.empty_trailer - survey.group:
                likely -= 10 * bool(survey.size % stride or shape.offset)
            yield layout, likely - 3 * (spare > survey.trailer + stride)
