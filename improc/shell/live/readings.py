"""What the live view remembers from frame to frame: the results' recent past, their extremes, and the frame rate."""

import math
import time
from collections import deque
from typing import Any

import numpy as np

from improc.runs.live.running import Taken
from improc.runs.row import Row
from improc.values.columns import is_number
from improc.values.facts import without_lone_pixels
from improc.values.picture import Picture

# With no measurement among the steps, these stand in.
PICTURE_COLUMNS = {"brightest": "counts", "mean": "counts"}

_CHARTED_FRAMES = 300  # about ten seconds of a camera
_RATE_FRAMES = 50  # enough for a steady figure


class Readings:
    """The first of `columns` is the one that is charted."""

    def __init__(self, columns: list[str], picture: Picture) -> None:
        self.columns = columns or list(PICTURE_COLUMNS)
        self.picture = picture  # the latest frame after the steps
        self.frame: Picture | None = None  # and as it came
        self.row: Row | None = None
        self.cells: dict[str, Any] = {}
        self.recent: deque[dict[str, Any]] = deque(maxlen=_CHARTED_FRAMES)
        self.held: dict[str, tuple[float, float]] = {}
        self.arrivals = deque([time.monotonic()], maxlen=_RATE_FRAMES)

    def add(self, taken: Taken) -> None:
        self.arrivals.append(time.monotonic())
        self.row, self.frame = taken
        self.picture = self.row.picture or self.frame or self.picture
        exposure, cells = self.cells.get("exposure"), self.row.cells()
        if cells.get("exposure", exposure) != exposure:
            self.reset()  # counts at one exposure are no guide at another
        self.cells = cells
        if self.columns[0] in PICTURE_COLUMNS and self.row.picture:
            pixels = self.picture.pixels if self.picture.masked is None else self.picture.pixels[~self.picture.masked]
            cells |= {"brightest": float(pixels.max(initial=0)), "mean": float(pixels.sum() / max(pixels.size, 1))}
        numbers = {name: cells[name] for name in self.columns if is_number(cells.get(name))}
        values = {name: number for name, number in numbers.items() if math.isfinite(number)}
        self.recent.append({"time": self.row.time, **values})
        for name, value in values.items():
            low, high = self.held.get(name, (value, value))
            self.held[name] = min(low, value), max(high, value)

    def turn(self, steps: int) -> None:
        """Chart a later result, or an earlier."""
        steps %= len(self.columns)
        self.columns = self.columns[steps:] + self.columns[:steps]

    def reset(self) -> None:
        self.held.clear()
        self.recent.clear()

    @property
    def number(self) -> int | str:
        """Of the frame on show."""
        return "-" if not self.row or self.row.job.frame is None else self.row.job.frame

    @property
    def rate(self) -> float:
        return (len(self.arrivals) - 1) / max(time.monotonic() - self.arrivals[0], 1e-9)

    @property
    def silent_for(self) -> float:
        return time.monotonic() - self.arrivals[-1]

    @property
    def saturated(self) -> int:
        """How many pixels are, leaving out lone hot ones and those that are masked."""
        if (marks := self.picture.saturated) is None:
            return 0
        marks = marks if self.picture.masked is None else marks & ~self.picture.masked
        return int(np.count_nonzero(without_lone_pixels(marks)))
