"""Noticing when a grabber has finished writing a file."""

import os
import signal
import sys
import time

from improc.shell.batch.inputs import files_in
from improc.shell.batch.job import Stamp, stamp


class Watcher:
    """A file is finished when it is not empty, has not changed for SETTLE seconds, and nobody is writing it."""

    def __init__(self, folder: str, settle: float) -> None:
        self._folder, self._settle = folder, settle
        self._given: dict[str, Stamp] = {}
        self._resting: dict[str, tuple[Stamp, float]] = {}

    def finished(self) -> list[str]:
        """The files finished since the last look. One that changes again comes again."""
        now, resting, found = time.monotonic(), {}, []
        for file in files_in(self._folder):
            if not (current := stamp(file)) or not current[0] or current == self._given.get(file):
                continue
            before, since = self._resting.get(file, (None, now))
            if before != current or now - since < self._settle or _being_written(file):
                resting[file] = current, since if before == current else now
            else:
                self._given[file] = current
                found.append(file)
        self._resting = dict(resting)
        return found


def _being_written(file: str) -> bool:
    """Whether a program has FILE open for writing, where the system can tell."""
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
