"""A line's way through: words, then a menu or a call, then the session, then the console."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from improc.command import Command, Trait
from improc.files.disk.storage import check_writable
from improc.kinds import Switch, Whole
from improc.language import menus
from improc.language.call import Call, bind, find_command
from improc.language.syntax import Word, split
from improc.notices import ImprocError, Undecided
from improc.session.console import Console
from improc.session.dialogue import Dialogue
from improc.session.session import Session
from improc.session.source import Source
from improc.session.step import Step
from improc.values.picture import Picture
from improc.values.result import Result


class Quit(BaseException):
    """Ends the lines being run."""


class Shell:
    """Runs the lines of one source. A script run from another gets a Shell of its own on the same session."""

    def __init__(self, session: Session, console: Console, source: Source) -> None:
        self.session, self.console, self.source = session, console, source

    def run(self) -> None:
        """Until the input ends or quits. A person is told of an error; anywhere else it is raised, with its line."""
        while True:
            try:
                try:
                    line = self.source.line()
                except EOFError:
                    if not self.source.interactive:
                        return
                    line = "quit"
                self.execute(line)
            except Quit:
                return
            except KeyboardInterrupt:
                if not self.source.interactive:
                    raise
                self.source.forget()
                self.console.say("abandoned")
            except ImprocError as error:
                if not self.source.interactive:
                    raise self.source.locate(error) from error
                self.source.forget()
                self.console.error(str(error))

    def execute(self, line: str) -> None:
        for words in split(line, self.source.variables):
            self._follow(words)

    def perform(self, call: Call, *, from_menu: bool = False) -> Step:
        """Run CALL, show what came of it, and add it to the session."""
        command = call.command
        if self.source.interactive:
            self._confirm_overwrites(call)
        before = self.session.picture
        try:
            # A command that steers the shell may use the screen itself.
            with nullcontext() if command.subject == "shell" else self.console.working(command.name) as on_progress:
                step = self.session.attempt(call, self, on_progress)
        except Undecided as refusal:
            if not (self.source.interactive and refusal.offers):
                raise
            return self.perform(self._choose(call, refusal), from_menu=True)
        # The session lets go of the figure.
        result = step.result
        if command.is_logged:
            self.session.keep_step(step)
        if from_menu and command.pauses:
            self.console.report(step)
            self.source.answer("Press RETURN for the graph")
            dialogue = self._dialogue(step.call)
            dialogue("caption")
            self.session.amend(step, dialogue.call)
            self._illustrate(step, result, before, 1, reported=True)
        else:
            # The numbers come last, so that a picture never scrolls a warning out of sight.
            shown = False
            try:
                shown = self._illustrate(step, result, before, from_menu)
            finally:
                self.console.report(step, fields=not shown)
        if command.draws and (values := step.call.values()).get("window") and result.figure:
            self.console.open_window(result.figure, values.get("caption", ""))
        if from_menu and self.source.interactive and not call.has(Trait.BROWSES):
            self.console.teach(step.call.line())
        return step

    def confirm(self, question: str) -> bool:
        try:
            return bool(Switch().convert(self.source.answer(f"{question} (yes or no) [no]")))
        except ValueError:
            return False

    def _illustrate(
        self, step: Step, result: Result, before: Picture | None, spare_rows: int, *, reported: bool = False
    ) -> bool:
        """Draw the picture if it is new, and the step's figure. True if that has shown the fields too.

        The work is done, so Ctrl-C stops only the drawing.
        """
        command, picture = step.call.command, self.session.picture
        # Other commands that steer the shell have shown their own steps.
        changed = step.changes_picture or step.call.has(Trait.REWINDS)
        try:
            if self.console.previews and changed and picture and not (before and before.pixels is picture.pixels):
                self.console.preview(picture)
            if command.draws:
                caption = step.call.values().get("caption", "")
                return self.console.draw(lambda: result.figure, caption, spare_rows, None if reported else step)
        except KeyboardInterrupt:
            if not self.source.interactive:
                raise
            self.console.say(f"{command.name} is done, but was not drawn")
        return False

    def _follow(self, words: list[Word], menu: str = "") -> None:
        """Act on WORDS, typed at the main menu or at a submenu."""
        first, *rest = words
        if self.source.interactive and first in (Word("?"), Word("pwd")):
            first, rest = (Word("help"), rest) if first.text == "?" else (Word("cd"), [Word(".")])
        key = first.text.lower() if first.name is None and len(first.text) == 1 else None
        if key is None:
            self._start(find_command(first), rest, by_key=False)
        elif not menu and key in menus.SUBMENUS:
            self._follow(rest, key) if rest else self._open(key)
        elif key in (entries := menus.entries(menu)):
            self._start(entries[key], rest, by_key=True)
        elif key != "q":
            keys = ", ".join([*entries, "q"] if menu else menus.MAIN)
            problem = f"{key} is not a key of the {menus.SUBMENUS.get(menu, 'main')} menu; give one of {keys}"
            if not (menu and self.source.interactive):
                raise ImprocError(problem)
            self.source.forget()
            self.console.error(problem)
            self._take_key(menu)

    def _open(self, menu: str) -> None:
        if self.source.interactive:
            self.console.say(*menus.listing(menu, self.console.width))
        self._take_key(menu)

    def _take_key(self, menu: str) -> None:
        try:
            commands = split(self.source.line(menu), self.source.variables)
        except EOFError:
            return
        for index, words in enumerate(commands):
            self._follow(words, "" if index else menu)

    def _start(self, command: Command, words: list[Word], *, by_key: bool) -> None:
        with failing_as(command.name), self._ending_input_abandons():
            dialogue = self._dialogue(bind(command, words))
            asked, missing = by_key and not words, []
            if command.subject == "picture" and (asked or self.source.interactive):
                self.session.require_picture()
            if asked:
                dialogue.conduct()
            elif self.source.interactive:
                for parameter in (missing := dialogue.call.missing):
                    dialogue(parameter.name)
            step = self.perform(dialogue.call, from_menu=asked)
            if missing:
                self.console.teach(step.call.line())

    @contextmanager
    def _ending_input_abandons(self) -> Iterator[None]:
        """For a person, Ctrl-D at a question is as good as Ctrl-C."""
        try:
            yield
        except EOFError:
            if self.source.interactive:
                raise KeyboardInterrupt from None
            raise

    def _dialogue(self, call: Call) -> Dialogue:
        return Dialogue(call, self.session, self.source, self.console)

    def _confirm_overwrites(self, call: Call) -> None:
        for name in call.files("output"):
            path = os.path.expanduser(name)  # noqa: PTH111 (Path raises on odd names)
            if not os.path.isfile(path):  # noqa: PTH113
                continue
            with self.session.files.guarding(call):  # so as not to ask what will be refused anyway
                check_writable(Path(path))
            if not self.confirm(f"{name} exists. Overwrite it?"):
                raise ImprocError(f"{name} is left as it was")

    def _choose(self, call: Call, refusal: Undecided) -> Call:
        """Show what each offer would give, and ask which one is meant."""
        self.console.say(str(refusal))
        offers = [call.with_texts(**offer) for offer in refusal.offers]
        pictures = {}
        for number, offer in enumerate(offers, 1):
            with suppress(ImprocError):
                if picture := self.session.attempt(offer).picture:
                    pictures[str(number)] = picture
        self.console.gallery(pictures)
        self.console.say(*(f"  {number}  {offer.line()}" for number, offer in enumerate(offers, 1)))
        if not (chosen := self._dialogue(call).value("Which one, or 0 for none", Whole(0, len(offers)))):
            raise ImprocError("none was chosen")
        return offers[int(chosen) - 1]


@contextmanager
def failing_as(name: str) -> Iterator[None]:
    """Turn whatever goes wrong inside into one line that names the command."""
    try:
        yield
    except BrokenPipeError:
        raise
    except ImprocError as error:
        raise ImprocError(f"{name}: {error}") from error
    except EOFError as error:
        raise ImprocError(f"{name}: the input ended before its questions did") from error
    except MemoryError as error:
        raise ImprocError(f"{name}: there is not enough memory; the picture is unchanged") from error
    except Exception as error:
        raise ImprocError(f"{name}: unexpected {type(error).__name__}: {error}") from error
