"""A source of frames that stays open from one command to the next."""

import weakref
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar


class _Closable(Protocol):
    def close(self) -> None: ...


Source = TypeVar("Source", bound=_Closable)


class Held(Generic[Source]):
    """It holds one at a time, since a camera can be opened only once, and closes that when the session goes."""

    def __init__(self) -> None:
        self.source: Source | None = None
        self._key: object = None
        self._close: Callable[[], object] = lambda: None

    def get(self, key: object, open: Callable[[], Source]) -> Source:
        """The one that is open, if its KEY is the same."""
        if self.source is None or key != self._key:
            self.let_go()
            self.source, self._key = open(), key
            self._close = weakref.finalize(self, self.source.close)
        return self.source

    def let_go(self) -> None:
        self._close()
        self.source = None
