"""The live view's page: the picture with its profiles on the left, and the results and their chart on the right."""

import math
from typing import NamedTuple

import numpy as np

from improc.drawing import shading
from improc.drawing.cells.dots import columns_of, stamp, traced
from improc.drawing.cells.graphs import plot_grid
from improc.drawing.cells.grid import PLAIN, Grid
from improc.drawing.cells.pictures import picture_grid
from improc.drawing.palettes import GRAPH_INKS, MUTED_INK
from improc.drawing.scales import Scale
from improc.notices import counted
from improc.runs.charts import chart, limits_of, with_unit
from improc.runs.live.running import LiveRun
from improc.shell.live import numerals
from improc.shell.live.marks import marks_of
from improc.shell.live.readings import PICTURE_COLUMNS, Readings
from improc.shell.text.prose import in_words
from improc.values.figure import Image, Plot, Series
from improc.values.picture import Picture
from improc.values.result import Measure

_KEYS = "space pause  k keep  Tab next  r reset  z target"
_CAMERA_KEYS = "  + - a exposure"
_STEERING = {"x": (("<", "left"), (">", "right")), "y": (("^", "up"), ("v", "down"))}  # against an offset above 0 first
_PALETTE = "inferno"
_WHITE, _BAR, _RED, _AMBER, _GREEN = 0xFFFFFF, 0x3A3F4B, 0xE03131, 0xC77D00, 0x2F9E44
_LEAST_CHART_ROWS = 7  # the axes take three
_USUAL_FIGURES = 4  # as many as can be taken in at a glance
_DIGITS = 5  # as many as fit beside the picture at 80 columns


class Page(NamedTuple):
    grid: Grid
    image: Image
    room: tuple[int, int]  # the columns and rows, from the second row's start, that are the picture's


class PagePlan:
    """FIGURES is how many results to show large, or 0 for as many as suit."""

    def __init__(self, run: LiveRun, readings: Readings, figures: int, blocks: bool) -> None:
        self._run, self._readings, self._blocks, self._figures = run, readings, blocks, figures or _USUAL_FIGURES
        self._units = run.recipe.units() | PICTURE_COLUMNS

    def page(self, size: tuple[int, int], state: str, remark: str, bitmap_cell: tuple[int, int] | None) -> Page:
        """With BITMAP_CELL, a cell's size in pixels, the picture's place is left blank for a bitmap."""
        (width, height), picture = size, self._readings.picture
        grid, body = Grid(width - 1, height), height - 3
        right = min(max(30, width // 3), width // 2)
        side, foot = max(2, width // 14), max(1, body // 5)
        image = shading.plain_image(picture)._replace(palette=_PALETTE, saturated=picture.saturated)
        image = image._replace(marks=[*marks_of(self._run.target, self._readings.cells, picture), *image.marks])
        shape = shading.aspect(image) * (bitmap_cell[0] / bitmap_cell[1] if bitmap_cell else 1 / 2)
        columns, rows = shading.fitted(shape, grid.width - right - side - 1, max(1, body - foot - 1))
        if not bitmap_cell:
            grid.paste(0, 1, picture_grid(image, columns, rows, self._blocks))
        foot = min(2 * foot, body - rows - 1)
        self._profiles(grid, picture, Grid(columns, foot), Grid(side, rows))
        low, high = image.levels or (0, 0)
        grid.write(0, rows + foot + 1, f"{picture}, shades {low:.5g}..{high:.5g}"[: columns + side], MUTED_INK)
        left = min(columns + side + 2, grid.width - right)
        offsets = self._offsets(grid.width - left)
        grid.paste(left, 1, offsets)
        grid.paste(left, 1 + offsets.height, self._results(Grid(grid.width - left, max(body - offsets.height, 0))))
        self._bar(grid, 0, self._status(state), _BAR)
        self._bar(grid, height - 2, *self._alarm(remark))
        self._bar(grid, height - 1, _KEYS + _CAMERA_KEYS * self._run.feed.is_camera + "  q quit", _BAR)
        return Page(grid, image, (columns, rows))

    def _profiles(self, grid: Grid, picture: Picture, under: Grid, beside: Grid) -> None:
        """The mean of each column under the picture, and of each row beside it."""
        pixels = picture.pixels if picture.masked is None else np.where(picture.masked, np.nan, picture.pixels)
        usable = np.isfinite(pixels) if pixels.dtype.kind == "f" else None
        with np.errstate(all="ignore"):
            across, down = (
                pixels.mean(axis, np.float32)
                if usable is None
                else np.sum(pixels, axis, where=usable) / usable.sum(axis)
                for axis in (0, 1)
            )
        heights = shading.resampled(across[None], under.width, 1)[0]
        columns_of(under, 0.02 + 0.98 * Scale.around([heights]).share(heights), GRAPH_INKS[0], self._blocks)
        lengths = shading.resampled(down[None], 4 * beside.height, 1)[0]
        places = np.linspace(1, 0, lengths.size)
        dots = traced(Scale.around([lengths]).share(lengths), places, 2 * beside.width, 4 * beside.height)
        stamp(beside, dots, GRAPH_INKS[0], None if self._blocks else "*")
        grid.paste(0, beside.height + 1, under)
        grid.paste(under.width, 1, beside)

    def _offsets(self, width: int) -> Grid:
        """How far the beam is from the target, with arrows that say which way to move it."""
        if not self._run.target.at:
            return Grid(width, 0)
        grid, cells = Grid(width, 2 * (numerals.ROWS + 1)), self._run.target.offsets(self._readings.cells)
        ink = {True: _GREEN, False: _AMBER, None: PLAIN}[cells.get("inside")]
        for top, axis in zip((0, numerals.ROWS + 1), "xy", strict=True):
            unit = "um" if self._run.target.pitch else "px"
            if (offset := cells.get(f"off_{axis}_um", cells.get(f"off_{axis}"))) is None:
                heading, figure = f"off_{axis}", _figure(None)
            else:
                arrow, way = _STEERING[axis][offset < 0]
                heading = f"off_{axis} {offset:+.1f} {unit}: steer {way}"
                figure = arrow + format(abs(offset), ".1f" if abs(offset) < 1000 else ".0f")
            grid.write(0, top, heading)
            grid.paste(0, top + 1, numerals.large(figure, ink, self._blocks))
        return grid

    def _results(self, grid: Grid) -> Grid:
        readings, each_takes = self._readings, numerals.ROWS + 1
        count = min(self._figures, len(readings.columns), max(1, (grid.height - _LEAST_CHART_ROWS - 1) // each_takes))
        for place, column in enumerate(readings.columns[:count]):
            top = place * each_takes + 1 if place else 0  # the hold's line follows the first
            value, err = readings.cells.get(column), readings.cells.get(f"{column}_err")
            name = column.removesuffix("_um") if self._units[column] == "um" else column
            whole = f"{name} {in_words(Measure(value, self._units[column], err=err))}"
            # A number that was cut short would be misread.
            grid.write(0, top, whole if len(whole) <= grid.width else with_unit(name, self._units[column]))
            grid.paste(0, top + 1, numerals.large(_figure(value), self._ink(column), self._blocks))
        charted, top = readings.columns[0], count * each_takes + 1
        if held := readings.held.get(charted):
            grid.write(0, each_takes, f"hold {_figure(held[0])} to {_figure(held[1])}", _AMBER)
        if held and grid.height - top >= _LEAST_CHART_ROWS:
            grid.paste(0, top, plot_grid(self._chart(charted, held[1]), grid.width, grid.height - top, self._blocks))
        return grid

    def _chart(self, column: str, highest: float) -> Plot:
        """Of its recent values, with its limits and the HIGHEST so far. There is no room for a legend."""
        times, values = ([row.get(name) for row in self._readings.recent] for name in ("time", column))
        plot = chart(times, values, "time (s)", column, limits_of(self._run.recipe, column))
        curve, *limits = plot.series
        peak = Series((np.nanmin(curve.x), np.nanmax(curve.x)), [highest] * 2, style="dashed", muted=True)
        return plot._replace(series=[curve._replace(style="line"), *(each._replace(label="") for each in limits), peak])

    def _ink(self, column: str) -> int:
        judges = [each.label for each in self._run.recipe.judges if each.judged == column]
        if not judges:
            return PLAIN
        return _GREEN if all(self._readings.cells.get(f"{label}.passed") for label in judges) else _RED

    def _status(self, state: str) -> str:
        run, readings = self._run, self._readings
        parts = [f"frame {readings.number}", f"{readings.rate:.3g} frames/s", f"{run.skipped} skipped"]
        if run.feed.is_camera:
            parts.append(f"{1000 * run.feed.exposure:g} ms" + " auto" * (run.exposing == "always"))
        if run.is_recorded:
            parts.append("REC")
        return " | ".join([state, *parts, run.feed.name])

    def _alarm(self, remark: str) -> tuple[str, int]:
        """Whatever is wrong, the worst first, and the colour of the worst."""
        row, alarms = self._readings.row, list[tuple[str, int]]()
        if count := self._readings.saturated:
            alarms.append((f"SATURATED: {counted(count, 'pixel')}", _RED))
        if row and self._run.recipe.judges:
            alarms.append((row.verdict.upper(), _GREEN if row.verdict == "pass" else _RED))
        if (inside := self._run.target.offsets(self._readings.cells).get("inside")) is not None:
            alarms.append(("ON TARGET", _GREEN) if inside else ("off target", _AMBER))
        if remark:
            alarms.append((remark, _AMBER))
        if row and row.error:
            alarms.append((row.error, _RED))
        if row:
            alarms += [(each, _AMBER) for each in row.warnings if not (count and each.code == "saturated")]
        papers = {paper for _, paper in alarms}
        worst = next((each for each in (_RED, _AMBER, _GREEN) if each in papers), PLAIN)
        return " | ".join(text for text, _ in alarms), worst

    def _bar(self, grid: Grid, row: int, text: str, paper: int) -> None:
        grid.write(1, row, text)
        if paper != PLAIN:
            grid.ink[row], grid.paper[row] = _WHITE, paper


def _figure(value: object) -> str:
    """With a steady number of digits, so that they do not jump about."""
    if not isinstance(value, int | float) or not math.isfinite(value):
        return "---"
    size = math.floor(math.log10(abs(value))) if value else 0
    if not -3 <= size <= _DIGITS:
        mantissa, power = f"{value:.3e}".split("e")
        return f"{mantissa}e{int(power)}"
    return f"{value:.{0 if isinstance(value, int) else max(0, _DIGITS - 1 - max(size, 0))}f}"
