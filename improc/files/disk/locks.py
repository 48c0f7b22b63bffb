"""Locks that the system lets go of when their process dies, which tells a live owner from a killed one."""

import sys
from contextlib import suppress
from pathlib import Path


def is_locked(path: Path) -> bool:
    """Whether some program holds the lock of PATH. Asking keeps nobody else from asking."""
    with suppress(OSError), path.open("rb") as stream:
        return not try_lock(stream.fileno(), shared=True)
    return False


def try_lock(descriptor: int, *, shared: bool = False) -> bool:
    """Lock the open file until it is closed. False if someone else holds it; True where locks do not exist."""
    try:
        if sys.platform == "win32":
            import msvcrt
            import os

            # Windows keeps others from reading locked bytes, so lock one far beyond the end.
            position = os.lseek(descriptor, 0, os.SEEK_CUR)
            os.lseek(descriptor, 2**31 - 2, os.SEEK_SET)
            try:
                msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
            finally:
                os.lseek(descriptor, position, os.SEEK_SET)
        else:
            import fcntl

            fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        pass
    return True
