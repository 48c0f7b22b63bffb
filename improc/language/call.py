"""A command with the arguments typed for it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from improc.catalogue import all_commands, find
from improc.command import Command, Trait
from improc.kinds import Kind, Text
from improc.language.glossary import GLOSSARY, meanings
from improc.language.joining import joined
from improc.language.syntax import Word, quote
from improc.notices import ImprocError
from improc.parameter import Parameter
from improc.values.picture import Picture

# What people type at other prompts. A log holds the real names.
HABITS = {"exit": "quit", "open": "read", "save": "write", "dir": "ls"}
BATCH_ADVICE = (
    "a batch runs from the system's own prompt: save the steps with `log FILE template=yes`, `quit`, "
    "and give `improc batch FILE FRAMES... --table OUT.csv`"
)


class Setting(Kind):
    """NAME=VALUE. A repeated parameter of this kind takes any named words that match no other parameter."""

    optional = True

    def convert(self, value: Any) -> str:
        if not re.match(r"[A-Za-z_]\w*=", value):
            raise ValueError
        return str(value)

    def expects(self, picture: Picture | None = None) -> str:
        return "NAME=VALUE"


class Call(NamedTuple):
    """`texts` holds what was typed for each parameter: one text, or several for a repeated one."""

    command: Command
    texts: Mapping[str, Sequence[str]]

    def with_texts(self, **texts: str) -> "Call":
        return Call(self.command, {**self.texts, **{name: [text] for name, text in texts.items()}})

    def without(self, *names: str) -> "Call":
        return Call(self.command, {name: texts for name, texts in self.texts.items() if name not in names})

    def has(self, trait: Trait) -> bool:
        """Any one of several will do."""
        return bool(trait._value_ & self.command.traits._value_)  # the flags' own "&" takes ten times as long

    @property
    def missing(self) -> list[Parameter]:
        return [each for each in self.command.parameters.values() if each.required and each.name not in self.texts]

    @property
    def keeps(self) -> str | None:
        """The name that it keeps a picture under, if it does."""
        return "".join(self.texts.get("name", ())).removeprefix("@").lower() if self.has(Trait.KEEPS) else None

    @property
    def judges(self) -> str:
        """The label of the result that it judges, such as `beam` or `beam_2`, if it does."""
        return "".join(self.texts.get("field", ())).partition(".")[0].lower() if self.has(Trait.JUDGES) else ""

    @property
    def takes_frame(self) -> bool:
        """Whether it takes one picture from a file or a camera."""
        return self.has(Trait.READS | Trait.GRABS) and not self.has(Trait.REPEATS) and not self.uses

    @property
    def uses(self) -> list[str]:
        """The kept pictures that it names."""
        return [text[1:].lower() for text in self.files("picture", "source") if text.startswith("@")]

    def files(self, *roles: str) -> list[str]:
        """The texts given for parameters of these roles, such as "output"."""
        typed = ((self.command.parameters[name].kind, text) for name, texts in self.texts.items() for text in texts)
        return [text for kind, text in typed if kind.role in roles and not kind.is_word(text)]

    def from_folder(self, folder: str) -> "Call":
        """This call, typed in FOLDER, made to mean the same files from the present one."""

        def moved(parameter: Parameter, text: str) -> str:
            if not parameter.kind.role or parameter.kind.is_word(text) or text.startswith(("@", "~")):
                return text
            # A kernel may be typed out.
            with suppress(ImprocError):
                if parameter.kind.role == "input" and not isinstance(parameter.accept(text), Path):
                    return text
            return in_folder(text, folder)

        parameters = self.command.parameters
        return Call(
            self.command,
            {name: [moved(parameters[name], each) for each in texts] for name, texts in self.texts.items()},
        )

    def values(self, *, before_recall: bool = False) -> dict[str, Any]:
        """The checked arguments, as far as that needs no picture and no file. Other pictures stay as their names."""
        values: dict[str, Any] = {name: [] for name, each in self.command.parameters.items() if each.repeated}
        for name, texts in self.texts.items():
            parameter = self.command.parameters[name]
            items = list(texts) if parameter.kind.role == "picture" else [parameter.accept(text) for text in texts]
            values[name] = items if parameter.repeated else items[0]
        if missing := [each for each in self.missing if not (before_recall and each.recall)]:
            first = missing[0]
            raise ImprocError(f"{first.name} is missing; give {first.kind.expects()} (usage: {self.command.usage})")
        return values

    def line(self, *, defaults: bool = False, spell: Callable[[Parameter, str], str] | None = None) -> str:
        """The one-line form; with DEFAULTS, also the values left to their defaults. SPELL replaces plain quoting."""
        words, in_place = [self.command.name], True
        for parameter in self.command.parameters.values():
            default = [parameter.default_text] if defaults and parameter.default_text is not None else []
            texts = self.texts.get(parameter.name, default)
            in_place = in_place and parameter.positional and bool(texts)
            spelt = [spell(parameter, text) if spell else quote(text) for text in texts]
            words += spelt if in_place else [f"{parameter.name}={word}" for word in spelt]
        return " ".join(words)


def in_folder(file: str, folder: str) -> str:
    """A name given in FOLDER, made to mean the same file from the present one."""
    return file if Path(folder) == Path.cwd() else str(Path(folder, file))


def command_named(name: str) -> Command | None:
    return find(HABITS.get(name.lower(), name.lower()))


def find_command(word: Word) -> Command:
    if word.name is None and (command := command_named(word.text)):
        return command
    typed = word.text if word.name is None else f"{word.name}={word.text}"
    guess = command_guess(typed)
    raise ImprocError(f"{typed[:80]}: no such command; {guess or '`help` lists them'}")


def bind(command: Command, words: Iterable[Word]) -> Call:
    """Match WORDS to the command's parameters: named ones first, then the rest in order."""
    return _bound(command, tuple(words))


@lru_cache(maxsize=128)  # a batch meets most of its lines again for every frame
def _bound(command: Command, typed: tuple[Word, ...]) -> Call:
    texts: dict[str, list[str]] = {}
    unnamed = []
    words = joined(command, typed)
    for word in words:
        if word.name is None:
            unnamed.append(word.text)
        elif word.name not in command.parameters:
            if open_ended := next((each for each in command.parameters.values() if type(each.kind) is Setting), None):
                texts.setdefault(open_ended.name, []).append(f"{word.name}={word.text}")
                continue
            guess = did_you_mean(word.name, command.parameters) or f"usage: {command.usage}"
            raise ImprocError(f"{word.name}= is not one of its options; {guess}")
        elif word.name in texts and not command.parameters[word.name].repeated:
            raise ImprocError(f"{word.name}= is given twice; give it once")
        else:
            texts.setdefault(word.name, []).append(word.text)
    for parameter in command.parameters.values():
        if unnamed and parameter.repeated:
            texts[parameter.name], unnamed = [*texts.get(parameter.name, ()), *unnamed], []
        elif unnamed and parameter.positional and parameter.name not in texts:
            texts[parameter.name] = [unnamed.pop(0)]
    for old, new in command.renames.items():
        if old in texts and new not in texts:  # as it was typed when it had that name
            texts[new] = texts.pop(old)
    if unnamed:
        advice = _quoted_advice(command, words, unnamed[0]) or f"usage: {command.usage}"
        raise ImprocError(f"{quote(unnamed[0][:80])} is one value too many; {advice}")
    return Call(command, texts)


def _quoted_advice(command: Command, words: list[Word], spare: str) -> str | None:
    """If the SPARE word seems to be the rest of a file's name or of a caption, how to type that."""
    end = start = max(place for place, word in enumerate(words) if word == Word(spare))
    while end + 1 < len(words) and words[end + 1].name is None:
        end += 1
    places = [each for each in command.parameters.values() if each.positional]
    while start and words[start].name is None and sum(word.name is None for word in words[:start]) >= len(places):
        start -= 1
    owner = command.parameters.get(words[start].name or "") or (places[-1] if places else None)
    if not (owner and (owner.kind.role or isinstance(owner.kind, Text))):
        return None
    whole = quote(" ".join(word.text for word in words[start : end + 1])[:200])
    name = f"{owner.name}=" if words[start].name else ""
    return f"a name with spaces needs quotes, as in {name}{whole}"


def command_guess(typed: str) -> str | None:
    """The commands that TYPED may stand for, as another program's word or as a slip."""
    if typed.lower() == "batch":
        return BATCH_ADVICE
    names = meanings(typed)
    if not names:
        commands = {command.name for command in all_commands()}
        close = _closest(typed, commands | GLOSSARY.keys())
        names = [name for word in close for name in ([word] if word in commands else meanings(word))]
    return f"did you mean {' or '.join(list(dict.fromkeys(names))[:3])}?" if names else None


def did_you_mean(typed: str, known: Iterable[str]) -> str | None:
    return f"did you mean {' or '.join(close)}?" if (close := _closest(typed, known)) else None


def _closest(typed: str, known: Iterable[str]) -> list[str]:
    from difflib import get_close_matches

    return get_close_matches(typed.lower()[:80], list(known), n=2, cutoff=0.65)
