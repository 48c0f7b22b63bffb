"""Every file is opened here, so that errors read alike, writes are atomic, and logs know what was touched."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from improc.notices import ImprocError, file_read, file_written


@contextmanager
def reading(path: Path) -> Iterator[BinaryIO]:
    try:
        if path.exists() and not path.is_file():
            raise ImprocError(f"cannot read {path}: it is not an ordinary file")
        with path.open("rb") as stream:
            file_read(path)
            yield stream
    except OSError as error:
        raise ImprocError(f"cannot read {path}: {error.strerror or error}") from error


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """A stream that becomes PATH only when the block ends well. Until then an existing file stays whole."""
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.part")
    try:
        if target.exists() and not target.is_file():
            raise ImprocError(f"cannot write {path}: it is not an ordinary file")
        if target.exists() and not os.access(target, os.W_OK):
            raise ImprocError(f"cannot write {path}: it is read-only")
        with partial.open("x+b") as stream:
            yield stream
        with suppress(OSError):
            partial.chmod(target.stat().st_mode)
        partial.replace(target)
        file_written(path)
    except OSError as error:
        raise ImprocError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            partial.unlink()
