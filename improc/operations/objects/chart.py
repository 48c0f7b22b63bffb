"""The figure of `objects`: numbered outlines, and the size distribution."""

import math
from collections.abc import Iterator

import numpy as np

from improc.drawing.shading import unmasked_span
from improc.operations.objects.census import Census
from improc.values.figure import Figure, Image, Panel, Plot, Series
from improc.values.picture import Picture

_MOST_NUMBERS = 200  # more would hide the picture
_DIGIT, _DIGIT_SHAPE = 1 / 64, 1.4  # a digit's width as a share of the picture's longer side, and its height over that
_ROOM = 5  # a number may stand within an object this many times its half diagonal across
_WAYS = (1 + 0j, -1 + 0j, -1j, 1j, 1 - 1j, 1 + 1j, -1 - 1j, -1 + 1j)
_MOST_BINS = 40


def objects_figure(picture: Picture, census: Census, origin: complex, footnote: str) -> Figure:
    """PICTURE is the part that was measured, whose first pixel is at ORIGIN, x + iy."""
    marks = []
    for label, kind in (("whole", ~census.at_edge), ("cut by the edge", census.at_edge)):
        path = census.outlines.path(census.chosen & kind) + origin
        marks.append(Series(path.real, path.imag, label if path.size and census.at_edge[census.rows].any() else ""))
    rows = census.rows
    tags = [(origin.real + x, origin.imag + y, text) for x, y, text in _tags(picture, census)]
    left, top = origin.real - 0.5, origin.imag - 0.5
    image = Image(
        picture.pixels,
        "outlines",
        marks,
        pitch=picture.pitch,
        extent=(left, left + picture.width, top + picture.height, top) if origin else None,
        levels=None if picture.masked is None else unmasked_span(picture),
        masked=picture.masked,
        tags=tags,
    )
    panels: list[Panel] = [image, _distribution(picture, census)] if rows.size else [image]
    return Figure(panels, columns=len(panels), footnote=footnote)


def _tags(picture: Picture, census: Census) -> Iterator[tuple[float, float, str]]:
    """Each number goes within its object if that is far larger, or else on clear ground beside it, or nowhere."""
    if census.rows.size > _MOST_NUMBERS:
        return
    taken, aspect = census.numbers[census.labels], picture.aspect
    digit = _DIGIT * max(picture.width, picture.height * aspect)
    for row in census.rows:
        number, centre = int(census.numbers[row]), census.sizes.centre[row]
        half = complex(len(str(number)) * digit, _DIGIT_SHAPE * digit) / 2
        rim = census.outlines.points[census.outlines.owners == row]
        rim = rim.real + 1j * aspect * rim.imag
        places = [(centre, number)] if census.sizes.diameter[row] > _ROOM * abs(half) else []
        for way in _WAYS:
            outermost = rim[(rim * way.conjugate()).real.argmax()]
            places.append((outermost + complex(way.real * (half.real + 2), way.imag * (half.imag + 2 * aspect)), 0))
        for middle, ground in places:
            (left, right), (top, bottom) = (
                (round((at - reach) / side), round((at + reach) / side) + 1)
                for at, reach, side in ((middle.real, half.real, 1), (middle.imag, half.imag, aspect))
            )
            fits = min(left, top) >= 0 and right <= picture.width and bottom <= picture.height
            if fits and (taken[top:bottom, left:right] == ground).all():
                taken[top:bottom, left:right] = -1
                yield middle.real - half.real, middle.imag / aspect, str(number)
                break


def _distribution(picture: Picture, census: Census) -> Plot:
    scale, unit = (picture.pitch[0], "µm") if picture.pitch else (1, "px")
    diameters = census.sizes.diameter[census.sized] * scale
    bins = min(_MOST_BINS, 6 + 2 * round(math.sqrt(diameters.size)))
    counts, edges = np.histogram(diameters, bins, (0.9 * diameters.min(), 1.1 * diameters.max()))
    series = [Series((edges[1:] + edges[:-1]) / 2, counts, style="bars")]
    at = np.percentile(diameters, (10, 50, 90)).repeat(3)
    series.append(Series(at, np.tile([0, counts.max(), np.nan], 3), "d10, d50, d90", "dashed"))
    return Plot(series, f"diameter ({unit})", "objects", "sizes")
