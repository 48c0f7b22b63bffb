"""The prompt: a line to edit, with hints and a status bar under it."""

from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Any

from prompt_toolkit import PromptSession
from prompt_toolkit.filters import is_done
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.layout import ConditionalContainer, FormattedTextControl, HSplit, Window

from improc.kinds import Kind
from improc.language.menus import SUBMENUS
from improc.notices import printable
from improc.session.session import Session
from improc.session.source import Source
from improc.session.state import state_folder
from improc.shell.terminal import hints
from improc.shell.terminal.completion import AnswerCompleter, LineCompleter, Suggester, tab_goes_on
from improc.shell.terminal.devices import STYLE, catch_up, colour_depth, devices
from improc.shell.terminal.screen import Screen
from improc.shell.text.prose import wrap

_REMEMBERED_LINES = 2000  # the grey suggestion searches them at every key


class Prompt(Source):
    interactive = True

    def __init__(self, session: Session, screen: Screen) -> None:
        self._session, self._screen = session, screen
        self._menu: str | None = ""  # None while a question is asked
        self._pasted: deque[str] = deque()
        self._status = hints.StatusBar(session)

    def line(self, menu: str = "") -> str:
        self._menu = menu
        self._lines.completer = LineCompleter(self._session, menu)
        try:
            return self._read(self._lines, f"{SUBMENUS.get(menu, 'improc')}> ")
        except KeyboardInterrupt:
            # There is nothing to abandon but the line itself.
            return ""

    def answer(self, question: str, kind: Kind | None = None) -> str:
        self._menu = None
        self._answers.completer = AnswerCompleter(self._session, kind)
        return self._read(self._answers, "\n".join(wrap(printable(question) + ":", self._screen.width - 8)) + " ")

    def forget(self) -> None:
        self._pasted.clear()

    def _read(self, editor: PromptSession[str], message: str) -> str:
        if self._pasted:
            self._screen.say(*(message + self._pasted[0]).split("\n"))
        else:
            catch_up(editor.input)
            self._pasted += editor.prompt([("class:prompt", message)]).removesuffix("\n").split("\n")
        return self._pasted.popleft()

    @cached_property
    def _lines(self) -> PromptSession[str]:
        folder = state_folder()
        return self._editor(
            _LastingHistory(folder / "history") if folder else InMemoryHistory(), auto_suggest=Suggester()
        )

    @cached_property
    def _answers(self) -> PromptSession[str]:
        return self._editor(InMemoryHistory())

    def _editor(self, history: History, **options: Any) -> PromptSession[str]:
        keyboard, output = devices(self._screen)
        editor: PromptSession[str] = PromptSession(
            history=history,
            input=keyboard,
            output=output,
            style=STYLE,
            color_depth=colour_depth(self._screen),
            include_default_pygments_style=False,
            complete_while_typing=False,
            enable_suspend=True,
            key_bindings=tab_goes_on(),
            **options,
        )
        # Not the library's own toolbar, which stays hidden until the terminal has told the cursor's position.
        under = Window(FormattedTextControl(lambda: self._under(editor)), dont_extend_height=True)
        assert isinstance(editor.layout.container, HSplit)
        editor.layout.container.children.append(ConditionalContainer(under, ~is_done))
        return editor

    def _under(self, editor: PromptSession[str]) -> StyleAndTextTuples:
        width, typed = self._screen.width - 1, editor.default_buffer.document.text_before_cursor
        lines = [] if self._menu is None else hints.for_line(typed, self._menu, self._session.picture, width)
        return [*(piece for line in lines for piece in (*line, ("", "\n"))), ("class:status", self._status.text(width))]


class _LastingHistory(FileHistory):
    """Menu keys are not worth recalling, and a file that cannot be used costs only the history."""

    def append_string(self, string: str) -> None:
        if len(string.strip()) > 1:
            super().append_string(string)

    def load_history_strings(self) -> Iterable[str]:
        with suppress(OSError):
            yield from islice(super().load_history_strings(), _REMEMBERED_LINES)

    def store_string(self, string: str) -> None:
        with suppress(OSError, UnicodeError):
            super().store_string(string)
