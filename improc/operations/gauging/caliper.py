"""Edges along a line, and the distance between them."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from improc.command import command
from improc.counts.caveats import warn_if_smoothed
from improc.kinds import Number, Region, Whole
from improc.notices import counted, note, warn, warnings_so_far
from improc.operations.gauging.edges.band import Band, Crossing, distance_err
from improc.operations.gauging.edges.lines import Line, band_along
from improc.operations.gauging.edges.patch import (
    doubt_counts,
    image_of,
)
from improc.values.figure import Figure, Plot, Series
from improc.values.footnotes import footnote
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result, Table

_CLEAR_BLURS = 2.5  # an edge has all but ended this far from its middle
_POOR_FIT = 0.15  # of an edge's height; optics that are not Gaussian miss by about 0.03


@command(keys="o l", asks="line width", draws="graph", tabulates=True)
def caliper(
    picture: Picture,
    line: Line,
    *,
    width: Annotated[int, Whole(1, 1000)] = 7,
    faintest: Annotated[float, Number(0.01, 1)] = 0.25,
    region: Region | None = None,
) -> Result:
    """Find the edges along a line, and the distance they span.

    Draw the line square across the edges, and let it run some way past the first and the last. Each edge is placed
    at half its height, to a fraction of a pixel. In `view`, mark the line's ends and press `d`.

    line: where the line starts and ends
    width: pixels across the line to use; more give a steadier answer
    faintest: how high an edge must be, as a share of the highest
    region: use only the pixels in this rectangle
    Example: caliper line=10,66,126,66
    Example: calibrate pitch=50um; caliper line=90,130,90,185 width=21 table=edges.csv
    """
    band = band_along(picture, line, width, region)
    steps = band.steps(faintest)
    edges = sorted(filter(None, (band.crossing(steps, at) for at in range(len(steps)))), key=lambda each: each.position)
    pitch = picture.pitch and math.hypot(*band.direction * picture.pitch)
    distance = Measure(None, "px", "from the first edge to the last")
    if len(edges) > 1:
        span, err = edges[-1].position - edges[0].position, distance_err(edges[0], edges[-1])
        distance = Measure.length(span, pitch, distance.meaning, err, picture.facts.pitch_share)
        warn_if_smoothed(picture, span / 2, err / span)
        _doubt_lean(band, edges[0], edges[-1], span, err)
    elif edges:
        note("one edge gives no distance; lengthen the line, or lower faintest=")
    else:
        warn("no-edge", "no edge stands out of the noise along the line; a larger width= finds fainter ones")
    if len(edges) < len(steps):
        warn("poor-fit", f"{counted(len(steps) - len(edges), 'possible edge')} could not be fitted, and went unlisted")
    _doubt_edges(band, edges)
    warnings = warnings_so_far()
    return Result(
        lambda: _figure(band, edges, pitch, footnote({"distance": distance}, warnings)),
        distance=distance,
        count=Measure(len(edges), "", "edges found"),
        edges=_table(band, edges, pitch),
    )


def _doubt_edges(band: Band, edges: Sequence[Crossing]) -> None:
    if band.masked_along.size:
        seen = np.bincount(np.round(band.along + 0.25).astype(int).clip(0), minlength=int(band.length) + 3)
        if not seen[np.round(band.masked_along + 0.25).astype(int).clip(0)].all():
            warn("masked", "the mask cuts the line, and may hide an edge; `mask none` brings the pixels back")
    if not edges:
        return
    used = np.concatenate([edge.pixels for edge in edges])
    doubt_counts(band.patch, band.rows[used], band.columns[used])
    # The distance hangs on the outer two, and the table's uncertainties speak for the rest.
    outer = edges[0], edges[-1]
    room = outer[0].position - band.along.min(), band.along.max() - outer[1].position
    if any(space < _CLEAR_BLURS * edge.blur for space, edge in zip(room, outer, strict=True)):
        warn("truncated", "the line ends inside an edge's blur; let it run further past the edge")
    if any(edge.merged for edge in edges):
        warn("unresolved", "a line is no wider than its blur, so it may be thinner than its edges show; magnify it")
    if (misfit := max(edge.misfit for edge in outer)) > _POOR_FIT:
        warn("poor-fit", f"an outer edge is no clean step: the fit misses by {misfit:.0%} of its height")
    if (err := max(edge.err for edge in outer)) > 1:
        warn("low-signal", f"an outer edge is uncertain by {err:.1f} px; a larger width= may steady it")


def _doubt_lean(band: Band, first: Crossing, last: Crossing, span: float, err: float) -> None:
    """A line that crosses parallel edges aslant makes them seem further apart than they are."""
    if first.lean * last.lean <= 0 and band.patch.picture.aspect == 1:
        return
    (dx, dy), stretch = band.direction, np.array([1, band.patch.picture.aspect])
    line = band.direction * stretch / math.hypot(*band.direction * stretch)
    sines = []
    for edge in first, last:
        tangent = np.array([edge.lean * dx - dy, edge.lean * dy + dx]) * stretch
        sine = line @ tangent / math.hypot(*tangent)
        sines.append(math.copysign(max(abs(sine) - 2 * edge.lean_err, 0), sine))
    sine = min(map(abs, sines)) if sines[0] * sines[1] > 0 else 0
    if (share := 1 - math.sqrt(1 - sine**2)) * span > max(2 * err, 0.1):
        angle = math.degrees(math.asin(sine))
        warn(
            "oblique",
            f"the line is {angle:.0f} degrees or more from square to the edges, which adds {share:.1%} to their "
            "distance; turn it",
        )


def _table(band: Band, edges: Sequence[Crossing], pitch: float | None) -> Table:
    position, err, height, blur = (
        np.array([getattr(edge, name) for edge in edges]) for name in ("position", "err", "height", "blur")
    )
    (x, y), patch = band.point(position), band.patch
    picture = patch.picture
    return Table(
        position=Measure.length(position, pitch, "along the line", err, picture.facts.pitch_share),
        x=picture.length(x + patch.origin[0], "", err * abs(band.direction[0])),
        y=picture.length(y + patch.origin[1], "", err * abs(band.direction[1]), "y"),
        step=Measure(height * patch.span, "counts", "rise along the line"),
        blur=Measure.length(blur, pitch, "standard deviation"),
    )


def _figure(band: Band, edges: Sequence[Crossing], pitch: float | None, numbers: str) -> Figure:
    half, patch = band.width / 2, band.patch
    places = np.repeat([edge.position for edge in edges], 3)

    def strokes(low: float, high: float) -> Array:
        return np.tile([low, high, np.nan], len(edges))

    levels = band.profile() * patch.span + patch.low
    marks = [Series(*band.outline(), "band")]
    series = [Series(np.arange(levels.size) * (pitch or 1), levels, "profile")]
    if edges:
        ticks = strokes(-half - 3, half + 3)
        marks.append(Series(*band.point(places + ticks * np.repeat([each.lean for each in edges], 3), ticks), "edges"))
        series.append(Series(places * (pitch or 1), strokes(np.nanmin(levels), np.nanmax(levels)), "edges", "dashed"))
    plot = Plot(series, f"along the line ({'µm' if pitch else 'px'})", "counts")
    return Figure([image_of(patch, marks), plot], counted(len(edges), "edge"), columns=2, footnote=numbers)
