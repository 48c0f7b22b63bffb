"""One result with its limits and its outcome. The screen, the records and the certificate are all views of this.

The decision rules are those of ILAC G8: simple acceptance, and a guard band of one expanded uncertainty.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from improc.values.result import Measure, Result
from improc.values.units import with_uncertainty

COVERAGE = 2  # standard uncertainties in an expanded one, for about 95 %
VERDICTS = "pass", "fail", "invalid"  # a part with any result in doubt has not been measured, so the last is the worst


def worst(verdicts: Iterable[str]) -> str:
    """Empty if there are none."""
    return max(verdicts, key=VERDICTS.index, default="")


def nearest_limit(value: float, low: float | None, high: float | None) -> tuple[float, float]:
    """The one that leaves VALUE the least room, and that room, which is negative beyond it."""
    rooms = [(limit, side * (value - limit)) for limit, side in ((low, 1), (high, -1)) if limit is not None]
    return min(rooms, key=lambda pair: pair[1], default=(math.nan, math.nan))


class Check(NamedTuple):
    field: str
    value: float | None = None
    uncertainty: float | None = None  # a standard one
    unit: str = ""
    meaning: str = ""
    low: float | None = None
    high: float | None = None
    rule: str = "simple"
    doubts: str = ""  # the codes of the warnings that bear on it
    allowed: str = ""  # and of those that would, had they not been allowed

    @classmethod
    def of(cls, result: Result) -> "Check":
        """From what `expect` gave."""
        measure, rest = result.entries["value"], {name: result[name] for name in cls._fields[5:] if name in result}
        assert isinstance(measure, Measure)
        return cls(result["field"], result["value"], result.get("value_err"), measure.unit, measure.meaning, **rest)

    def as_result(self) -> Result:
        codes = {name: text for name, text in (("doubts", self.doubts), ("allowed", self.allowed)) if text}
        return Result(
            passed=self.outcome == "pass",
            outcome=self.outcome,
            field=self.field,
            value=Measure(self.value, self.unit, self.meaning, self.uncertainty),
            low=self.low,
            high=self.high,
            rule=self.rule,
            **codes,
        )

    @property
    def outcome(self) -> str:
        return "invalid" if self.value is None or self.doubts else "fail" if self.breach else "pass"

    @property
    def reason(self) -> str | None:
        """Why it did not pass."""
        return f"{self.field} is in doubt: {self.doubts}" if self.doubts else self.breach

    @property
    def breach(self) -> str | None:
        """How it misses its limits, whatever the doubts."""
        if self.value is None:
            return f"{self.field} is undetermined, so it cannot pass"
        limit, room = nearest_limit(self.value, self.low, self.high)
        if room < 0:
            return f"{self._stated(self.value)}, {'above' if self.value > limit else 'below'} the limit of {limit:.10g}"
        if self.rule == "guarded" and room < self._expanded:
            return f"{self._stated(self.value)}, in the guard band of the limit of {limit:.10g}"
        return None

    @property
    def closeness(self) -> str | None:
        """How near it is to a limit, if it might lie on the other side."""
        if self.value is None or not self._expanded:
            return None
        limit, room = nearest_limit(self.value, self.low, self.high)
        if abs(room) > self._expanded:
            return None
        return f"{self._stated(self.value)}, within two uncertainties of the limit of {limit:.10g}"

    @property
    def _expanded(self) -> float:
        return COVERAGE * (self.uncertainty or 0)

    def _stated(self, value: float) -> str:
        return f"{self.field} is {with_uncertainty(value, self.uncertainty)}"
