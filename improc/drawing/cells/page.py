"""A whole figure in cells."""

from improc.drawing.cells.graphs import plot_grid, surface_grid
from improc.drawing.cells.grid import Grid, beside, stacked
from improc.drawing.cells.pictures import image_grid
from improc.figure import Figure, Image, Panel, Plot

# Rather than go below this, panels move under one another and the figure scrolls.
_LEAST_WIDTH, _LEAST_HEIGHT = 34, 16
_WIDEST_GRAPH, _TALLEST_GRAPH = 140, 28
_GAP = 3


def figure_grid(figure: Figure, width: int, height: int, blocks: bool) -> Grid:
    """The panels, without the figure's title and footnote, which are ordinary text."""
    columns = max(1, min(figure.columns, len(figure.panels), (width + _GAP) // (_LEAST_WIDTH + _GAP)))
    rows = [figure.panels[start : start + columns] for start in range(0, len(figure.panels), columns)]
    each_height = max(height // max(len(rows), 1), min(_LEAST_HEIGHT, height))
    page = stacked(
        [
            beside([_panel_grid(panel, (width + _GAP) // len(row) - _GAP, each_height, blocks) for panel in row], _GAP)
            for row in rows
        ]
    )
    return _cut(page, width)


def _panel_grid(panel: Panel, width: int, height: int, blocks: bool) -> Grid:
    height -= bool(panel.title)
    if isinstance(panel, Image):
        body = image_grid(panel, width, height, blocks)
    elif isinstance(panel, Plot):
        body = plot_grid(panel, min(width, _WIDEST_GRAPH), min(height, _TALLEST_GRAPH), blocks)
    else:
        body = surface_grid(panel, min(width, _WIDEST_GRAPH), height, blocks)
    return _cut(stacked([Grid.of_text(panel.title), body]) if panel.title else body, width)


def _cut(grid: Grid, width: int) -> Grid:
    cut = Grid(width, grid.height)
    cut.paste(0, 0, grid)
    return cut
