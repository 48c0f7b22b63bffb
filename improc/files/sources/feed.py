"""What every live source is: frames that arrive one after another."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from improc.files.sources.series import StoredSeries, TimedFrame

_LONGEST_WAIT = 0.05  # seconds in one call, so that Ctrl-C is heard on every system


class Ended(Exception):
    """No more frames will come. Its text says why, if that is out of the ordinary."""


class Feed:
    """`arrived` counts the frames that were taken, skipped or found bad."""

    ends_in_silence = False  # nothing but the lack of frames tells that it has ended
    exposure = 0.0  # seconds for which a frame may rightly keep one waiting
    reopens = True  # once it has ended, opening it afresh may bring new frames
    is_camera = False  # whether its exposure can be set

    def __init__(self, name: str) -> None:
        self.name, self.arrived = name, 0

    def poll(self, newest: bool, wait: float) -> TimedFrame | None:
        """The next frame or the NEWEST, if there is one within about WAIT seconds.

        A frame that cannot be read raises ImprocError, and the next call goes on after it.
        """
        raise NotImplementedError

    def take(self, newest: bool, timeout: float) -> TimedFrame | None:
        deadline = time.monotonic() + timeout
        while not (frame := self.poll(newest, _LONGEST_WAIT)) and time.monotonic() < deadline:
            pass
        return frame

    @property
    def unfinished(self) -> str:
        """Words for a frame that has begun to arrive, if one has."""
        return ""

    def silence(self, seconds: float) -> str:
        return f"{self.name} gave no frame for {seconds:.3g} s" + (f", {self.unfinished}" if self.unfinished else "")

    def would_take(self, path: Path) -> bool:
        """Whether a file at PATH is, or would become, a source of its frames."""
        return path.resolve() == Path(self.name).resolve()

    def expose(self, seconds: float) -> None:
        """For a camera: every later frame has that exposure, or the nearest that it can give."""
        raise NotImplementedError

    def rest(self) -> None:
        """No frame will be wanted for a while."""

    def idle(self, seconds: float) -> None:
        """Let that time pass, so that the next frame is of the moment after."""
        self.rest()
        time.sleep(seconds)

    def reconnect(self) -> None:
        """After it has ended or fallen silent. It raises Ended if that fails."""

    def close(self) -> None:
        pass


class Playback(Feed):
    """The frames of a finished file, in turn. None is ever skipped, since none is newer than another."""

    reopens = False

    def __init__(self, path: Path, options: Mapping[str, Any]) -> None:
        super().__init__(str(path))
        self._series = StoredSeries(path, options)

    def poll(self, newest: bool, wait: float) -> TimedFrame:
        if self.arrived == self._series.total:
            raise Ended
        self.arrived += 1
        return self._series.load(self.arrived - 1)

    def close(self) -> None:
        self._series.close()
