"""Keeping a file open from one `read` to the next, for a batch that reads it a frame at a time.

Opening a file can cost time for each frame in it. What is read, and what is said of it, is the same either way.
"""

import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path

from improc.files.contents.frames import Frames
from improc.files.disk.storage import identity
from improc.notices import listening, repeat


class KeptOpen(threading.local):
    """Each thread's own. It holds one file, until it is asked for another or is itself let go."""

    def __init__(self) -> None:
        self._key: object = None
        self._closing = ExitStack()
        weakref.finalize(self, self._closing.close)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return KeptOpen, ()

    @contextmanager
    def keeping(self, path: Path) -> Iterator[None]:
        """Inside the block, `read` leaves PATH open."""
        token = _keeping.set((self, path))
        try:
            yield
        finally:
            _keeping.reset(token)

    def frames(self, path: Path, options: object, open: Callable[[ExitStack], Frames]) -> Frames | None:
        """What OPEN gives. None if the file is held with other OPTIONS, since those frames may be in use."""
        key = path, identity(path)
        if key != self._key:
            self._key = None
            self._closing.close()
            with ExitStack() as closing, listening() as self._said:
                self._frames = open(closing)
                self._closing.enter_context(closing.pop_all())
            self._key, self._options = key, options
        if options != self._options:
            return None
        repeat(self._said)
        return self._frames


_keeping: ContextVar[tuple[KeptOpen, Path] | None] = ContextVar("keeping", default=None)


def keeper_of(path: Path) -> KeptOpen | None:
    keeping = _keeping.get()
    return keeping[0] if keeping and keeping[1] == path else None
