"""Raw frames that arrive as bytes: in a file that grows, or through a pipe."""

import io
import os
import stat
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from improc.files.contents.frames import Frames
from improc.files.contents.loading import picture_from
from improc.files.disk.storage import explaining, located, reading
from improc.files.raw.layout import Layout
from improc.files.raw.packings import PACKINGS
from improc.files.sources.feed import Ended, Feed
from improc.files.sources.folders import stamp
from improc.files.sources.series import TimedFrame
from improc.notices import ImprocError
from improc.values.picture import Array, Picture, check_size

_LOOK_SECONDS = 0.005  # between looks at something that cannot say when it has changed
_PIPE_BYTES = 2**20  # the most that Linux allows by default; whole frames then pass without waking the writer
# A writer that is held up by a full pipe goes on within this time, and so shows that it has newer frames.
_BACKLOG_SECONDS = 0.002
# Catching up may take this share of the time spent away, up to a limit, lest a quick writer leave time for nothing.
_CATCH_UP_SHARE, _CATCH_UP_SECONDS = 0.25, 1.0
_OLD_SECONDS, _FRESH_SECONDS = 0.5, 2.0  # a frame that has waited so long is old, and a new one is awaited so long
_LEAST_PIPE_BYTES = 2**12  # no system's pipe holds less


def is_pipe(path: Path) -> bool:
    with suppress(OSError):
        return str(path).startswith("\\\\.\\pipe\\") or stat.S_ISFIFO(path.stat().st_mode)
    return False


def picture_of(values: Array, white: float | None, options: Mapping[str, Any], **more: Any) -> Picture:
    """One frame's stored VALUES, as `read` with OPTIONS would give them. MORE are fields of `Frames`."""
    frames = Frames(1, lambda _: values, white, **more).of_channel(options.get("channel"))
    return picture_from(frames, 0, options.get("channel"), options.get("bayer"), options.get("bits"))


class _RawFeed(Feed):
    def __init__(self, name: str, options: Mapping[str, Any]) -> None:
        super().__init__(name)
        given = {name: options[name] for name in Layout._fields if options.get(name) is not None}
        if not {"width", "height"} <= given.keys():
            raise ImprocError(f"{name} needs the layout of its frames, like width=640 height=480 format=u16le")
        self._layout, self._options, self._partial = Layout(**given), options, 0
        check_size(self._layout.width, self._layout.height)
        if self._layout.stride and self._layout.stride < (row := self._layout.row_bytes):
            raise ImprocError(f"stride={self._layout.stride} will not do; give at least {row}, the bytes in a row")

    @property
    def unfinished(self) -> str:
        if self._partial <= 0:
            return ""
        return f"{self._partial} bytes into frame {self.arrived}, which needs {self._layout.frame_bytes}"

    def _picture(self, values: Array) -> Picture:
        return picture_of(values, PACKINGS[self._layout.format].white, self._options)


class GrowingFile(_RawFeed):
    """It need not exist yet."""

    ends_in_silence = True

    def __init__(self, path: Path, options: Mapping[str, Any]) -> None:
        super().__init__(str(path), options)
        self._path = path

    def poll(self, newest: bool, wait: float) -> TimedFrame | None:
        layout, size = self._layout, (stamp(located(self._path)) or [0])[0]
        if (whole := layout.frames_in(size)) < self.arrived:
            raise Ended("it has become shorter; `grab` it again to start from its first frame")
        if whole == self.arrived:
            self._partial = size - layout.offset - whole * layout.period
            time.sleep(min(wait, _LOOK_SECONDS))
            return None
        self.arrived, self._partial = whole if newest else self.arrived + 1, 0
        with reading(self._path) as stream:
            values = layout.load(stream, self.arrived - 1)
        return TimedFrame(self._picture(values), None, self.name)

    def silence(self, seconds: float) -> str:
        return super().silence(seconds) + ("" if stamp(self._path) else ", and is not there")


class Pipe(_RawFeed):
    """A named pipe, or without a PATH standard input. Bytes are read only when a frame is wanted."""

    def __init__(self, path: Path | None, options: Mapping[str, Any]) -> None:
        super().__init__(str(path or "standard input"), options)
        self._named, self._started, self._at_end = bool(path), False, False
        self.reopens = self._named
        self._stream = _opened_without_waiting(path) if path else _standard_input()
        self._to_skip = self._layout.offset
        self._buffer = bytearray(self._layout.frame_bytes)
        self._left_at = time.monotonic() - _CATCH_UP_SECONDS / _CATCH_UP_SHARE  # a writer may have been waiting long
        if sys.platform == "linux":
            import fcntl

            with suppress(OSError):
                fcntl.fcntl(self._stream, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)

    def poll(self, newest: bool, wait: float) -> TimedFrame | None:
        now, before = time.monotonic(), self.arrived
        away = now - self._left_at
        until, data = now + min(_CATCH_UP_SECONDS, _CATCH_UP_SHARE * away), self._read_frame(wait)
        while data and newest and time.monotonic() < until and (newer := self._read_frame(_BACKLOG_SECONDS)):
            data = newer
        # A writer that was held up has just given what it took long ago. Its next frame is of the present.
        was_held_up = not before or (self.arrived - before) * self._layout.period >= _LEAST_PIPE_BYTES
        if data and newest and was_held_up and away > _OLD_SECONDS:
            for _ in range(2 if self._partial else 1):
                data = self._read_frame(_FRESH_SECONDS) or data
        self._left_at = time.monotonic()
        if data is not None:
            return TimedFrame(self._picture(self._layout._replace(offset=0).load(io.BytesIO(data), 0)))
        if self._at_end:
            raise Ended(self.unfinished and f"it ended {self.unfinished}")
        return None

    def idle(self, seconds: float) -> None:
        """Frames that come meanwhile are read and dropped, or they would wait in the pipe and be old."""
        until = time.monotonic() + seconds
        while not self._at_end and (left := until - time.monotonic()) > 0:
            self._read_frame(left)

    def reconnect(self) -> None:
        if self._at_end:  # its next writer starts a new stream
            self._started = self._at_end = False
            self._partial, self._to_skip = 0, self._layout.offset

    def close(self) -> None:
        if self._named:
            self._stream.close()

    def _read_frame(self, wait: float) -> bytes | None:
        """The rest of the frame in hand, unless the writer pauses for WAIT or trickles. What came is kept."""
        give_up = time.monotonic() + max(wait, _CATCH_UP_SECONDS / 4)
        while self._partial < len(self._buffer):
            if self._at_end or time.monotonic() > give_up or not _has_bytes(self._stream, wait):
                return None
            whole = memoryview(self._buffer)
            room = whole[: self._to_skip] if self._to_skip else whole[self._partial :]
            try:
                count = self._stream.readinto(room)  # type: ignore[attr-defined]
            except OSError:  # how Windows says that the writer has gone
                count = 0
            if not count:
                # A named pipe that has had no writer yet looks ended on some systems.
                self._at_end = count == 0 and (self._started or not self._named)
                time.sleep(0 if self._at_end else _LOOK_SECONDS)
                return None
            self._started = True
            if self._to_skip:
                self._to_skip -= count
            else:
                self._partial += count
        self.arrived, self._partial, self._to_skip = self.arrived + 1, 0, self._layout.period - len(self._buffer)
        return bytes(self._buffer)


def _standard_input() -> BinaryIO:
    if sys.stdin.isatty():
        raise ImprocError('standard input is the keyboard; pipe the frames in, as in `camera | improc -c "grab - ..."`')
    # Unbuffered, or bytes could wait in the buffer where `select` does not see them.
    stream: BinaryIO = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
    return stream


def _opened_without_waiting(path: Path) -> BinaryIO:
    with explaining("read", path):
        return io.FileIO(os.open(path, os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)))


def _has_bytes(stream: BinaryIO, wait: float) -> bool:
    """Whether a read would return at once, within WAIT. Where that cannot be asked, the read itself will tell."""
    with suppress(OSError):
        if sys.platform != "win32":
            from select import select

            return bool(select([stream], [], [], wait)[0])
        import _winapi
        import msvcrt

        deadline = time.monotonic() + wait
        while not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(stream.fileno()))[0]:
            if time.monotonic() > deadline:
                return False
            time.sleep(_BACKLOG_SECONDS / 2)
    return True
