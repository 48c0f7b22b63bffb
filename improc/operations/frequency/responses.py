"""The gain wanted of a filter at each frequency from 0 to 0.5 cycles per pixel."""

import math
import re
from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from improc.notices import ImprocError, note
from improc.values.picture import Array

Pass = Literal["lowpass", "highpass", "bandpass"]
Shape = Literal["polynomial", "smooth", "butterworth", "table", "aperture"]

GREATEST_BOOST = 5


class Edge(NamedTuple):
    """A low-pass response that falls between two frequencies; a Butterworth one has them equal."""

    start: float
    stop: float
    power: float

    def gain(self, frequencies: Array, shape: Shape) -> Array:
        if shape == "butterworth":
            return np.asarray((1 + (frequencies / self.start) ** (2 * self.power)) ** -0.5)
        left: Array = ((self.stop - frequencies) / (self.stop - self.start)).clip(0, 1)
        if shape == "smooth":
            return np.asarray(np.where(left < 0.5, (2 * left) ** self.power / 2, 1 - (2 - 2 * left) ** self.power / 2))
        return np.asarray(left**self.power)


class Response(NamedTuple):
    """A pass band, a table, or the inverse of a table or of an aperture. A band multiplies any of the others."""

    kind: Pass | None
    edges: tuple[Edge, ...]
    shape: Shape
    floor: float
    table: Array | None
    aperture: float | None

    def __call__(self, frequencies: Array) -> Array:
        gains = np.ones_like(frequencies)
        if self.table is not None:
            gains = np.interp(frequencies, *self.table.T)
        if self.aperture:
            gains = np.sinc(frequencies * self.aperture)
        if self.shape == "aperture":
            gains = 1 / np.maximum(np.abs(gains), 1 / GREATEST_BOOST)
        if self.edges:
            low, *high = (edge.gain(frequencies, self.shape) for edge in self.edges)
            gains = gains * (high[0] - low if high else 1 - low if self.kind == "highpass" else low)
        return self.floor + (1 - self.floor) * gains

    @property
    def finest(self) -> float:
        """The narrowest range of frequencies over which the gain changes much."""
        widths = [edge.stop - edge.start or edge.start / edge.power for edge in self.edges]
        if self.table is not None:
            widths += (
                np.diff(self.table[:, 0]) * np.ptp(self.table[:, 1]) / np.abs(np.diff(self.table[:, 1]))
            ).tolist()
        return min([width for width in widths if width > 0] + [0.5 / (self.aperture or 1)])


def response(
    kind: Pass | None,
    band: tuple[float, ...] | None,
    power: tuple[float, ...],
    shape: Shape,
    floor: float,
    table: Path | None,
    aperture: float | None,
) -> Response:
    """What the arguments of `design` ask for."""
    if aperture and (table or shape not in ("aperture", "polynomial")):
        raise ImprocError(f"aperture= does not go with {'table=' if table else f'shape={shape}'}; give one of them")
    if shape == "table" and not table:
        raise ImprocError("table is missing; give a file of frequencies and gains")
    if aperture or (shape == "aperture" and not table):
        shape, aperture = "aperture", aperture or 1
    if band and not kind:
        raise ImprocError("kind is missing; give lowpass, highpass or bandpass with band=")
    if not band and not table and not aperture:
        raise ImprocError("band is missing; give a kind and its band, like lowpass band=0.15,0.25, or table=")
    edges = _edges(kind, band, power, shape) if kind and band else ()
    return Response(kind, edges, shape, floor, _read_gains(table) if table else None, aperture)


def _edges(kind: Pass, band: tuple[float, ...], power: tuple[float, ...], shape: Shape) -> tuple[Edge, ...]:
    count, typed = 2 if kind == "bandpass" else 1, ",".join(f"{each:g}" for each in band)
    if len(power) > count:
        raise ImprocError(f"a {kind} filter has one edge, so two powers will not do; give one")
    cutoffs = shape == "butterworth" and len(band) == count
    if len(band) != 2 * count and not cutoffs:
        like = ("0.1,0.3", "0.2") if shape == "butterworth" else ("0.05,0.1,0.25,0.3", "0.15,0.25")
        raise ImprocError(f"band={typed} will not do for a {shape} {kind} filter; give one like {like[count % 2]}")
    pairs = [(each, each) for each in band] if cutoffs else list(zip(band[::2], band[1::2], strict=True))
    rising = (
        all(low < high for low, high in pairwise((0, *band))) if cutoffs else all(low < high for low, high in pairs)
    )
    if not rising or list(band) != sorted(band):
        raise ImprocError(f"band={typed} will not do; give rising frequencies, with room for the gain to change")
    if shape == "butterworth" and not cutoffs:
        pairs = [((low + high) / 2,) * 2 for low, high in pairs]
        note(f"half power is at {' and '.join(f'{low:g}' for low, _ in pairs)} cycles per pixel")
    return tuple(Edge(low, high, each) for (low, high), each in zip(pairs, (*power, *power), strict=False))


def _read_gains(path: Path) -> Array:
    from improc.files.text.tables import read_table

    header, rows = read_table(path)
    named = [[at for at, name in enumerate(header) if re.search(word, name)] for word in ("freq", "gain|resp|mtf")]
    columns = [found[0] for found in named] if all(len(found) == 1 for found in named) else None
    for number, row in enumerate(rows, 1):
        cells = [row[at] for at in columns if at < len(row)] if columns else row
        if len(cells) != 2 or not all(isinstance(cell, float) and math.isfinite(cell) for cell in cells):
            raise ImprocError(
                f"row {number} of {path} is {','.join(map(str, row))[:60]}; give a frequency and its gain"
            )
        rows[number - 1] = cells
    if len(rows) < 2:
        raise ImprocError(f"{path} will not do as a response; give two or more rows, each a frequency and its gain")
    table = np.array(rows, np.float64)
    table = table[np.argsort(table[:, 0], kind="stable")]
    if not (np.all(np.abs(table[:, 1]) <= 1e6) and table[0, 0] >= 0 and table[-1, 0] <= 0.5):
        raise ImprocError(f"{path} will not do as a response; give frequencies from 0 to 0.5, and gains up to 1e6")
    if table[0, 0] > 0 or table[-1, 0] < 0.5:
        note(f"{path} runs from {table[0, 0]:g} to {table[-1, 0]:g} cycles per pixel; its end gains hold beyond")
    return table
