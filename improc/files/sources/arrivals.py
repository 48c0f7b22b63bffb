"""A folder that a grabber fills, a file for each frame."""

import time
from collections import deque
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from improc.files.contents.zeros import is_blank
from improc.files.disk.names import in_natural_order
from improc.files.disk.storage import reading
from improc.files.pictures.signatures import TEXT, by_suffix
from improc.files.sources.feed import Ended, Feed
from improc.files.sources.folders import (
    Stamp,
    being_written,
    commonest_kind,
    files_in,
    files_of,
    is_pattern,
    kind_of,
    stamp,
    would_join,
)
from improc.files.sources.series import StoredSeries, TimedFrame
from improc.notices import ImprocError, Notices, listening, repeat, warn
from improc.values.picture import Picture

_LOOK_SECONDS = 0.02  # between listings of the folder; half a frame of video
# The last file is taken once it has rested this long, and is called bad once it has rested this long unreadable.
_REST_SECONDS, _BAD_AFTER_SECONDS = 0.05, 2.0
# A grabber that keeps so few files may write round and round the same names, so each is watched for a change.
_RING_FILES = 64
_NEVER_FRAMES = (".json", ".xml", ".ini", ".cfg", ".md", ".html", ".pdf")


class FillingFolder(Feed):
    """NAME may be a pattern. The files already there come first, in natural order, and the rest as they arrive."""

    ends_in_silence = True

    def __init__(self, name: str, options: Mapping[str, Any]) -> None:
        super().__init__(name)
        self._options, self._is_pattern = options, is_pattern(name)
        self._kind: str | None = None  # that of the first frame; notes and tables may lie among the frames
        self._shape: tuple[int, int] | None = None  # of the latest frame
        self._seen: dict[str, Stamp] = {}
        self._waiting: deque[str] = deque()
        self._watched: tuple[str, Stamp, float] = "", None, 0.0  # the file next in turn, as it has been since when

    def poll(self, newest: bool, wait: float) -> TimedFrame | None:
        if newest or len(self._waiting) < 2:
            self._look()
        # The very last may be half written, unless it has rested.
        keep = 1 if self._waiting and self._age(self._waiting[-1]) > _REST_SECONDS else 2
        while newest and len(self._waiting) > keep:
            self._waiting.popleft()
            self.arrived += 1
        if not self._waiting or not (frame := self._first_if_finished()):
            time.sleep(min(wait, _LOOK_SECONDS))
            return None
        return frame

    @property
    def unfinished(self) -> str:
        return f"and {self._waiting[0]} is unfinished" if self._waiting else ""

    def would_take(self, path: Path) -> bool:
        return would_join(path, self.name, self._kind)

    def _look(self) -> None:
        try:
            files = files_of(self.name) if self._is_pattern else files_in(self.name)
        except ImprocError as error:
            raise Ended(str(error)) from error
        if not self._is_pattern:
            likely = [file for file in files if kind_of(file) not in _NEVER_FRAMES] if self._kind is None else []
            kind = commonest_kind(likely) if likely else self._kind
            files = [file for file in files if (file in self._seen and not likely) or kind_of(file) == kind]
        seen, is_ring = self._seen, len(files) <= _RING_FILES
        self._seen = {file: seen[file] if file in seen and not is_ring else stamp(file) for file in files}
        waiting = set(self._waiting)
        self._waiting = deque(file for file in self._waiting if file in self._seen)
        new = in_natural_order(
            file for file, now in self._seen.items() if now != seen.get(file) and file not in waiting
        )
        self._waiting += sorted(new, key=lambda file: (self._seen[file] or [0, 0])[1]) if seen else new

    def _age(self, file: str) -> float:
        return time.time() - (self._seen[file] or [0, 0])[1] / 1e9

    def _first_if_finished(self) -> TimedFrame | None:
        file, now = self._waiting[0], time.monotonic()
        if (file, before := stamp(file)) != self._watched[:2]:
            self._watched = file, before, now
        rested, is_last = now - self._watched[2], len(self._waiting) == 1
        if (is_last and rested < _REST_SECONDS) or being_written(file):
            return None
        try:
            with listening() as said, closing(StoredSeries(Path(file), self._options)) as series:
                frame = series.load(0)
        except ImprocError:
            if rested < _BAD_AFTER_SECONDS and (is_last or self._age(file) < _BAD_AFTER_SECONDS):
                return None
            self._pass(before)
            raise
        may_grow = is_last and max(rested, self._age(file)) < _BAD_AFTER_SECONDS
        if stamp(file) != before or (may_grow and self._may_be_part(file, frame.picture, said)):
            return None
        repeat(said)
        self._shape = frame.picture.shape
        if series.total > 1:
            warn("one-frame", f"only the first of the {series.total} frames of {file} is used")
        self._kind = kind_of(file)
        self._pass(before)
        return frame._replace(seconds=before[1] / 1e9 if before else None)

    def _may_be_part(self, file: str, picture: Picture, said: Notices) -> bool:
        """The start of a text matrix or of a dump reads as a smaller picture, and room taken in advance as zeros."""
        if any(warning.code in ("zero-tail", "left-over") for warning in said.warnings) or is_blank(picture.pixels):
            return True
        if by_suffix(Path(file)) is not TEXT:
            return self._shape not in (None, picture.shape)
        with reading(Path(file)) as stream:
            stream.seek(max(stream.seek(0, 2) - 2, 0))
            return picture.shape != self._shape or b"\n" not in stream.read()

    def _pass(self, as_read: Stamp) -> None:
        self._seen[self._waiting.popleft()] = as_read
        self.arrived += 1
