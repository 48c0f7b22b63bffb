"""How many bits a byte it takes to code data under each format. The right format takes the fewest.

This is the principle of minimum description length (Rissanen, 1978). As in LOCO-I (Weinberger, Seroussi and Sapiro,
2000), a pixel is predicted from its neighbours, and the error is coded as Laplace noise.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from improc.files.raw.packings import COMMON_GROUP, DISTINCT_FORMATS, PACKINGS, Words
from improc.values.picture import Array

# Costs are in bits a byte. These formats can mimic a commoner one, and so must win clearly.
_MIMICS = ("yuyv", "uyvy", "rgb24", "rgbx", "nibble", "i16le", "i16be", "i32le", "i32be")
_CLEARLY = 0.25
_CHUNKS = 300  # that are coded; more change the cost by far less than that
_MOSAIC_RATIO = 1.05  # noise alone gives 1, within a per cent or two
_FREE_PACKED = 0.05  # for letting the phase change; padding often breaks the step of packed groups, but not of words
# Counts are often scaled or shifted up to fill a byte or a word, and then this share are multiples of a step.
_STEPS, _ON_STEP = {1: (255, 17), 2: (257, 256, 64, 16, 4)}, 0.97
_HIGHEST_COUNT = 2**27  # no camera or sum of frames reaches it
_SMALLEST_FLOAT, _LARGEST_FLOAT = 1e-25, 1e15  # beyond these, bytes were not meant as floats
_CHROMA_REACH = 35  # the mean chroma of a real scene stays this near to that of grey, 128


class Reading(NamedTuple):
    """A format, its cost, and the place modulo its group at which groups start: None if that changes with the row."""

    cost: float
    format: str
    phase: int | None


def readings(data: Array, start: int, formats: Iterable[str] = DISTINCT_FORMATS) -> list[Reading]:
    """FORMATS, best first, judged along short runs of DATA, which lies at START in the file."""
    if data.size < COMMON_GROUP + 8:
        return [Reading(8, format, 0) for format in formats]
    chunks = _varied_chunks(data)
    found = []
    for format in formats:
        packing = PACKINGS[format]
        width = COMMON_GROUP // packing.size * packing.pixels
        costs = np.array([_cost(chunks[:, phase:], format, width, stacked=False) for phase in range(packing.size)])
        phase = int(costs.mean(axis=1).argmin())
        steady = float(costs[phase].mean())
        free = float(costs.min(axis=0).mean()) + (_FREE_PACKED if packing.pixels > 1 else _CLEARLY)
        found.append(
            Reading(free, format, None) if free < steady else Reading(steady, format, (start + phase) % packing.size)
        )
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
    every = sliding_window_view(data, COMMON_GROUP + 8)[::COMMON_GROUP]
    chunks = every[np.linspace(0, len(every) - 1, min(len(every), 30 * _CHUNKS)).astype(int)]
    changes = np.count_nonzero(chunks[:, : COMMON_GROUP // 2] != chunks[:, COMMON_GROUP // 2 : COMMON_GROUP], axis=1)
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
    block = max(6, int(30 / pixel_bytes))

    def bits(plane: Array, across: int = 1, down: int = 1, step: Array | float = 1) -> Array:
        return _bits(plane, across, down if stacked else 0, step, block)

    penalty = np.zeros(len(data))
    if isinstance(packing, Words) and packing.slots > 1:
        slots = np.moveaxis(data[:, : width * packing.size].reshape(len(data), width, -1).astype(np.float32), 2, 0)
        if values.ndim == 3:  # green, and how the others differ from it
            total = sum(map(bits, (slots[0] - slots[1], slots[2] - slots[1], *slots[3:])), bits(slots[1]))
        else:
            luma, chroma = slots if format == "yuyv" else slots[::-1]
            total = bits(luma) + bits(chroma, 2)
            if abs(chroma.mean() - 128) > _CHROMA_REACH:
                total += 8
            elif np.mean(chroma == 128) > 0.8:  # grey video, which is hard to take for anything else
                total -= 1
    else:
        plane, step, penalty = _float_plane(values) if values.dtype.kind == "f" else _count_plane(values, packing.white)
        total = bits(plane, step=step)
        if format != "nibble" and width > 4:
            as_mosaic = bits(plane, 2, 2, step) + _CLEARLY / 2
            total = min(total, as_mosaic, key=np.mean)
        if format == "mono10packed":  # it leaves four bits of the middle byte clear
            penalty = 8 * (data[:, 1 : width // 2 * 3 : 3] & 0xCC > 0).mean(axis=1)
    cost: Array = np.minimum(total / pixel_bytes, 8) + (penalty.mean() if stacked else penalty)
    return cost + _CLEARLY if format in _MIMICS else cost


def _count_plane(values: Array, white: int | None) -> tuple[Array, Array | float, Array]:
    """VALUES as floats, the step between their levels, and each row's further cost for being unlike a camera's."""
    plane = values.astype(np.float32 if values.itemsize <= 2 else np.float64)
    penalty = 2 * _CLEARLY * (np.abs(plane) > _HIGHEST_COUNT).mean(axis=1)
    # With a step, the two low bits of a 10-bit format would hide every fifth byte of a dark 8-bit picture.
    if values.itemsize not in _STEPS or white == 1023:
        return plane, 1, penalty
    varied = values[:, 1:][values[:, 1:] != values[:, :-1]]
    varied = varied[:: varied.size // 3000 + 1].astype(np.int64)
    steps = _STEPS[values.itemsize] if varied.size > 20 else ()
    step = next((step for step in steps if (varied % step == 0).mean() > _ON_STEP), 1)
    # A step of 257 is also what smooth 8-bit pixels look like in pairs.
    return plane, step, penalty + _CLEARLY / 2 if step == 257 else penalty


def _float_plane(values: Array) -> tuple[Array, Array | float, Array]:
    """The same for floats, whose step is their last bit unless they are counts or their means. Wild ones cost."""
    sane = (np.abs(values) < _LARGEST_FLOAT) & ((np.abs(values) > _SMALLEST_FLOAT) | (values == 0))
    plane = np.where(sane, values, 0).astype(np.float64)
    last_bit = float(np.finfo(values.dtype).eps) / 2**0.5  # as a share of the value, on average
    grids = (grid for grid in (1, 2**-2, 2**-4, 2**-8, 2**-16) if (plane / grid % 1 == 0).mean() > _ON_STEP)
    least_step = next(grids, _SMALLEST_FLOAT * last_bit)
    step = np.maximum(np.abs(plane) * last_bit, least_step)
    return plane, step, 12 * (1 - sane.mean(axis=1))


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
