"""A rectangle of character cells, and the text that paints it."""

import unicodedata
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Literal

import numpy as np

from improc.notices import printable
from improc.values.picture import Array

# Colours are 0xRRGGBB, or this for the terminal's own.
PLAIN = -1
ColourBits = Literal[0, 8, 24]
_CUBE = np.array([0, 95, 135, 175, 215, 255])


class Grid:
    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self.letters = np.full((height, width), " ", object)
        self.ink, self.paper = np.full((2, height, width), PLAIN, np.int32)

    @classmethod
    def of_text(cls, text: str, ink: int = PLAIN) -> "Grid":
        grid = cls(len(_cells(text)), 1)
        grid.write(0, 0, text, ink)
        return grid

    def write(self, x: int, y: int, text: str, ink: int = PLAIN) -> None:
        """What falls outside is left out."""
        for column, letter in enumerate(_cells(text), x):
            if 0 <= column < self.width and 0 <= y < self.height:
                self.letters[y, column], self.ink[y, column] = letter, ink

    def write_apart(self, x: int, y: int, text: str) -> None:
        """Write TEXT whole and clear of other text, moved in from the edge if need be, or not at all."""
        x = max(0, min(x, self.width - len(text)))
        if len(text) <= self.width and (self.letters[y, max(x - 1, 0) : x + len(text) + 1] == " ").all():
            self.write(x, y, text)

    def paste(self, x: int, y: int, other: "Grid") -> None:
        place = np.s_[y : y + other.height, x : x + other.width]
        for mine, theirs in ((self.letters, other.letters), (self.ink, other.ink), (self.paper, other.paper)):
            height, width = mine[place].shape
            mine[place] = theirs[:height, :width]

    def runs(self, bits: ColourBits = 24) -> Iterator[list[tuple[str, int, int]]]:
        """Each row as pieces of one colouring: text, ink and paper. With 8 bits, colours are xterm's numbers."""
        colours = np.array([self.ink, self.paper])
        colours = colours if bits == 24 else _nearest_of_256(colours) if bits else np.full_like(colours, PLAIN)
        for letters, ink, paper in zip(self.letters, *colours, strict=True):
            end = int(np.flatnonzero((letters != " ") | (paper != PLAIN)).max(initial=-1)) + 1
            changes = np.flatnonzero(np.diff(ink[:end]) | np.diff(paper[:end])) + 1
            spans = pairwise([0, *changes, end] if end else [])
            yield [("".join(letters[start:stop]), int(ink[start]), int(paper[start])) for start, stop in spans]

    def text(self, bits: ColourBits = 0) -> str:
        lines = []
        for runs in self.runs(bits):
            if all(ink == paper == PLAIN for _, ink, paper in runs):
                lines.append("".join(text for text, _, _ in runs))
            else:
                codes = (f"\x1b[{_code(3, ink, bits)}m\x1b[{_code(4, paper, bits)}m{text}" for text, ink, paper in runs)
                lines.append("".join(codes) + "\x1b[0m")
        return "".join(f"{line}\n" for line in lines)


def stacked(grids: Sequence[Grid]) -> Grid:
    whole, top = Grid(max((grid.width for grid in grids), default=0), sum(grid.height for grid in grids)), 0
    for grid in grids:
        whole.paste(0, top, grid)
        top += grid.height
    return whole


def beside(grids: Sequence[Grid], gap: int = 0) -> Grid:
    whole, left = Grid(sum(grid.width + gap for grid in grids) - gap, max(grid.height for grid in grids)), 0
    for grid in grids:
        whole.paste(left, 0, grid)
        left += grid.width + gap
    return whole


def flowed(grids: Sequence[Grid], width: int, gap: int = 2) -> Grid:
    """GRIDS side by side like words, on as many lines as they need."""
    lines: list[Grid] = []
    for grid in grids:
        if lines and lines[-1].width + gap + grid.width <= width:
            lines[-1] = beside([lines[-1], grid], gap)
        else:
            lines.append(grid)
    return stacked(lines)


def packed(rgb: Array) -> Array:
    colours: Array = rgb.astype(np.int32) @ np.array([1 << 16, 1 << 8, 1], np.int32)
    return colours


def _cells(text: str) -> list[str]:
    """A wide letter takes a second, empty cell, and an accent shares its letter's."""
    cells: list[str] = []
    for letter in printable(text):
        if cells and unicodedata.combining(letter):
            cells[-1] += letter
        else:
            cells += [letter, ""] if unicodedata.east_asian_width(letter) in "WF" else [letter]
    return cells


def _code(layer: int, colour: int, bits: ColourBits) -> str:
    if colour == PLAIN:
        return f"{layer}9"
    return f"{layer}8;5;{colour}" if bits == 8 else f"{layer}8;2;{colour >> 16};{colour >> 8 & 255};{colour & 255}"


def _nearest_of_256(colours: Array) -> Array:
    """The nearer of xterm's colour cube and its ramp of greys."""
    rgb = colours[..., None] >> np.array([16, 8, 0]) & 255
    corner = np.abs(rgb[..., None] - _CUBE).argmin(axis=-1)
    grey = ((rgb.mean(axis=-1) - 8) / 10).round().clip(0, 23).astype(int)
    greyer = ((rgb - (8 + 10 * grey[..., None])) ** 2).sum(axis=-1) < ((rgb - _CUBE[corner]) ** 2).sum(axis=-1)
    return np.where(colours == PLAIN, PLAIN, np.where(greyer, 232 + grey, 16 + corner @ np.array([36, 6, 1])))
