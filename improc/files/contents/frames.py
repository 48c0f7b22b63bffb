"""What every opened file is: a run of frames, each loaded on demand."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO, NamedTuple

import numpy as np

from improc.notices import ImprocError, counted, warn
from improc.values.facts import Facts
from improc.values.picture import NO_FACTS, Array, Pitch

# The usual causes for `Facts.bent_by`.
COLOUR_TABLE = "the file's colour table (`read` with channel=index takes the counts under it)"
JPEG_CODING = "JPEG coding"


class FrameInfo(NamedTuple):
    """What a file says of one frame. Whatever is left out is as for the whole file."""

    pitch: Pitch | None = None
    facts: Facts = NO_FACTS
    seconds: float | None = None  # when it was taken, on a clock that all the file's frames share
    white: float | None = None


class Frames(NamedTuple):
    """`load(index)` gives stored values, as [y, x] or [y, x, (red, green, blue)]. `white` is None if not stored.

    A format gives `describe` if its frames can differ in what is said of them, and `channels` if they are of several.
    """

    total: int
    load: Callable[[int], Array]
    white: float | None = None
    pitch: Pitch | None = None
    facts: Facts = NO_FACTS
    describe: Callable[[int], FrameInfo] | None = None
    channels: Sequence[Sequence[int]] = ()  # for each channel, its frames in order

    def info(self, index: int) -> FrameInfo:
        """All that is said of one frame, without loading it."""
        own = self.describe(index) if self.describe else FrameInfo()
        said = {name: value for name, value in own.facts._asdict().items() if value is not getattr(NO_FACTS, name)}
        facts = self.facts._replace(**said)._replace(details={**self.facts.details, **own.facts.details})
        pitch = own.pitch or self.pitch
        facts = facts._replace(pitch_source=(facts.pitch_source or "the file") if pitch else "")
        return FrameInfo(pitch, facts, own.seconds, own.white or self.white)

    def picked(self, indices: Sequence[int]) -> "Frames":
        """Only these frames, numbered afresh, as one channel."""
        describe = self.describe
        return self._replace(
            total=len(indices),
            load=lambda index: self.load(indices[index]),
            describe=describe and (lambda index: describe(indices[index])),
            channels=(),
        )

    def of_channel(self, channel: object) -> "Frames":
        """What `channel=N` leaves: the frames of a hyperstack's channel, or else one colour of each frame."""
        if not isinstance(channel, int):
            return self
        if self.channels:
            _check_channel(channel, len(self.channels))
            return self.picked(self.channels[channel])

        def load(index: int) -> Array:
            values = np.atleast_3d(self.load(index))
            _check_channel(channel, values.shape[2])
            return values[..., channel]

        return self._replace(load=load)

    def warn_if_mixed(self, indices: Iterable[int]) -> None:
        """For whatever treats the frames at INDICES as one series."""
        if len(self.channels) < 2:
            return
        used = set(indices)
        if (count := sum(not used.isdisjoint(channel) for channel in self.channels)) > 1:
            warn("channels", f"frames of {count} channels were mixed; channel=0 to {len(self.channels) - 1} takes one")


def interleaved(total: int, channels: int, run: int = 1) -> list[Sequence[int]]:
    """`Frames.channels` for TOTAL frames that go on to the next of their CHANNELS after every RUN frames."""
    if channels < 2:
        return []
    if run == 1:
        return [range(channel, total, channels) for channel in range(channels)]
    return [[index for index in range(total) if index // run % channels == channel] for channel in range(channels)]


def _check_channel(channel: int, count: int) -> None:
    if channel >= count:
        choice = f"give 0 to {count - 1}" if count > 1 else "leave it out"
        raise ImprocError(f"channel={channel} will not do; the file holds {counted(count, 'channel')}, so {choice}")


def read_exactly(stream: BinaryIO, start: int, count: int) -> Array:
    stream.seek(start)
    data = stream.read(count)
    if len(data) < count:
        raise ImprocError(
            f"the file was cut off while it was read: needs {start + count} bytes, has {start + len(data)}"
        )
    return np.frombuffer(data, np.uint8)


def require_bytes(needed: int, size: int) -> None:
    if needed > size:
        raise ImprocError(f"it is cut off, or its header is wrong: needs {needed} bytes, has {size}")


def warn_left_over(count: int) -> None:
    if count > 0:
        warn("left-over", f"{counted(count, 'byte')} left over after the last whole frame")


@contextmanager
def library_messages(name: str) -> Iterator[list[str]]:
    """Collect what the library NAME logs, which would otherwise go straight to the terminal."""
    import logging

    messages: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        messages.append(record.getMessage())
        return False

    logger = logging.getLogger(name)
    logger.addFilter(keep)
    try:
        yield messages
    finally:
        logger.removeFilter(keep)
