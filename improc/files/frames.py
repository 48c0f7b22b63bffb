"""What every opened file is: a run of frames, each loaded on demand. And the way from those to one picture."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import BinaryIO, NamedTuple

import numpy as np

from improc.facts import Facts
from improc.notices import ImprocError, counted, note, progress, warn
from improc.picture import NO_FACTS, Array, Picture, Pitch

CHANNELS = ("red", "green", "blue")


class Frames(NamedTuple):
    """`load(index)` gives stored values, as [y, x] or [y, x, (red, green, blue)]. `white` is None if not stored."""

    total: int
    load: Callable[[int], Array]
    white: float | None = None
    pitch: Pitch | None = None
    facts: Facts = NO_FACTS


def picture_from(
    frames: Frames, frame: int | str, channel: str | None = None, bayer: str | None = None, bits: int | None = None
) -> Picture:
    """One of FRAMES, or their "mean", in grey."""

    def load(index: int) -> Array:
        values = frames.load(index)
        if bits and values.dtype.kind != "f":
            _check_bits(values, bits)
        return _binned(values, bayer, channel) if bayer else _grey(values, channel)

    if isinstance(frame, int) and frame >= frames.total:
        holds = counted(frames.total, "frame")
        raise ImprocError(f"frame={frame} will not do; the file holds {holds}, so give 0 to {frames.total - 1} or mean")
    values = load(frame if isinstance(frame, int) else 0)
    white = 2**bits - 1 if bits else frames.white
    if white and not bits and _is_counts(values) and white < 256**values.itemsize - 1 and values.max() > white:
        warn("full-scale", f"counts reach {values.max()}, above the {white:g} that the file gives as its full scale")
        white = None
    white = white or _full_scale(values)
    if frame == "mean":
        values = _mean(values, load, frames.total)
    elif values.dtype.kind != "f" and not _is_counts(values):
        values = _as_float(values)
    pitch = frames.pitch and ((2 * frames.pitch[0], 2 * frames.pitch[1]) if bayer else frames.pitch)
    facts = frames.facts._replace(saturated=None, masked=None) if bayer else frames.facts
    return Picture.holding(values, white, pitch).with_facts(facts)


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


def _is_counts(values: Array) -> bool:
    return values.dtype.kind in "ub" and values.itemsize <= 2


def _full_scale(values: Array) -> float | None:
    if values.dtype.kind == "f":
        return None
    if values.itemsize <= 2:
        return 1 if values.dtype.kind == "b" else int(np.iinfo(values.dtype).max)
    # Wide words mostly hold 16-bit counts, or sums of them.
    high = int(values.max())
    return next(white for white in (65535, 2**32 - 1, high) if high <= white)


def _as_float(values: Array) -> Array:
    largest = max(-int(values.min()), int(values.max()))
    if largest > 2**53:
        warn("rounded", f"values reach {largest}, and a picture holds whole numbers exactly only up to 2^53")
    return values.astype(np.float32 if largest <= 2**24 else np.float64)


def _check_bits(values: Array, bits: int) -> None:
    if (high := int(values.max())) >= 2**bits:
        advice = f"give bits={high.bit_length()} or more, or leave it out"
        raise ImprocError(f"bits={bits} will not do: counts reach {high}, and they are never rescaled; {advice}")


def _mean(first: Array, load: Callable[[int], Array], count: int) -> Array:
    total = first.astype(np.float64)
    for index in range(1, count):
        progress(index / count)
        values = load(index)
        if values.shape != first.shape or values.dtype != first.dtype:
            raise ImprocError(f"frame=mean will not do: frame {index} differs from frame 0 in size or depth")
        total += values
    return (total / count).astype(np.result_type(first.dtype, np.float32))


def _grey(values: Array, channel: str | None) -> Array:
    if values.ndim == 2:
        if channel:
            warn("no-colour", f"channel={channel} had no effect, as the pixels are grey; a mosaic needs bayer= too")
        return values
    if channel:
        return values[..., CHANNELS.index(channel)]
    red, green, blue = np.moveaxis(values, 2, 0)
    if np.array_equal(red, green) and np.array_equal(red, blue):
        return np.ascontiguousarray(red)
    note("colour became luma, 0.299 R + 0.587 G + 0.114 B; channel=red, green or blue takes one colour")
    return _weighted([red, green, blue], [299, 587, 114])


def _binned(values: Array, order: str, channel: str | None) -> Array:
    height, width = values.shape[:2]
    if values.ndim != 2 or min(height, width) < 2:
        raise ImprocError(f"bayer={order} will not do; it needs a grey mosaic of at least 2x2 pixels")
    if height % 2 or width % 2:
        warn("odd-size", f"a mosaic of {width}x{height} ends in half a cell, which is left out")
    sites = [values[y : height // 2 * 2 : 2, x : width // 2 * 2 : 2] for y in (0, 1) for x in (0, 1)]
    chosen = [site for site, colour in zip(sites, order, strict=True) if not channel or colour == channel[0]]
    return _weighted(chosen, [1] * len(chosen))


def _weighted(planes: list[Array], weights: list[int]) -> Array:
    """The weighted mean. Counts keep their depth, rounded half up."""
    counts, whole = _is_counts(planes[0]), sum(weights)
    total = np.zeros(planes[0].shape, np.uint32 if counts else np.float64)
    for plane, weight in zip(planes, weights, strict=True):
        total += plane * total.dtype.type(weight)
    mean: Array = (total + whole // 2) // whole if counts else total / whole
    return mean.astype(planes[0].dtype if counts else np.result_type(planes[0].dtype, np.float32))
