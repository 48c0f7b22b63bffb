"""Graphs and pictures to look at, as plain values. `drawing` turns them into files and terminal output."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Series(NamedTuple):
    """Points that belong together. A NaN breaks a line."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    style: Literal["line", "dashed", "dots", "bars"] = "line"
    muted: bool = False  # grey, for what is there only to be compared with


def arrows(tails: ArrayLike, tips: ArrayLike, head: float) -> NDArray[Any]:
    """One broken line of points x + iy that draws them all. A head is HEAD long, or half its arrow."""
    tails, tips = np.atleast_1d(tails), np.atleast_1d(tips)
    back = np.minimum(head, abs(tails - tips) / 2) * np.exp(1j * np.angle(tails - tips))
    gap, splay = np.full(tips.shape, complex(np.nan, np.nan)), np.exp(1j * np.radians(25))
    return np.column_stack([tails, tips, gap, tips + back * splay, tips, tips + back / splay, gap]).ravel()


class Plot(NamedTuple):
    """Series on shared axes."""

    series: Sequence[Series]
    x_label: str
    y_label: str
    title: str = ""
    log_y: bool = False
    log_x: bool = False


class Image(NamedTuple):
    """An array shown as shades, with `marks` drawn over it in the units of its axes."""

    pixels: NDArray[Any]
    title: str = ""
    marks: Sequence[Series] = ()
    palette: str = "gray"
    levels: tuple[float, float] | None = None  # the values at the palette's ends; None fits them to the pixels
    level_label: str = "counts"
    log: bool = False
    pitch: tuple[float, float] | None = None  # micrometres; gives the scale bar and the true aspect
    extent: tuple[float, float, float, float] | None = None  # outer edges: left, right, bottom, top
    x_label: str = "x (px)"
    y_label: str = "y (px)"
    saturated: NDArray[Any] | None = None  # which pixels get a colour of their own
    masked: NDArray[Any] | None = None  # which pixels are hatched
    wedge: bool = False  # a strip of equal steps from the lowest level to the highest
    histogram: Series | None = None  # a strip of how many pixels (y) have each level (x)
    tags: Sequence[tuple[float, float, str]] = ()  # x, y and a few letters to write there, if there is room
    large_tags: bool = False  # they are the user's own words, and always have room


class Surface(NamedTuple):
    """Heights z[row, column] over the positions x and y, drawn with hidden lines removed."""

    x: NDArray[Any]
    y: NDArray[Any]
    z: NDArray[Any]
    levels: tuple[float, float]
    hatch: bool = False
    title: str = ""
    unit: str = "px"  # of x and y


Panel = Plot | Image | Surface


class Figure(NamedTuple):
    """Panels in reading order, `columns` to a row."""

    panels: Sequence[Panel]
    title: str = ""
    columns: int = 1
    footnote: str = ""  # the numbers that a notebook page needs beside the graph
    full: bool = False  # its one Image is saved pixel for pixel, and not on a page
