"""Graphs and surfaces in cells. Their numbers are real text, so they stay legible at any size."""

import numpy as np

from improc.drawing.cells.dots import columns_of, stamp, traced
from improc.drawing.cells.grid import PLAIN, Grid, beside, flowed, stacked
from improc.drawing.landscape import project
from improc.drawing.palettes import GRAPH_INKS, inks
from improc.drawing.scales import Scale
from improc.values.figure import Plot, Series, Surface
from improc.values.picture import Array

_MARKERS = {"dots": "o+x@", "line": "*#%&", "dashed": "-~=^", "bars": "####"}
_KEYS = {"dots": "⠢⠂", "line": "──", "dashed": "╌╌", "bars": "▆▆"}


def plot_grid(plot: Plot, width: int, height: int, blocks: bool) -> Grid:
    markers = [_marker(plot, index) for index in range(len(plot.series))]
    drawn = list(zip(plot.series, inks(plot.series), markers, strict=True))
    keys = [
        beside([Grid.of_text(_KEYS[series.style] if blocks else marker, ink), Grid.of_text(series.label)], 1)
        for series, ink, marker in drawn
        if series.label
    ]
    heading = flowed([Grid.of_text(plot.y_label + ", log scale" * plot.log_y), *keys], width, 3)
    rows = max(3, height - heading.height - 3)
    x_scale, y_scale = _scales(plot)
    y_ticks = {_cell(1 - share, rows, 4): text for share, text in y_scale.ticks(min(8, (rows + 1) // 2 + 1))}
    margin = max(map(len, y_ticks.values())) + 1
    area = Grid(max(4, width - margin - 1), rows)
    # Bars first and lines last, so that each shows over the one before.
    for series, ink, marker in sorted(drawn, key=lambda each: ("bars", "dots", "dashed", "line").index(each[0].style)):
        x, y = x_scale.share(series.x), y_scale.share(series.y)
        if series.style == "bars" and (y_scale.log or y_scale.low == 0):
            columns_of(area, _tallest(x, y, area.width), ink, blocks)
        else:
            dots = traced(x, y, area.width * 2, rows * 4, series.style)
            stamp(area, dots, ink, None if blocks else marker, shares_cells=series.style != "dots")
    side, side_tick, corner, foot, foot_tick = "│┤└─┬" if blocks else "|++-+"
    grid = Grid(margin + 1 + area.width, rows + 3)
    grid.paste(margin + 1, 0, area)
    for row in range(rows):
        grid.write(0, row, y_ticks.get(row, "").rjust(margin - 1) + " " + (side_tick if row in y_ticks else side))
    grid.write(margin, rows, corner + foot * area.width)
    for share, text in x_scale.ticks(max(3, min(9, area.width // 8))):
        column = margin + 1 + _cell(share, area.width, 2)
        grid.write(column, rows, foot_tick)
        grid.write_apart(column - len(text) // 2, rows + 1, text)
    grid.write(max(0, margin + (area.width - len(plot.x_label)) // 2), rows + 2, plot.x_label)
    return stacked([heading, grid])


def surface_grid(surface: Surface, width: int, height: int, blocks: bool) -> Grid:
    rows = max(4, height - 2)
    landscape = project(surface, most_rows=max(4, rows * 2 // 3 if blocks else rows // 2), most_ticks=4)
    left, right = (
        max(len(label.text) for label in landscape.labels if label.side == side) + 2 for side in ("left", "right")
    )
    area = Grid(max(8, width - left - right), rows)
    top = max(np.nanmax(landscape.lines.y, initial=0), np.max(landscape.frame.y))
    for series, ink in ((landscape.frame, PLAIN), (landscape.lines, GRAPH_INKS[0])):
        dots = traced(np.asarray(series.x), np.asarray(series.y) / top, area.width * 2, rows * 4)
        stamp(area, dots, ink, None if blocks else "")
    grid = Grid(left + area.width + right, rows + 2)
    grid.paste(left, 0, area)
    for x, y, text, side in landscape.labels:
        column, row = left + _cell(x, area.width, 2), _cell(1 - y / top, rows, 4)
        if side == "below":
            grid.write_apart(column - len(text) // 2, rows, text)
        else:
            grid.write(0 if side == "left" else column + 2, row, text.rjust(left - 1) if side == "left" else text)
    grid.write(0, rows + 1, f"up: counts   across: x ({surface.unit})   back: y ({surface.unit})")
    return grid


def _marker(plot: Plot, index: int) -> str:
    series = plot.series[index]
    earlier = sum(each.style == series.style and not each.muted for each in plot.series[:index])
    return "." if series.muted else _MARKERS[series.style][earlier % 4]


def _scales(plot: Plot) -> tuple[Scale, Scale]:
    bars: list[Series] = [series for series in plot.series if series.style == "bars"]
    y_scale = Scale.around([series.y for series in plot.series] + [[0]] * bool(bars), plot.log_y)
    # A log scale starts below the shortest bar, which would otherwise have no height.
    floor = y_scale.low / 2 if bars and plot.log_y else y_scale.low
    return Scale.around((series.x for series in plot.series), plot.log_x), y_scale._replace(low=floor)


def _cell(share: float, cells: int, dots: int) -> int:
    """The cell that holds the dot at SHARE."""
    return min(max(round(share * (cells * dots - 1)) // dots, 0), cells - 1)


def _tallest(x: Array, y: Array, columns: int) -> Array:
    """For each column, the tallest bar in it, or the nearest bar where bars are wider than columns."""
    order = np.argsort(x)[: np.isfinite(x).sum()]
    x, y = x[order], np.nan_to_num(y[order], neginf=0)
    if not x.size:
        return np.zeros(columns)
    heights: Array = y[np.searchsorted((x[1:] + x[:-1]) / 2, (np.arange(columns) + 0.5) / columns)]
    np.maximum.at(heights, (x * (columns * 2 - 1)).round().astype(int).clip(0, columns * 2 - 1) // 2, y)
    return heights
