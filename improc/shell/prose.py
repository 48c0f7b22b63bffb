"""Results in words, with their units and no more digits than their uncertainty supports."""

import math
from collections.abc import Mapping

import numpy as np

from improc.result import Measure, Result


def describe(name: str, result: Result) -> list[str]:
    """A few plain fields share a line; otherwise each has its own."""
    entries = result.entries
    if not entries:
        return []
    if len(entries) <= 4 and not any(isinstance(entry, tuple | list | np.ndarray) for entry in entries.values()):
        return [f"{name}: {in_words(entries)}"]
    lines = [f"{name}:"]
    width = max(map(len, entries))
    for field, entry in entries.items():
        if isinstance(entry, list) and entry and isinstance(entry[0], Mapping):
            lines += [f"  {field}", *(f"    {in_words(item)}" for item in entry)]
        else:
            meaning = entry.meaning if isinstance(entry, Measure) else ""
            lines.append(f"  {field:<{width}}  {in_words(entry):<22}  {meaning}".rstrip())
    return lines


def in_words(entry: object) -> str:
    if isinstance(entry, np.ndarray | np.generic):
        entry = entry.tolist()
    if isinstance(entry, Measure):
        if entry.value is None:
            return in_words(None)
        text = f"{_with_error(entry.value, entry.err)} {entry.unit}".rstrip()
        return text if entry.um is None else f"{text} = {_with_error(entry.um, entry.um_err)} um"
    if isinstance(entry, Mapping):
        return ", ".join(f"{field} {in_words(item)}" for field, item in entry.items())
    if isinstance(entry, list | tuple):
        return ", ".join(map(in_words, entry)) or "none"
    if isinstance(entry, bool):
        return "yes" if entry else "no"
    if isinstance(entry, float):
        return in_words(None) if not math.isfinite(entry) else f"{entry:.{15 if entry.is_integer() else 6}g}"
    return "undetermined" if entry is None else str(entry)


def _with_error(value: float, err: float | None) -> str:
    if err is None or not (0 < err < math.inf and math.isfinite(value)):
        return in_words(value)
    decimals = 1 - math.floor(math.log10(err))
    if decimals > 8 or abs(value) > 1e12:
        return f"{value:.6g} +- {err:.2g}"
    return f"{value:.{max(decimals, 0)}f} +- {err:.{max(decimals, 0)}f}"
