"""Asking the terminal about itself, and telling its replies from typing, however late and broken up they come."""

import atexit
import codecs
import os
import select
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TextIO

from improc.shell.terminal import abilities

# Seconds after the questions at which a silent terminal is no longer waited for.
PATIENCE = 2.0


class Probe:
    """All input passes through `sift`. Without POSIX terminal control nothing is asked, and nothing is heard."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._asked_at: float | None = None
        self._heard = self._undecided = self._typed = ""
        self.decode = codecs.getincrementaldecoder(getattr(sys.stdin, "encoding", "utf-8"))("surrogateescape").decode

    @property
    def replies(self) -> abilities.Replies:
        return abilities.Replies.read(self._heard)

    def start(self, hold: bool = False) -> None:
        """Send the questions, once. With HOLD, echo stays off until the program ends, so no reply shows on screen."""
        if hold:
            stack = ExitStack()
            stack.enter_context(_unechoed())
            # A reply left unread would land in the user's shell.
            stack.callback(self.wait)
            atexit.register(stack.close)
        if self._asked_at is None and _in_foreground():
            self._stream.write(abilities.questions(os.environ))
            self._stream.flush()
            self._asked_at = time.monotonic()

    def wait(self, patience: float = PATIENCE) -> None:
        """Listen until the last reply has come, or PATIENCE seconds after the questions. Typing is kept for later."""
        with _unechoed(), suppress(OSError):
            self.start()
            while self._asked_at is not None and not self._answered:
                left = self._asked_at + patience - time.monotonic()
                if not select.select([sys.stdin], [], [], max(left, 0))[0]:
                    break
                if not (data := os.read(sys.stdin.fileno(), 4096)):
                    break
                self._typed = self.sift(self.decode(data))

    def sift(self, text: str) -> str:
        """All that was typed so far, up to the end of TEXT, without the replies."""
        typed, text, self._typed, self._undecided = self._typed, self._undecided + text, "", ""
        if self._asked_at is None or self._answered:
            return typed + text
        self._heard += "".join(abilities.REPLY.findall(text))
        text = abilities.REPLY.sub("", text)
        start = abilities.START_OF_REPLY.search(text)
        # Once a reply is no longer likely, a lone ESC is the key.
        if start and not self._answered and (len(start[0]) > 1 or time.monotonic() < self._asked_at + PATIENCE):
            text, self._undecided = text[: start.start()], start[0]
        return typed + text

    @property
    def _answered(self) -> bool:
        return bool(abilities.LAST_REPLY.search(self._heard))


def _in_foreground() -> bool:
    """A background job that touched the terminal would be stopped."""
    if sys.platform == "win32":
        return False
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except OSError:
        return False


@contextmanager
def _unechoed() -> Iterator[None]:
    if sys.platform == "win32" or not _in_foreground():
        yield
        return
    import termios

    before, quiet = termios.tcgetattr(sys.stdin), termios.tcgetattr(sys.stdin)
    quiet[3] &= ~(termios.ECHO | termios.ICANON)
    quiet[6][termios.VMIN], quiet[6][termios.VTIME] = 1, 0
    termios.tcsetattr(sys.stdin, termios.TCSANOW, quiet)
    try:
        yield
    finally:
        with suppress(termios.error):  # the connection has dropped
            termios.tcsetattr(sys.stdin, termios.TCSANOW, before)
