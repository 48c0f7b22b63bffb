"""Kinds of argument. A kind turns typed text or a Python value into a checked value, and says what it expects.

A parameter's annotation picks its kind: `float`, `int`, `bool`, `str`, `Literal[...]`, `Picture`, one of the names at
the foot of this file, a union of those, or `Annotated[type, SomeKind(...)]`. A family may define kinds of its own.
"""

import math
import os
import re
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

import numpy as np

from improc.values.limits import MAX_KERNEL_SIDE, MAX_SIDE
from improc.values.picture import Picture, Pitch
from improc.values.units import typed_unit


class Kind:
    """`convert` raises ValueError or TypeError for what will not do; an ImprocError adds its own reason.

    It takes its own output back unchanged, and it opens no file, because scripts are checked before they run.
    """

    words: Sequence[str] = ()  # offered by completion
    role: Literal["picture", "source", "input", "output", "appended"] | None = None  # where the text names a file
    blank: str | None = None  # what a blank answer means when the parameter has no default
    optional = False  # whether a repeated parameter may have no values at all

    def convert(self, value: Any) -> Any:
        raise NotImplementedError

    def expects(self, picture: Picture | None = None) -> str:
        """Completes the sentence "give ..."."""
        raise NotImplementedError

    def suits(self, value: Any, picture: Picture) -> bool:
        """For bounds that depend on the current picture."""
        return True

    def format(self, value: Any) -> str:
        """Text that converts back to VALUE."""
        return str(value).removesuffix(".0") if isinstance(value, float) else str(value)

    def is_likely(self, value: Any) -> bool:
        """Whether anyone would mean VALUE, where the same text can be read in another way."""
        return True

    def is_word(self, text: str) -> bool:
        """Whether TEXT is one of `words`, and so names no file."""
        return text.lower() in self.words

    def loaded(self, name: str, picture: Picture) -> object:
        """For the role "picture": the argument to pass, once the shell has loaded the NAME that was typed."""
        return picture


class Number(Kind):
    """A finite number from LOW to HIGH; `above` is a lower bound that is itself excluded."""

    blank = "0"

    def __init__(
        self, low: float = -math.inf, high: float = math.inf, *, above: float = -math.inf, whole: bool = False
    ) -> None:
        self.low, self.high, self.above, self.whole = low, high, above, whole

    def convert(self, value: Any) -> float:
        number = float(value)
        if not (math.isfinite(number) and self.low <= number <= self.high and number > self.above):
            raise ValueError
        if self.whole and not (number.is_integer() and abs(number) <= 2**53):
            raise ValueError
        return int(number) if self.whole else number

    def expects(self, picture: Picture | None = None) -> str:
        return ("a whole number" if self.whole else "a number") + self.bounds()

    def bounds(self) -> str:
        low, high, above = (f"{bound:.10g}" for bound in (self.low, self.high, self.above))
        if self.above > -math.inf:
            return f" above {above}" + (f", up to {high}" if self.high < math.inf else "")
        if self.low > -math.inf:
            return f" from {low} to {high}" if self.high < math.inf else f" from {low} up"
        return f" up to {high}" if self.high < math.inf else ""


def Whole(low: float = -math.inf, high: float = math.inf) -> Number:
    return Number(low, high, whole=True)


class GreyLevel(Number):
    def suits(self, value: float, picture: Picture) -> bool:
        return picture.is_float or 0 <= value <= picture.white

    def expects(self, picture: Picture | None = None) -> str:
        if picture is None:
            return "a level from 0 to white"
        return "a level" if picture.is_float else f"a level from 0 to {picture.white}"


class PerCent(Number):
    """Held in per cent, and typed with or without the sign."""

    def convert(self, value: Any) -> float:
        return super().convert(value.strip().removesuffix("%") if isinstance(value, str) else value)

    def expects(self, picture: Picture | None = None) -> str:
        return f"a percentage{self.bounds()}, like 0.2%"

    def format(self, value: float) -> str:
        return super().format(value) + "%"


class Distance(Kind):
    """A physical length, typed with its unit and held in micrometres. From Python a bare number is micrometres."""

    def __init__(self, *, signed: bool = False) -> None:
        self.signed = signed

    def convert(self, value: Any) -> float:
        if isinstance(value, str):
            number, unit = _parts(r"(.*?)\s*([^\W\d]+)", value)
            if not (size := typed_unit(unit)):
                raise ValueError
            value = f"{float(number) * size:.15g}"
        return (Number(-1e15, 1e15) if self.signed else Number(1e-9, 1e15)).convert(value)

    def expects(self, picture: Picture | None = None) -> str:
        return f"a length{'' if self.signed else ' above 0'} with its unit, like 851nm, 24um or 2.5mm"

    def format(self, value: float) -> str:
        return super().format(value) + "um"


class PixelSize(Kind):
    """One length, or one for x and one for y: `3.75um`, `10um,20um` or `10x20um`."""

    def convert(self, value: Any) -> Pitch:
        sides = list(value) if isinstance(value, tuple | list) else [value]
        if isinstance(value, str):
            sides = re.split("[xX×,]", value)
            if len(sides) == 2 and re.search(r"[\d.]\s*$", sides[0]):  # one unit serves both
                sides[0] += re.sub(r".*[\d.]", "", sides[1])
        x, y = sides * 2 if len(sides) == 1 else sides
        return Distance().convert(x), Distance().convert(y)

    def expects(self, picture: Picture | None = None) -> str:
        return "a length above 0 with its unit, like 3.75um, or two for x and y, like 10um,20um"

    def format(self, value: Pitch) -> str:
        return ",".join(map(Distance().format, value[: 1 + (value[0] != value[1])]))


class Duration(Kind):
    """A time above 0, held in seconds. A number typed without its unit is in the unit BARE; from Python, seconds."""

    def __init__(self, bare: str) -> None:
        self.bare = bare

    def convert(self, value: Any) -> float:
        if isinstance(value, str):
            number, unit = _parts(r"(.*?)\s*(s|ms|[uµμ]s|min|h|)", value)
            value = f"{float(number) * {'s': 1, 'ms': 1e-3, 'min': 60, 'h': 3600}.get(unit or self.bare, 1e-6):.15g}"
        return Number(1e-9, 1e9).convert(value)

    def expects(self, picture: Picture | None = None) -> str:
        return f"a time like 40ms, 2s or 5min; {self.bare} if it has no unit"

    def format(self, value: float) -> str:
        return super().format(value) + "s"


class Day(Kind):
    def convert(self, value: Any) -> date:
        return date.fromisoformat(str(value).strip())

    def expects(self, picture: Picture | None = None) -> str:
        return "a date like 2027-06-01"


class Moment(Kind):
    """Local time, unless it has a zone. A day stands for its start."""

    def convert(self, value: Any) -> datetime:
        try:
            return datetime.fromisoformat(str(value).strip()).astimezone(UTC)
        except OSError as error:  # Windows knows no local time before 1970
            raise ValueError from error

    def expects(self, picture: Picture | None = None) -> str:
        return "a date like 2027-06-01, or a time like 2027-06-01T14:00"


class Several(Kind):
    """A tuple of values of one kind, typed with commas between. COUNTS lists the lengths allowed; none means any."""

    def __init__(self, item: Kind, *counts: int, like: str) -> None:
        self.item, self.counts, self.like = item, counts, like

    def convert(self, value: Any) -> tuple[Any, ...]:
        items = value.split(",") if isinstance(value, str) else value if np.iterable(value) else [value]
        converted = tuple(self.item.convert(item) for item in items)
        if not converted or (self.counts and len(converted) not in self.counts):
            raise ValueError
        return converted

    def suits(self, value: tuple[Any, ...], picture: Picture) -> bool:
        return all(self.item.suits(item, picture) for item in value)

    def expects(self, picture: Picture | None = None) -> str:
        count = " or ".join(map(str, self.counts)) or "any number of"
        return f"{count} values like {self.like}, each {self.item.expects(picture)}"

    def format(self, value: tuple[Any, ...]) -> str:
        return ",".join(map(self.item.format, value))


class LowHigh(Several):
    """LOW,HIGH, the first below the second."""

    def __init__(self) -> None:
        super().__init__(Number(), 2, like="0,4095")

    def convert(self, value: Any) -> tuple[float, float]:
        low, high = super().convert(value)
        if not low < high:
            raise ValueError
        return low, high

    def expects(self, picture: Picture | None = None) -> str:
        return f"LOW,HIGH like {self.like}"


class Pair(Kind):
    """An (x, y) pair, typed `64x60`; one value stands for both."""

    def __init__(self, item: Number, *, like: str) -> None:
        self.item, self.like = item, like

    def convert(self, value: Any) -> tuple[Any, Any]:
        items = re.split("[xX×,]", value) if isinstance(value, str) else np.ravel(value).tolist()
        x, y = [*items, *items] if len(items) == 1 else items
        return self.item.convert(x), self.item.convert(y)

    def expects(self, picture: Picture | None = None) -> str:
        return f"one number or two like {self.like}, each {self.item.expects()}"

    def format(self, value: tuple[Any, Any]) -> str:
        return "x".join(map(self.item.format, value))


class Rectangle(Kind):
    """X,Y,W,H inside the picture."""

    def convert(self, value: Any) -> tuple[int, int, int, int]:
        x, y, width, height = Several(Whole(0), 4, like="").convert(value)
        if not width or not height:
            raise ValueError
        return x, y, width, height

    def suits(self, value: tuple[int, int, int, int], picture: Picture) -> bool:
        x, y, width, height = value
        return x + width <= picture.width and y + height <= picture.height

    def expects(self, picture: Picture | None = None) -> str:
        return f"a rectangle X,Y,W,H inside the {f'{picture.width}x{picture.height} ' if picture else ''}picture"

    def format(self, value: tuple[int, ...]) -> str:
        return ",".join(map(str, value))


class Choice(Kind):
    """One of a few values. ALIASES are other spellings, accepted but not offered."""

    def __init__(self, *choices: object, **aliases: object) -> None:
        self.words = [str(choice) for choice in choices]
        self.spellings = {str(choice).lower(): choice for choice in choices} | aliases

    def convert(self, value: Any) -> Any:
        if (spelling := str(value).strip().lower()) not in self.spellings:
            raise ValueError
        return self.spellings[spelling]

    def expects(self, picture: Picture | None = None) -> str:
        return _or(self.words)


class Switch(Choice):
    def __init__(self) -> None:
        super().__init__("yes", "no")
        self.spellings = dict.fromkeys(("yes", "y", "true", "on", "1"), True)
        self.spellings |= dict.fromkeys(("no", "n", "false", "off", "0"), False)

    def format(self, value: bool) -> str:
        return "yes" if value else "no"


class Text(Kind):
    def convert(self, value: Any) -> str:
        return str(value)

    def expects(self, picture: Picture | None = None) -> str:
        return "any text"


class File(Kind):
    """A path, perhaps limited to some extensions. A "source" may also be a kept picture, `@NAME`."""

    def __init__(self, role: Literal["source", "input", "output", "appended"], *suffixes: str) -> None:
        self.role, self.suffixes = role, suffixes

    def convert(self, value: Any) -> Path | Picture:
        if self.role == "source" and isinstance(value, Picture):
            return value
        path = Path(os.path.expanduser(value))  # noqa: PTH111 (Path.expanduser raises on an unknown user)
        if not path.name or "\0" in str(path) or (self.suffixes and path.suffix.lower() not in self.suffixes):
            raise ValueError
        return path

    def expects(self, picture: Picture | None = None) -> str:
        return "a file name" + (f" that ends in {_or(self.suffixes)}" if self.suffixes else "")


class Operand(Kind):
    """Another picture. The shell loads the file or `@NAME` that was typed; Python passes a Picture or an array."""

    role = "picture"

    def convert(self, value: Any) -> Picture:
        return value if isinstance(value, Picture) else Picture(value)

    def expects(self, picture: Picture | None = None) -> str:
        return "a picture file or @NAME"


class Either(Kind):
    """The first of several kinds that takes the value."""

    def __init__(self, *kinds: Kind) -> None:
        self.kinds = kinds
        self.words = [word for kind in kinds for word in kind.words]
        self.role = next((kind.role for kind in kinds if kind.role), None)
        self.blank = kinds[0].blank

    def _taker(self, value: Any) -> Kind:
        for kind in self.kinds:
            try:
                kind.convert(value)
            except (ValueError, TypeError):
                continue
            return kind
        raise ValueError

    def convert(self, value: Any) -> Any:
        return self._taker(value).convert(value)

    def suits(self, value: Any, picture: Picture) -> bool:
        return self._taker(value).suits(value, picture)

    def expects(self, picture: Picture | None = None) -> str:
        return ", or ".join(kind.expects(picture) for kind in self.kinds)

    def format(self, value: Any) -> str:
        return self._taker(value).format(value)


class Recall(NamedTuple):
    """In an annotation: the shell takes an argument left out from the latest command that `offers` this quantity."""

    quantity: str


def kind_of(annotation: Any) -> Kind:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return next((part for part in reversed(parts) if isinstance(part, Kind)), None) or kind_of(parts[0])
    if origin is Literal:
        return Choice(*parts)
    if origin in (Union, UnionType):
        kinds = [kind_of(part) for part in parts if part is not NoneType]
        return kinds[0] if len(kinds) == 1 else Either(*kinds)
    plain: dict[type, Callable[[], Kind]] = {float: Number, int: Whole, bool: Switch, str: Text, Picture: Operand}
    return plain[annotation]()


def _parts(pattern: str, text: str) -> tuple[str, ...]:
    if not (match := re.fullmatch(pattern, text.strip().lower())):
        raise ValueError
    return match.groups()


def _or(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} or {words[-1]}" if len(words) > 1 else words[0]


Level = Annotated[float, GreyLevel()]
Positive = Annotated[float, Number(above=0)]
NonNegative = Annotated[float, Number(0)]
Index = Annotated[int, Whole(0)]
Count = Annotated[int, Whole(1)]
Length = Annotated[float, Distance()]
Size = Annotated[tuple[int, int], Pair(Whole(1, MAX_SIDE), like="64x60")]
Window = Annotated[tuple[int, int], Pair(Whole(1, MAX_KERNEL_SIDE), like="5x3")]
Region = Annotated[tuple[int, int, int, int], Rectangle()]
Span = Annotated[tuple[float, float], LowHigh()]
Axis = Annotated[Literal["h", "v"], Choice("h", "v", horizontal="h", vertical="v")]
Edge = Literal["mirror", "zero", "wrap", "nearest"]
InputFile = Annotated[Path, File("input")]
OutputFile = Annotated[Path, File("output")]
Source = Annotated[Path | Picture, File("source")]
