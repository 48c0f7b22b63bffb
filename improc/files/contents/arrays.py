"""Files of arrays: choosing one with `dataset=`, and cutting it into frames."""

import math
from collections.abc import Callable, Mapping
from typing import Any, BinaryIO

import numpy as np

from improc.files.contents.open_file import read_exactly
from improc.notices import ImprocError, Undecided, note, printable
from improc.values.limits import MAX_FRAMES
from improc.values.picture import Array, check_size

Shape = tuple[int, ...]
Part = Callable[[Shape], Any]  # loads what lies at a place along an array's first axes
Stack = tuple[int, Callable[[int], Array]]  # how many frames there are, and how one is loaded

_MOST_LISTED = 12
_SMALLEST_SIDE = 8  # a smaller array beside a picture is taken for a matrix or a table of settings


def first_or_named(shapes: Mapping[str, Shape], wanted: str | None) -> str:
    """For a format whose pictures have an order."""
    if wanted is not None:
        return named(shapes, wanted)
    first = next(iter(shapes))
    if len(shapes) > 1:
        note(f"this is dataset={printable(first)}; the file holds {_listed(shapes)}")
    return first


def only_picture(shapes: Mapping[str, Shape]) -> str:
    """The one array among SHAPES that looks like a picture. Where there are several, the user must choose."""
    flat = {name: shape for name, shape in shapes.items() if _second_side(shape) > 1}
    pictures = {name: shape for name, shape in flat.items() if _second_side(shape) >= _SMALLEST_SIDE} or flat
    if not pictures:
        others = f", only {_listed(shapes)}; dataset= reads one all the same" if shapes else ""
        raise ImprocError(f"it holds no picture of real numbers{others}")
    if len(pictures) > 1:
        offered = list(pictures)[:_MOST_LISTED]
        sizes = ", ".join(_size(pictures[name]) for name in offered) + (", ..." if len(pictures) > _MOST_LISTED else "")
        raise Undecided(f"it holds {len(pictures)} pictures ({sizes})", [{"dataset": name} for name in offered])
    (name,) = pictures
    if len(flat) > 1:
        note(f"this is dataset={printable(name)}; the file holds {_listed(flat)}")
    return name


def named(shapes: Mapping[str, Shape], wanted: str) -> str:
    """The name that WANTED spells, or alone ends, whatever its case."""
    ending = "/" + wanted.strip("/").lower()
    found = [wanted] if wanted in shapes else [name for name in shapes if f"/{name.lower()}".endswith(ending)]
    if len(found) != 1:
        choices = _listed({name: shapes[name] for name in found} or shapes)
        raise ImprocError(f"dataset={wanted} will not do; " + (f"give one of {choices}" if shapes else "it holds none"))
    return found[0]


def _listed(shapes: Mapping[str, Shape]) -> str:
    names = [f"{printable(name)} ({_size(shapes[name])})" for name in list(shapes)[:_MOST_LISTED]]
    return ", ".join(names) + (f" and {len(shapes) - len(names)} more" if len(shapes) > len(names) else "")


def stack_of(shape: Shape, part: Part, inner: int = 2) -> Stack:
    """Frames that span the last INNER axes of an array. PART loads the one at a place along the other axes."""
    outer, frame = shape[:-inner], (1, *shape)[-inner:]
    check_size(*(frame[::-1] if inner == 2 else sorted(frame)[1:]))  # the shortest of three axes is colour
    if not 0 < (total := math.prod(outer)) <= MAX_FRAMES:
        raise ImprocError(f"it claims {total} frames; the limits are 1 to {MAX_FRAMES:,}")
    return total, lambda index: np.asarray(part(tuple(map(int, np.unravel_index(index, outer))))).reshape(frame)


def colour_stack_of(shape: Shape, part: Part) -> Stack:
    """For an array whose last axis holds one grey, or three colours and perhaps alpha."""
    total, load = stack_of(shape, part, 3)
    return total, lambda index: load(index)[..., :3] if shape[-1] > 1 else load(index)[..., 0]


def stored_in_order(stream: BinaryIO, start: int, dtype: np.dtype[Any], shape: Shape) -> Part:
    """For an array whose values lie one after another from START, the last axis fastest."""

    def part(place: Shape) -> Array:
        first, count = span_of(place, shape)
        return read_exactly(stream, start + first * dtype.itemsize, count * dtype.itemsize).view(dtype)

    return part


def span_of(place: Shape, shape: Shape) -> tuple[int, int]:
    """The first of the values at PLACE along the first axes, and their number."""
    count = math.prod(shape[len(place) :])
    return count * int(np.ravel_multi_index(place, shape[: len(place)])) if place else 0, count


def is_colour(planes: int, *sides: int) -> bool:
    """Whether an axis of PLANES is too short, beside the SIDES of a frame, to be one of them."""
    return planes in (1, 3, 4) and len(sides) == 2 and min(sides) > 4


def _size(shape: Shape) -> str:
    return "x".join(map(str, shape[::-1]))


def _second_side(shape: Shape) -> int:
    return sorted((0, 0, *shape))[-2] if all(shape) else 0
