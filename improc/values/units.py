"""Units of length, and numbers written to the digits that their uncertainty supports."""

import math
import re

_SYMBOLS = {"pm": 1e-6, "nm": 1e-3, "um": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6}
_PREFIXES = {"pico": "p", "nano": "n", "micro": "u", "milli": "m", "centi": "c", "": ""}
_MICROMETRES = {
    **_SYMBOLS,
    **{prefix + metre: _SYMBOLS[letter + "m"] for prefix, letter in _PREFIXES.items() for metre in ("metre", "meter")},
    **{"micron": 1.0, "å": 1e-4, "angstrom": 1e-4, "ångström": 1e-4, "inch": 25400.0, "inche": 25400.0},
}
# Past these, a number's fixed digits are too many to read.
_MOST_DECIMALS, _LARGEST_FIXED = 8, 1e12


def micrometres_in(unit: str) -> float | None:
    """The length of UNIT, such as "mm", "µm" or "microns". None if it is no unit of length."""
    name = re.sub("[µμ]", "u", unit.strip().lower())
    return _MICROMETRES.get(name.removesuffix("s") if len(name) > 4 else name)


def typed_unit(unit: str) -> float | None:
    """The same for what follows a number, where "in" can only be inches."""
    return micrometres_in("inch" if unit.lower() == "in" else unit)


def handy_unit(micrometres: float) -> tuple[str, float]:
    """The unit in which to show a length, and that unit's size in micrometres."""
    unit = "mm" if micrometres >= _SYMBOLS["mm"] else "um" if micrometres >= 1 else "nm"
    return unit, _SYMBOLS[unit]


def in_handy_unit(value: float, err: float | None, unit: str) -> tuple[float, float | None, str]:
    """A length in micrometres, in the unit that suits it. Any other quantity stays as it is."""
    size = max(abs(value), err if err and math.isfinite(err) else 0)
    if unit != "um" or not 0 < size < math.inf:
        return value, err, unit
    unit, micrometres = handy_unit(size)
    return value / micrometres, err and err / micrometres, unit


def with_uncertainty(value: float, err: float | None, sign: str = "+-") -> str:
    """VALUE to the second digit of ERR, or to six digits where there is no ERR to go by."""
    if err is None or not 0 < err < math.inf:
        return f"{value:.{15 if float(value).is_integer() else 6}g}"
    decimals = max(1 - math.floor(math.log10(err)), 0)
    if decimals > _MOST_DECIMALS or abs(value) > _LARGEST_FIXED:
        return f"{value:.6g} {sign} {err:.2g}"
    return f"{value:.{decimals}f} {sign} {err:.{decimals}f}"
