"""The console of a terminal: text that fits, pictures in place, and progress."""

import os
import sys
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING

from improc.drawing.shading import plain_image
from improc.language.menus import main_line
from improc.notices import printable
from improc.session.step import Step
from improc.shell.terminal import abilities
from improc.shell.terminal.probe import PATIENCE, Probe
from improc.shell.terminal.windows import turn_on_escapes
from improc.shell.text.console import TextConsole, remarks
from improc.shell.text.prose import at_a_glance, describe, wrap
from improc.values.figure import Figure, Image
from improc.values.picture import Array, Picture
from improc.values.result import Result

if TYPE_CHECKING:
    from improc.drawing.cells.grid import ColourBits, Grid

BITMAPS = ("kitty", "iterm", "sixel")
_PROMPT_ROWS = 2  # with the status bar; the menu's keys come between them
# The fewest rows that a figure ever gets, and the fewest that it must keep beside a whole report.
_LEAST_ROWS, _ROOMY_ROWS = 8, 13
_WIDEST_NUMBERS = 44  # columns for a name, a value, its uncertainty and its unit
_ASCII_SIGNS = str.maketrans({"±": "+-", "²": "^2", "µ": "u", "×": "x", "−": "-", "–": "-", "°": " deg", "σ": "sigma"})
_USUAL_CELL = 8, 16  # pixels, where the terminal does not say
# xterm cuts off a larger picture.
_MOST_SIXELS = 1000
# A preview does not wait for a slow terminal; the next one can use its reply.
_PREVIEW_PATIENCE = 0.2


def _is_bare(figure: Figure) -> bool:
    """Whether it is one picture with nothing drawn over it, which needs no matplotlib."""
    first = figure.panels[0]
    return len(figure.panels) == 1 and isinstance(first, Image) and not (first.marks or first.extent)


class Screen(TextConsole):
    """GRAPHICS is how to draw. Anything but "auto" is obeyed even in a pipe."""

    def __init__(self, graphics: str, json: bool) -> None:
        super().__init__(json)
        self._graphics, self.probe = graphics, Probe(self.stream)
        self._is_terminal = self.stream.isatty()
        is_dumb = os.environ.get("TERM") in ("dumb", "unknown")
        self.obeys_escapes = self._is_terminal and not is_dumb and turn_on_escapes(self.stream)
        self.attended = self.obeys_escapes and sys.stdin.isatty()  # someone can type

    @property
    def size(self) -> tuple[int, int]:
        """Columns and rows, as they are now."""
        with suppress(OSError, ValueError):
            columns, rows = os.get_terminal_size(self.stream.fileno())
            return max(columns or 80, 20), max(rows or 24, 8)
        return 80, 24

    @property
    def width(self) -> int:
        return self.size[0]

    @cached_property
    def unicode(self) -> bool:
        return (self.stream.encoding or "utf-8").lower().startswith("utf")

    @property
    def colour_bits(self) -> "ColourBits":
        if self._graphics == "ascii" or (self._graphics in ("auto", "none") and not self.attended):
            return 0
        return abilities.colour_bits(os.environ) or (8 if self._graphics == "blocks" else 0)

    @property
    def blocks(self) -> bool:
        """Whether text cells can be coloured half blocks."""
        return bool(self.colour_bits) and self.unicode

    def graphics(self, patience: float = PATIENCE) -> str:
        if self.attended and (self._graphics in BITMAPS or (self._graphics == "auto" and self.colour_bits)):
            self.probe.wait(patience)
        if self._graphics != "auto":
            return self._graphics
        return abilities.best_graphics(os.environ, self.probe.replies, self.unicode) if self.attended else "ascii"

    def fitted(self, line: str) -> list[str]:
        return wrap(line, self.width) if self._is_terminal else [line]

    def working(self, name: str) -> AbstractContextManager[Callable[[float], None] | None]:
        from improc.shell.terminal.progress import showing_progress

        return showing_progress(name, self.stream, self.width) if self._is_terminal else nullcontext()

    def draw(self, figure: Callable[[], Figure | None], caption: str, spare_rows: int, step: Step | None) -> bool:
        if (graphics := self.graphics()) == "none":
            return False
        with self.working("drawing"):
            if not (shown := figure()) or not shown.panels:
                return False
            rows, fields = self.size[1] - _PROMPT_ROWS - self._rows(main_line()), []
            if self._is_terminal and step:
                fields = [] if self.json else describe(step.call.command.name, step.result)
                rows -= self._rows(*remarks(step), *(f"warning: {each}" for each in step.notices.warnings))
            rows -= spare_rows if self._is_terminal else 0
            if fields:  # which say all that it does
                shown = shown._replace(footnote="")
            around = self._rows(shown.title, shown.footnote, caption)
            if crowded := bool(fields) and rows - self._rows(*fields) - around < _ROOMY_ROWS:
                # The chief numbers go by the figure, and the rest before it, where they can be scrolled back to.
                assert step
                room = max(rows - self._rows(caption), _LEAST_ROWS)
                body, seen = self._with_numbers(shown, step.result, graphics, room)
                rest = Result(**{name: entry for name, entry in step.result.entries.items() if name not in seen})
                above, below = describe(step.call.command.name, rest) or [f"{step.call.command.name}:"], [caption]
            elif graphics in BITMAPS and not _is_bare(shown):
                above, below = [], []
                body = self._sheet(shown, caption, graphics, max(rows - self._rows(*fields), _LEAST_ROWS))
            else:
                above, below = [shown.title] if shown.title else [], [*shown.footnote.split("\n"), caption]
                body = self._body(shown, graphics, max(rows - self._rows(*fields) - around, _LEAST_ROWS))
        signs = {} if self.blocks else _ASCII_SIGNS
        self.say(*(line.translate(signs) for line in above))
        self._send(body if self.blocks else body.translate(signs))
        self.say(*(line.translate(signs) for line in below if line))
        return crowded

    def _rows(self, *texts: str) -> int:
        return sum(len(self.fitted(line)) for text in texts for line in text.split("\n") if line)

    def _body(self, figure: Figure, graphics: str, rows: int) -> str:
        from improc.drawing.cells.page import figure_grid

        if graphics not in BITMAPS:
            return self._painted(figure_grid(figure, self.width - 1, rows, self.blocks, scrolls=not self._is_terminal))
        if isinstance(first := figure.panels[0], Image) and _is_bare(figure):
            title = printable(first.title) + "\n" if first.title else ""
            return title + self._bare_picture(first, graphics, self.width, rows - bool(title))
        return self._sheet(figure._replace(footnote=""), "", graphics, rows)

    def _with_numbers(self, figure: Figure, result: Result, graphics: str, rows: int) -> tuple[str, list[str]]:
        """FIGURE in ROWS, with as many fields as fit: beside it in text cells, and under a bitmap. Then their names."""
        from improc.drawing.cells.grid import Grid, beside, flowed, stacked
        from improc.drawing.cells.page import GAP, LEAST_WIDTH, figure_grid

        room = self.width - 1 - LEAST_WIDTH - GAP
        if graphics not in BITMAPS and room >= LEAST_WIDTH:
            lines = dict(islice(at_a_glance(result, min(room, _WIDEST_NUMBERS)).items(), rows))
            numbers = stacked([Grid.of_text(line) for line in lines.values() or [""]])
            panels = figure_grid(figure, self.width - 1 - GAP - numbers.width, rows, self.blocks, scrolls=False)
            return self._painted(beside([panels, numbers], GAP)), list(lines)
        lines = at_a_glance(result, min(self.width - 1, _WIDEST_NUMBERS))
        column = max(map(len, lines.values()), default=0)
        count = max(1, (self.width - 1 + GAP) // (column + GAP)) * max(rows - _ROOMY_ROWS, rows // 3)
        lines = dict(islice(lines.items(), count))
        numbers = flowed([Grid.of_text(line.ljust(column)) for line in lines.values() or [""]], self.width - 1, GAP)
        return self._body(figure, graphics, rows - numbers.height) + self._painted(numbers), list(lines)

    def gallery(self, pictures: Mapping[str, Picture]) -> None:
        if (graphics := self.graphics(_PREVIEW_PATIENCE)) == "none":
            return
        from improc.drawing.bitmap import picture_bitmap
        from improc.drawing.cells.grid import Grid, flowed, stacked
        from improc.drawing.cells.pictures import picture_grid

        columns, rows, grids = (self.width - 5) // 3, min(max(self.size[1] // 3, 4), 12), []
        for name, picture in pictures.items():
            image, heading = plain_image(picture), [name] if name else []
            if graphics in BITMAPS:
                self.say(*heading)
                self._send(self._encoded(picture_bitmap(image, *self._pixels(graphics, columns, rows)), graphics))
            else:
                grids.append(stacked([*map(Grid.of_text, heading), picture_grid(image, columns, rows, self.blocks)]))
        self._send(self._painted(flowed(grids, self.width - 1)))

    def bitmap_of(self, image: Image, graphics: str, columns: int, rows: int) -> str:
        """What draws IMAGE at the cursor, filling so many cells."""
        from improc.drawing import shading
        from improc.drawing.cells.pictures import mark_dots

        width, height = shading.fitted(shading.aspect(image), *self._pixels(graphics, columns + 1, rows))
        rgb = shading.shade_colours(image.palette)[shading.shades(image, width, max(1, height - height % 6))]
        for dots, ink in mark_dots(image, rgb.shape[1], rgb.shape[0]):
            rgb[dots] = tuple(ink.to_bytes(3))
        return self._encoded(rgb, graphics).removesuffix("\n")

    def _bare_picture(self, image: Image, graphics: str, columns: int, rows: int) -> str:
        from improc.drawing.bitmap import burn_scale_bar, picture_bitmap
        from improc.drawing.cells.pictures import legend

        rows = max(3, rows - legend(image, columns - 1, None, self.blocks).height)
        rgb = picture_bitmap(image, *self._pixels(graphics, columns, rows))
        remark = burn_scale_bar(rgb, image) or f"{image.pixels.shape[1]}x{image.pixels.shape[0]} px"
        return self._encoded(rgb, graphics) + self._painted(legend(image, columns - 1, None, self.blocks, remark))

    def _sheet(self, figure: Figure, caption: str, graphics: str, rows: int) -> str:
        import io

        import numpy as np
        from PIL import Image as Pillow

        from improc.drawing.sheet import render

        # Lettering about as large as the terminal's own.
        png = render(figure, caption, within=self._pixels(graphics, self.width, rows), dpi=max(5 * self.cell[1], 80))
        return self._encoded(np.asarray(Pillow.open(io.BytesIO(png)).convert("RGB")), graphics)

    def _encoded(self, rgb: Array, graphics: str) -> str:
        from improc.drawing import protocols

        if graphics == "sixel":
            return protocols.sixel(rgb, self.probe.replies.registers) + "\n"
        columns = max(1, round(rgb.shape[1] / self.cell[0]))
        return (protocols.kitty(rgb) if graphics == "kitty" else protocols.iterm(rgb, columns)) + "\n"

    def _pixels(self, graphics: str, columns: int, rows: int) -> tuple[int, int]:
        width, height = (columns - 1) * self.cell[0], rows * self.cell[1]
        return (min(width, _MOST_SIXELS), min(height, _MOST_SIXELS)) if graphics == "sixel" else (width, height)

    @property
    def cell(self) -> tuple[int, int]:
        """A cell's width and height in pixels."""
        if sys.platform != "win32" and self._is_terminal:
            import fcntl
            import struct
            import termios

            rows, columns, width, height = struct.unpack("4H", fcntl.ioctl(self.stream, termios.TIOCGWINSZ, bytes(8)))
            if 0 < columns <= width and 0 < rows <= height:
                return width // columns, height // rows
        return self.probe.replies.cell or _USUAL_CELL

    def _painted(self, grid: "Grid") -> str:
        return grid.text(self.colour_bits if self.blocks else 0)

    def _send(self, text: str) -> None:
        try:
            self.write(text, self.stream)
        except KeyboardInterrupt:
            if self.attended:
                # Or the terminal would take all that follows for more of the picture.
                self.write("\x1b\\\x1b[0m\n", self.stream)
            raise
