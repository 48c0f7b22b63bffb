"""The full-screen inspector: its keys, and the page that it paints from a Viewport."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from prompt_toolkit import Application
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.key_binding import KeyBindings
from prompt_toolkit.layout import FormattedTextControl, Layout, Window
from prompt_toolkit.mouse_events import MouseButton, MouseEvent, MouseEventType

from improc.drawing.cells.dots import columns_of, stamp, traced
from improc.drawing.cells.grid import PLAIN, Grid
from improc.drawing.cells.pictures import shade_grid
from improc.drawing.palettes import GRAPH_INKS, MARK_INKS
from improc.drawing.scales import Scale, labels
from improc.drawing.shading import resampled, shades, usual_levels
from improc.notices import ImprocError
from improc.shell.terminal.browsing import FrameBrowser
from improc.shell.terminal.devices import STYLE, catch_up, colour_depth, devices
from improc.shell.terminal.screen import Screen
from improc.shell.terminal.viewport import Viewport
from improc.values.figure import Image
from improc.values.picture import Array, Picture

_DIRECTIONS = {("left", "h"): (-1, 0), ("right", "l"): (1, 0), ("up", "k"): (0, -1), ("down", "j"): (0, 1)}
_KEYS = "arrows move  Shift far  Ctrl pan  +/- zoom  p peak  a auto  space mark  q quit"
_KEYS_IN_A_SERIES = "arrows move  , . frames  +/- zoom  p peak  a auto  space mark  q quit"
_KEYS_WHILE_MARKING = "arrows move the corner  c crop  s stats  x mask  o mask outside  t line  q quit"
_KEYS_FOR_A_LINE = "arrows move the end  d caliper  t rectangle  space unmark  +/- zoom  q quit"
_CURSOR_INK, _REGION_INK = 0xFF2020, MARK_INKS[1]
_PROFILE_COLUMNS = 18  # a wider profile shows no more, and takes from the picture
_STATS = "stats region={},{},{},{}"


class Inspector:
    def __init__(self, picture: Picture, screen: Screen, frames: FrameBrowser | None = None) -> None:
        self._screen, self._port, self._frames = screen, Viewport(picture), frames
        self._usual, self._stretched = Scale.between(*usual_levels(picture)), False
        self._pressed: tuple[int, int] | None = None
        self._remark = ""
        self._as_line = False  # the mark is the line from the anchor to the cursor, and not the rectangle
        self._shaded: tuple[object, Scale, Array] | None = None
        keyboard, output = devices(screen)
        self._app: Application[str | None] = Application(
            Layout(Window(FormattedTextControl(self._fragments), always_hide_cursor=True)),
            key_bindings=self._bindings(),
            full_screen=True,
            mouse_support=True,
            input=keyboard,
            output=output,
            style=STYLE,
            color_depth=colour_depth(screen),
        )
        self._app.ttimeoutlen = 0.2

    def run(self) -> str | None:
        """The command that was asked for, if any."""
        self._fit()
        catch_up(self._app.input)
        return self._app.run()

    def _bindings(self) -> KeyBindings:
        bindings, port = KeyBindings(), self._port

        def bind(keys: str, action: Callable[[], object]) -> None:
            def handle(_: object) -> None:
                self._remark = ""
                action()

            for key in keys.split():
                bindings.add(key)(handle)

        for (arrow, letter), direction in _DIRECTIONS.items():
            bind(f"{arrow} {letter}", partial(port.move, *direction))
            bind(f"s-{arrow} {letter.upper()}", partial(port.leap, *direction))
            bind(f"c-{arrow}", partial(port.pan, *direction))
        for keys, direction in {"home": (-1, 0), "end": (1, 0), "pageup": (0, -1), "pagedown": (0, 1)}.items():
            bind(keys, partial(port.pan, *direction))
        for keys, steps in {"+ =": 1, "- _": -1, "0": 0}.items():
            bind(keys, partial(port.zoom, steps))
        bind("p", port.go_to_peak)
        bind("a", self._stretch)
        for key, count in {",": -1, ".": 1, "<": -10, ">": 10}.items():
            bind(key, partial(self._turn_frames, count))
        bind("space m", self._mark)
        bind("c", partial(self._finish, "crop {} {} {} {}"))
        bind("s", partial(self._finish, _STATS))
        bind("x", partial(self._finish, "mask rectangle={},{},{},{}"))
        bind("o", partial(self._finish, "mask rectangle={},{},{},{} outside=yes"))
        bind("t", self._switch_shape)
        bind("d", self._measure_line)
        bind("enter", lambda: self._measure_line() if self._as_line else self._finish(_STATS))
        bind("q escape c-c c-d", lambda: self._app.exit())
        return bindings

    def _stretch(self) -> None:
        self._stretched = not self._stretched

    def _turn_frames(self, count: int) -> None:
        """The shades stay as they are, so that frames can be compared."""
        try:
            if not self._frames:
                raise ImprocError("There is only this frame.")
            self._port.show(self._frames.move(count))
            self._shaded = None
        except ImprocError as error:
            self._remark = str(error)

    def _mark(self) -> None:
        self._port.anchor = None if self._port.anchor else self._port.cursor

    def _switch_shape(self) -> None:
        self._as_line = not self._as_line
        self._port.anchor = self._port.anchor or self._port.cursor

    def _measure_line(self) -> None:
        port = self._port
        if port.anchor and port.anchor != port.cursor:
            self._app.exit(result="caliper line={},{},{},{}".format(*port.anchor, *port.cursor))
        else:
            self._remark = "Mark a line first: t at one end, then move to the other."

    def _finish(self, line: str) -> None:
        if self._port.region:
            self._app.exit(result=line.format(*self._port.region))
        else:
            self._remark = "Mark a rectangle first: space at one corner, then move to the other."

    def _mouse(self, event: MouseEvent) -> None:
        port, kind = self._port, event.event_type
        column, row = event.position.x, event.position.y - 1
        inside = 0 <= column < port.dots[0] and 0 <= 2 * row < port.dots[1]
        pixel = port.pixel_at((column, 2 * row))
        if kind in (MouseEventType.SCROLL_UP, MouseEventType.SCROLL_DOWN):
            port.zoom(1 if kind is MouseEventType.SCROLL_UP else -1)
        elif kind is MouseEventType.MOUSE_DOWN and inside:
            self._pressed = pixel
            port.go_to(*pixel)
        elif self._pressed and (kind is MouseEventType.MOUSE_UP or event.button is MouseButton.LEFT):
            if pixel != self._pressed:
                port.anchor = self._pressed
            port.go_to(*pixel)
        if kind is MouseEventType.MOUSE_UP:
            self._pressed = None

    def _fit(self) -> tuple[int, int]:
        """Share out the screen as it is now; gives the column profile's width and the row profile's height."""
        columns, rows = self._screen.size
        side, foot = min(_PROFILE_COLUMNS, columns // 4), max(1, rows // 7)
        self._port.resize(columns - side - 2, 2 * (rows - foot - 3))
        return side, foot

    def _fragments(self) -> StyleAndTextTuples:
        page = self._page()
        fragments: StyleAndTextTuples = []
        for number, runs in enumerate(page.runs(24 if self._screen.blocks else 0)):
            bar = "class:status" if number in (0, page.height - 1) else ""
            # Padded, so that mouse clicks are received everywhere.
            for text, ink, paper in [*runs, (" " * (page.width - sum(len(run[0]) for run in runs)), PLAIN, PLAIN)]:
                colours = "".join(f" {part}:#{rgb:06x}" for part, rgb in (("fg", ink), ("bg", paper)) if rgb != PLAIN)
                fragments.append((bar + colours, text, self._mouse))
            fragments.append(("", "\n"))
        return fragments[:-1]

    def _page(self) -> Grid:
        (side, foot), port, blocks = self._fit(), self._port, self._screen.blocks
        page, picture = Grid(*self._screen.size), self._picture()
        page.write(1, 0, self._readout())
        page.paste(0, 1, picture)
        (x, y), (left, top) = port.cursor, port.corner
        row, column = port.pixels[y - top], port.pixels[:, x - left]
        under, right = Grid(picture.width, foot), Grid(side, picture.height)
        peaks = resampled(row[None], under.width, 1, np.fmax)[0]
        columns_of(under, 0.02 + 0.98 * Scale.around([row]).share(peaks), GRAPH_INKS[0], blocks)
        under.ink[:, port.dot_of(port.cursor)[0]] = _CURSOR_INK
        down = 1 - (np.arange(column.size) + 0.5) / column.size
        dots = traced(Scale.around([column]).share(column), down, side * 2, right.height * 4)
        stamp(right, dots, GRAPH_INKS[0], None if blocks else "*")
        right.ink[port.dot_of(port.cursor)[1] // 2] = _CURSOR_INK
        page.paste(0, picture.height + 1, under)
        page.paste(picture.width + 1, 1, right)
        assert self._shaded
        spans = f"row {y}: {_ends(row)}   column {x}: {_ends(column)}   shades {_ends(np.array(self._shaded[1][:2]))}"
        page.write(0, picture.height + foot + 1, spans)
        marking = _KEYS_FOR_A_LINE if self._as_line else _KEYS_WHILE_MARKING
        keys = _KEYS_IN_A_SERIES if self._frames else _KEYS
        page.write(1, page.height - 1, self._remark or (marking if port.region else keys))
        return page

    def _picture(self) -> Grid:
        port, blocks = self._port, self._screen.blocks
        width, height = port.dots[0], -(-port.dots[1] // 2)
        # Reducing a large picture is the slow part, and most keys do not change it.
        sight = port.corner, port.span, port.dots, self._stretched
        if not self._shaded or self._shaded[0] != sight:
            scale = Scale.around([port.unmasked_pixels]) if self._stretched else self._usual
            image = Image(port.pixels, levels=scale[:2], masked=port.masked)
            dots = shades(image, width, port.dots[1] if blocks else height)
            self._shaded = sight, scale, np.pad(dots, ((0, len(dots) % 2 if blocks else 0), (0, 0)))
        grid = shade_grid(self._shaded[2], "gray", blocks)
        x, y = port.dot_of(port.cursor)
        if port.anchor:
            edge = _marked_dots((2 * height, width), (x, y), port.dot_of(port.anchor), self._as_line)
            grid.ink[edge[::2]], grid.paper[edge[1::2]] = _REGION_INK, _REGION_INK
            if not blocks:
                grid.letters[edge[::2] | edge[1::2]] = "o"
        grid.write(x, y // 2, "+" if blocks else "X", 0xFFFFFF)
        grid.paper[y // 2, x] = _CURSOR_INK
        return grid

    def _readout(self) -> str:
        port = self._port
        (x, y), pitch, scale = port.cursor, port.picture.pitch, port.scale
        parts = [f"x {x}  y {y}  value {port.picture.pixels[y, x]:.7g}"]
        if port.picture.masked is not None and port.picture.masked[y, x]:
            parts[0] += " (masked)"
        if self._frames:
            parts.append(self._frames.place)
        if port.anchor and self._as_line:
            parts.append("line of {:.1f} px from {},{}".format(math.dist(port.anchor, port.cursor), *port.anchor))
        elif port.region:
            parts.append("marked {2}x{3} at {0},{1}".format(*port.region))
        if pitch:
            parts.append(f"{x * pitch[0]:.5g}, {y * pitch[1]:.5g} um")
        return " | ".join([*parts, f"zoom {scale.denominator}:{scale.numerator}", str(port.picture)])


def _marked_dots(shape: tuple[int, int], near: tuple[int, int], far: tuple[int, int], as_line: bool) -> Array:
    """The outline of the rectangle with these corners, or else its diagonal."""
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    (x, y), (far_x, far_y) = near, far
    inside: Array = ((columns - x) * (columns - far_x) <= 0) & ((rows - y) * (rows - far_y) <= 0)
    if as_line:
        across, down = far_x - x, far_y - y
        inside &= 2 * abs((columns - x) * down - (rows - y) * across) <= max(abs(across), abs(down))
    else:
        inside &= (columns == x) | (columns == far_x) | (rows == y) | (rows == far_y)
    return inside


def _ends(values: Array) -> str:
    values = values[np.isfinite(values)]
    return "..".join(labels([float(values.min()), float(values.max())])) if values.size else "no numbers"
