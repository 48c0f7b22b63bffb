"""What the content of a dump shows, from a bounded part of it."""

import math
from functools import cached_property
from typing import BinaryIO

import numpy as np

from improc.files.contents.open_file import read_exactly
from improc.files.probing import borders, coding, ends, periods
from improc.files.probing.usual import FLATTEST
from improc.files.raw.packings import PACKINGS
from improc.kernels.peaks import hann
from improc.values.picture import Array

_HEAD_BYTES = 40 * 2**20  # two frames of a large camera; the time stops growing here
_WINDOW_BYTES = 3 * 2**18  # searched for rows: a hundred or more of any camera's
_END_BYTES = 2**18  # searched for a header or a tail
_SKETCH_ROWS, _SKETCH_COLUMNS = 9000, 16  # searched for frames
_USUAL_HEADER_BYTES = 8192  # most headers and tails lie within this, so the format is judged further in


class Survey:
    """Lengths and places are in bytes. The properties mean something only if `has_rows`."""

    def __init__(self, stream: BinaryIO, size: int) -> None:
        self.stream, self.size = stream, size
        self.head = read_exactly(stream, 0, min(size, _HEAD_BYTES))
        self._margin = min(size // 16, _USUAL_HEADER_BYTES)
        self.readings = coding.readings(self.head[self._margin : self.head.size - self._margin], self._margin)
        self.row, self.reading, self.busiest = self._find_rows(self.readings[0])
        packing = PACKINGS[self.reading.format]
        self.group, self.pixel_bytes = packing.size, packing.size / packing.pixels
        self.row_bytes = self.row.length * self.pixel_bytes
        self.has_rows = self.row.strength > periods.SIGNIFICANT and self.row.length >= 4
        self.slack = 2 * self.group + 2  # how nearly the ends of a header and a tail are known

    @cached_property
    def header(self) -> int:
        """About where the first pixel is."""
        return self.empty_header or ends.foreign_start(self.head[:_END_BYTES], self.group, round(self.row_bytes))

    @cached_property
    def tail(self) -> int:
        """About how many bytes follow the last pixel."""
        return self.empty_tail or ends.foreign_start(self._backwards, self.group, round(self.row_bytes))

    @cached_property
    def empty_header(self) -> int:
        """Where a header of mostly zeros ends, or 0. The first pixel's own zero bytes count as header."""
        return ends.empty_start(self.head[:_END_BYTES], round(self.row_bytes))

    @cached_property
    def empty_tail(self) -> int:
        return ends.empty_start(self._backwards, round(self.row_bytes))

    @cached_property
    def _backwards(self) -> Array:
        start = max(self.header, self.size - _END_BYTES)
        return read_exactly(self.stream, start, self.size - start)[::-1]

    @cached_property
    def frame_bytes(self) -> float | None:
        """Roughly how far apart frames are, if the content starts over."""
        row = self.row_bytes if self.reading.phase is None else round(self.row.length) * self.pixel_bytes
        rows = min(int((self.head.size - self.header) / row), _SKETCH_ROWS)
        if rows < 2 * periods.FEWEST_ROWS:
            return None
        places = self.header + (np.arange(rows * _SKETCH_COLUMNS) * row / _SKETCH_COLUMNS).astype(np.intp)
        period = periods.frame_period(coding.levels_at(self.head, places, self.readings[0]).reshape(rows, -1))
        if not period or period < self.row.length / FLATTEST:
            return None
        # The file must hold a whole number of them, as nearly as a period that is one row off allows.
        frames = (self.size - self.header) / (period * row)
        return period * row if frames > 1.5 and abs(frames - round(frames)) < frames * (1 / period + 0.01) else None

    @cached_property
    def first_frame(self) -> Array:
        """It starts at `header`."""
        return self.head[self.header :][: round(self.frame_bytes or self.size - self.header - self.tail)]

    @property
    def busiest_in_frame(self) -> int:
        return max(0, self.busiest - self.header) % self.first_frame.size

    @cached_property
    def padding(self) -> borders.Padding | None:
        reach = 3 * self.group + 2
        strides = range(max(8, round(self.row_bytes) - reach), round(self.row_bytes) + reach + 1)
        if strides.stop > self.first_frame.size // periods.FEWEST_ROWS:
            return None
        found = borders.find_padding(self.first_frame, strides, self.group)
        if not found and self.first_frame.size > 1.5 * self.row.length * self.row_bytes:
            # So tall a picture may be several frames, with gaps that move the padding along.
            top = self.first_frame[: round(max(3 * periods.FEWEST_ROWS, self.row.length / 3) * self.row_bytes)]
            found = borders.find_padding(top, strides[reach - self.group : self.group - reach], self.group)
        if found:
            return found._replace(end=(found.end + self.header) % found.stride)
        if self._first_pixels[0] is not None:
            return None
        # Groups start afresh in each row, so there is padding, though too little to show.
        aligned = [stride for stride in borders.aligned_strides(self.first_frame, strides) if stride % self.group]
        return borders.Padding(min(aligned, key=lambda each: abs(each - self.row_bytes)), 0, 0) if aligned else None

    def seams(self, width: int) -> tuple[Array, int]:
        """The strength of the seam at each column for rows of WIDTH pixels, and the place of column 0."""
        phase, pixels, mosaic = self._first_pixels
        return borders.seam_strengths(pixels, width, mosaic), self.header + ((phase or 0) - self.header) % self.group

    @cached_property
    def _first_pixels(self) -> tuple[int | None, Array, bool]:
        """The phase within the first frame, where no gap disturbs it; its pixels; and whether they are a mosaic."""
        reading = coding.readings(self.first_frame, self.header, [self.reading.format])[0]
        pixels = coding.brightness(self.first_frame[: 2**22], self.header, reading)
        return reading.phase, pixels, coding.is_mosaic(pixels[: 2**18])

    def _find_rows(self, overall: coding.Reading) -> tuple[periods.Period, coding.Reading, int]:
        """In the busiest part of the file."""
        busiest, format = _busiest_place(self.head, overall), overall.format
        start = max(self._margin, min(busiest - _WINDOW_BYTES // 2, self.head.size - self._margin - _WINDOW_BYTES))
        window = self.head[start : min(start + _WINDOW_BYTES, self.head.size - self._margin)]
        reading = coding.readings(window, start, [format])[0]
        pixels = coding.brightness(window, start, reading)
        mosaic, cycle = coding.is_mosaic(pixels), PACKINGS[format].size if reading.phase is None else 1
        row = periods.row_period(pixels, mosaic, cycle)
        # Small frames of a still scene can resemble each other more than their rows do, and pass for very long rows.
        all_pixels = self.size * pixels.size / max(window.size, 1)
        if row.length**2 > FLATTEST * all_pixels:
            shorter = periods.row_period(pixels, mosaic, cycle, int(row.length / 32))
            if shorter.strength > 2 * periods.SIGNIFICANT and shorter.length**2 > row.length / 4:
                row = shorter
        return row, reading, busiest


def _busiest_place(data: Array, reading: coding.Reading) -> int:
    """The middle of the stretch whose levels vary most: where the beam is, if there is only a beam."""
    blocks, samples = min(data.size // 2**13, 200), 300
    if blocks < 8:
        return data.size // 2
    # Evenly spaced samples could keep step with the rows, and never meet the beam. The golden section never does.
    numbers = np.arange(blocks * samples)
    jitter = numbers**2 * (math.sqrt(5) - 1) / 2 % 1
    places = ((numbers + jitter) * data.size / numbers.size).astype(np.intp)
    spreads = coding.levels_at(data, places, reading).reshape(blocks, samples).std(axis=1, dtype=np.float64)
    spreads[[0, -1]] = 0  # a header or a tail
    reach = int(np.clip(blocks * _WINDOW_BYTES / data.size / 2, 3, blocks / 2))
    return int((np.convolve(spreads, hann(reach), "same").argmax() + 0.5) * data.size / blocks)
