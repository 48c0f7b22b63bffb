"""The three graphs of IMPROC."""

from typing import Annotated, Literal

import numpy as np

from improc.command import Interview, command
from improc.figure import Figure, Plot, Series, Surface
from improc.kernels.levels import commonest_level, count_levels
from improc.kinds import Axis, Count, Index, Several, Whole
from improc.notices import ImprocError
from improc.picture import Picture
from improc.result import Measure, Result

Style = Literal["line", "bar"]
_STYLES = {"0": "line", "1": "bar"}


def _ask_histogram(ask: Interview) -> None:
    ask.give(style=(style := ask.option("Graph", _STYLES, "0")))
    if style == "bar":
        ask("bar")
    ask("caption")


@command(keys="d h", asks=_ask_histogram, draws="graph")
def histogram(picture: Picture, *, style: Style = "line", bar: Count = 1) -> Result:
    """Graph how many pixels have each level.

    style: kind of graph
    bar: bar width, in levels
    Example: histogram style=bar bar=4
    """
    levels, counts = count_levels(picture)
    if picture.is_float:
        pixels = picture.pixels
        low, high, mean, peak = pixels.min(), pixels.max(), pixels.mean(dtype=np.float64), commonest_level(picture)
    else:
        (low, high), mean, peak = levels[counts > 0][[0, -1]], levels @ counts / counts.sum(), int(counts.argmax())

    def figure() -> Figure:
        starts = np.arange(0, levels.size, min(bar, levels.size))
        middles = levels[starts] + (bar - 1) / 2 * (levels[1] - levels[0] if levels.size > 1 else 0)
        series = Series(middles, np.add.reduceat(counts, starts), style="bars" if style == "bar" else "line")
        footnote = f"low {low:g}, high {high:g}, mean {mean:.6g}, peak {peak:g}"
        return Figure([Plot([series], "level (counts)", "pixels")], "Histogram", footnote=footnote)

    return Result(figure, low=low, high=high, mean=mean, peak=Measure(peak, "", "commonest level"))


def _ask_scan(ask: Interview) -> None:
    rows = ask("axis", blank="h") == "h"
    last = (ask.picture.height if rows else ask.picture.width) - 1
    ask.give(index=str(ask.value("Row" if rows else "Column", Whole(0, last))))
    ask.give(style=ask.option("Graph", _STYLES, "0"))
    ask("caption")


@command(keys="d 2", asks=_ask_scan, draws="graph", allows_nan=True)
def scan(picture: Picture, axis: Axis, index: Index, *, style: Style = "line") -> Result:
    """Graph the levels along one row or column.

    axis: h for a row, v for a column
    index: which row or column, from 0
    style: kind of graph
    Example: scan h 120
    """
    lines, name, along = (picture.pixels, "row", "x") if axis == "h" else (picture.pixels.T, "column", "y")
    if index >= len(lines):
        raise ImprocError(f"index={index} will not do; give a {name} from 0 to {len(lines) - 1}")
    values = lines[index]
    series = Series(np.arange(values.size), values, style="bars" if style == "bar" else "line")
    figure = Figure([Plot([series], f"{along} (px)", "counts")], f"Scan of {name} {index}")
    return Result(lambda: figure, min=values.min(), max=values.max(), mean=values.mean(dtype=np.float64))


def _ask_surface(ask: Interview) -> None:
    picture = ask.picture
    if picture.width >= 128 and ask.option("View", {"f": "full", "e": "enlarged 4x"}, "f") != "full":
        x = ask.value("Centre x", Whole(0, picture.width - 1), str(picture.centre[0]))
        y = ask.value("Centre y", Whole(0, picture.height - 1), str(picture.centre[1]))
        ask.give(zoom="4", centre=f"{x},{y}")
    ask.give(autoscale=ask.option("Autoscale", {"1": "yes", "0": "no"}, "0"))
    ask.give(style=ask.option("Graph", {"0": "lines", "1": "hatch"}, "0"))
    ask("caption")


@command(keys="d 3", asks=_ask_surface, draws="graph")
def surface(
    picture: Picture,
    *,
    zoom: Count = 1,
    centre: Annotated[tuple[int, int], Several(Whole(0), 2, like="127,119")] | None = None,
    autoscale: bool = True,
    style: Literal["lines", "hatch"] = "lines",
) -> Result:
    """Plot the levels as a landscape, with hidden lines removed.

    zoom: enlargement about the centre
    centre: x,y of the middle of an enlarged view; the picture's centre if left out
    autoscale: fit the height to the levels present, instead of 0 to white
    style: lines along the rows, or a cross-hatch
    Example: read nearfield.pgm; surface zoom=2 style=hatch
    """
    x, y = centre or picture.centre
    if x >= picture.width or y >= picture.height:
        raise ImprocError(f"centre={x},{y} will not do; give a point inside the {picture} picture")

    def samples(middle: int, length: int, most: int) -> range:
        span = max(1, length // zoom)
        start = min(max(middle - (span - 1) // 2, 0), length - span)
        return range(start, start + span, -(-span // most))

    columns, rows = np.array(samples(x, picture.width, 256)), np.array(samples(y, picture.height, 60))
    heights = picture.pixels[np.ix_(rows, columns)].astype(np.float64)
    low, high = float(heights.min()), float(heights.max())
    levels = (low, high) if autoscale else (min(0, low), max(picture.white, high))
    return Result(lambda: Figure([Surface(columns, rows, heights, levels, hatch=style == "hatch")], "Surface"))
