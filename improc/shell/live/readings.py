"""What the live view remembers from frame to frame: the results' recent past, their extremes, and the frame rate."""

import math
import time
from collections import deque
from typing import Any

import numpy as np

from improc.shell.batch.columns import is_number
from improc.shell.live.running import Taken
from improc.values.facts import without_lone_pixels
from improc.values.picture import Picture

# With no measurement among the steps, these stand in.
PICTURE_COLUMNS = {"brightest": "counts", "mean": "counts"}

_CHARTED_FRAMES = 300
_RATE_FRAMES = 50


class Readings:
    """The first of `columns` is the one that is charted."""

    def __init__(self, columns: list[str], picture: Picture) -> None:
        self.columns = columns or list(PICTURE_COLUMNS)
        self.picture = picture  # the latest frame after the steps
        self.frame: Picture | None = None  # and as it came
        self.row: dict[str, Any] = {}
        self.recent: deque[dict[str, Any]] = deque(maxlen=_CHARTED_FRAMES)
        self.held: dict[str, tuple[float, float]] = {}
        self.arrivals = deque([time.monotonic()], maxlen=_RATE_FRAMES)

    def add(self, taken: Taken) -> None:
        self.arrivals.append(time.monotonic())
        self.frame = taken.frame
        self.picture, self.row = taken.outcome.picture or taken.frame or self.picture, taken.row
        if self.columns[0] in PICTURE_COLUMNS and taken.outcome.picture:
            pixels = self.picture.pixels if self.picture.masked is None else self.picture.pixels[~self.picture.masked]
            self.row = self.row | {
                "brightest": float(pixels.max(initial=0)),
                "mean": float(pixels.sum() / max(pixels.size, 1)),
            }
        values = {
            name: self.row[name]
            for name in self.columns
            if is_number(self.row.get(name)) and math.isfinite(self.row[name])
        }
        self.recent.append({"time": self.row["time"], **values})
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
