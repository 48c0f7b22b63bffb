"""What Tab offers and what is suggested in grey, all from the declarations."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from prompt_toolkit.application import get_app
from prompt_toolkit.auto_suggest import AutoSuggestFromHistory, Suggestion
from prompt_toolkit.buffer import Buffer
from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document
from prompt_toolkit.filters import Condition
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent

from improc import catalogue
from improc.command import Trait
from improc.kinds import Kind
from improc.language.syntax import quote
from improc.notices import printable
from improc.session.session import Session
from improc.shell.terminal.cursor import locate

_MOST_FILES = 1000  # a folder of frames must not stall Tab


class LineCompleter(Completer):
    def __init__(self, session: Session, menu: str = "") -> None:
        self._session, self._menu = session, menu

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterable[Completion]:
        text = document.text_before_cursor
        if not (cursor := locate(text, self._menu)) or not text.endswith(cursor.quote + cursor.word.text):
            return
        typed, back = cursor.word.text, -len(cursor.quote + cursor.word.text)
        if cursor.is_first or (cursor.command and Trait.NAMES_COMMANDS in cursor.command.traits):
            for command in catalogue.all_commands():
                if command.name.startswith(typed.lower()):
                    yield Completion(command.name, back, display_meta=command.summary)
            return
        if cursor.parameter:
            for value, shown in _values(cursor.parameter.kind, typed, self._session):
                word = quote(value)
                # A folder's quote stays open for the rest of the path.
                yield Completion(word[:-1] if word != value and shown.endswith(os.sep) else word, back, shown)
        if cursor.command and cursor.word.name is None and not cursor.quote:
            for name, parameter in cursor.command.parameters.items():
                wanted = name.startswith(typed.lower()) and (
                    typed or not (cursor.parameter and cursor.parameter.required)
                )
                if wanted and name not in cursor.given:
                    yield Completion(f"{name}=", back, display_meta=parameter.about)


class AnswerCompleter(Completer):
    """An answer is taken whole, so nothing is quoted."""

    def __init__(self, session: Session, kind: Kind | None) -> None:
        self._session, self._kind = session, kind

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterable[Completion]:
        typed = document.text_before_cursor
        for value, shown in _values(self._kind, typed, self._session) if self._kind else ():
            yield Completion(value, -len(typed), shown)


class Suggester(AutoSuggestFromHistory):
    """The latest line that began this way, or else the only command that does."""

    def get_suggestion(self, buffer: Buffer, document: Document) -> Suggestion | None:
        typed = document.text
        if len(typed) < 2:  # a menu key is whole as it is
            return None
        if earlier := super().get_suggestion(buffer, document):
            return earlier if earlier.text.isprintable() else None
        if not typed.isalnum() or catalogue.find(typed):
            return None
        names = [command.name for command in catalogue.all_commands() if command.name.startswith(typed)]
        return Suggestion(names[0].removeprefix(typed)) if len(names) == 1 else None


def tab_goes_on() -> KeyBindings:
    """After the only completion, such as a folder that needed quotes, Tab completes further instead of undoing it."""
    bindings = KeyBindings()

    @Condition
    def took_the_only_one() -> bool:
        state = get_app().current_buffer.complete_state
        return bool(state and state.current_completion and len(state.completions) == 1)

    @bindings.add("tab", filter=took_the_only_one)
    def go_on(event: KeyPressEvent) -> None:
        event.current_buffer.complete_state = None
        event.current_buffer.start_completion(insert_common_part=True)

    return bindings


def _values(kind: Kind, typed: str, session: Session) -> Iterator[tuple[str, str]]:
    """Each value that starts with TYPED, and how to list it."""
    kept = [f"@{name}" for name in session.kept] if kind.role in ("picture", "source") else []
    yield from ((word, word) for word in (*kind.words, *kept) if word.lower().startswith(typed.lower()))
    if kind.role:
        yield from _files(typed)


def _files(typed: str) -> Iterator[tuple[str, str]]:
    start = os.path.basename(typed)  # noqa: PTH119 (a Path forgets a final slash)
    folder = typed.removesuffix(start)
    with suppress(OSError, ValueError, RuntimeError), os.scandir(Path(folder).expanduser()) as entries:
        found = (entry for entry in entries if entry.name.startswith(start) and (start or entry.name[0] != "."))
        for entry in sorted(found, key=lambda entry: entry.name)[:_MOST_FILES]:
            name = entry.name + os.sep if entry.is_dir() else entry.name
            # A name that holds control characters cannot be put on the line safely.
            if printable(name) == name:
                yield folder + name, name
