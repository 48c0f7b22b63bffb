"""The numbers and warnings that stand under a measurement's figure."""

import math
from collections.abc import Sequence

from improc.notices import Caveat, codes_of
from improc.values.result import Measure
from improc.values.units import in_handy_unit, with_uncertainty


def footnote(fields: dict[str, Measure], warnings: Sequence[Caveat]) -> str:
    """The numbers, and the codes of any warnings: a graph in a notebook must not look better than its result."""
    codes = codes_of(warnings)
    numbers = ", ".join(f"{name} {_in_words(field)}" for name, field in fields.items())
    return "\n".join(filter(None, [numbers, codes and f"warnings: {codes}"]))


def _in_words(field: Measure) -> str:
    value, err, unit = (
        (field.value, field.err, field.unit) if field.um is None else (field.um, field.um_err, field.um_unit)
    )
    if value is None or not math.isfinite(value):
        return "undetermined"
    value, err, unit = in_handy_unit(value, err, unit)
    unit = {"um": " µm", "um^2": " µm²", "deg": "°", "": ""}.get(unit, f" {unit}")
    return with_uncertainty(value, err, "±") + unit
