"""Figures laid out on a page with matplotlib: for files, for terminals that show bitmaps, and for windows."""

import gc
import io
import logging
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from improc.drawing.margins import LINE, PAD, Margins
from improc.drawing.shading import aspect
from improc.notices import printable
from improc.values.figure import Figure, Image, Panel

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Sheet

_DPI = 130
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.titlesize": "medium",
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.limits": (-4, 7),
    "legend.fontsize": "small",
    "agg.path.chunksize": 10_000,
    "svg.hashsalt": "improc",
}
# With no date in it, the same figure is the same file.
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_LETTERS_AN_INCH = 12.5
_MOST_NOTE_LINES = 40
_USUAL_MARGINS = Margins(left=0.8, right=0.3, bottom=0.7, top=0.2)
_PNG: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}}  # quicker than the usual 6, for a slightly larger file


def render(
    figure: Figure, caption: str = "", format: str = "png", within: tuple[int, int] | None = None, dpi: float = _DPI
) -> bytes:
    """The figure as the bytes of a PNG, SVG or PDF file, no larger than WITHIN pixels if that is given."""
    with _styled(format):
        from matplotlib.figure import Figure as Sheet

        width, height = _inches(figure, caption)
        if within:
            # In a small space the panels shrink to 70 % before the lettering does.
            dpi = min(dpi, within[0] / width / 0.7, within[1] / height / 0.7)
            width, height = min(width, within[0] / dpi), min(height, within[1] / dpi)
        sheet = Sheet(figsize=(width, height), dpi=dpi)
        _fill(sheet, figure, caption)
        sheet.savefig(
            stream := io.BytesIO(),
            format=format,
            dpi=dpi,
            metadata=_UNDATED.get(format),
            **(_PNG if format == "png" else {}),
        )
    return stream.getvalue()


def open_window(figure: Figure, caption: str, on_opening: Callable[[], None]) -> bool:
    """Show the figure until its window is closed. False if there is no screen, or no toolkit to draw on it."""
    with _styled("svg"):  # pictures keep their detail, since a window can be enlarged
        from matplotlib import pyplot

        try:
            sheet = pyplot.figure("improc", figsize=_inches(figure, caption))
        except ImportError:
            return False
        try:
            if not sheet.canvas.required_interactive_framework:
                return False
            _fill(sheet, figure, caption)
            on_opening()
            pyplot.show(block=True)
        finally:
            pyplot.close(sheet)
    return True


@contextmanager
def _styled(format: str) -> Iterator[None]:
    # A letter that the font lacks, a crowded page or a read-only cache says nothing of the measurement.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    # Loading matplotlib makes many lasting objects and no garbage, so collecting meanwhile only slows it.
    paused = "matplotlib" not in sys.modules and gc.isenabled()
    if paused:
        gc.disable()
    try:
        import matplotlib

        style = matplotlib.rc_context(_STYLE | {"savefig.format": format})
        with style, np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            yield
    finally:
        if paused:
            gc.enable()


def _grid(figure: Figure) -> tuple[int, int]:
    columns = max(1, min(figure.columns, len(figure.panels)))
    return max(1, -(-len(figure.panels) // columns)), columns


def _row_heights(figure: Figure) -> tuple[float, list[float]]:
    """The width of a column and the height of each row, in inches."""
    rows, columns = _grid(figure)
    width = 7.5 if columns == 1 else 5.2 if columns == 2 else 4.4
    tallest = 6.0 if rows == 1 else 4.0

    def height(panel: Panel) -> float:
        if not isinstance(panel, Image):
            return (4.6 if columns == 1 else 4.0) if rows == 1 else 3.5
        strips = 0.6 * panel.wedge + 0.9 * bool(panel.histogram)
        return min(max((width - 1.7) * aspect(panel) + 0.9, 2.4), tallest) + strips

    starts = range(0, rows * columns, columns)
    return width, [max(map(height, figure.panels[start : start + columns]), default=1) for start in starts]


def _inches(figure: Figure, caption: str) -> tuple[float, float]:
    column, heights = _row_heights(figure)
    width = column * _grid(figure)[1]
    notes = wrapped(width, figure.title, figure.footnote, caption)
    return width, sum(heights) + 0.2 * (notes.count("\n") + 1)


def wrapped(inches: float, *paragraphs: str) -> str:
    """Safe text, in lines that fit."""
    letters = max(10, int(inches * _LETTERS_AN_INCH))
    lines = [line for paragraph in paragraphs for line in paragraph.split("\n")]
    return "\n".join(
        textwrap.fill(printable(line), letters, max_lines=_MOST_NOTE_LINES, placeholder="...") for line in lines if line
    )


def _fill(sheet: "Sheet", figure: Figure, caption: str) -> None:
    from improc.drawing.panels import draw_panel

    rows, columns = _grid(figure)
    width, height = sheet.get_size_inches()
    title, notes = wrapped(width * 0.8, figure.title), wrapped(width - 0.3, figure.footnote, caption)
    above, below = (_height_of(text) + PAD * bool(text) for text in (title, notes))
    sheet.text(0.5, 1 - PAD / height, title, ha="center", va="top", size="large", weight="bold")
    sheet.text(0.5, PAD / height, notes, ha="center", va="bottom")
    heights = np.array(_row_heights(figure)[1])
    heights *= max(height - above - below, height / 3) / heights.sum()
    for row in range(rows):
        panels, placed = figure.panels[row * columns : (row + 1) * columns], []
        for column, panel in enumerate(panels):
            # A last graph takes the rest of its row.
            span = columns - column if panel is panels[-1] and not isinstance(panel, Image) else 1
            cell = column * width / columns, below + heights[row + 1 :].sum(), span * width / columns, heights[row]
            # The number of ticks depends on the size, so the axes start near their final one.
            axes = sheet.add_axes(_as_shares(_USUAL_MARGINS.box(*cell), width, height))
            # With y= given, matplotlib does not measure the ticks to place the title.
            axes.set_title(heading := wrapped(width / columns - 0.8, panel.title), y=1)
            margins = draw_panel(axes, panel, cell[2])
            placed.append(
                (axes, cell, margins._replace(top=max(margins.top, _height_of(heading) + PAD * bool(heading))))
            )
        # The panels of a row stand on one line.
        level = (
            {side: max(getattr(each, side) for _, _, each in placed) for side in ("top", "bottom")} if placed else {}
        )
        for axes, cell, margins in placed:
            axes.set_position(_as_shares(margins._replace(**level).box(*cell), width, height))


def _height_of(text: str) -> float:
    return LINE * len(text.splitlines())


def _as_shares(
    box: tuple[float, float, float, float], width: float, height: float
) -> tuple[float, float, float, float]:
    return box[0] / width, box[1] / height, box[2] / width, box[3] / height
