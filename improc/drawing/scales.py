"""Where a value falls along an axis, and which round numbers to label."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from improc.values.picture import Array
from improc.values.units import handy_unit


class Scale(NamedTuple):
    """LOW is at 0 and HIGH at 1. A log scale that reaches down to zero or below is linear for its first KNEE."""

    low: float
    high: float
    log: bool = False
    knee: float = 1

    @classmethod
    def between(cls, low: float, high: float, log: bool = False, knee: float = 1) -> "Scale":
        """Opened out if its ends are too close to tell apart."""
        low, high = float(low), float(high)
        if abs(high - low) <= 1e-14 * abs(low) or abs(high - low) < 1e-305:
            reach = abs(low) / 2 if abs(low) > 1e-300 else 1
            low, high = low - reach if low else 0, min(low + reach, 1.7e308)
        return cls(max(low, -1.7e308), high, log and high > low, knee)

    @classmethod
    def around(cls, arrays: Iterable[ArrayLike], log: bool = False) -> "Scale":
        """Just wide enough for all that can be drawn of ARRAYS."""
        ends = []
        for array in map(np.asarray, arrays):
            usable = array if array.dtype.kind != "f" else array[np.isfinite(array)]
            if (usable := usable[usable > 0] if log else usable).size:
                ends += [float(usable.min()), float(usable.max())]
        return cls.between(min(ends, default=1), max(ends, default=1), log)

    def share(self, values: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            low, high = self._straightened(np.array([self.low, self.high], float))
            shares: Array = (self._straightened(np.asarray(values, float)) - low) / (high - low)
        return shares

    def _straightened(self, values: Array) -> Array:
        # Halved, so that no difference overflows.
        if not self.log:
            return values / 2
        straight: Array = np.log(
            values.clip(0) if self.low > 0 else (values / 2 - self.low / 2).clip(0) + self.knee / 2
        )
        return straight

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Up to MOST round values, each as its share and its label."""
        low, high = sorted((self.low, self.high))
        values = self._decades(most) if self.log else []
        if len(values) < 2:
            least = (high / 2 - low / 2) / max(most, 2) * 2
            for factor in (1, 2, 5, 10, 20):
                step = factor * 10.0 ** math.floor(math.log10(least))
                counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
                if len(counts) <= most:
                    break
            values = [count * step for count in counts] if len(counts) > 1 else [low, high]
        return list(zip(self.share(values).tolist(), labels(values), strict=True))

    def _decades(self, most: int) -> list[float]:
        start = self.low if self.low > 0 else self.knee
        if self.high <= start or self.low < -10 * self.knee:
            return []
        powers = range(math.ceil(math.log10(start) - 1e-9), math.floor(math.log10(self.high) + 1e-9) + 1)
        return [0.0] * (self.low <= 0) + [10.0**power for power in powers[:: len(powers) // max(most, 2) + 1]]


def labels(values: list[float]) -> list[str]:
    """VALUES with no more digits than it takes to place each exactly enough for the eye."""
    slack = (max(values) / 2 - min(values) / 2) / 1000
    return [_shortest(value, slack) for value in values]


def _shortest(value: float, slack: float) -> str:
    if value == int(value) and abs(value) < 1e7:
        return str(int(value))
    texts = (f"{value:.{digits}g}" for digits in range(3, 18))
    text = next(text for text in texts if abs(float(text) - value) <= slack)
    return (f"{float(text):.15g}" if 1 <= abs(value) < 1e7 else text).replace("e+", "e")


def round_length(most: float) -> float:
    """The greatest 1, 2 or 5 times a power of ten that is not above MOST."""
    power = 10.0 ** math.floor(math.log10(most))
    return next(factor * power for factor in (5, 2, 1, 0.5) if factor * power <= most)


def length_text(micrometres: float) -> str:
    unit, size = handy_unit(micrometres)
    return f"{float(f'{micrometres / size:.3g}'):g} {unit}"
