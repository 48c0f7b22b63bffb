"""What every opened file is: a run of frames, each loaded on demand."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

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
    positions: Sequence[Sequence[int]] = ()  # the same for each position of the stage
    unwritten: Collection[int] = ()  # the frames that the file has room for, and knows that it never got
    ends_in_zeros: bool = False  # as a file does whose room was taken before its frames came

    def info(self, index: int) -> FrameInfo:
        """All that is said of one frame, without loading it."""
        own, facts = FrameInfo(), self.facts
        if self.describe:
            own = self.describe(index)
            said = {name: value for name, value in own.facts._asdict().items() if value is not getattr(NO_FACTS, name)}
            facts = facts._replace(**said)._replace(details={**facts.details, **own.facts.details})
        pitch = own.pitch or self.pitch
        if bool(pitch) != bool(facts.pitch_source):
            facts = facts._replace(pitch_source="the file" if pitch else "")
        return FrameInfo(pitch, facts, own.seconds, own.white or self.white)

    def of_channel(self, channel: object) -> "Frames":
        """What `channel=N` leaves: the frames of a hyperstack's channel, or else one colour of each frame."""
        if not isinstance(channel, int):
            return self
        if self.channels:
            _check_choice("channel", channel, len(self.channels))
            return self._only(self.channels[channel])._replace(channels=())

        def load(index: int) -> Array:
            values = np.atleast_3d(self.load(index))
            _check_choice("channel", channel, values.shape[2])
            return values[..., channel]

        return self._replace(load=load)

    def of_position(self, position: int | None) -> "Frames":
        """What `position=N` leaves."""
        if position is None:
            return self
        _check_choice("position", position, len(self.positions) or 1)
        return self._only(self.positions[position])._replace(positions=()) if self.positions else self

    def warn_if_mixed(self, indices: Iterable[int]) -> None:
        """For whatever treats the frames at INDICES as one series."""
        used = set(indices)
        channels, positions = (sum(not used.isdisjoint(each) for each in by) for by in (self.channels, self.positions))
        if channels > 1:
            advice = f"channel=0 to {len(self.channels) - 1} takes one"
            warn("channels", f"frames of {channels} channels were mixed; {advice}")
        if positions > 1:
            advice = f"position=0 to {len(self.positions) - 1} takes one"
            warn("positions", f"frames of {positions} positions of the stage were taken as one run; {advice}")

    def _only(self, own: Sequence[int]) -> "Frames":
        numbers = {old: new for new, old in enumerate(own)}

        def renumbered(indices: Iterable[int]) -> list[int]:
            return [numbers[index] for index in indices if index in numbers]

        return Frames(
            len(own),
            lambda index: self.load(own[index]),
            describe=lambda index: self.info(own[index]),
            channels=list(filter(None, map(renumbered, self.channels))),
            positions=list(filter(None, map(renumbered, self.positions))),
            unwritten=set(renumbered(self.unwritten)),
            ends_in_zeros=self.ends_in_zeros,
        )


def interleaved(total: int, channels: int, run: int = 1) -> list[Sequence[int]]:
    """`Frames.channels` for TOTAL frames that go on to the next of their CHANNELS after every RUN frames."""
    if channels < 2:
        return []
    if run == 1:
        return [range(channel, total, channels) for channel in range(channels)]
    return [[index for index in range(total) if index // run % channels == channel] for channel in range(channels)]


def _check_choice(name: str, number: int, count: int) -> None:
    if number >= count:
        choice = f"give 0 to {count - 1}" if count > 1 else "leave it out"
        raise ImprocError(f"{name}={number} will not do; the file holds {counted(count, name)}, so {choice}")
