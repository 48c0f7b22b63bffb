"""One picture from many frames, pixel by pixel, in memory that does not grow with their number."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from io import BytesIO
from typing import IO, Literal

import numpy as np

from improc.notices import ImprocError, Undecided, listening, note, pass_on, progress, warn
from improc.values.facts import union
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result, Table
from improc.values.tally import WarningTally

Combination = Literal["mean", "median", "max", "min", "std", "sum"]

# A median needs every frame. Past this they wait in a temporary file, and come back in pieces of this size.
_MEDIAN_BYTES = 64 * 2**20


def combined(load: Callable[[int], Picture], indices: Sequence[int], method: Combination, align: bool) -> Picture:
    """The METHOD of the frames at INDICES. With ALIGN each is first moved onto the first, and the result says how far.

    `max` and `min` keep the frames' depth, and the others are float. A pixel saturated in any frame stays marked.
    """
    if method == "std" and len(indices) < 2:
        raise ImprocError("frame=std will not do for one frame; give a series of two or more")
    frames = _Checked(load, indices, method, align)
    first, count = frames.first, len(indices)
    values = _METHODS[method](iter(frames), count)
    if method not in ("max", "min"):
        # Single precision holds whole numbers up to 2^24.
        wide = method == "sum" and count * first.white > 2**24
        values = values.astype(np.float64 if wide else np.result_type(first.pixels.dtype, np.float32))
    facts = frames.facts._replace(as_recorded=False)
    if method == "std":
        facts = facts._replace(bent_by=facts.bent_by or "`read frame=std`")
    picture = Picture.holding(values, first.white * (count if method == "sum" else 1), first.pitch).with_facts(facts)
    return picture.with_result(Result(shifts=frames.shifts()) if align else None)


class _Checked:
    """The frames' pixels, each like the first. What is known of them gathers in `facts`."""

    def __init__(self, load: Callable[[int], Picture], indices: Sequence[int], method: str, align: bool) -> None:
        self._load, self._indices, self._method, self._align = load, indices, method, align
        self._shifts = [(0.0, 0.0)]
        self._warnings = WarningTally()
        self.first = load(indices[0])
        self.facts = self.first.facts._replace(saturated=self.first.saturated)

    def __iter__(self) -> Iterator[Array]:
        yield self._unrounded(self.first).pixels
        for done, index in enumerate(self._indices[1:], 1):
            progress(done / len(self._indices))
            with listening() as notices:
                frame = self._frame(index)
            self._warnings.add(index, notices.warnings)
            self.facts = self.facts._replace(
                saturated=union(self.facts.saturated, frame.saturated),
                masked=union(self.facts.masked, frame.masked),
                bent_by=self.facts.bent_by or frame.facts.bent_by,
            )
            yield frame.pixels
        pass_on(self._warnings.summary(len(self._indices)))
        if self._align:
            farthest = max(math.hypot(*shift) for shift in self._shifts)
            note(f"the frames were moved by up to {farthest:.3g} px, onto frame {self._indices[0]}")

    def shifts(self) -> Table:
        (dx, dy), (across, down) = np.array(self._shifts).T, self.first.pitch or (None, None)
        right = Measure.length(dx, across, "how far the frame was moved to the right")
        return Table(frame=list(self._indices), dx=right, dy=Measure.length(dy, down, "how far it was moved down"))

    def _frame(self, index: int) -> Picture:
        first, leave_out = self.first, "choose other frames="
        try:
            frame = self._load(index)
        except Undecided:
            raise
        except ImprocError as error:
            raise ImprocError(f"frame {index}: {error}; or {leave_out}") from error
        if (str(frame), frame.dtype) != (str(first), first.dtype):
            differs = f"frame {index} differs from frame {self._indices[0]} in size or depth"
            raise ImprocError(f"frame={self._method} will not do: {differs}; give frame=N, or {leave_out}")
        if frame.pitch != first.pitch:
            warn("pitch", f"its pitch is not that of frame {self._indices[0]}, which the picture takes")
        if not self._align:
            return frame
        from improc.alignment.moving import aligned

        moved, found = aligned(self._unrounded(first), self._unrounded(frame), f"frame {index}")
        self._shifts.append((found.dx, found.dy))
        return moved

    def _unrounded(self, frame: Picture) -> Picture:
        """A frame that is to be moved by part of a pixel becomes float, if the answer will be."""
        if not self._align or frame.is_float or self._method in ("max", "min"):
            return frame
        return frame.with_pixels(frame.pixels.astype(np.float32)).with_facts(frame.facts, saturated=frame.saturated)


def _folded(frames: Iterator[Array], how: np.ufunc, dtype: type | None = None) -> Array:
    held = np.array(next(frames), dtype)
    for frame in frames:
        how(held, frame, out=held)
    return held


def _deviation(frames: Iterator[Array], count: int) -> Array:
    """With n - 1, by Welford's (1962) updates."""
    mean = next(frames).astype(np.float64)
    squares = np.zeros_like(mean)
    for number, frame in enumerate(frames, 2):
        change = frame - mean
        mean += change / number
        squares += change * (frame - mean)
    deviation: Array = np.sqrt(squares / (count - 1))
    return deviation


def _median(frames: Iterator[Array], count: int) -> Array:
    from tempfile import TemporaryFile

    first = next(frames)
    median, step = np.empty(first.size), max(1, _MEDIAN_BYTES // (count * first.itemsize))
    try:
        with ExitStack() as stack:
            store: IO[bytes] = BytesIO() if step >= first.size else stack.enter_context(TemporaryFile())
            store.write(first.data)
            store.writelines(frame.data for frame in frames)
            for start in range(0, first.size, step):
                piece = np.empty((min(step, first.size - start), count), first.dtype)
                for number in range(count):
                    store.seek(number * first.nbytes + start * first.itemsize)
                    piece[:, number] = np.frombuffer(store.read(len(piece) * first.itemsize), first.dtype)
                piece.sort()  # quicker than a partition, and it puts any NaN last
                middle = (piece[:, (count - 1) // 2].astype(np.float64) + piece[:, count // 2]) / 2
                median[start : start + step] = np.where(np.isnan(piece[:, -1]), np.nan, middle)
    except OSError as error:
        advice = "give fewer frames=, or set TMPDIR to a folder with room"
        raise ImprocError(f"the frames cannot be held for their median: {error.strerror or error}; {advice}") from error
    return median.reshape(first.shape)


_METHODS: dict[str, Callable[[Iterator[Array], int], Array]] = {
    "mean": lambda frames, count: _folded(frames, np.add, np.float64) / count,
    "sum": lambda frames, _: _folded(frames, np.add, np.float64),
    "max": lambda frames, _: _folded(frames, np.maximum),
    "min": lambda frames, _: _folded(frames, np.minimum),
    "std": _deviation,
    "median": _median,
}
