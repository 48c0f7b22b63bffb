"""Figures drawn with matplotlib."""

import io
from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure as Sheet

from improc.drawing.palettes import colours
from improc.figure import Figure, Image, Plot, Series


def render(figure: Figure, caption: str = "", format: str = "png") -> bytes:
    """The figure as the bytes of a PNG, SVG or PDF file."""
    columns = figure.columns
    rows = -(-len(figure.panels) // columns)
    with matplotlib.rc_context({"text.parse_math": False}):
        sheet = Sheet(figsize=(3 + 4.5 * columns, 1.5 + 3.5 * rows), layout="constrained")
        for index, panel in enumerate(figure.panels):
            axes = sheet.add_subplot(rows, columns, index + 1, title=panel.title)
            if isinstance(panel, Plot):
                _draw_series(axes, panel.series)
                axes.set(xlabel=panel.x_label, ylabel=panel.y_label, yscale="log" if panel.log_y else "linear")
            elif isinstance(panel, Image):
                low, high = panel.levels or (None, None)
                shades = ListedColormap(colours(panel.palette) / 255)
                image = axes.imshow(panel.pixels, shades, vmin=low, vmax=high, extent=panel.extent)
                sheet.colorbar(image, label=panel.level_label)
                axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
                axes.autoscale(False)
                _draw_series(axes, panel.marks)
        sheet.suptitle(figure.title)
        sheet.supxlabel("\n".join(filter(None, (figure.footnote, caption))), size="medium")
        sheet.savefig(stream := io.BytesIO(), format=format, dpi=130)
    return stream.getvalue()


def _draw_series(axes: Axes, all_series: Sequence[Series]) -> None:
    for series in all_series:
        x, y = np.asarray(series.x), np.asarray(series.y)
        if series.style == "bars":
            axes.fill_between(x, y, step="mid", label=series.label)
        else:
            axes.plot(x, y, {"line": "-", "dashed": "--", "dots": "."}[series.style], label=series.label)
    if any(series.label for series in all_series):
        axes.legend()
