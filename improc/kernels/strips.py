"""Work on a picture in strips of rows: they fit the cache, keep temporaries small, and share out over the cores."""

import contextvars
import os
import threading
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import DTypeLike

from improc.notices import progress
from improc.values.picture import Array, Picture, store

T = TypeVar("T")

STRIP_PIXELS = 2**18


def reuse_memory() -> None:
    """For a process of improc's own; a program that imports the library keeps its allocator as it is.

    Once glibc has freed a block this large, it reuses smaller ones instead of asking the system for fresh pages for
    each strip's temporaries, which can cost more than the arithmetic. The block is never touched, so it costs nothing.
    """
    np.empty(30 * 2**20, np.uint8)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count() -> int:
    """The cores to use: IMPROC_THREADS, or all that this process may run on."""
    if (setting := os.environ.get("IMPROC_THREADS", "")).isdecimal():
        return max(1, int(setting))
    return min(16, core_count())


def registers(count: int, length: int, dtype: DTypeLike) -> list[Array]:
    """COUNT empty arrays of LENGTH. Each starts on a 64-byte boundary, where wide stores are fastest."""
    pitch = length * np.dtype(dtype).itemsize // 64 * 64 + 64
    block = np.empty(count * pitch + 64, np.uint8)
    start = -block.__array_interface__["data"][0] % 64
    return [np.frombuffer(block, dtype, length, start + index * pitch) for index in range(count)]


def over_strips(
    shape: tuple[int, ...], work: Callable[[slice], T], rows: int | None = None, threads: int | None = None
) -> list[T]:
    """Call WORK with each strip's rows, on several threads, and return the answers from the top down."""
    height, width = shape[:2]
    rows = rows or max(1, STRIP_PIXELS // width)
    strips = [slice(top, min(top + rows, height)) for top in range(0, height, rows)]
    waiting = list(enumerate(strips))[::-1]
    answers: dict[int, T] = {}
    failures: list[BaseException] = []

    def drain() -> None:
        try:
            while not failures:
                try:
                    index, strip = waiting.pop()
                except IndexError:
                    return
                answers[index] = work(strip)
                progress(len(answers) / len(strips))
        except BaseException as failure:  # Ctrl-C too: it stops the other threads at their next strip
            failures.append(failure)

    helpers = []
    for _ in range(min(threads or thread_count(), len(strips) // 2) - 1):
        helper = threading.Thread(target=contextvars.copy_context().run, args=(drain,), daemon=True)
        try:
            helper.start()
        except RuntimeError:  # no memory for another thread; the rest do the work
            break
        helpers.append(helper)
    drain()
    for helper in helpers:
        helper.join()
    if failures:
        raise failures[0]
    return [answers[index] for index in range(len(strips))]


def build(
    like: Picture, values: Callable[[slice], Array], shape: tuple[int, ...] | None = None, rows: int | None = None
) -> Picture:
    """A picture of the depth and pitch of LIKE from each strip's VALUES, rounded and clipped as its depth demands."""
    pixels = np.empty(shape or like.pixels.shape, like.pixels.dtype)
    clipped = over_strips(pixels.shape, lambda strip: store(pixels[strip], values(strip), like.white), rows)
    like.warn_clipped(sum(clipped))
    return like.with_pixels(pixels)
