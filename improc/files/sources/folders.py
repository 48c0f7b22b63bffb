"""Which files of a folder or a pattern are frames, and whether a grabber has finished with one."""

import os
import sys
from collections import Counter
from fnmatch import fnmatch
from pathlib import Path

from improc.files.disk.names import in_natural_order, with_folders_escaped
from improc.files.disk.storage import exists, explaining, matching
from improc.files.raw.sidecar import SUFFIX as SIDECAR
from improc.notices import ImprocError, counted, note

Stamp = list[int] | None

_NOT_FRAMES = (SIDECAR, ".part", ".tmp", ".log", ".setup", ".db", ".db-journal", ".pdf", "desktop.ini")


def is_pattern(name: str) -> bool:
    """A file of that very name comes before any pattern."""
    if not any(mark in name for mark in "*?[") or exists(Path(name)):
        return False
    return any(mark in Path(name).name for mark in "*?[") or not os.path.isdir(Path(name).parent)  # noqa: PTH112


def names_several(name: str) -> bool:
    return os.path.isdir(name) or is_pattern(name)  # noqa: PTH112 (Path raises on odd names)


def files_of(name: str) -> list[str]:
    """The files of a folder or a pattern that may be frames, in natural order."""
    if is_pattern(name):
        return [file for file in matching(name) if _may_be_frame(Path(file).name)]
    return in_natural_order(files_in(name))


def files_in(folder: str) -> list[str]:
    """In no order."""
    with explaining("list the folder", folder), os.scandir(folder) as entries:
        files = [entry.path for entry in entries if _may_be_frame(entry.name) and entry.is_file()]
    return [file.removeprefix(f".{os.sep}") for file in files]


def frame_files(name: str) -> list[str]:
    """The files of a series. Notes and tables lie among a folder's frames, so only its commonest kind counts."""
    if not (files := files_of(name)):
        raise ImprocError(f"there are no files in {name}; give a file, a folder or a pattern that has some")
    if len(files) > 1 and being_written(files[-1]):
        note(f"left out {files.pop()}, which is still being written")
    if is_pattern(name):
        return files
    kind = commonest_kind(files)
    frames = [file for file in files if kind_of(file) == kind]
    if others := len(files) - len(frames):
        note(f"left out {counted(others, 'file')} of another kind than {Path(frames[0]).name}; a pattern takes any")
    return frames


def would_join(path: Path, name: str, kind: str | None) -> bool:
    """Whether a file at PATH would be a frame of the pattern NAME, or of the folder NAME whose frames are of KIND."""
    if is_pattern(name):
        return fnmatch(os.path.abspath(path), with_folders_escaped(os.path.abspath(name)))  # noqa: PTH100
    return path.parent.resolve() == Path(name).resolve() and kind in (None, kind_of(str(path)))


def kind_of(file: str) -> str:
    """Its extension. Some grabbers put the frame's number there, and all those are one kind."""
    suffix = os.path.splitext(file)[1].lower()  # noqa: PTH122 (quicker)
    return ".0" if suffix[1:].isdigit() else suffix


def commonest_kind(files: list[str]) -> str:
    """Of two that are as common, the one in the larger files: the other is their settings or their previews."""
    tally, example = Counter(map(kind_of, files)), {kind_of(file): file for file in files}
    return max(tally, key=lambda kind: (tally[kind], (stamp(example[kind]) or [0])[0]))


def _may_be_frame(name: str) -> bool:
    return not name.startswith(".") and not name.lower().endswith(_NOT_FRAMES)


def stamp(file: str | Path) -> Stamp:
    """A file's size and time, which change when it does. None if it is not there."""
    try:
        status = os.stat(file)  # noqa: PTH116
    except (OSError, ValueError):
        return None
    return [status.st_size, status.st_mtime_ns]


def being_written(file: str) -> bool:
    """Whether a program has FILE open for writing, where the system can tell."""
    import signal

    try:
        descriptor = os.open(file, os.O_RDONLY)
    except OSError as error:
        return sys.platform == "win32" and isinstance(error, PermissionError)
    try:
        if sys.platform == "linux":
            import fcntl

            # A read lease is refused while there is a writer. One who comes meanwhile sends this harmless signal.
            fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        # A network file system refuses leases alike, writer or not.
        return isinstance(error, BlockingIOError) and _is_local(descriptor)
    finally:
        os.close(descriptor)
    return False


def _is_local(descriptor: int) -> bool:
    device = os.fstat(descriptor).st_dev
    try:
        with open("/proc/self/mountinfo", encoding="utf-8", errors="replace") as mounts:  # noqa: PTH123
            ours = [line for line in mounts if line.split()[2] == f"{os.major(device)}:{os.minor(device)}"]
    except OSError:
        return False
    return not any(line.partition(" - ")[2].startswith(("nfs", "cifs", "smb")) for line in ours)
