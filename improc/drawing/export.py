"""Figures and their numbers as files."""

import csv
import io
from pathlib import Path

import numpy as np

from improc.figure import Figure, Image, Plot
from improc.files.storage import writing


def save_figure(figure: Figure, file: Path | str, caption: str | None = None) -> None:
    """Save a result's `figure` as PNG, SVG or PDF, by the extension of FILE."""
    from improc.drawing.sheet import render

    path = Path(file)
    data = render(figure, caption or "", path.suffix[1:].lower())
    with writing(path) as stream:
        stream.write(data)


def save_data(figure: Figure, path: Path) -> None:
    """Save the numbers behind a figure's graphs as CSV."""
    table = csv.writer(text := io.StringIO(), lineterminator="\n")
    for panel in figure.panels:
        if isinstance(panel, Plot):
            table.writerow([panel.x_label, panel.y_label, "series"])
            for series in panel.series:
                points = zip(np.asarray(series.x).tolist(), np.asarray(series.y).tolist(), strict=True)
                table.writerows((x, y, series.label) for x, y in points)
        elif not isinstance(panel, Image):
            table.writerows(panel.z.tolist())
    with writing(path) as stream:
        stream.write(text.getvalue().encode())
