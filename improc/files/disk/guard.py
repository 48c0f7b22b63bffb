"""The one guard against an output that would destroy something. `storage.writing` asks it before every write."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from improc.notices import ImprocError, listener


class _Guarded(NamedTuple):
    files: Mapping[str, str]
    own_inputs: bool


_guarded: ContextVar[_Guarded | None] = ContextVar("guarded", default=None)


@contextmanager
def guarding(files: Mapping[str, str], *, own_inputs: bool = True) -> Iterator[None]:
    """Inside the block nothing replaces FILES, real paths with what each is, nor what the command at work has read."""
    token = _guarded.set(_Guarded(files, own_inputs))
    try:
        yield
    finally:
        _guarded.reset(token)


def check_replaceable(path: Path) -> None:
    if (guarded := _guarded.get()) is None:
        return
    real, notices = os.path.realpath(path), listener()
    read = (
        {os.path.realpath(each): "one of the inputs" for each in notices.inputs}
        if notices and guarded.own_inputs
        else {}
    )
    for other, what in (*read.items(), *guarded.files.items()):
        if other == real or (other.lower() == real.lower() and _is_same_file(other, real)):
            raise ImprocError(f"{path} is {what}, and would be lost; give another name")


def _is_same_file(first: str, second: str) -> bool:
    """Some file systems ignore case."""
    with suppress(OSError):
        return Path(first).samefile(second)
    return False
