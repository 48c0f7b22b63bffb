"""Noticing when a grabber has finished writing a file."""

import time

from improc.files.sources.folders import Stamp, being_written, files_of, stamp


class Watcher:
    """A file is finished when it is not empty, has not changed for SETTLE seconds, and nobody is writing it."""

    def __init__(self, folder: str, settle: float) -> None:
        self._folder, self._settle = folder, settle
        self._given: dict[str, Stamp] = {}
        self._resting: dict[str, tuple[Stamp, float]] = {}

    def finished(self) -> list[str]:
        """The files finished since the last look. One that changes again comes again."""
        now, resting, found = time.monotonic(), {}, []
        for file in files_of(self._folder):
            if not (current := stamp(file)) or not current[0] or current == self._given.get(file):
                continue
            before, since = self._resting.get(file, (None, now))
            if before != current or now - since < self._settle or being_written(file):
                resting[file] = current, since if before == current else now
            else:
                self._given[file] = current
                found.append(file)
        self._resting = dict(resting)
        return found
