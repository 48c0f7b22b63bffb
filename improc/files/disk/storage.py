"""Every file is opened here, so that errors read alike, writes are atomic, and logs know what was touched."""

# A batch comes here several times a frame, and pathlib costs more than the system calls do.
# ruff: noqa: PTH100, PTH101, PTH105, PTH116, PTH118, PTH120, PTH123

import os
import re
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import BinaryIO

from improc.files.disk.decoding import is_binary
from improc.files.disk.guard import check_replaceable
from improc.files.disk.locks import is_locked, try_lock
from improc.files.disk.names import in_natural_order, with_folders_escaped
from improc.notices import ImprocError, file_read, file_written, note

_MACHINE = f"{zlib.crc32(os.fsencode(os.getenv('COMPUTERNAME', '') if sys.platform == 'win32' else os.uname()[1])):08x}"
_PARTIAL = r"(?s)\..*\.([0-9a-f]{8})-[0-9a-f]{8}\.part"
_UNFINISHED = r"\.unfinished[0-9]*(\.(?!improc)[^.]*)?$"
_DAY = 86400


class _DryRun:
    """The scratch files that stand in for those written or removed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.stand_ins: dict[str, Path] = {}


_dry_run: ContextVar[_DryRun | None] = ContextVar("dry", default=None)


@contextmanager
def dry_run() -> Iterator[None]:
    """Inside the block no file changes, yet whatever is written can be read back under its name."""
    from tempfile import TemporaryDirectory

    with TemporaryDirectory(prefix="improc-", ignore_cleanup_errors=True) as folder:
        token = _dry_run.set(_DryRun(Path(folder)))
        try:
            yield
        finally:
            _dry_run.reset(token)


def is_dry_run() -> bool:
    return _dry_run.get() is not None


def located(path: Path) -> Path:
    """Where the bytes of PATH are: itself, unless a dry run has written or removed it."""
    dry = _dry_run.get()
    return dry.stand_ins.get(os.path.realpath(path), path) if dry else path


def exists(path: Path) -> bool:
    return os.access(located(path), os.F_OK)


def identity(path: Path) -> str:
    """The same under any name of the file, until it is changed or replaced. Empty if there is none."""
    try:
        status = located(path).stat()
    except OSError:
        return ""
    return f"{status.st_ino}:{status.st_size}:{status.st_mtime_ns}"


def matching(pattern: str) -> list[str]:
    """The files that PATTERN, such as `dark*.raw`, stands for. A file of that very name comes before any pattern."""
    from glob import glob

    if exists(Path(pattern)):
        return [pattern]
    pattern = with_folders_escaped(pattern)
    names = set(glob(pattern, recursive=True))  # noqa: PTH207 (Path.glob takes no absolute pattern)
    if dry := _dry_run.get():
        written = (real if Path(pattern).is_absolute() else os.path.relpath(real) for real in dry.stand_ins)
        seen, parts = {os.path.realpath(name) for name in names}, len(Path(pattern).parts)
        fresh = (Path(name) for name in written if os.path.realpath(name) not in seen)
        names |= {str(path) for path in fresh if len(path.parts) == parts and path.match(pattern)}
    return in_natural_order(name for name in names if located(Path(name)).is_file())


def remove(path: Path) -> None:
    """Delete PATH if it is there."""
    with explaining("remove", path):
        (_stand_in(path) or path).unlink(missing_ok=True)


def make_folder_for(path: Path) -> None:
    with explaining("make the folder", path.parent):
        if not _dry_run.get() and not path.parent.is_dir():
            path.parent.mkdir(parents=True, exist_ok=True)


@contextmanager
def reading(path: Path) -> Iterator[BinaryIO]:
    with explaining("read", path):
        source = located(path)
        if not source.is_file() and source.exists():
            raise ImprocError(f"cannot read {path}: it is not an ordinary file")
        with source.open("rb") as stream:
            file_read(path)
            yield stream


@contextmanager
def writing(path: Path, *, text: bool = False) -> Iterator[BinaryIO]:
    """A stream that becomes PATH only when the block ends well. Until then an existing file stays whole.

    TEXT marks a table, a log or a report, which never takes the place of a picture.
    """
    with explaining("write", path):
        replacing = os.path.lexists(located(path))
        if replacing:
            check_writable(path, text=text)
        target = os.fspath(_stand_in(path) or (os.path.realpath(path) if replacing else path))  # a link stays a link
        _sweep(os.path.dirname(os.path.abspath(target)))
        partial, stream = _open_partial(target)
        # The lock must outlast the stream, but Windows cannot rename a file that is open.
        lock = None if sys.platform == "win32" else os.dup(stream.fileno())
        try:
            with stream:
                yield stream
            if replacing:
                with suppress(OSError):
                    os.chmod(partial, os.stat(target).st_mode)
            os.replace(partial, target)
        except BaseException:
            Path(partial).unlink(missing_ok=True)
            raise
        finally:
            if lock is not None:
                os.close(lock)
        file_written(path)


def open_recording(path: Path) -> tuple[Path, BinaryIO]:
    """A new file beside PATH, for what cannot be made again. It is plain to see, and stays if its writer is killed."""
    with explaining("write", path):
        check_writable(path)
        for number in count(1):
            unfinished = path.with_name(f"{path.stem}.unfinished{number if number > 1 else ''}{path.suffix}")
            with suppress(FileExistsError):
                stream = (_stand_in(unfinished) or unfinished).open("x+b")
                break
        try_lock(stream.fileno())
        return unfinished, stream


def rename(old: Path, new: Path) -> None:
    with explaining("write", new):
        os.replace(located(old), _stand_in(new) or os.path.realpath(new))
    file_written(new)


def check_writable(path: Path, *, text: bool = False) -> None:
    """Refuse PATH as `writing` would, if a file of that name is there and must stay."""
    if not exists(path):
        return
    if not (old := located(path)).is_file():
        raise ImprocError(f"cannot write {path}: it is not an ordinary file")
    check_replaceable(path)
    if not _dry_run.get() and not os.access(old, os.W_OK):
        raise ImprocError(f"cannot write {path}: it is read-only")
    if is_locked(old):
        raise ImprocError(f"another program is writing {path}; give another name")
    if text and os.access(old, os.R_OK):
        with old.open("rb") as stream:
            head = stream.read(4096)
        if is_binary(head) or re.match(rb"P[1-6]\s", head):
            raise ImprocError(f"{path} holds a picture or other data, and would be lost; give another name")


def _stand_in(path: Path) -> Path | None:
    """What is written or removed in place of PATH, during a dry run."""
    dry = _dry_run.get()
    return dry.stand_ins.setdefault(os.path.realpath(path), dry.folder / str(len(dry.stand_ins))) if dry else None


@contextmanager
def explaining(action: str, path: Path | str) -> Iterator[None]:
    """Turns the system's failure to do ACTION on PATH into a refusal."""
    try:
        yield
    except OSError as error:
        raise ImprocError(f"cannot {action} {path}: {error.strerror or error}") from error


def open_to_append(path: Path) -> BinaryIO:
    """For a record that must be on disk while it grows. It can be read back through the same stream."""
    with explaining("write", path):
        return located(path).open("a+b")


def _open_partial(target: str) -> tuple[str, BinaryIO]:
    """A hidden file beside TARGET, locked so that no sweep takes it for abandoned."""
    folder, name = os.path.split(target)
    for last_try in (False, False, True):
        partial = os.path.join(folder, f".{name[:50]}.{_MACHINE}-{os.urandom(4).hex()}.part")
        stream = open(partial, "x+b")  # noqa: SIM115
        if (try_lock(stream.fileno()) and os.access(partial, os.F_OK)) or last_try:
            break
        stream.close()  # another process's sweep came between opening and locking
        Path(partial).unlink(missing_ok=True)
    return partial, stream


@lru_cache(maxsize=256)
def _sweep(folder: str) -> None:
    """Once for each folder, clear away the partial files of writers that were killed, and tell of their recordings."""
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.endswith(".part") and (match := re.fullmatch(_PARTIAL, entry.name)):
                # Another machine's locks may not be visible here, so its files get a day's grace.
                with suppress(OSError):
                    if entry.is_file() and (match[1] == _MACHINE or entry.stat().st_mtime < time.time() - _DAY):
                        _remove_unless_locked(Path(entry))
            elif re.search(_UNFINISHED, entry.name) and not is_locked(Path(entry)):
                note(f"{entry.name} holds the frames of a recording that was broken off; `read` opens it")


def _remove_unless_locked(path: Path) -> None:
    if sys.platform == "win32":
        path.unlink()  # refused while its writer has it open
        return
    with path.open("r+b") as stream:
        if try_lock(stream.fileno()):
            path.unlink()
