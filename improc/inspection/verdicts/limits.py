"""A limit as it is typed, and in the unit of the result that it is for."""

import math
import re
from typing import Any, NamedTuple

from improc.kinds import Kind, Number
from improc.notices import ImprocError
from improc.values.picture import Picture
from improc.values.units import typed_unit

_DEGREE = math.pi / 180
_SIZES = {
    "angle": {"rad": 1, "mrad": 1e-3, "urad": 1e-6, "deg": _DEGREE, "°": _DEGREE},
    "time": {"s": 1, "ms": 1e-3, "us": 1e-6},
    "share": {"": 1, "%": 0.01},
}


class Limit(NamedTuple):
    number: float | None  # None leaves that side open
    unit: str = ""

    def __str__(self) -> str:
        return "none" if self.number is None else f"{self.number:.15g}{self.unit}"

    @property
    def is_metric(self) -> bool:
        """Whether it is a physical length or area."""
        return _size_of(self.unit)[0] in ("length", "area")

    @property
    def usual_unit(self) -> str:
        """The one in which results of its kind are mostly given."""
        return {"length": "um", "area": "um^2", "share": ""}.get(_size_of(self.unit)[0], self.unit)

    def in_unit(self, unit: str, field: str) -> float | None:
        """A bare number is in that UNIT already."""
        if self.number is None or not self.unit:
            return self.number
        (quantity, size), (wanted, wanted_size) = _size_of(self.unit), _size_of(unit)
        if quantity != wanted:
            has = f"is in {unit}" if unit else "has no unit"
            raise ImprocError(f"{self} will not do, as {field} {has}; give a limit of that kind")
        return float(f"{self.number * size / wanted_size:.15g}")


class Bound(Kind):
    words = ("none",)
    blank = "0"

    def convert(self, value: Any) -> Limit:
        if isinstance(value, Limit):
            return value
        if self.is_word(text := str(value).strip()):
            return Limit(None)
        if not (found := re.fullmatch(r"(.*?[\d.])\s*((?![eE][-+]?\d)[^\W\d_][\w^/]*|[%°]|)", text)):
            raise ValueError
        return Limit(Number().convert(found[1]), found[2])

    def expects(self, picture: Picture | None = None) -> str:
        return "a number, perhaps with a unit like 9.8um, or none"


def _size_of(unit: str) -> tuple[str, float]:
    """What UNIT measures, and its size. Any other, such as px, is a quantity by itself."""
    unit = re.sub("[µμ]", "u", re.sub(r"\^?[2²]$", "^2", unit.lower()))
    if side := typed_unit(unit.removesuffix("^2")):
        return ("area", side**2) if unit.endswith("^2") else ("length", side)
    return next(((quantity, sizes[unit]) for quantity, sizes in _SIZES.items() if unit in sizes), (unit, 1))
