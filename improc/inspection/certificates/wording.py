"""Numbers, times and decision rules as a customer is to read them."""

from datetime import datetime

from improc.values.units import with_uncertainty

UNCERTAINTY = "U is the expanded uncertainty: twice the standard uncertainty (k = 2), for a coverage of about 95 %."
INVALID = "An invalid result is one that could not be measured reliably. It has not passed."
RULES = {
    "simple": "Simple acceptance (ILAC G8): a result passes if it lies within its limits.",
    "guarded": "Guarded acceptance (ILAC G8): a result passes only if it lies within its limits by at least U.",
}
_SIGNS = {"um": "µm", "um^2": "µm²", "px^2": "px²", "urad": "µrad", "deg": "°"}


def unit_sign(unit: str) -> str:
    return _SIGNS.get(unit, unit)


def value_and_error(value: float | None, error: float | None) -> tuple[str, str]:
    """To the error's second digit."""
    if value is None:
        return "–", "–"
    number, _, rest = with_uncertainty(value, error, "±").partition(" ")
    return number, rest or "–"


def limit_text(limit: float | None) -> str:
    return "–" if limit is None else f"{limit:.10g}"


def local_time(stored: str) -> str:
    time = datetime.fromisoformat(stored).astimezone()
    return f"{time:%Y-%m-%d %H:%M} UTC{time.isoformat()[-6:]}"
