"""The kind of argument that gives a level as a share of a spot's peak."""

import math
from typing import Any

from improc.kinds import Kind, Number
from improc.values.picture import Picture


class ShareOfPeak(Kind):
    """`5%`, `0.05` or `1/e2`, from LOW to HIGH. A bare number from 1 up is per cent. WORDS are the usual ones."""

    def __init__(self, low: float, high: float, *words: str) -> None:
        self.low, self.high, self.words = low, high, words

    def convert(self, value: Any) -> float:
        text = str(value).strip().lower()
        number = math.exp(-2) if text in ("1/e2", "1/e^2", "1/e²") else float(text.removesuffix("%"))
        return Number(self.low, self.high).convert(number / 100 if text.endswith("%") or number >= 1 else number)

    def expects(self, picture: Picture | None = None) -> str:
        usual = self.words[0]
        bounds = f"from {100 * self.low:g}% to {100 * self.high:g}%"
        return f"a share of the peak {bounds}, like {usual}, {self.convert(usual):g} or 1/e2"
