"""The live view at a terminal: its keys, its painting, and leaving the terminal as it was found."""

import copy
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TextIO

from improc.runs.live.running import LiveRun
from improc.session.console import Console
from improc.shell.live.readings import Readings
from improc.shell.terminal.probe import Probe
from improc.shell.terminal.screen import BITMAPS, Screen
from improc.values.picture import Picture

# The other screen, with no cursor and no wrapping; and the way back, which first ends any bitmap left unfinished.
_ENTER, _LEAVE = "\x1b[?1049h\x1b[?25l\x1b[?7l", "\x1b\\\x1b[?2026l\x1b[0m\x1b[?7h\x1b[?25h\x1b[?1049l"
# A terminal that knows these shows all that lies between them at once.
_HOLD, _SHOW = "\x1b[?2026h", "\x1b[?2026l"
_KITTY_REPLACING, _KITTY_DELETE = "a=T,i=32,p=1,C=1,", "\x1b_Ga=d,d=I,i=32,q=2\x1b\\"

_PAINT_SECONDS, _IDLE_PAINT_SECONDS = 0.05, 0.5  # the least between pages, with a new frame and without one
_PAINTING_SHARE = 0.25  # of the time, at most; the rest is for measuring
_KEY_SECONDS = 0.03  # between looks at the keyboard while no frame comes
_REMARK_SECONDS = 2  # how long a remark is shown, and how long a silence lasts before it gets one
_EXPOSURE_STEP = 10 ** (1 / 10)  # ten presses to a decade
_MOST_KEPT = 100  # a key that is held down must not fill the memory


def watcher_for(console: Console, run: LiveRun, columns: list[str], figures: int) -> "LiveScreen | None":
    """None unless someone is at a terminal. Its keyboard will do even if the frames come on standard input."""
    if not (isinstance(console, Screen) and console.obeys_escapes):
        return None
    keyboard = None
    try:
        if not console.attended:
            keyboard = open("CONIN$" if sys.platform == "win32" else "/dev/tty", errors="surrogateescape")  # noqa: SIM115, PTH123
        if sys.platform == "win32" or os.tcgetpgrp((keyboard or sys.stdin).fileno()) == os.getpgrp():
            return LiveScreen(console, keyboard, run, columns, figures)
    except OSError:
        pass
    if keyboard:
        keyboard.close()
    return None


class LiveScreen:
    """KEYBOARD stands in for standard input, if that is not the terminal."""

    def __init__(self, screen: Screen, keyboard: TextIO | None, run: LiveRun, columns: list[str], figures: int) -> None:
        self._screen, self._keyboard, self._run, self._columns, self._figures = screen, keyboard, run, columns, figures
        self.kept: dict[int, Picture] = {}  # by the source's number, as they came
        self._paused = self._leaving = False
        self._remark = "", 0.0
        self._painted: list[str] = []
        self._shape: object = None

    def watch(self, picture: Picture, skip: bool) -> None:
        """PICTURE is shown until a frame comes."""
        from improc.shell.live.page import PagePlan

        run, self._readings = self._run, Readings(self._columns, picture)
        with run.recording(), self._terminal():
            self._layout = PagePlan(run, self._readings, self._figures, self._screen.blocks)
            is_news, due, painted_at = True, 0.0, 0.0
            while not (self._leaving or run.is_over):
                if (now := time.monotonic()) >= due and (is_news or now >= painted_at + _IDLE_PAINT_SECONDS):
                    self._paint()
                    is_news, painted_at = False, time.monotonic()
                    due = now + max(_PAINT_SECONDS, (painted_at - now) / _PAINTING_SHARE)
                if self._paused:
                    time.sleep(_KEY_SECONDS)
                elif taken := run.take(skip, _KEY_SECONDS):
                    self._readings.add(taken)
                    is_news = True
                if keys := self._keys():
                    self._paint()  # so that a key acts on the frame that is seen
                    for key in keys:
                        self._press(key)
                    is_news, due = True, 0

    def _press(self, key: str) -> None:
        readings = self._readings
        if key in ("q", "escape", "c-c", "c-d"):
            self._leaving = True
        elif key in (" ", "p"):
            self._paused = not self._paused
            self._run.feed.rest()
        elif key in ("c-i", "right", "down", "s-tab", "left", "up"):
            readings.turn(1 if key in ("c-i", "right", "down") else -1)
        elif key == "r":
            readings.reset()
        elif key == "k":
            self._say(self._keep())
        elif key == "z":
            self._say(self._aim())
        elif key in ("+", "=", "-", "a"):
            self._expose(key)

    def _say(self, remark: str) -> None:
        self._remark = remark, time.monotonic()

    def _aim(self) -> str:
        target = self._run.target
        if not (centre := target.centre_in(self._readings.cells)):
            return "no beam to put the target on" if target.label else "z needs a centre: give `beam` before `live`"
        target.at = centre
        return ""

    def _expose(self, key: str) -> None:
        run = self._run
        if not run.feed.is_camera:
            self._say(f"{run.feed.name} has no exposure to set")
        elif key == "a":
            run.exposing = run.exposing or "once"
        else:
            run.scale_exposure(1 / _EXPOSURE_STEP if key == "-" else _EXPOSURE_STEP)

    def _keep(self) -> str:
        """The frame on show. Gives what to say of it."""
        if not self._readings.frame:
            return "no frame yet"
        if len(self.kept) >= _MOST_KEPT:
            return f"{_MOST_KEPT} frames are kept already"
        number = self._readings.cells["frame"]
        self.kept[number] = self._readings.frame
        return f"kept as @frame{number}"

    def _keys(self) -> list[str]:
        presses = self._input.read_keys() or self._input.flush_keys()
        self._leaving |= self._input.closed
        return [str(getattr(press.key, "value", press.key)).lower() for press in presses]

    def _present_remark(self) -> str:
        """On a key that was just pressed, or else on a source that has fallen silent."""
        remark, since = self._remark
        if time.monotonic() <= since + _REMARK_SECONDS:
            return remark
        silent, feed = self._readings.silent_for, self._run.feed
        expected = feed.exposure + (self._run.schedule.interval or 0)
        return feed.silence(round(silent)) if silent > _REMARK_SECONDS + expected and not self._paused else ""

    def _paint(self) -> None:
        screen, size = self._screen, self._screen.size
        cell = screen.cell if self._graphics in BITMAPS else None
        page = self._layout.page(size, "PAUSED" if self._paused else "live", self._present_remark(), cell)
        pieces, (columns, rows) = [_HOLD], page.room
        if self._shape != (size, page.room):
            self._shape, self._painted = (size, page.room), [""] * size[1]
            pieces.append("\x1b[2J")
        lines = page.grid.text(screen.colour_bits if screen.blocks else 0).split("\n")[:-1]
        for row, (line, old) in enumerate(zip(lines, self._painted, strict=True)):
            skipped = columns if cell and 1 <= row <= rows else 0  # writing there would wipe the bitmap
            if line != old:
                pieces.append(f"\x1b[{row + 1};{skipped + 1}H{line.replace(' ' * skipped, '', 1)}\x1b[K")
        if cell:
            bitmap = screen.bitmap_of(page.image, self._graphics, columns, rows)
            if self._graphics == "kitty":
                bitmap = bitmap.replace("a=T,", _KITTY_REPLACING, 1)
            pieces.append(f"\x1b[2;1H{bitmap}")
        self._painted = lines
        screen.write("".join([*pieces, _SHOW]), screen.stream)

    @contextmanager
    def _terminal(self) -> Iterator[None]:
        from improc.shell.terminal.devices import devices

        with ExitStack() as stack:
            if self._keyboard:
                stack.enter_context(self._keyboard)
                stack.callback(setattr, sys, "stdin", sys.stdin)
                sys.stdin, self._screen = self._keyboard, copy.copy(self._screen)
                self._screen.attended, self._screen.probe = True, Probe(self._screen.stream)
            screen, self._graphics = self._screen, self._screen.graphics()
            self._input = devices(screen)[0]
            stack.enter_context(self._input.raw_mode())
            _let_ctrl_c_interrupt()
            try:
                screen.write(_ENTER, screen.stream)
                yield
            finally:
                with suppress(OSError):
                    screen.write(_LEAVE + _KITTY_DELETE if self._graphics == "kitty" else _LEAVE, screen.stream)


def _let_ctrl_c_interrupt() -> None:
    """As a mere key it would have to wait for a slow step. The other keys that send signals stay off."""
    if sys.platform != "win32":
        import termios

        settings = termios.tcgetattr(sys.stdin)
        settings[3] |= termios.ISIG | termios.NOFLSH
        settings[6][termios.VSUSP] = settings[6][termios.VQUIT] = os.fpathconf(sys.stdin.fileno(), "PC_VDISABLE")
        termios.tcsetattr(sys.stdin, termios.TCSANOW, settings)
