"""Asking for a command's arguments, one question at a time."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from improc.command import Command
from improc.kinds import Choice, Kind, Text
from improc.language.call import Call
from improc.language.syntax import substitute
from improc.notices import ImprocError
from improc.parameter import REQUIRED, Parameter
from improc.session.console import Console
from improc.session.session import Session
from improc.session.source import Source
from improc.values.picture import Picture

T = TypeVar("T")


class Dialogue:
    """The shell's side of `improc.command.Interview`. The answers gather in `call`."""

    def __init__(self, call: Call, session: Session, source: Source, console: Console) -> None:
        self.call, self._session, self._source, self._console = call, session, source, console

    @property
    def picture(self) -> Picture:
        return self._session.require_picture()

    def conduct(self) -> Call:
        """Ask the command's own questions."""
        command: Command = self.call.command
        if callable(command.asks):
            command.asks(self)
        else:
            usual = [each.name for each in command.parameters.values() if each.positional or each.required]
            for name in usual if command.asks is None else command.asks.split():
                self(name)
        return self.call

    def __call__(self, name: str, *, blank: str | None = None) -> Any:
        parameter = self.call.command.parameters[name]
        about = parameter.about or name
        text, value = self._ask(about[0].upper() + about[1:], parameter, blank)
        if text is not None:
            self.give(**{name: text})
        return value

    def value(self, question: str, kind: Kind, default: str | None = None) -> Any:
        return self._ask(question, Parameter(question.lower(), kind, default=REQUIRED), default)[1]

    def option(self, question: str, options: Mapping[str, str], default: str | None = None) -> str:
        kind = Choice(*options, **{meaning.lower(): key for key, meaning in options.items() if meaning not in options})
        hint = ", ".join(f"{key} {meaning}" for key, meaning in options.items())
        return options[self._ask(question, Parameter(question.lower(), kind, default=REQUIRED), default, hint)[1]]

    def give(self, **texts: str) -> None:
        self.call = self.call.with_texts(**texts)

    def _ask(self, question: str, parameter: Parameter, blank: str | None, hint: str = "") -> tuple[str | None, Any]:
        """The text that counts as typed, if any, and its value."""
        kind, picture = parameter.kind, self._session.picture
        blank = kind.blank if blank is None and parameter.required else blank
        if not hint and not kind.role and not isinstance(kind, Text):
            hint = kind.expects(picture)
        shown = blank or parameter.default_text
        prompt = question + (f" ({hint})" if hint else "") + (f" [{shown}]" if shown else "")

        def once() -> tuple[str | None, Any]:
            text = substitute(self._source.answer(prompt, kind).strip(), self._source.variables) or blank
            if text is None and not parameter.required:
                return None, parameter.default
            return text, text if text and kind.role == "picture" else parameter.accept(text or "", picture)

        return self._until_good(once)

    def _until_good(self, ask: Callable[[], T]) -> T:
        while True:
            try:
                return ask()
            except ImprocError as error:
                if not self._source.interactive:
                    raise
                self._console.error(str(error))
