"""How many bits a byte it takes to code data under each format. The right format takes the fewest.

This is the principle of minimum description length (Rissanen, 1978). As in LOCO-I (Weinberger, Seroussi and Sapiro,
2000), a pixel is predicted from its neighbours, and the error is coded as Laplace noise.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from improc.files.raw.packings import DISTINCT_FORMATS, PACKINGS, Words
from improc.values.picture import Array

# In bits a byte. Formats that can mimic a commoner one must win clearly.
_HANDICAPS = {"yuyv": 0.15, "uyvy": 0.15, "rgb24": 0.2, "rgbx": 0.25, "nibble": 0.3}
_HANDICAPS |= dict.fromkeys(("i16le", "i16be", "i32le", "i32be"), 0.3)
_CHUNK_BYTES = 120  # a whole number of groups in every format
_CHUNKS = 300
_MOSAIC_HANDICAP = 0.1  # bits a pixel, for predicting from the next but one
_MOSAIC_RATIO = 1.05
# A chunk tells phases apart if their costs differ by the first, and favours any within the second of its best.
_TELLING_BITS, _FAVOURED_BITS = 0.3, 0.2
_STEADY_SHARE = 0.72  # of the telling chunks, to favour one phase
# The cost of letting the phase change. Padding often breaks the step of packed groups, but seldom that of words.
_FREE_PACKED, _FREE_WORDS = 0.05, 0.3
# Counts are often shifted or scaled up to fill a byte or a word, and then this share of them are multiples of a step.
_STEPS, _ON_STEP = {1: (255, 17), 2: (257, 256, 64, 16, 4)}, 0.85
_ON_STEP_256 = 0.97  # stricter, since any zero byte passes for it
_DOUBLED_BYTE_COST = 0.15  # a step of 257 is also what smooth 8-bit pixels look like in pairs
_HIGHEST_COUNT, _HUGE_COUNT_COST = 2**27, 0.6  # no camera or sum of frames reaches it
_SMALLEST_FLOAT, _LARGEST_FLOAT, _WILD_FLOAT_COST = 1e-25, 1e15, 12  # beyond these, bytes were not meant as floats
_NEUTRAL_CHROMA, _CHROMA_REACH = 128, 35  # the mean chroma of a real scene stays this near to grey


class Reading(NamedTuple):
    """A format, its cost, and the place modulo its group at which groups start: None if that changes with the row."""

    cost: float
    format: str
    phase: int | None


def readings(data: Array, start: int, formats: Iterable[str] = DISTINCT_FORMATS) -> list[Reading]:
    """FORMATS, best first, judged along short runs of DATA, which lies at START in the file."""
    if data.size < _CHUNK_BYTES + 8:
        return [Reading(8, format, 0) for format in formats]
    chunks = _varied_chunks(data)
    found = []
    for format in formats:
        packing = PACKINGS[format]
        width = _CHUNK_BYTES // packing.size * packing.pixels
        costs = np.array([_cost(chunks[:, phase:], format, width, stacked=False) for phase in range(packing.size)])
        best, least = int(costs.mean(axis=1).argmin()), costs.min(axis=0)
        telling = np.ptp(costs, axis=0) > _TELLING_BITS
        steady = (
            telling.sum() < 0.1 * len(chunks) or (costs[best] <= least + _FAVOURED_BITS)[telling].mean() > _STEADY_SHARE
        )
        free = least.mean() + (_FREE_PACKED if packing.pixels > 1 else _FREE_WORDS)
        if steady or free >= costs[best].mean():
            found.append(Reading(float(costs[best].mean()), format, (start + best) % packing.size))
        else:
            found.append(Reading(float(free), format, None))
    return sorted(found, key=lambda reading: round(reading.cost, 2))


def cost_of_rows(rows: Array, format: str, width: int) -> float:
    """For ROWS of bytes that lie one below the other."""
    return float(_cost(rows, format, width, stacked=True).mean())


def brightness(data: Array, start: int, reading: Reading) -> Array:
    """DATA as one long row of pixels, the first of which begins within a group of START."""
    size = PACKINGS[reading.format].size
    if reading.phase is not None or data.size < 9 * size:
        return grey(data[None, ((reading.phase or 0) - start) % size :], reading.format).ravel()
    return _smoothest(sliding_window_view(data, 9 * size - 1)[:: 8 * size], reading.format).ravel()


def levels_at(data: Array, places: Array, reading: Reading) -> Array:
    """The typical level of the few pixels at each of PLACES in DATA."""
    size = PACKINGS[reading.format].size
    chunks = sliding_window_view(data, 5 * size - 1)
    places = np.minimum(places, len(chunks) - size)
    if reading.phase is None:
        pixels = _smoothest(chunks[places], reading.format)
    else:
        pixels = grey(chunks[places + (reading.phase - places) % size], reading.format)
    levels: Array = np.sort(pixels, axis=1)[:, 1:-1].mean(axis=1)
    return levels


def grey(rows: Array, format: str) -> Array:
    """ROWS of bytes as finite float32 pixels."""
    packing = PACKINGS[format]
    values = packing.unpack(rows, rows.shape[1] // packing.size * packing.pixels)
    if values.dtype.kind == "f":
        values = np.where(np.abs(values) < _LARGEST_FLOAT, values, 0)
    return np.asarray(values[..., 1] if values.ndim == 3 else values, np.float32)


def is_signed(data: Array, format: str) -> bool:
    """Whether the 16-bit words in DATA are signed: some lie just below 65536, at many levels, and none a bit lower."""
    words = grey(data[None], format).ravel()
    top = words[words >= 0xF000]
    return bool(np.unique(top).size > 4 and top.size > 20 * np.count_nonzero((words >= 0xA000) & (words < 0xF000)))


def is_mosaic(pixels: Array) -> bool:
    """Whether a pixel is more like the next but one than like the next."""
    steps = (np.abs(pixels[..., lag:] - pixels[..., :-lag]) for lag in (1, 2))
    next_one, next_but_one = (np.sqrt(step).sum() for step in steps)
    return bool(next_one > _MOSAIC_RATIO * next_but_one)


def _varied_chunks(data: Array) -> Array:
    """Runs of bytes from all over DATA, without the blank ones."""
    every = sliding_window_view(data, _CHUNK_BYTES + 8)[::_CHUNK_BYTES]
    chunks = every[np.linspace(0, len(every) - 1, min(len(every), 30 * _CHUNKS)).astype(int)]
    changes = np.count_nonzero(chunks[:, :60] != chunks[:, 60:120], axis=1)
    chunks = chunks[changes >= min(6, changes.max())]
    return np.asarray(chunks[np.linspace(0, len(chunks) - 1, min(len(chunks), _CHUNKS)).astype(int)])


def _smoothest(chunks: Array, format: str) -> Array:
    """The pixels in each of CHUNKS, starting from whichever byte of a group makes them smoothest."""
    size = PACKINGS[format].size
    tries = np.array([grey(chunks[:, phase : chunks.shape[1] - size + 1 + phase], format) for phase in range(size)])
    roughness = np.abs(tries[..., 2:] - tries[..., :-2]).sum(axis=2) + np.abs(np.diff(tries)).sum(axis=2)
    if format[0] == "f":  # out of step, floats come out tiny as often as huge
        roughness = (roughness + 1e-37) / (np.abs(tries).min(axis=2) + 1e-37)
    best: Array = tries[roughness.argmin(axis=0), np.arange(len(chunks))]
    return best


def _cost(data: Array, format: str, width: int, *, stacked: bool) -> Array:
    """Bits a byte for each row of DATA. Rows that are STACKED lie one below the other, and help to predict."""
    packing = PACKINGS[format]
    values, pixel_bytes = packing.unpack(data, width), packing.size / packing.pixels

    def bits(plane: Array, across: int = 1, down: int = 1, step: Array | float = 1) -> Array:
        return _bits(plane, across, down * stacked, step, max(6, int(30 / pixel_bytes)))

    if isinstance(packing, Words) and packing.slots > 1:
        slots = np.moveaxis(data[:, : width * packing.size].reshape(len(data), width, -1).astype(np.float32), 2, 0)
        if values.ndim == 3:
            total = sum(map(bits, (slots[0] - slots[1], slots[2] - slots[1], *slots[3:])), bits(slots[1]))
        else:
            luma, chroma = slots if format == "yuyv" else slots[::-1]
            tinted, neutral = abs(chroma.mean() - _NEUTRAL_CHROMA) > _CHROMA_REACH, np.mean(chroma == _NEUTRAL_CHROMA)
            total = bits(luma) + bits(chroma, 2) + 8 * tinted - (neutral > 0.8)
        penalty = np.zeros(len(data))
    else:
        plane, step, penalty = _float_plane(values) if values.dtype.kind == "f" else _count_plane(values, packing.white)
        total = bits(plane, step=step)
        if (
            format != "nibble"
            and width > 4
            and (mosaic := bits(plane, 2, 2, step) + _MOSAIC_HANDICAP).mean() < total.mean()
        ):
            total = mosaic
        if format == "mono10packed":  # it leaves four bits of the middle byte clear
            penalty = 8 * (data[:, 1 : width // 2 * 3 : 3] & 0xCC > 0).mean(axis=1)
    cost: Array = np.minimum(total / pixel_bytes, 8) + (penalty.mean() if stacked else penalty)
    return cost + _HANDICAPS.get(format, 0)


def _count_plane(values: Array, white: int | None) -> tuple[Array, Array | float, Array]:
    """VALUES as floats, the step between their levels, and each row's further cost for being unlike a camera's."""
    plane = values.astype(np.float32 if values.itemsize <= 2 else np.float64)
    varied = values[:, 1:][values[:, 1:] != values[:, :-1]]
    varied = varied[:: varied.size // 3000 + 1].astype(np.int64)
    steps = _STEPS.get(values.itemsize, ()) if varied.size > 20 else ()
    if white == 1023:  # with a step, its two low bits would hide every fifth byte of a dark 8-bit picture
        steps = ()
    step = next(
        (step for step in steps if (varied % step == 0).mean() > (_ON_STEP_256 if step == 256 else _ON_STEP)), 1
    )
    huge = (np.abs(plane) > _HIGHEST_COUNT).mean(axis=1)
    return plane, step, _HUGE_COUNT_COST * huge + _DOUBLED_BYTE_COST * (step == 257)


def _float_plane(values: Array) -> tuple[Array, Array | float, Array]:
    sane = (np.abs(values) < _LARGEST_FLOAT) & ((np.abs(values) > _SMALLEST_FLOAT) | (values == 0))
    plane = np.where(sane, values, 0).astype(np.float64)
    grid = next((2.0**-power for power in (0, 2, 4, 8, 16) if (plane * 2**power % 1 == 0).mean() > 0.97), 1e-30)
    return (
        plane,
        np.maximum(np.abs(plane) * 0.7 * np.finfo(values.dtype).eps, grid),
        _WILD_FLOAT_COST * (1 - sane.mean(axis=1)),
    )


def _bits(plane: Array, across: int, down: int, step: Array | float, block: int) -> Array:
    """Bits a pixel to code what its neighbours do not predict, as Laplace noise whose width holds for a BLOCK."""
    errors = plane[:, across:] - plane[:, :-across]
    if isinstance(step, np.ndarray):
        step = np.maximum(step[:, across:], step[:, :-across])[2 * (down > 0 and len(plane) > 2) :]
    # The mean of the neighbours suits noise, and carrying on their slope suits smooth pictures.
    if down and len(plane) > 2:
        level = (errors[2:] + plane[2:, across:] - plane[2 - down : -down, across:]) / 2
        slope = errors[2:] - errors[2 - down : -down]
    else:
        level, slope = errors, errors.copy()
        slope[:, across:] -= errors[:, :-across]
    starts = np.linspace(0, level.shape[1], max(1, round(level.shape[1] / block)) + 1).astype(int)
    widths = (
        np.add.reduceat(np.abs(errors / step), starts[:-1], axis=1) / np.diff(starts) for errors in (level, slope)
    )
    bits: Array = np.minimum(*(np.log2(1 + 2 * np.e * width).mean(axis=1) for width in widths))
    return bits
