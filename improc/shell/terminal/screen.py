"""The console of a terminal: text that fits, pictures in place, and progress."""

import os
import sys
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cached_property
from typing import TYPE_CHECKING

from improc.drawing.shading import plain_image
from improc.figure import Figure, Image
from improc.picture import Array, Picture
from improc.shell.console import Console
from improc.shell.prose import wrap
from improc.shell.terminal import abilities
from improc.shell.terminal.probe import PATIENCE, Probe

if TYPE_CHECKING:
    from improc.drawing.cells.grid import ColourBits, Grid

_BITMAPS = ("kitty", "iterm", "sixel")
# The prompt, the menu line and the status bar.
_PROMPT_ROWS = 4
_ASCII_SIGNS = str.maketrans({"±": "+-", "²": "^2", "µ": "u", "×": "x", "−": "-", "–": "-", "°": " deg", "σ": "sigma"})
_USUAL_CELL = 8, 16
# xterm cuts off a larger picture.
_MOST_SIXELS = 1000
# A preview does not wait for a slow terminal; the next one will know better.
_PREVIEW_PATIENCE = 0.2


class Screen(Console):
    """GRAPHICS is how to draw. Anything but "auto" is obeyed even in a pipe."""

    def __init__(self, graphics: str, json: bool) -> None:
        super().__init__(json)
        self._graphics, self.probe = graphics, Probe(self.stream)
        self._is_terminal = self.stream.isatty()
        # Someone can type, and the terminal obeys escape codes.
        self.attended = self._is_terminal and sys.stdin.isatty() and os.environ.get("TERM") not in ("dumb", "unknown")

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
        if self.attended and (self._graphics in _BITMAPS or (self._graphics == "auto" and self.colour_bits)):
            self.probe.wait(patience)
        if self._graphics != "auto":
            return self._graphics
        return abilities.best_graphics(os.environ, self.probe.replies, self.unicode) if self.attended else "ascii"

    def fitted(self, line: str) -> list[str]:
        return wrap(line, self.width) if self._is_terminal else [line]

    def working(self, name: str) -> AbstractContextManager[Callable[[float], None] | None]:
        from improc.shell.terminal.progress import showing_progress

        return showing_progress(name, self.stream, self.width) if self._is_terminal else nullcontext()

    def draw(self, figure: Callable[[], Figure | None], caption: str = "", spare_rows: int = 0) -> None:
        if (graphics := self.graphics()) == "none":
            return
        with self.working("drawing"):
            if not (shown := figure()) or not shown.panels:
                return
            columns, rows = self.size
            rows = max(
                rows - _PROMPT_ROWS - spare_rows * self._is_terminal, min(rows - _PROMPT_ROWS, max(rows // 2, 14))
            )
            first = shown.panels[0]
            is_bare = len(shown.panels) == 1 and isinstance(first, Image) and not (first.marks or first.extent)
            if graphics in _BITMAPS and not is_bare:
                heading, body, notes = [], self._sheet(shown, caption, graphics, columns, rows), []
            else:
                heading, notes = [shown.title] * bool(shown.title), f"{shown.footnote}\n{caption}".split("\n")
                notes = list(filter(None, notes))
                rows = max(6, rows - sum(len(self.fitted(line)) for line in heading + notes))
                if graphics in _BITMAPS and isinstance(first, Image):
                    heading += [first.title] * bool(first.title)
                    body = self._bare_picture(first, graphics, columns, rows)
                else:
                    from improc.drawing.cells.page import figure_grid

                    body = self._painted(figure_grid(shown, columns - 1, rows, self.blocks))
        signs = {} if self.blocks else _ASCII_SIGNS
        self.say(*(line.translate(signs) for line in heading))
        self._send(body if self.blocks else body.translate(signs))
        self.say(*(line.translate(signs) for line in notes))

    def preview(self, picture: Picture) -> None:
        self.gallery({"": picture})

    def gallery(self, pictures: Mapping[str, Picture]) -> None:
        if (graphics := self.graphics(_PREVIEW_PATIENCE)) == "none":
            return
        from improc.drawing.bitmap import picture_bitmap
        from improc.drawing.cells.grid import Grid, flowed, stacked
        from improc.drawing.cells.pictures import picture_grid

        columns, rows, grids = (self.width - 5) // 3, min(max(self.size[1] // 3, 4), 12), []
        for name, picture in pictures.items():
            image, heading = plain_image(picture), [name] * bool(name)
            if graphics in _BITMAPS:
                self.say(*heading)
                self._send(self._encoded(picture_bitmap(image, *self._pixels(graphics, columns, rows)), graphics))
            else:
                grids.append(stacked([*map(Grid.of_text, heading), picture_grid(image, columns, rows, self.blocks)]))
        self._send(self._painted(flowed(grids, self.width - 1)))

    def _bare_picture(self, image: Image, graphics: str, columns: int, rows: int) -> str:
        from improc.drawing.bitmap import burn_scale_bar, picture_bitmap
        from improc.drawing.cells.pictures import legend

        rows = max(3, rows - legend(image, columns - 1, None, self.blocks).height)
        rgb = picture_bitmap(image, *self._pixels(graphics, columns, rows))
        remark = burn_scale_bar(rgb, image) or f"{image.pixels.shape[1]}x{image.pixels.shape[0]} px"
        return self._encoded(rgb, graphics) + self._painted(legend(image, columns - 1, None, self.blocks, remark))

    def _sheet(self, figure: Figure, caption: str, graphics: str, columns: int, rows: int) -> str:
        import io

        import numpy as np
        from PIL import Image as Pillow

        from improc.drawing.sheet import render

        # Lettering about as large as the terminal's own.
        png = render(figure, caption, within=self._pixels(graphics, columns, rows), dpi=max(5 * self._cell[1], 80))
        return self._encoded(np.asarray(Pillow.open(io.BytesIO(png)).convert("RGB")), graphics)

    def _encoded(self, rgb: Array, graphics: str) -> str:
        from improc.drawing import protocols

        if graphics == "sixel":
            return protocols.sixel(rgb, self.probe.replies.registers) + "\n"
        columns = max(1, round(rgb.shape[1] / self._cell[0]))
        return (protocols.kitty(rgb) if graphics == "kitty" else protocols.iterm(rgb, columns)) + "\n"

    def _pixels(self, graphics: str, columns: int, rows: int) -> tuple[int, int]:
        width, height = (columns - 1) * self._cell[0], rows * self._cell[1]
        return (min(width, _MOST_SIXELS), min(height, _MOST_SIXELS)) if graphics == "sixel" else (width, height)

    @property
    def _cell(self) -> tuple[int, int]:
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
