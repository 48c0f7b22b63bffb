"""The one guard against an output that would destroy something. `storage.writing` asks it before every write."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from improc.notices import ImprocError, listener


class _Guarded(NamedTuple):
    files: Mapping[str, str]
    own_inputs: bool
    series_of: Callable[[Path], str | None]


_guarded: ContextVar[_Guarded | None] = ContextVar("guarded", default=None)


@contextmanager
def guarding(
    files: Mapping[str, str], *, own_inputs: bool = True, series_of: Callable[[Path], str | None] = lambda path: None
) -> Iterator[None]:
    """Inside the block nothing replaces FILES, real paths with what each is, nor what the command at work has read.

    Nor does anything replace a file that SERIES_OF names a series for.
    """
    token = _guarded.set(_Guarded(files, own_inputs, series_of))
    try:
        yield
    finally:
        _guarded.reset(token)


def check_replaceable(path: Path) -> None:
    if (guarded := _guarded.get()) is None:
        return
    real, notices = os.path.realpath(path), listener()
    inputs = notices.inputs if notices and guarded.own_inputs else ()
    read = ((os.path.realpath(each), "one of the inputs") for each in inputs)
    for other, what in (*read, *guarded.files.items()):
        if is_same_file(other, real):
            raise ImprocError(f"{path} is {what}, and would be lost; give another name")
    if series := guarded.series_of(path):
        raise ImprocError(f"{path} is one of the inputs, a frame of {series}, and would be lost; give another name")


def is_same_file(first: str, second: str) -> bool:
    """Of two real paths. Some file systems ignore case."""
    if first != second and first.lower() == second.lower():
        with suppress(OSError):
            return Path(first).samefile(second)
    return first == second
