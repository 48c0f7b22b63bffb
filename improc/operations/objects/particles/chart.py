"""The figure of `objects`: numbered outlines, and the size distribution."""

import math

import numpy as np

from improc.drawing.shading import unmasked_span
from improc.operations.objects.particles.census import Census
from improc.values.figure import Figure, Image, Panel, Plot, Series
from improc.values.picture import Picture

_MOST_NUMBERS = 200  # more would hide the picture
_MOST_BINS = 40


def objects_figure(picture: Picture, census: Census, origin: complex, footnote: str) -> Figure:
    """PICTURE is the part that was measured, whose first pixel is at ORIGIN, x + iy."""
    marks = []
    for label, kind in (("whole", ~census.at_edge), ("cut by the edge", census.at_edge)):
        path = census.outlines.path(census.chosen & kind) + origin
        marks.append(Series(path.real, path.imag, label if path.size and census.at_edge[census.rows].any() else ""))
    rows, sizes, tags = census.rows, census.sizes, []
    if rows.size <= _MOST_NUMBERS:
        for number, (centre, diameter) in enumerate(zip(sizes.centre[rows], sizes.diameter[rows], strict=True), 1):
            # A number goes beside an object that it would hide.
            beside = diameter / 2 + 1 if diameter < picture.width / 30 else -picture.width / 120
            tags.append((origin.real + centre.real + beside, origin.imag + centre.imag / picture.aspect, str(number)))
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


def _distribution(picture: Picture, census: Census) -> Plot:
    scale, unit = (picture.pitch[0], "µm") if picture.pitch else (1, "px")
    diameters = census.sizes.diameter[census.sized] * scale
    bins = min(_MOST_BINS, 6 + 2 * round(math.sqrt(diameters.size)))
    counts, edges = np.histogram(diameters, bins, (0.9 * diameters.min(), 1.1 * diameters.max()))
    series = [Series((edges[1:] + edges[:-1]) / 2, counts, style="bars")]
    at = np.percentile(diameters, (10, 50, 90)).repeat(3)
    series.append(Series(at, np.tile([0, counts.max(), np.nan], 3), "d10, d50, d90", "dashed"))
    return Plot(series, f"diameter ({unit})", "objects", "sizes")
