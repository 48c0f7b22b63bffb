"""What a command found."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from improc.notices import Caveat

if TYPE_CHECKING:
    from improc.values.figure import Figure


class Measure(NamedTuple):
    """A value with its unit, its definition and one standard uncertainty; a length may add micrometres."""

    value: Any  # a number or None; in a Table these four are arrays
    unit: str = ""
    meaning: str = ""
    err: Any = None
    um: Any = None
    um_err: Any = None
    um_unit: str = "um"  # "um^2" for an area

    @classmethod
    def length(
        cls, pixels: Any, pitch: float | None, meaning: str = "", err: Any = None, share: float = 0
    ) -> "Measure":
        """A length in pixels, along a direction in which a pixel is PITCH micrometres, give or take SHARE of that."""
        if pitch is None:
            return cls(pixels, "px", meaning, err)
        um_err = None if err is None else np.hypot(err, share * pixels) * pitch
        return cls(pixels, "px", meaning, err, pixels * pitch, um_err)


class Table:
    """A result's rows, one for each object or frame, given by columns: a sequence, or a Measure that holds arrays.

    As a field it is a list of mappings, named as a result's fields are.
    """

    def __init__(self, **columns: Any) -> None:
        self.columns = columns

    @cached_property
    def fields(self) -> dict[str, list[Any]]:
        """Each plain column, such as `diameter_um_err`."""
        return {name: _plain_column(column) for name, column in _flatten(self.columns)}

    def __len__(self) -> int:
        return len(next(iter(self.fields.values()), ()))

    def rows(self) -> list[dict[str, Any]]:
        return [dict(zip(self.fields, row, strict=True)) for row in zip(*self.fields.values(), strict=True)]

    def entries(self, row: int) -> dict[str, object]:
        """One row, with its Measures."""
        return {name: _cell(column, row) for name, column in self.columns.items()}


class Result(Mapping[str, Any]):
    """Named fields, read as `result.radius` or `result["radius"]`, with `warnings` and perhaps a `figure`.

    A Measure called `radius` gives the fields `radius`, `radius_err`, `radius_um` and `radius_um_err`, as far as it
    has them. Fields are plain JSON values; one that is not finite is None.
    """

    def __init__(self, draw: "Callable[[], Figure] | None" = None, /, **entries: object) -> None:
        self.entries = entries
        self.warnings: list[Caveat] = []
        self._draw = draw
        self._fields = {name: _plain(value) for name, value in _flatten(entries)}

    @cached_property
    def figure(self) -> "Figure | None":
        """Built on first use, since a batch seldom looks."""
        with np.errstate(all="ignore"):
            return self._draw() if self._draw else None

    @property
    def main_table(self) -> Table | None:
        """What `table=` saves."""
        return next((entry for entry in self.entries.values() if isinstance(entry, Table)), None)

    def without_figure(self) -> "Result":
        """A copy that holds on to no pixels."""
        light = Result(**self.entries)
        light.warnings = self.warnings
        return light

    def __getitem__(self, name: str) -> Any:
        return self._fields[name]

    def __getattr__(self, name: str) -> Any:
        if name not in self.__dict__.get("_fields", ()):
            raise AttributeError(f"this result has no field {name!r}")
        return self._fields[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __reduce__(self) -> tuple[Any, ...]:
        # The drawing closure cannot travel between processes.
        return Result, (), {"entries": self.entries, "warnings": self.warnings, "_fields": self._fields}

    def __repr__(self) -> str:
        return f"Result({', '.join(f'{name}={value!r}' for name, value in self.items())})"


def _flatten(entries: Mapping[str, object]) -> Iterator[tuple[str, object]]:
    for name, entry in entries.items():
        if isinstance(entry, Measure):
            yield name, entry.value
            extras = {"_err": entry.err, "_um": entry.um, "_um_err": entry.um_err}
            yield from ((name + suffix, value) for suffix, value in extras.items() if value is not None)
        else:
            yield name, entry


def _cell(column: Any, row: int) -> object:
    if not isinstance(column, Measure):
        return _plain(column[row])
    arrays = {part: getattr(column, part) for part in ("value", "err", "um", "um_err")}
    return column._replace(**{part: _plain(array[row]) for part, array in arrays.items() if array is not None})


def _plain_column(column: Any) -> list[Any]:
    if isinstance(column, np.ndarray) and column.dtype.kind in "buif" and np.isfinite(column).all():
        return list(column.tolist())
    return list(_plain(column))


def _plain(value: object) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, Table):
        return value.rows()
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in _flatten(value)}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value
