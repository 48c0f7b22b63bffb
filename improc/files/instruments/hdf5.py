"""HDF5: any array of real numbers in it, as [y, x], [frame, y, x] or [y, x, colour]. NeXus and BeamGage are HDF5."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from improc.files.contents.arrays import Shape, colour_stack_of, is_colour, named, only_picture, stack_of
from improc.files.contents.frames import Frames, interleaved
from improc.files.contents.open_file import OpenFile
from improc.files.instruments import beamgage, nexus
from improc.files.instruments.hdf5_chunks import ChunkedFrames, unwritten_frames
from improc.files.instruments.hdf5_tree import Tree, attribute
from improc.notices import ImprocError

_AXES = {"row": "y", "height": "y", "column": "x", "col": "x", "width": "x", "channel": "c"}
_MOST_HELD = 2**29  # bytes


def open_frames(file: OpenFile) -> Frames:
    tree = Tree(file)
    if file.dataset is None and tree.find("BG_DATA") is not None:
        return beamgage.frames_in(file, tree)
    path = _chosen(tree, file.dataset)
    array = tree.array(path)
    labels = _axis_labels(array)
    if {"y", "x"} <= set(labels) and labels[-2:] != ["y", "x"] and labels[-3:] != ["y", "x", "c"]:
        return _by_labels(tree, path, array, labels)
    coloured = labels[-2:] != ["y", "x"] and is_colour(array.shape[-1], *array.shape[-3:-1])
    if labels[-3:] == ["y", "x", "c"] and not coloured:
        return _by_labels(tree, path, array, labels)
    stack = (colour_stack_of if coloured else stack_of)(array.shape, ChunkedFrames(array, file.closing).part)
    outer = array.ndim - (3 if coloured else 2)
    frames = nexus.frames_at(tree, path, *stack, array.shape[max(outer, 0) :][:2])
    return frames._replace(unwritten=unwritten_frames(array, outer), channels=_channels(array.shape[:outer], labels))


def _axis_labels(array: Any) -> list[str]:
    """Each as x, y or c, or else as it is. Empty if the file does not name them."""
    with suppress(OSError, TypeError, ValueError, KeyError):
        labels = [each.decode() if isinstance(each, bytes) else each for each in array.attrs["DIMENSION_LABELS"]]
        if len(labels) == array.ndim:
            return [_AXES.get(each.lower(), each.lower()) for each in labels]
    return []


def _by_labels(tree: Tree, path: str, array: Any, labels: list[str]) -> Frames:
    """For an array whose last two axes are not y and x."""
    y, x = labels.index("y"), labels.index("x")
    others = [axis for axis in range(array.ndim) if axis not in (y, x)]
    # Each frame is spread through the whole array, so that is read once if it will fit.
    source = cache(lambda: array[()] if array.nbytes <= _MOST_HELD else array)

    def part(place: Shape) -> Any:
        at = dict(zip(others, place, strict=True))
        values = source()[tuple(at.get(axis, slice(None)) for axis in range(array.ndim))]
        return values if y < x else values.T

    shape = tuple(array.shape[axis] for axis in (*others, y, x))
    frames = nexus.frames_at(tree, path, *stack_of(shape, part), shape[-2:])
    return frames._replace(channels=_channels(shape[:-2], [labels[axis] for axis in others]))


def _channels(outer: Shape, labels: list[str]) -> list[Sequence[int]]:
    """OUTER is the shape of the axes along which the frames lie, which are the first of LABELS."""
    if "c" not in labels[: len(outer)]:
        return []
    axis = labels.index("c")
    return interleaved(math.prod(outer), outer[axis], math.prod(outer[axis + 1 :]))


def _chosen(tree: Tree, wanted: str | None) -> str:
    if wanted is not None:
        if tree.find(wanted) is not None:
            return nexus.signal_of(tree, wanted) or wanted
        return named(tree.shapes, wanted)
    if (path := nexus.signal_of(tree, "/")) and len(tree.array(path).shape) > 1:
        return path
    signals = filter(None, (nexus.signal_of(tree, path) for path in tree.groups))
    images = (path for path in tree.shapes if attribute(tree.find(path), "CLASS") == "IMAGE")
    # An array that is linked from several places is still one picture.
    paths = {tree.find(path): path for path in (*signals, *images)}
    marked = {path: node.shape for node, path in paths.items() if len(getattr(node, "shape", None) or ()) > 1}
    if not (marked or any(len(shape) > 1 for shape in tree.shapes.values())) and tree.outside:
        raise ImprocError(tree.outside[0])
    return only_picture(marked or tree.shapes)
