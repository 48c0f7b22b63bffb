"""A stored series: the frames of one file, or of the files of a folder or a pattern."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from improc.files.contents.frames import Frames
from improc.files.contents.loading import picture_from
from improc.files.contents.zeros import is_blank
from improc.files.disk.storage import explaining
from improc.files.pictures.opening import count_frames, opened
from improc.files.sources.folders import frame_files, kind_of, names_several, would_join
from improc.notices import ImprocError, counted, file_read, listening, note, warn, warned
from improc.values.picture import Picture


class TimedFrame(NamedTuple):
    picture: Picture
    seconds: float | None = None  # when it was taken, on a clock that its source's frames share
    file: str = ""  # where it is stored, if anywhere


class StoredSeries:
    """OPTIONS are those of `read`. The file last used stays open, so that one more frame costs only itself."""

    def __init__(self, path: Path, options: Mapping[str, Any]) -> None:
        self.path, self.options = path, options
        self.several_files = names_several(str(path))
        self.files = frame_files(str(path)) if self.several_files else [str(path)]
        self._held: tuple[str, Frames, ExitStack] | None = None
        counts = self._counts() if self.several_files else [self._frames_of(self.files[0]).total]
        self._starts = list(accumulate(counts, initial=0))
        self.total = self._starts[-1]

    def locate(self, index: int) -> tuple[str, int]:
        """The file that holds a frame, and the frame's place in it."""
        if index >= self.total:
            holds = f"the {'series' if self.several_files else 'file'} holds {counted(self.total, 'frame')}"
            raise ImprocError(f"frame={index} will not do; {holds}, so give 0 to {self.total - 1} or mean")
        at = bisect_right(self._starts, index) - 1
        return self.files[at], index - self._starts[at]

    def load(self, index: int, *, summing: bool = False) -> TimedFrame:
        file, place = self.locate(index)
        frames, options = self._frames_of(file), self.options
        if frames.total > 1 and self.total == len(self.files):
            warn("one-frame", f"only the first of the {frames.total} frames of {file} is used; `read` it by itself")
        if place in frames.unwritten:
            warn("zero-tail", "this frame was never written, or only in part")
        with explaining("read", file):
            colouring = options.get("channel"), options.get("bayer"), options.get("bits")
            picture, seconds = picture_from(frames, place, *colouring, summing=summing), frames.info(place).seconds
        # Each file has a clock of its own.
        return TimedFrame(picture, _date_of(picture) if self.several_files or seconds is None else seconds, file)

    def settle(self) -> None:
        """Open a single file unheard, since what is said on opening it belongs to no one frame."""
        if not self.several_files:
            with listening(), suppress(ImprocError):
                self.load(0)

    def take_as_whole(self, indices: Sequence[int]) -> list[int]:
        """For whatever treats the frames at INDICES as one thing. Gives those of them that were written."""
        file_read(self.path)
        if not self.several_files:
            self._frames_of(self.files[0]).warn_if_mixed(indices)
        blank = self._blank_frames()
        written = [index for index in indices if index not in blank] or list(indices)
        _warn_of_blanks([index for index in indices if index in blank], "" if written[0] in blank else "left out")
        return written

    def tell_of_frames(self) -> None:
        """What a file shows of its other frames, where that costs little."""
        if self.several_files or self.total == 1:
            return
        frames = self._frames_of(self.files[0])
        if len(frames.positions) > 1:
            note(f"the frames are of {len(frames.positions)} positions of the stage; position= takes one")
        if frames.ends_in_zeros or frames.unwritten:
            _warn_of_blanks(sorted(self._blank_frames()), "left out of means and series")

    def _blank_frames(self) -> set[int]:
        """Those that were never written, or only in part. Unless the file lists them, they are the last."""
        listed = () if self.several_files else self._frames_of(self.files[0]).unwritten

        def filling(index: int) -> float | None:
            """The one value of a frame that has no others."""
            with listening(), suppress(ImprocError):
                pixels = self.load(index).picture.pixels
                if warned("zero-tail") or warned("blank-frames"):
                    return 0
                return float(np.nan_to_num(pixels[0, 0])) if is_blank(pixels) else None
            return None

        if listed or self.total == 1 or (value := filling(self.total - 1)) is None:
            return set(listed)
        first = bisect_left(range(self.total), True, key=lambda index: filling(index) in (value, 0))
        # Frames that are all flat were drawn so.
        is_drawn = not first or (value and filling(first - 1) is not None)
        return set(range(self.total if is_drawn else first, self.total))

    def would_take(self, path: Path) -> bool:
        """Whether a file at PATH is, or would become, part of the series."""
        if self.several_files:
            return would_join(path, str(self.path), kind_of(self.files[0]))
        return path.resolve() == self.path.resolve()

    def close(self) -> None:
        if self._held:
            self._held[2].close()
            self._held = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_held": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.settle()

    def _frames_of(self, file: str) -> Frames:
        if not self._held or self._held[0] != file:
            self.close()
            stack = ExitStack()
            self._held = file, stack.enter_context(opened(Path(file), self.options)), stack
        return self._held[1]

    def _counts(self) -> list[int]:
        """Counting means opening every file, which is done only if the first holds several frames."""

        def count(file: str) -> int:
            with listening(), suppress(ImprocError):  # it fails again when its frame is wanted
                return count_frames(Path(file), **self.options)
            return 1

        if count(self.files[0]) == 1:
            return [1] * len(self.files)
        note(f"the frames of {counted(len(self.files), 'file')} are numbered as one series")
        return [count(file) for file in self.files]


def _warn_of_blanks(indices: Sequence[int], fate: str) -> None:
    if indices:
        blank = f"{counted(len(indices), 'frame')}, from frame {indices[0]}, came blank or unfinished"
        warn("blank-frames", f"{blank}, and will be {fate}" if fate else blank)


def _date_of(picture: Picture) -> float | None:
    try:
        date = datetime.fromisoformat(str(picture.facts.details["time"]))
    except (KeyError, ValueError):
        return None
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
