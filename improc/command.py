"""How a command is declared. Its syntax, checks, questions, help and log line all come from the one declaration.

    @command(keys="i t", effect=BENDS)
    def threshold(picture: Picture, low: Level, high: Level, value: Level) -> Picture:
        '''Set every pixel from LOW to HIGH, inclusive, to VALUE.

        low: lowest level to change
        ...
        Example: threshold 60 128 64
        '''

A first parameter called `picture` receives the current picture. Parameters before `*` may be typed without their
names. A command returns a Picture to change the current one, or a Result to report on it.
"""

import inspect
import re
from collections.abc import Callable, Mapping
from enum import Flag, auto
from functools import cached_property, wraps
from typing import Any, Literal, ParamSpec, Protocol, TypeVar

import numpy as np

from improc.counts.gaps import with_gaps_filled
from improc.effects import BENDS, Effect
from improc.kinds import Kind, Operand, Recall, kind_of
from improc.notices import ImprocError, counted, listener, warn, warning_the_caller
from improc.parameter import DRAWING_OPTIONS, TABLE_OPTION, Parameter
from improc.values.picture import Picture
from improc.values.result import Result

P = ParamSpec("P")
R = TypeVar("R")


class Trait(Flag):
    """What the shell must know of a few commands."""

    NONE = 0
    READS = auto()  # its picture is the file FILE, as it stands on disk
    WRITES = auto()  # it saves the current picture
    KEEPS = auto()  # it keeps the picture under NAME
    CALIBRATES = auto()  # it sets the pitch, so that earlier results in micrometres are out of date
    REWINDS = auto()  # it makes an earlier picture current, without a step of its own
    RUNS = auto()  # it runs the script LOG
    QUITS = auto()
    JUDGES = auto()  # its result may hold a verdict; a script in which one is not `pass` has the exit status 3
    PREPARES = auto()  # it chooses the set-up that each frame goes through
    CONCLUDES = auto()  # it sums up or records one part, so `series` and `live` do not repeat it
    ONCE = auto()  # it is about no one frame, so neither a series nor a template repeats it
    REPEATS = auto()  # it does the steps since `read` or `grab` on other frames, and is not itself one of them
    GRABS = auto()  # it takes frames that cannot be had again, unless from the file SAVED
    NAMES_COMMANDS = auto()  # its values are names of commands
    BROWSES = auto()  # it is only for a person to look at, so its one-line form is not worth teaching


class Interview(Protocol):
    """What a command's own dialogue can do. Most commands need none: the menu asks for their parameters in order."""

    @property
    def picture(self) -> Picture: ...

    def __call__(self, name: str, *, blank: str | None = None) -> Any:
        """Ask for the parameter NAME. BLANK replaces the default that a blank answer takes."""

    def value(self, question: str, kind: Kind, default: str | None = None) -> Any:
        """Ask for something that is not itself a parameter."""

    def option(self, question: str, options: Mapping[str, str], default: str | None = None) -> str:
        """Ask for one of the keys of OPTIONS, and return what it stands for."""

    def give(self, **texts: str) -> None:
        """Set parameters as if they had been typed."""


class Command:
    """A declared command. `function` is the Python API: the declared function with the checks around it."""

    name: str
    declared: Callable[..., Any]
    function: Callable[..., Any]

    def __init__(
        self,
        *,
        keys: str,
        asks: str | Callable[[Interview], None] | None = None,
        effect: Effect | None = None,
        draws: Literal["picture", "graph"] | None = None,
        tabulates: bool = False,
        pauses: bool = False,
        allows_nan: bool = False,
        traits: Trait = Trait.NONE,
        offers: Mapping[str, Callable[[Result], object]] | None = None,
        renames: Mapping[str, str] | None = None,
    ) -> None:
        """The decorator's options.

        keys: the menu keys that lead to it
        asks: the parameters that its dialogue asks for, or a dialogue of its own; by default, the positional and
            required ones. Keystroke files depend on these questions, so they never change once released.
        effect: what it does to the facts about the counts, if it returns a picture; see `improc.effects`
        draws: "picture" adds save=, caption= and window=, and "graph" adds data= as well
        tabulates: its result holds a Table, which table= saves
        pauses: its dialogue shows the numbers, then waits for RETURN and asks for a caption before it draws
        allows_nan: it gives right answers on pictures that hold NaN or infinity; others take those only if masked
        traits: what the shell must know of it
        offers: for each quantity that a later command may `Recall`, how to get it from the result
        renames: what to type for a released parameter whose name a shared option, such as table=, has since taken
        """
        self.keys = tuple(keys.split())
        self.asks = asks
        self.effect = effect
        self.draws = draws
        self.tabulates = tabulates
        self.pauses = pauses
        self.allows_nan = allows_nan
        self.traits = traits
        self.offers = offers or {}
        self.renames = renames or {}

    def __call__(self, declared: Callable[P, R]) -> Callable[P, R]:
        """Declare the function."""

        @wraps(declared)
        def function(*arguments: Any, **options: Any) -> Any:
            if listener():
                return self._run(arguments, options)
            with warning_the_caller() as notices:
                answer = self._run(arguments, options)
            if isinstance(result := answer.result if isinstance(answer, Picture) else answer, Result):
                result.warnings = notices.warnings
            return answer

        self.name, self.declared, self.function = declared.__name__.rstrip("_"), declared, function
        _refuse_clash(self)
        declared_commands[self.name] = self
        return function

    @cached_property
    def _signature(self) -> inspect.Signature:
        return inspect.signature(self.declared, eval_str=True)

    @cached_property
    def subject(self) -> str | None:
        """What the shell passes first: the current `picture`, the `session`, the `shell` itself, or nothing."""
        first = next(iter(self._signature.parameters), None)
        return first if first in ("picture", "session", "shell") else None

    @property
    def is_logged(self) -> bool:
        """Commands that only steer the shell are not."""
        return self.subject != "shell" or Trait.GRABS in self.traits

    @property
    def in_python_api(self) -> bool:
        return self.subject in ("picture", None)

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        found = []
        for declared in list(self._signature.parameters.values())[bool(self.subject) :]:
            repeated = declared.kind is declared.VAR_POSITIONAL
            name = declared.name.rstrip("_").removesuffix("s" if repeated else "")
            name = self.renames.get(name, name)
            about = re.search(rf"^{name}: (.*)", self._doc, re.MULTILINE)
            extras = getattr(declared.annotation, "__metadata__", ())
            found.append(
                Parameter(
                    name,
                    kind_of(declared.annotation),
                    about[1] if about else "",
                    declared.default,
                    positional=declared.kind is not declared.KEYWORD_ONLY,
                    repeated=repeated,
                    python_name=declared.name,
                    recall=next((extra for extra in extras if isinstance(extra, Recall)), None),
                )
            )
        if self.draws:
            found += DRAWING_OPTIONS if self.draws == "graph" else DRAWING_OPTIONS[:-1]
        found += [TABLE_OPTION] * self.tabulates
        return {parameter.name: parameter for parameter in found}

    @cached_property
    def _doc(self) -> str:
        # An indented line continues the one before.
        return re.sub(r"\n +", " ", inspect.cleandoc(self.declared.__doc__ or ""))

    @property
    def summary(self) -> str:
        return self._doc.partition("\n")[0]

    @property
    def details(self) -> list[str]:
        """The docstring's paragraphs, without the summary, the parameters and the examples."""
        labels = tuple(f"{label}: " for label in (*self.parameters, "Example"))
        prose = "\n".join(line for line in self._doc.splitlines()[1:] if not line.startswith(labels))
        return [" ".join(paragraph.split()) for paragraph in prose.split("\n\n") if paragraph.strip()]

    @property
    def examples(self) -> list[str]:
        return re.findall(r"^Example: (.*)", self._doc, re.MULTILINE)

    @property
    def usage(self) -> str:
        words = [self.name]
        for parameter in self.parameters.values():
            word = parameter.name.upper() + "..." * parameter.repeated if parameter.positional else f"{parameter.name}="
            words.append(word if parameter.required or not parameter.positional else f"[{word}]")
        return " ".join(words)

    def call(self, subject: object, values: Mapping[str, Any]) -> Any:
        """Run with VALUES keyed by their typed names."""
        arguments, options = [subject] if self.subject else [], {}
        for parameter in self.parameters.values():
            value = values.get(parameter.name, parameter.default)
            if parameter.positional:
                arguments += value if parameter.repeated else [value]
            elif parameter.python_name:
                options[parameter.python_name] = value
        return self.function(*arguments, **options)

    def _run(self, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        bound = self._signature.bind(*arguments, **options)
        with np.errstate(all="ignore"):
            picture = self._check(bound.arguments)
            answer = self.declared(*bound.args, **bound.kwargs)
            if picture is not None and isinstance(answer, Picture):
                answer = self._with_effect(bound, picture, answer)
        if isinstance(answer, Picture) and answer.non_finite:
            pictures = [value for value in (*bound.args, *bound.kwargs.values()) if isinstance(value, Picture)]
            if pictures and not any(each.non_finite for each in pictures):
                warn("non-finite", f"{counted(answer.non_finite, 'pixel')} became NaN or infinite")
        return answer

    def _check(self, given: dict[str, Any]) -> Picture | None:
        """Replace the GIVEN arguments by checked ones, and return the picture to be worked on."""

        def usable(value: Any) -> Any:
            return _finite(value) if isinstance(value, Picture) and not self.allows_nan else value

        picture = None
        if self.subject == "picture":
            picture = usable(Operand().convert(given["picture"]))
            if picture.result is not None:  # an earlier command's result must not pass for this one's
                picture = picture.with_result(None)
            given["picture"] = picture
        for parameter in self.parameters.values():
            name = parameter.python_name
            if parameter.repeated:
                given[name] = tuple(usable(parameter.accept(value, picture)) for value in given.get(name, ()))
            elif name in given:
                typed = given[name]
                given[name] = usable(parameter.accept(typed, picture))
                parameter.warn_of_comma(typed)
        return picture

    def _with_effect(self, bound: inspect.BoundArguments, before: Picture, after: Picture) -> Picture:
        def move(marks: Picture) -> Picture:
            moved: Picture = self.declared(marks, *bound.args[1:], **bound.kwargs)
            return moved

        bound.apply_defaults()
        # Of a plug-in that declares no effect, the worst is assumed.
        return (self.effect or BENDS).follow(self.name, bound.arguments, before, after, move)


command = Command  # its name as a decorator
declared_commands: dict[str, Command] = {}


def _finite(picture: Picture) -> Picture:
    """PICTURE with smooth values for its NaN and infinity, which must all be masked."""
    if not picture.non_finite:
        return picture
    holes = ~np.isfinite(picture.pixels)
    bare = holes if picture.masked is None else holes & ~picture.masked
    if bare.any() or holes.all():
        count = counted(int(np.count_nonzero(bare)) or holes.size, "pixel")
        raise ImprocError(f"cannot work on NaN or infinity ({count}); `mend` replaces them, and `mask` leaves them out")
    filled = with_gaps_filled(picture.pixels, ~holes)
    return picture.with_pixels(filled).with_facts(picture.facts)


def _refuse_clash(new: Command) -> None:
    home = new.declared.__module__
    for old in declared_commands.values():
        if (old.name, old.declared.__module__) == (new.name, home):
            continue  # its module is being loaded again
        if old.name == new.name:
            raise ImprocError(f"the command {new.name} is declared in both {old.declared.__module__} and {home}")
        if new.keys and old.keys and all(one == other for one, other in zip(old.keys, new.keys, strict=False)):
            raise ImprocError(
                f"{new.name} in {home} cannot have the keys `{' '.join(new.keys)}`, which clash with {old.name}'s"
            )
