"""One parameter of a command: how a value for it is checked, and what is said when it will not do."""

import inspect
import re
from typing import Any, NamedTuple

import numpy as np

from improc.kinds import File, Kind, Operand, Pair, Recall, Switch, Text
from improc.notices import ImprocError, warn
from improc.values.picture import Picture
from improc.values.spelling import with_decimal_points, with_plain_minus, with_separating_commas

REQUIRED: Any = inspect.Parameter.empty

_THOUSANDS = r"\d,\d{3}|\d{1,3},0\d\d"


class Parameter(NamedTuple):
    name: str  # as typed; in Python a name may end in "_", and a repeated one in "s"
    kind: Kind
    about: str = ""
    default: Any = None
    positional: bool = False
    repeated: bool = False
    python_name: str = ""  # empty for save=, table= and the like, which the shell handles
    recall: Recall | None = None

    @property
    def required(self) -> bool:
        return self.default is REQUIRED and not self.kind.optional

    @property
    def default_text(self) -> str | None:
        return None if self.default is REQUIRED or self.default is None else self.kind.format(self.default)

    def accept(self, value: Any, picture: Picture | None = None) -> Any:
        """The checked value, from text or from Python."""
        if value is None and self.default is None:
            return None
        reason = ""
        try:
            converted = self.kind.convert(self._plainly(value))
            if picture is None or self.kind.suits(converted, picture):
                return converted
            value = self.kind.format(converted)
        except ImprocError as error:
            reason = f" ({error})"
        except (ValueError, TypeError, OverflowError):
            pass
        if self._read_with_points(value) is not None:
            reason = f"{reason[:-1]}; " if reason else " ("
            reason += f"a decimal mark is a point, not a comma: {with_decimal_points(value)})"
        shown = " ".join(str(value).split()) or '""'
        shown = shown if len(shown) <= 80 else shown[:77] + "..."
        raise ImprocError(f"{self.name}={shown} will not do{reason}; give {self.kind.expects(picture)}")

    def warn_of_comma(self, typed: object) -> None:
        """If a comma in what was TYPED, which has been accepted, might have been meant as part of one number."""
        if isinstance(self.kind, Pair) and isinstance(typed, str) and re.fullmatch(_THOUSANDS, typed):
            spelt = self.kind.format(taken := self.accept(typed))
            if isinstance(taken[0], int):
                advice = f"type {spelt} for that, or {typed.replace(',', '')} if the comma parts thousands"
                warn("comma", f"{self.name}={typed} was read as two numbers; {advice}")
        other = self._read_with_points(typed)
        # 8,0 for whole numbers is not 8.0.
        if other is None or np.asarray(other).dtype.kind != "f" or not self.kind.is_likely(other):
            return
        taken = self.accept(typed)
        spelt = with_separating_commas(
            self._plainly(typed) if isinstance(taken, np.ndarray) else self.kind.format(taken)
        )
        advice = f"type {spelt} for that, or {with_decimal_points(str(typed))} if the comma is a decimal mark"
        warn("comma", f"{self.name}={typed} was read as separate numbers; {advice}")

    def _plainly(self, value: Any) -> Any:
        is_name = isinstance(self.kind, Text | File | Operand)
        return with_plain_minus(value) if isinstance(value, str) and not is_name else value

    def _read_with_points(self, value: Any) -> Any:
        if not isinstance(value, str) or "," not in value or isinstance(self.kind, Text | File | Operand):
            return None
        try:
            return (text := with_decimal_points(self._plainly(value))) and self.kind.convert(text)
        except (ValueError, TypeError, OverflowError):
            return None


DRAWING_OPTIONS = (
    Parameter("save", File("output", ".png", ".svg", ".pdf"), "file to save the figure in"),
    Parameter("caption", Text(), "caption for the figure"),
    Parameter("window", Switch(), "open the figure in a window"),
    Parameter("data", File("output", ".csv"), "file to save the graph's numbers in"),
)
TABLE_OPTION = Parameter("table", File("output", ".csv"), "file to save all the rows in")
