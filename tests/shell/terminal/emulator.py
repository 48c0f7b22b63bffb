"""The real program on a pseudo-terminal, with its screen emulated. Every wait is for something that must appear."""

import os
import re
import sys
import time

PLAIN_REPLY = "\x1b[?62;22c"
SIXEL_REPLY = "\x1b[6;20;10t\x1b[?62;4;22c"
KITTY_REPLY = "\x1b_Gi=31;OK\x1b\\\x1b[6;20;10t\x1b[?62;22c"
UP, DOWN, RIGHT, LEFT = (f"\x1b[{letter}" for letter in "ABCD")
CTRL_C, CTRL_D = "\x03", "\x04"

_PATIENCE = 120
_BITMAP = re.compile(r"\x1b[P_].*?\x1b\\|\x1b\].*?\a", re.DOTALL)
_TERMINAL_VARIABLES = (
    "TMUX",
    "STY",
    "NO_COLOR",
    "COLORTERM",
    "LC_TERMINAL",
    "TERM_PROGRAM",
    "DISPLAY",
    "COLUMNS",
    "LINES",
)


class Terminal:
    """REPLY is its answer to the program's questions; with None it keeps silent."""

    def __init__(self, *arguments, size=(80, 24), reply=PLAIN_REPLY, program=("-m", "improc"), **environment):
        import pexpect
        import pyte

        inherited = {name: value for name, value in os.environ.items() if name not in _TERMINAL_VARIABLES}
        self.child = pexpect.spawn(
            sys.executable,
            [*program, *arguments],
            env=inherited | {"TERM": "xterm-256color", "PYTHONUTF8": "1", "PYTHONDONTWRITEBYTECODE": "", **environment},
            dimensions=size[::-1],
            encoding="utf-8",
        )
        self.child.delaybeforesend = None
        self.screen = pyte.Screen(*size)
        self._stream, self._reply = pyte.Stream(self.screen), reply
        self.raw = self._unfed = ""
        self.ended = False

    @property
    def text(self):
        return "\n".join(map(self._line, range(self.screen.lines)))

    @property
    def cursor_line(self):
        return self._line(self.screen.cursor.y)

    def _line(self, row):
        cells = self.screen.buffer[row]
        return "".join(cells[column].data for column in range(max(cells, default=-1) + 1)).rstrip()

    def send(self, keys):
        self.child.send(keys)

    def enter(self, line, then="improc>"):
        """Type LINE, and wait until a new prompt or question that starts with THEN stands empty."""
        start = len(self.raw)
        self.send(line + "\r")
        # The prompt's library turns bracketed paste off as a line ends, and on as the next begins.
        self.until(lambda: re.search(r"\x1b\[\?2004l.*\x1b\[\?2004h", self.raw[start:], re.DOTALL))
        self.asks(then)

    def asks(self, start="improc>"):
        self.until(
            lambda: self.cursor_line.startswith(start) and self.cursor_line.endswith((">", ":")) and self._settled()
        )

    def _settled(self):
        # The cursor is hidden while the prompt is being painted.
        return not self.screen.cursor.hidden and any(cell.reverse for cell in self._cells())

    def _cells(self):
        return (cell for row in self.screen.buffer.values() for cell in row.values())

    def shows(self, text):
        self.until(lambda: text in self.text)

    def until(self, condition):
        deadline = time.monotonic() + _PATIENCE
        while not condition():
            assert not self.ended and time.monotonic() < deadline, f"the screen stayed at:\n{self.text}"
            self._read()

    def resize(self, columns, rows):
        self.screen.resize(rows, columns)
        self.child.setwinsize(rows, columns)

    def finish(self):
        """Wait for the program to end, and give its exit status."""
        self.until(lambda: self.ended)
        return self.child.wait()

    def close(self):
        self.child.close(force=True)

    def _read(self):
        import pexpect

        try:
            data = self.child.read_nonblocking(1 << 16, timeout=0.2)
        except pexpect.TIMEOUT:
            return
        except pexpect.EOF:
            self.ended = True
            return
        self.raw += data
        if self._reply and "\x1b[c" in self.raw:
            self.send(self._reply)
            self._reply = None
        # pyte would print a bitmap as text.
        text = _BITMAP.sub("", self._unfed + data)
        unfinished = re.search(r"\x1b(?:[P_\]]|\Z)", text)
        cut = unfinished.start() if unfinished else len(text)
        self._stream.feed(text[:cut])
        self._unfed = text[cut:]
