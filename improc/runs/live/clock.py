"""When a live run is to take its frames, and when it took them."""

import math
import time
from datetime import datetime

_LEAST_DATE = 1e9  # seconds since 1970; a smaller stamp is on a clock of the source's own
_RETRY_SECONDS = 1.0  # between tries at a source that has dropped out


class Schedule:
    """Frames are due every INTERVAL from the start, so that no delay builds up, until DURATION has passed."""

    def __init__(self, duration: float | None, interval: float | None) -> None:
        self.duration, self.interval = duration, interval
        self._started = self._due = time.monotonic()

    @property
    def is_logging(self) -> bool:
        return bool(self.duration or self.interval)

    @property
    def is_over(self) -> bool:
        return bool(self.duration and max(time.monotonic(), self._due) >= self._started + self.duration)

    @property
    def wait(self) -> float:
        """Until the next frame is due."""
        return max(0.0, self._due - time.monotonic())

    def advance(self, *, after_gap: bool = False) -> None:
        """A turn that has been missed is not made up."""
        now = time.monotonic()
        if self.interval:
            self._due = self._started + self.interval * (math.floor((now - self._started) / self.interval) + 1)
        elif after_gap:
            self._due = now + _RETRY_SECONDS


class Clock:
    """The source's own stamps are used where it gives them, and this machine's time bridges the gaps."""

    def __init__(self) -> None:
        self._first: float | None = None  # the first row's time, on this machine's steady clock
        self._lead: float | None = None  # how far the source's clock is ahead of that

    def times_of(self, stamp: float | None) -> tuple[float, str]:
        """For a row that is made now: the seconds since the first, and the time of day."""
        now = moment = time.monotonic()
        if stamp is not None:
            self._lead = stamp - now if self._lead is None else self._lead
            moment = stamp - self._lead
        self._first = moment if self._first is None else self._first
        date = datetime.fromtimestamp(stamp) if stamp and stamp > _LEAST_DATE else datetime.now()
        return round(moment - self._first, 6), date.astimezone().isoformat(timespec="milliseconds")
