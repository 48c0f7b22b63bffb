"""Figures laid out on a page with matplotlib: for files, for terminals that show bitmaps, and for windows."""

import io
import logging
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from improc.drawing.shading import aspect
from improc.figure import Figure, Image, Panel
from improc.notices import printable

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


def render(
    figure: Figure, caption: str = "", format: str = "png", within: tuple[int, int] | None = None, dpi: float = _DPI
) -> bytes:
    """The figure as the bytes of a PNG, SVG or PDF file, no larger than WITHIN pixels if that is given."""
    with _styled():
        from matplotlib.figure import Figure as Sheet

        width, height = _inches(figure, caption)
        if within:
            # Give up some of the drawing before any of the lettering's size.
            dpi = min(dpi, within[0] / width / 0.7, within[1] / height / 0.7)
            width, height = min(width, within[0] / dpi), min(height, within[1] / dpi)
        sheet = Sheet(figsize=(width, height), dpi=dpi)
        _fill(sheet, figure, caption)
        sheet.savefig(stream := io.BytesIO(), format=format, dpi=dpi, metadata=_UNDATED.get(format))
    return stream.getvalue()


def open_window(figure: Figure, caption: str, on_opening: Callable[[], None]) -> bool:
    """Show the figure until its window is closed. False if there is no screen, or no toolkit to draw on it."""
    with _styled():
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
def _styled() -> Iterator[None]:
    # A letter that the font lacks, a crowded page or a read-only cache is no news about the measurement.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    import matplotlib

    with matplotlib.rc_context(_STYLE), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        yield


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
    width = sheet.get_figwidth()
    sheet.set_layout_engine("constrained", h_pad=0.06, w_pad=0.08)
    places = sheet.add_gridspec(rows, columns, height_ratios=_row_heights(figure)[1])
    for index, panel in enumerate(figure.panels):
        row, column = divmod(index, columns)
        # A last graph takes the rest of its row.
        spreads = index == len(figure.panels) - 1 and not isinstance(panel, Image)
        axes = sheet.add_subplot(places[row, column:] if spreads else places[row, column])
        axes.set_title(wrapped(width / columns - 0.8, panel.title))
        draw_panel(axes, panel, width / columns * (columns - column if spreads else 1))
    if figure.title:
        sheet.suptitle(wrapped(width * 0.8, figure.title), weight="bold")
    if notes := wrapped(width - 0.3, figure.footnote, caption):
        sheet.supxlabel(notes, size="medium")
