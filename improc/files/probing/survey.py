"""What the content of a dump shows, from a bounded part of it."""

import math
from functools import cached_property
from typing import BinaryIO

import numpy as np

from improc.files.contents.open_file import read_exactly
from improc.files.probing import borders, coding, ends, periods
from improc.files.raw.packings import PACKINGS
from improc.kernels.peaks import hann
from improc.values.picture import Array

HEAD_BYTES = 40 * 2**20
_WINDOW_BYTES = 3 * 2**18
_END_BYTES = 2**18  # searched for a header or a trailer
_SKETCH_ROWS, _SKETCH_COLUMNS = 9000, 16
_USUAL_HEADER_BYTES = 8192  # most headers and trailers lie within this, so the format is judged further in
_FLATTEST_FRAME = 12  # width over height; a shorter period is a pattern within the picture
_MATCH_STRENGTH = 5  # standard deviations, for the fine detail of one frame found in the next
_TALL = 1.5  # height over width, beyond which a picture may be several frames
# A row longer than either, in pixels or in sides of a square of the file's size, may be a whole small frame.
_LONG_ROW, _LONG_ROW_IN_SIDES = 6000, 3
_GOLDEN_SECTION = (math.sqrt(5) - 1) / 2


class Survey:
    """Lengths and places are in bytes. The properties mean something only if `has_rows`."""

    def __init__(self, stream: BinaryIO, size: int) -> None:
        self.stream, self.size = stream, size
        self.head = read_exactly(stream, 0, min(size, HEAD_BYTES))
        self._margin = min(size // 16, _USUAL_HEADER_BYTES)
        self.readings = coding.readings(self.head[self._margin : self.head.size - self._margin], self._margin)
        self.row, self.reading, self.busiest = self._find_rows(self.readings[0])
        packing = PACKINGS[self.reading.format]
        self.group, self.pixel_bytes = packing.size, packing.size / packing.pixels
        self.row_bytes = self.row.length * self.pixel_bytes
        self.has_rows = self.row.strength > periods.SIGNIFICANT and self.row.length >= 4

    @cached_property
    def header(self) -> int:
        """About where the first pixel is."""
        return self.empty_header or ends.foreign_start(self.head[:_END_BYTES], self.group, round(self.row_bytes))

    @cached_property
    def trailer(self) -> int:
        """About how many bytes follow the last pixel."""
        return self.empty_trailer or ends.foreign_start(self._backwards, self.group, round(self.row_bytes))

    @cached_property
    def empty_header(self) -> int:
        """Where a header of mostly zeros ends, or 0. The first pixel's own zero bytes count as header."""
        return ends.empty_start(self.head[:_END_BYTES], round(self.row_bytes))

    @cached_property
    def empty_trailer(self) -> int:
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
        if rows < 16:
            return None
        places = self.header + (np.arange(rows * _SKETCH_COLUMNS) * row / _SKETCH_COLUMNS).astype(np.intp)
        overall = next(each for each in self.readings if each.format == self.reading.format)
        period = periods.frame_period(coding.levels_at(self.head, places, overall).reshape(rows, -1))
        if not period or period < self.row.length / _FLATTEST_FRAME:
            return None
        frames = (self.size - self.header) / (period * row)
        whole = abs(frames - round(frames)) < frames * (1 / period + 0.01)
        return period * row if whole and frames > 1.5 else None

    @cached_property
    def exact_frame_bytes(self) -> int | None:
        """The same to the byte, where fine detail stays put from one frame to the next."""
        if not self.frame_bytes or self.frame_reading.phase is None:
            return None
        period, reach = round(self.frame_bytes), round(3 * self.row_bytes)
        length = min(period - 2 * reach, 2**17)
        start = self.header + max(0, min(self.busiest_in_frame - length // 2, period - length - reach))
        start += (self.frame_reading.phase - start) % self.group
        piece, matches = coding.brightness(self.head[start : start + length], start, self.frame_reading), []
        # After a gap, the next frame may start at any place in a group.
        for lag in range(period - reach, period - reach + self.group):
            within = coding.grey(self.head[None, start + lag : start + lag + length + 2 * reach], self.reading.format)
            match = periods.best_match(piece, within[0])
            matches.append((match.strength, round(lag + match.length * self.pixel_bytes)))
        strength, lag = max(matches)
        return lag if strength > _MATCH_STRENGTH else None

    @cached_property
    def first_frame(self) -> Array:
        """It starts at `header`."""
        return self.head[self.header :][: round(self.frame_bytes or self.size - self.header - self.trailer)]

    @property
    def busiest_in_frame(self) -> int:
        return max(0, self.busiest - self.header) % self.first_frame.size

    @cached_property
    def frame_reading(self) -> coding.Reading:
        """The reading within the first frame, where no gap disturbs its phase."""
        return coding.readings(self.first_frame, self.header, [self.reading.format])[0]

    @cached_property
    def padding(self) -> borders.Padding | None:
        reach = 3 * self.group + 2
        strides = range(max(8, round(self.row_bytes) - reach), round(self.row_bytes) + reach + 1)
        if strides.stop > self.first_frame.size // 8:
            return None
        found = borders.find_padding(self.first_frame, strides, self.group)
        if not found and self.first_frame.size > _TALL * self.row.length * self.row_bytes:
            # So tall a picture may be several frames, with gaps that move the padding along.
            top = self.first_frame[: round(max(24, self.row.length / 3) * self.row_bytes)]
            found = (
                borders.find_padding(top, strides[2 * self.group + 2 : -2 * self.group - 2], self.group)
                if top.size > 12 * strides.stop
                else None
            )
        if found:
            return found._replace(end=(found.end + self.header) % found.stride)
        if self.frame_reading.phase is not None:
            return None
        # Groups start afresh in each row, so there is padding, though none shows.
        aligned = [stride for stride in borders.aligned_strides(self.first_frame, strides) if stride % self.group]
        return borders.Padding(min(aligned, key=lambda each: abs(each - self.row_bytes)), 0, 0) if aligned else None

    def seams(self, width: int) -> tuple[Array, int]:
        """The strength of the seam at each column for rows of WIDTH pixels, and the place of column 0."""
        origin = self.header + ((self.frame_reading.phase or 0) - self.header) % self.group
        return borders.seam_strengths(self._first_pixels, width, self._is_mosaic), origin

    @cached_property
    def _first_pixels(self) -> Array:
        return coding.brightness(self.first_frame[: 2**22], self.header, self.frame_reading)

    @cached_property
    def _is_mosaic(self) -> bool:
        return coding.is_mosaic(self._first_pixels[: 2**18])

    def _find_rows(self, overall: coding.Reading) -> tuple[periods.Period, coding.Reading, int]:
        """In the busiest part of the file."""
        busiest, format = _busiest_place(self.head, overall), overall.format
        start = max(self._margin, min(busiest - _WINDOW_BYTES // 2, self.head.size - self._margin - _WINDOW_BYTES))
        window = self.head[start : min(start + _WINDOW_BYTES, self.head.size - self._margin)]
        reading = coding.readings(window, start, [format])[0]
        pixels, cycle = coding.brightness(window, start, reading), PACKINGS[format].size if reading.phase is None else 1
        row = periods.row_period(pixels, mosaic := coding.is_mosaic(pixels), cycle)
        # Small frames of a still scene can resemble each other more than their rows do.
        if row.length > min(_LONG_ROW, _LONG_ROW_IN_SIDES * math.sqrt(self.size * pixels.size / max(window.size, 1))):
            shorter = periods.row_period(pixels, mosaic, cycle, int(row.length / 32))
            row = shorter if shorter.strength > 2 * periods.SIGNIFICANT and shorter.length**2 > row.length / 4 else row
        return row, reading, busiest


def _busiest_place(data: Array, reading: coding.Reading) -> int:
    """The middle of the stretch whose levels vary most: where the beam is, if there is only a beam."""
    blocks, samples = min(data.size // 2**13, 200), 300
    if blocks < 8:
        return data.size // 2
    # Evenly spaced samples could keep step with the rows, and never meet the beam.
    jitter = np.arange(blocks * samples) ** 2 * _GOLDEN_SECTION % 1
    places = ((np.arange(blocks * samples) + jitter) * data.size / (blocks * samples)).astype(np.intp)
    spreads = coding.levels_at(data, places, reading).reshape(blocks, samples).std(axis=1, dtype=np.float64)
    spreads[[0, -1]] = 0  # a header or a trailer
    reach = int(np.clip(blocks * _WINDOW_BYTES / data.size / 2, 3, blocks / 2))
    return int((np.convolve(spreads, hann(reach), "same").argmax() + 0.5) * data.size / blocks)
