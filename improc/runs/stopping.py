"""Stopping at once on Ctrl-C or `kill`, but never in the middle of a row or a frame that is being written."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

# After Ctrl-C come those that a closed window, a dropped connection or `kill` sends.
_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def signal_handled(number: signal.Signals, handler: "signal._HANDLER") -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)


class StopSignals:
    def __init__(self) -> None:
        self.received: list[int] = []
        self._may_interrupt = False

    @contextmanager
    def noted(self) -> Iterator[None]:
        """Inside the block a signal is only noted. Any but Ctrl-C then has its usual effect when the block ends."""
        with ExitStack() as handlers:
            for number in _SIGNALS:
                if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                    handlers.enter_context(signal_handled(number, self._receive))
            yield
        for number in set(self.received) - {signal.SIGINT}:
            signal.raise_signal(number)

    @contextmanager
    def interrupting(self) -> Iterator[None]:
        """Around work that may be slow, and is safe to abandon: a signal raises KeyboardInterrupt."""
        self._may_interrupt = True
        try:
            if self.received:
                raise KeyboardInterrupt
            yield
        finally:
            self._may_interrupt = False

    def _receive(self, number: int, _: object) -> None:
        self.received.append(number)
        if self._may_interrupt:
            self._may_interrupt = False
            raise KeyboardInterrupt
