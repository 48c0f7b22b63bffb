"""What files say of how a picture was taken, in the one form that `Facts.details` has."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any

Details = dict[str, str | float]

_LONGEST_TEXT = 300
_TIME_FORMS = (
    "%Y-%m-%d %H:%M:%S.%f %z",
    "%Y:%m:%d %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%d %b %Y %H:%M:%S",
    "%a, %d %b %Y %H:%M:%S %z",
)
_SECONDS = {"s": 1, "sec": 1, "ms": 1e-3, "msec": 1e-3, "us": 1e-6, "usec": 1e-6, "ns": 1e-9, "min": 60, "h": 3600}


def details_of(exposure: Any = None, gain: Any = None, time: Any = None, description: Any = None) -> Details:
    """Those that are there and make sense. EXPOSURE is in seconds."""
    seconds = number_of(exposure)
    found = {
        "exposure": seconds if seconds and seconds > 0 else None,
        "gain": number_of(gain),
        "time": _time_text(time),
        "description": _one_line(description),
    }
    return {name: value for name, value in found.items() if value is not None}


def number_of(value: Any) -> float | None:
    """A finite number, from a number, its text or a TIFF fraction."""
    with suppress(ValueError, TypeError, ArithmeticError):
        number = value[0] / value[1] if isinstance(value, tuple) and len(value) == 2 else float(value)
        return float(f"{number:.12g}") if math.isfinite(number) else None
    return None


def in_seconds(value: Any, unit: str) -> float | None:
    number, size = number_of(value), _SECONDS.get(re.sub("[µμ]", "u", unit.strip().lower()))
    return None if number is None or size is None else number_of(number * size)


def exposure_in(text: str) -> float | None:
    """From words such as "Exposure: 20 ms". Without its unit, a number is left alone."""
    found = re.search(r"(?i)\bexposure[ _]?(?:time)?\s*[:=]\s*(\d+[.,]?\d*)\s*([a-zµμ]+)", text)
    return found and in_seconds(found[1].replace(",", "."), found[2])


def exif_details(tags: Mapping[str, Any]) -> Details:
    """From Exif or TIFF tags, by name."""
    description = _one_line(tags.get("ImageDescription"))
    return details_of(
        tags.get("ExposureTime") or exposure_in(description or ""),
        time=_time_text(tags.get("DateTimeOriginal")) or tags.get("DateTime"),
        description=description,
    )


def time_in(text: str, form: str) -> datetime | None:
    """By a FORM of `strptime`."""
    with suppress(ValueError):
        return datetime.strptime(text, form)
    return None


def _time_text(time: Any) -> str | None:
    """As in ISO 8601 where the form is known, and otherwise as written."""
    if isinstance(time, datetime):
        return time.isoformat()
    if not (text := _one_line(time)) or not re.search("[1-9]", text):
        return None
    with suppress(ValueError):
        return datetime.fromisoformat(text).isoformat()
    parsed = (time_in(text, form) for form in _TIME_FORMS)
    return next((each.isoformat() for each in parsed if each), text)


def _one_line(text: Any) -> str | None:
    if not isinstance(text, str):
        return None
    line = " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text[: 4 * _LONGEST_TEXT]).split())
    return (line if len(line) <= _LONGEST_TEXT else line[: _LONGEST_TEXT - 3] + "...") or None
