"""Running a file of commands or keystrokes, after checking as much of it as can be known beforehand."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from improc.command import Trait
from improc.files.disk.decoding import arriving_lines
from improc.files.disk.storage import exists, reading
from improc.language import menus
from improc.language.call import Call, bind, find_command
from improc.language.syntax import Word, as_file_name, split
from improc.notices import Caveat, ImprocError
from improc.session.console import Console
from improc.session.interpreter import Shell
from improc.session.session import Session
from improc.session.source import Script
from improc.session.version import of_known_format
from improc.values.limits import MAX_SCRIPT_BYTES, MAX_SCRIPT_NESTING

Variables = Mapping[str, str]

_depth = ContextVar("depth", default=0)


class Survey(NamedTuple):
    """The calls that a script will make. They are not `complete` if it goes on with answers to questions."""

    calls: list[Call]
    complete: bool

    @property
    def may_log(self) -> bool:
        """Or record, which needs the inputs' digests too."""
        recording = any(call.has(Trait.CONCLUDES) and not call.has(Trait.JUDGES) for call in self.calls)
        return not self.complete or recording or any(call.command.subject == "shell" for call in self.calls)


class Log(NamedTuple):
    """The lines of a log, a hand-written script or a file of keystrokes."""

    name: str
    lines: Sequence[str]

    @classmethod
    def load(cls, path: Path) -> "Log":
        with reading(path) as stream:
            if os.fstat(stream.fileno()).st_size > MAX_SCRIPT_BYTES:
                raise ImprocError(f"{path} is too large for a script; the limit is {MAX_SCRIPT_BYTES >> 20} MiB")
            lines = list(of_known_format(arriving_lines(stream.read), str(path)))
        if any("\0" in line for line in lines):
            raise ImprocError(f"{path} is not text; give a log or a script")
        return cls(str(path), lines)

    def run(self, session: Session, console: Console, variables: Variables | None) -> None:
        if not any(self.lines):
            console.warning(Caveat("empty", f"{self.name} has no commands"))
        with _nested(self.name):
            Shell(session, console, Script(self.lines, self.name, variables)).run()

    def survey(self, variables: Variables | None, *, check: bool = True, kept: Iterable[str] = ()) -> Survey:
        """Find the calls without running any, in the scripts that this one runs too.

        CHECK judges their values, and their @NAMEs given the pictures already KEPT.
        """
        names = set(kept)
        source, calls, complete = Script(self.lines, self.name, variables), list[Call](), True
        try:
            with _nested(self.name):
                for _ in self.lines:
                    for words in split(source.line(), variables):
                        if (call := _call_of(words, check)) is None:
                            return Survey(calls, False)
                        if check and complete:
                            _check_kept(call, names)
                        calls.append(call)
                        if call.has(Trait.QUITS):
                            return Survey(calls, complete)
                        if call.has(Trait.RUNS):
                            complete &= _survey_inner(calls, variables, check, names)
        except ImprocError as error:
            raise source.locate(error) from error
        return Survey(calls, complete)


def variables_of(settings: Iterable[str], inherited: Variables | None = None) -> dict[str, str]:
    """The variables that NAME=VALUE words set. `file` brings `stem` and `dir` with it."""
    given = {name.lower(): value for name, _, value in (setting.partition("=") for setting in settings)}
    return {**(inherited or {}), **(file_variables(given["file"]) if "file" in given else {}), **given}


def file_variables(file: str) -> dict[str, str]:
    path = Path(file)
    return {"file": as_file_name(file), "stem": path.stem, "dir": as_file_name(str(path.parent))}


class _TooDeep(BaseException):
    """Passes up through the scripts without each adding its line number."""


@contextmanager
def _nested(name: str) -> Iterator[None]:
    if (depth := _depth.get()) >= MAX_SCRIPT_NESTING:
        raise _TooDeep(f"scripts run one another more than {MAX_SCRIPT_NESTING} deep; does {name} run itself?")
    token = _depth.set(depth + 1)
    try:
        yield
    except _TooDeep as error:
        raise error if depth else ImprocError(*error.args) from None
    finally:
        _depth.reset(token)


def _call_of(words: list[Word], check: bool) -> Call | None:
    """None where WORDS are menu keys that lead to questions."""
    first, *rest = words
    if first.name is None and len(first.text) == 1:
        menu, key = "", first.text.lower()
        if key in menus.SUBMENUS and rest:
            menu, key = key, rest.pop(0).text.lower()
        command = menus.entries(menu).get(key)
        if command is None or (not rest and Trait.QUITS not in command.traits):
            return None
    else:
        command = find_command(first)
    try:
        call = bind(command, rest)
        if check:
            call.values(before_recall=True)
    except ImprocError as error:
        raise ImprocError(f"{command.name}: {error}") from error
    return call


def _check_kept(call: Call, kept: set[str]) -> None:
    for name in call.uses:
        if name not in kept:
            raise ImprocError(f"{call.command.name}: no picture is kept as @{name} by then; use `keep {name}` first")
    if call.keeps:
        kept.add(call.keeps)


def _survey_inner(calls: list[Call], variables: Variables | None, check: bool, kept: set[str]) -> bool:
    """Add the calls of the script that the last call runs, and say whether those are all of them."""
    values = calls[-1].values()
    path, written = values["log"], {Path(text) for call in calls for text in call.files("output")}
    if values.get("verify"):
        return True
    if path in written or not (check or exists(path)):
        return False
    inner = Log.load(path).survey(variables_of(values.get("variable", ()), variables), check=check, kept=kept)
    kept.update(filter(None, (call.keeps for call in inner.calls)))
    calls += inner.calls
    return inner.complete
