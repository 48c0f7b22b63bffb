"""A line that shows that long work is going on."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

_QUIET_SECONDS, _TICK_SECONDS = 1.0, 0.2  # quicker work needs no line, and one that is shown should look alive
_BAR_CELLS = 20  # 5 % each


@contextmanager
def showing_progress(name: str, stream: TextIO, width: int) -> Iterator[Callable[[float], None]]:
    """A thread keeps the time, so work that reports no share of its own still shows that it is alive."""
    done, started = threading.Event(), time.monotonic()
    share: float | None = None

    def take(new: float) -> None:
        nonlocal share
        share = min(1, max(0, new))

    def tick() -> None:
        if done.wait(_QUIET_SECONDS):
            return
        with suppress(OSError):
            while not done.is_set():
                bar = "" if share is None else f"[{'#' * int(share * _BAR_CELLS):.<{_BAR_CELLS}}] {share:.0%}  "
                line = f"{name}: {bar}{time.monotonic() - started:.0f} s  (Ctrl-C stops it)"
                print(f"\r{line:<{width - 1}.{width - 1}}", end="", file=stream, flush=True)
                done.wait(_TICK_SECONDS)
            print(f"\r{'':<{width - 1}}\r", end="", file=stream, flush=True)

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield take
    finally:
        done.set()
        ticker.join()
