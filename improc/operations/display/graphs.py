"""The three graphs of IMPROC."""

import math
from typing import Annotated, Literal

import numpy as np

from improc.command import Interview, command
from improc.counts.region import cut_patch
from improc.kernels.levels import commonest_level, count_levels
from improc.kernels.resampling import sample
from improc.kinds import Axis, Count, Index, Number, Region, Several, Whole
from improc.notices import ImprocError, counted, warn
from improc.values.figure import Figure, Plot, Series, Surface
from improc.values.limits import MAX_KERNEL_SIDE
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result

Style = Literal["line", "bar"]
_STYLES = {"0": "line", "1": "bar"}


def _ask_histogram(ask: Interview) -> None:
    ask.give(style=(style := ask.option("Kind of graph", _STYLES, "0")))
    if style == "bar":
        ask("bar")
    ask("caption")


@command(keys="d h", asks=_ask_histogram, draws="graph")
def histogram(
    picture: Picture, *, style: Style = "line", bar: Count = 1, log: bool = False, region: Region | None = None
) -> Result:
    """Graph how many pixels have each level.

    Masked pixels are left out.

    style: kind of graph
    bar: bar width, in levels
    log: draw the counts on a logarithmic scale
    region: X,Y,W,H of the part to count; the whole picture if left out
    Example: histogram style=bar bar=4
    Example: histogram log=yes
    """
    picture = picture.part(region).unmasked()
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
        return Figure([Plot([series], "level (counts)", "pixels", log_y=log)], "Histogram", footnote=footnote)

    return Result(figure, low=low, high=high, mean=mean, peak=Measure(peak, "", "commonest level"))


def _ask_scan(ask: Interview) -> None:
    rows = ask("axis", blank="h") == "h"
    last = (ask.picture.height if rows else ask.picture.width) - 1
    ask.give(index=str(ask.value("Row" if rows else "Column", Whole(0, last))))
    ask.give(style=ask.option("Kind of graph", _STYLES, "0"))
    ask("caption")


@command(keys="d 2", asks=_ask_scan, draws="graph", allows_nan=True)
def scan(
    picture: Picture,
    axis: Axis | None = None,
    index: Index | None = None,
    *,
    line: Annotated[tuple[float, ...], Several(Number(0), 4, like="10,20,200,150")] | None = None,
    width: Annotated[int, Whole(1, MAX_KERNEL_SIDE)] = 1,
    style: Style = "line",
) -> Result:
    """Graph the levels along one row or column, or along any line.

    Along a line, evenly spaced points about a pixel apart are interpolated, both ends among them. The part of a wide
    scan that lies outside the picture is left out of the mean, and so are masked pixels.

    axis: line to scan along; h for a row, v for a column
    index: which row or column, from 0
    line: X,Y of the start and X,Y of the end, instead of a row or column
    width: pixels to average across the scan
    style: kind of graph
    Example: scan h 120
    Example: scan line=22,20,114,112 width=5
    """
    pixels = picture.pixels if picture.masked is None else np.where(picture.masked, np.nan, picture.pixels)
    if line is not None and axis is None and index is None:
        x0, y0, x1, y1 = line
        if max(x0, x1) > picture.width - 1 or max(y0, y1) > picture.height - 1 or (x0, y0) == (x1, y1):
            shown = ",".join(f"{each:g}" for each in line)
            raise ImprocError(f"line={shown} will not do; give two different points inside the {picture} picture")
        length = math.hypot(x1 - x0, y1 - y0)
        values = _along_line(picture, pixels, line, width)
        places, title = np.linspace(0, length, values.size), f"Scan from ({x0:g}, {y0:g}) to ({x1:g}, {y1:g})"
        pitch = picture.pitch and math.hypot((x1 - x0) * picture.pitch[0], (y1 - y0) * picture.pitch[1]) / length
        along, more = "distance", {"length": Measure.length(length, pitch)}
    elif line is None and axis is not None and index is not None:
        lines, name, along = (pixels, "row", "x") if axis == "h" else (pixels.T, "column", "y")
        if index >= len(lines):
            raise ImprocError(f"index={index} will not do; give a {name} from 0 to {len(lines) - 1}")
        band = lines[max(0, index - width // 2) : index + (width + 1) // 2]
        values = band[0] if width == 1 else _mean(band, picture)
        places, title, more = np.arange(values.size), f"Scan of {name} {index}", {}
        pitch = picture.pitch and picture.pitch[axis == "v"]
    else:
        raise ImprocError("give a row like `scan h 120`, a column like `scan v 64`, or line=X,Y,X,Y")
    series = Series(places * (pitch or 1), values, style="bars" if style == "bar" else "line")
    plot = Plot([series], f"{along} ({'µm' if pitch else 'px'})", "counts")
    figure = Figure([plot], title + f", {width} px wide" * (width > 1))
    if picture.masked is not None and (gaps := np.isnan(values)).any():
        if gaps.all():
            raise ImprocError("every pixel of the scan is masked; give another line, or `mask none`")
        warn("masked", f"the mask leaves out {counted(int(gaps.sum()), 'point')} of the scan")
        values = values[~gaps]
    return Result(lambda: figure, min=values.min(), max=values.max(), mean=values.mean(dtype=np.float64), **more)


def _mean(lines: Array, picture: Picture) -> Array:
    """Across LINES, in which a picture's masked pixels are NaN."""
    used = np.ones(lines.shape, bool) if picture.masked is None else ~np.isnan(lines)
    mean: Array = lines.sum(axis=0, dtype=np.float64, where=used) / used.sum(axis=0)
    return mean


def _along_line(picture: Picture, pixels: Array, line: tuple[float, ...], width: int) -> Array:
    x0, y0, x1, y1 = line
    length = math.hypot(x1 - x0, y1 - y0)
    share = np.linspace(0, 1, math.ceil(length) + 1)
    total, count = np.zeros(share.size), np.zeros(share.size)
    for aside in (np.arange(width) - (width - 1) / 2) / length:
        x, y = x0 + share * (x1 - x0) - aside * (y1 - y0), y0 + share * (y1 - y0) + aside * (x1 - x0)
        inside = (x >= -0.5) & (x <= picture.width - 0.5) & (y >= -0.5) & (y <= picture.height - 0.5)
        values = sample(pixels, x, y, "linear", "nearest")
        if picture.masked is not None:
            inside &= ~np.isnan(values)
        total += np.where(inside, values, 0)
        count += inside
    return total / count


def _ask_surface(ask: Interview) -> None:
    picture = ask.picture
    if picture.width >= 128 and ask.option("View", {"f": "full", "e": "enlarged 4x"}, "f") != "full":
        x = ask.value("Column at the centre", Whole(0, picture.width - 1), str(picture.centre[0]))
        y = ask.value("Row at the centre", Whole(0, picture.height - 1), str(picture.centre[1]))
        ask.give(zoom="4", centre=f"{x},{y}")
    ask.give(autoscale=ask.option("Fit the height to the levels present", {"1": "yes", "0": "no"}, "0"))
    ask.give(style=ask.option("Kind of graph", {"0": "lines", "1": "hatch"}, "0"))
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

    Masked pixels are bridged.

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
    heights = cut_patch(picture).pixels[np.ix_(rows, columns)].astype(np.float64)
    low, high = float(heights.min()), float(heights.max())
    levels = (low, high) if autoscale else (min(0, low), max(picture.white, high))
    (across, down), unit = picture.pitch or (1, 1), "µm" if picture.pitch else "px"
    panel = Surface(columns * across, rows * down, heights, levels, hatch=style == "hatch", unit=unit)
    return Result(lambda: Figure([panel], "Surface"))
