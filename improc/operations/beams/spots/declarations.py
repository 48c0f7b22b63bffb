"""What the commands declare alike: a level as a share of the peak, and the radius that they offer to `propagate`."""

import math
from collections.abc import Callable
from typing import Any

from improc.kinds import Kind, Number
from improc.notices import ImprocError
from improc.values.picture import Picture
from improc.values.result import Result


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


def offered_radius(*fields: str, share: float = 1) -> dict[str, Callable[[Result], object]]:
    """The `offers` of a command whose beam radius is SHARE of the geometric mean of these FIELDS."""

    def radius(result: Result) -> float:
        # Passing over it would quietly take the radius of some earlier picture.
        if any(result.get(f"{field}_um") is None for field in fields):
            raise ImprocError("the last radius was measured in pixels; `calibrate` and measure again, or give waist=")
        return float(share * math.prod(result[f"{field}_um"] for field in fields) ** (1 / len(fields)))

    return {"radius": radius}
