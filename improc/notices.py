"""What an operation has to say beside its answer: refusals, warnings, notes, progress and the files it touched.

Operations never print. They call these functions, and whoever runs them listens with `listening`.
"""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path


class ImprocError(ValueError):
    """A refusal. Its message is one line that names the value received and what would do."""


class Undecided(ImprocError):
    """A refusal that a person can settle by picking one of `offers`, each a set of further arguments as text."""

    def __init__(self, message: str, offers: Sequence[Mapping[str, str]] = ()) -> None:
        super().__init__(message)
        self.offers = offers


class ImprocWarning(UserWarning):
    """How a command's warnings reach a Python caller."""


class Caveat(str):
    """A warning: a stable `code`, and a `text` for this case. It is also the string "code: text"."""

    code: str
    text: str

    def __new__(cls, code: str, text: str) -> "Caveat":
        caveat = super().__new__(cls, f"{code}: {text}")
        caveat.code, caveat.text = code, text
        return caveat

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return Caveat, (self.code, self.text)


class Notices:
    """Everything said during one command."""

    def __init__(self, on_progress: Callable[[float], None] | None = None) -> None:
        self.warnings: list[Caveat] = []
        self.notes: list[str] = []
        self.inputs: list[Path] = []
        self.outputs: list[Path] = []
        self.on_progress = on_progress


_listener: ContextVar[Notices | None] = ContextVar("listener", default=None)


def listener() -> Notices | None:
    return _listener.get()


@contextmanager
def listening(on_progress: Callable[[float], None] | None = None) -> Iterator[Notices]:
    """Collect the notices given inside the block, and keep them from any outer listener."""
    notices = Notices(on_progress)
    token = _listener.set(notices)
    try:
        yield notices
    finally:
        _listener.reset(token)


@contextmanager
def warning_the_caller() -> Iterator[Notices]:
    """Around a public function's work. Its warnings go to Python's, unless a command is at work and listens."""
    with listening() as notices:
        yield notices
    if listener():
        pass_on(notices.warnings)
        return
    for warning in notices.warnings:
        warnings.warn(warning, ImprocWarning, stacklevel=4)  # past contextlib and that function


def warn(code: str, text: str) -> None:
    """Give a reason to doubt the answer. improc's own codes are declared in `values/warnings.py`."""
    if (notices := listener()) and (warning := Caveat(code, text)) not in notices.warnings:
        notices.warnings.append(warning)


def pass_on(warnings: Iterable[Caveat]) -> None:
    """Give WARNINGS that were heard elsewhere."""
    for warning in warnings:
        warn(warning.code, warning.text)


def repeat(said: Notices) -> None:
    """Give the warnings, notes and inputs that were heard elsewhere."""
    pass_on(said.warnings)
    for text in said.notes:
        note(text)
    for path in said.inputs:
        file_read(path)


def codes_of(warnings: Iterable[Caveat]) -> str:
    """Each once, for where there is no room for the texts."""
    return ", ".join(dict.fromkeys(warning.code for warning in warnings))


def warnings_so_far() -> list[Caveat]:
    """Those of the command at work."""
    notices = listener()
    return list(notices.warnings) if notices else []


def warned(code: str) -> bool:
    return any(warning.code == code for warning in warnings_so_far())


def note(text: str) -> None:
    """Say something worth knowing that casts no doubt on the answer."""
    if (notices := listener()) and text not in notices.notes:
        notices.notes.append(text)


def progress(share: float) -> None:
    """Say how much of the work is done, from 0 to 1."""
    if (notices := listener()) and notices.on_progress:
        notices.on_progress(share)


def file_read(path: Path) -> None:
    if (notices := listener()) and path not in notices.inputs:
        notices.inputs.append(path)


def file_written(path: Path) -> None:
    if (notices := listener()) and path not in notices.outputs:
        notices.outputs.append(path)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def printable(text: str) -> str:
    """TEXT with control characters spelt out, so that a file name or a caption cannot drive the terminal."""
    if text.isascii() and text.isprintable():
        return text
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]", lambda c: ascii(c[0])[1:-1], text)
