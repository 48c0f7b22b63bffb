"""Files that hold several arrays: choosing one with `dataset=`, and cutting it into frames."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from improc.notices import ImprocError, Undecided, note, printable
from improc.values.limits import MAX_FRAMES
from improc.values.picture import Array, check_size

Shape = tuple[int, ...]
Stack = tuple[int, Callable[[int], Array]]  # how many frames there are, and how one is loaded

_MOST_LISTED = 12
_SMALLEST_SIDE = 8  # a smaller array beside a picture is taken for a matrix or a table of settings


def first_or_named(shapes: Mapping[str, Shape], wanted: str | None) -> str:
    """For a format whose pictures have an order."""
    if wanted is not None:
        return named(shapes, wanted)
    first = next(iter(shapes))
    if len(shapes) > 1:
        note(f"this is dataset={printable(first)}; the file holds {listed(shapes)}")
    return first


def only_picture(shapes: Mapping[str, Shape]) -> str:
    """The one array among SHAPES that looks like a picture. Where there are several, the user must choose."""
    flat = {name: shape for name, shape in shapes.items() if _second_side(shape) > 1}
    pictures = {name: shape for name, shape in flat.items() if _second_side(shape) >= _SMALLEST_SIDE} or flat
    if not pictures:
        others = f", only {listed(shapes)}; dataset= reads one all the same" if shapes else ""
        raise ImprocError(f"it holds no picture of real numbers{others}")
    if len(pictures) > 1:
        offers = [{"dataset": name} for name in list(pictures)[:_MOST_LISTED]]
        sizes = ", ".join(_size(pictures[offer["dataset"]]) for offer in offers) + ", ..." * (
            len(pictures) > len(offers)
        )
        raise Undecided(f"it holds {len(pictures)} pictures ({sizes})", offers)
    (name,) = pictures
    if len(flat) > 1:
        note(f"this is dataset={printable(name)}; the file holds {listed(flat)}")
    return name


def named(shapes: Mapping[str, Shape], wanted: str) -> str:
    """The name that WANTED spells, or alone ends, whatever its case."""
    ending = "/" + wanted.strip("/").lower()
    found = [wanted] if wanted in shapes else [name for name in shapes if f"/{name.lower()}".endswith(ending)]
    if len(found) != 1:
        choices = listed({name: shapes[name] for name in found} or shapes)
        raise ImprocError(f"dataset={wanted} will not do; " + (f"give one of {choices}" if shapes else "it holds none"))
    return found[0]


def listed(shapes: Mapping[str, Shape]) -> str:
    names = [f"{printable(name)} ({_size(shapes[name])})" for name in list(shapes)[:_MOST_LISTED]]
    return ", ".join(names) + (f" and {len(shapes) - len(names)} more" if len(shapes) > len(names) else "")


def stack_of(shape: Shape, part: Callable[[Shape], Any], inner: int = 2) -> Stack:
    """Frames that span the last INNER axes of an array. PART loads the one at a place along the other axes."""
    outer, frame = shape[:-inner], (1, *shape)[-inner:]
    check_size(*(frame[::-1] if inner == 2 else sorted(frame)[1:]))  # the shortest of three axes is colour
    if not 0 < (total := math.prod(outer)) <= MAX_FRAMES:
        raise ImprocError(f"it claims {total} frames; the limits are 1 to {MAX_FRAMES:,}")
    return total, lambda index: np.asarray(part(tuple(map(int, np.unravel_index(index, outer))))).reshape(frame)


def is_colour(planes: int, *sides: int) -> bool:
    """Whether an axis of PLANES is too short, beside the SIDES of a frame, to be one of them."""
    return planes in (1, 3, 4) and len(sides) == 2 and min(sides) > 4


def _size(shape: Shape) -> str:
    return "x".join(map(str, shape[::-1]))


def _second_side(shape: Shape) -> int:
    return sorted((0, 0, *shape))[-2] if all(shape) else 0
