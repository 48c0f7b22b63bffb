"""A whole figure in cells."""

from collections.abc import Sequence

from improc.drawing.cells.graphs import plot_grid, surface_grid
from improc.drawing.cells.grid import Grid, beside, stacked
from improc.drawing.cells.pictures import image_grid
from improc.values.figure import Figure, Image, Panel, Plot

# A smaller panel cannot be read.
LEAST_WIDTH, _LEAST_HEIGHT = 34, 13
_SCROLLING_HEIGHT = 16
_WIDEST_GRAPH, _TALLEST_GRAPH = 140, 28
GAP = 3


def figure_grid(figure: Figure, width: int, height: int, blocks: bool, *, scrolls: bool = True) -> Grid:
    """The panels, without the figure's title and footnote, which are ordinary text.

    Unless it SCROLLS, it keeps within HEIGHT by leaving out the last panels. A montage always scrolls.
    """
    scrolls = scrolls or (len(figure.panels) > 2 and all(isinstance(panel, Image) for panel in figure.panels))
    columns = max(1, min(figure.columns, len(figure.panels), (width + GAP) // (LEAST_WIDTH + GAP)))
    rows = [figure.panels[start : start + columns] for start in range(0, len(figure.panels), columns)]
    rows = rows if scrolls else rows[: max(1, height // _LEAST_HEIGHT)]
    each_height = max(height // max(len(rows), 1), min(_SCROLLING_HEIGHT, height) * scrolls)
    page = stacked([_row_grid(row, width, each_height, blocks) for row in rows])
    return _cut(page, width, page.height if scrolls else height)


def _row_grid(panels: Sequence[Panel], width: int, height: int, blocks: bool) -> Grid:
    return beside([_panel_grid(panel, (width + GAP) // len(panels) - GAP, height, blocks) for panel in panels], GAP)


def _panel_grid(panel: Panel, width: int, height: int, blocks: bool) -> Grid:
    height -= bool(panel.title)
    if isinstance(panel, Image):
        body = image_grid(panel, width, height, blocks)
    elif isinstance(panel, Plot):
        body = plot_grid(panel, min(width, _WIDEST_GRAPH), min(height, _TALLEST_GRAPH), blocks)
    else:
        body = surface_grid(panel, min(width, _WIDEST_GRAPH), height, blocks)
    whole = stacked([Grid.of_text(panel.title), body]) if panel.title else body
    return _cut(whole, width, whole.height)


def _cut(grid: Grid, width: int, height: int) -> Grid:
    cut = Grid(width, min(grid.height, height))
    cut.paste(0, 0, grid)
    return cut
