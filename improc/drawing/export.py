"""Figures and their numbers as files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from improc.drawing.bitmap import full_bitmap
from improc.drawing.shading import extent
from improc.files.disk.storage import writing
from improc.files.text.spreadsheet import write_csv
from improc.notices import ImprocError
from improc.values.figure import Figure, Image, Plot, Surface


def save_figure(figure: Figure, file: Path | str, caption: str | None = None) -> None:
    """Save a result's `figure` as PNG, SVG or PDF, by the extension of FILE."""
    from improc.drawing.sheet import render

    path = Path(file)
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ImprocError(f"{path} will not do; give a file name that ends in .png, .svg or .pdf")
    if figure.full and isinstance(image := figure.panels[0], Image):
        if path.suffix.lower() != ".png":
            raise ImprocError(f"{path} will not do with full=yes; give a file name that ends in .png")
        with writing(path) as stream:
            full_bitmap(image, caption or "").save(stream, "PNG", compress_level=3)
        return
    data = render(figure, caption or "", path.suffix[1:].lower())
    with writing(path) as stream:
        stream.write(data)


def save_data(figure: Figure, path: Path) -> None:
    """Save the numbers behind a figure's graphs as CSV: one header, then a row for each point."""
    write_csv(path, (map(_shortest, row) for row in _rows(figure)))


def _rows(figure: Figure) -> Iterator[Sequence[object]]:
    plots = [panel for panel in figure.panels if isinstance(panel, Plot)]
    if not plots:
        yield from _grid_rows(next(panel for panel in figure.panels if not isinstance(panel, Plot)))
        return
    if len(plots) > 1:
        header = ["x", "y", "series", "graph", "x_label", "y_label"]
    else:
        header = [plots[0].x_label, plots[0].y_label, "series"][: 3 if len(plots[0].series) > 1 else 2]
    yield header
    for number, plot in enumerate(plots, 1):
        for index, series in enumerate(plot.series, 1):
            about = series.label or index, plot.title or number, plot.x_label, plot.y_label
            for point in zip(np.asarray(series.x).tolist(), np.asarray(series.y).tolist(), strict=True):
                yield (*point, *about)[: len(header)]


def _grid_rows(panel: Image | Surface) -> Iterator[Sequence[object]]:
    if isinstance(panel, Surface):
        header, xs, ys, values = (f"x ({panel.unit})", f"y ({panel.unit})", "counts"), panel.x, panel.y, panel.z
    else:
        header, values = (panel.x_label, panel.y_label, panel.level_label), panel.pixels
        left, right, bottom, top = extent(panel)
        xs = np.linspace(left, right, 2 * values.shape[1] + 1)[1::2]
        ys = np.linspace(top, bottom, 2 * values.shape[0] + 1)[1::2]
    yield header
    for y, row in zip(ys.tolist(), values, strict=True):
        yield from ((x, y, value) for x, value in zip(xs.tolist(), row.tolist(), strict=True))


def _shortest(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value
