"""MATLAB .mat: [y, x], [y, x, frame], [y, x, 3] in colour, or [y, x, 1 or 3, frame]. Version 7.3 is HDF5.

Versions 5 to 7 follow MathWorks' "MAT-File Format". scipy reads them too, but only a whole variable at a time.
MATLAB stores columns first, so every shape here is the reverse of the one that it shows.
"""

import math
import struct
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from improc.files.contents.arrays import Part, Shape, is_colour, named, only_picture, span_of, stack_of
from improc.files.contents.frames import Frames
from improc.files.contents.open_file import OpenFile, frames_held, read_exactly, require_bytes
from improc.files.contents.zeros import size_without_zeros
from improc.files.disk.inflating import ZLIB, Inflated, check_unpacked_size
from improc.notices import ImprocError
from improc.values.limits import MAX_UNPACKED_BYTES
from improc.values.picture import Array

_HEADER, _VERSION_HDF5 = 128, 0x200
_MATRIX, _COMPRESSED = 14, 15
_STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CELL, _STRUCT = 1, 2
_CLASSES = {6: "f8", 7: "f4", 8: "i1", 9: "u1", 10: "i2", 11: "u2", 12: "i4", 13: "u4", 14: "i8", 15: "u8"}
_COMPLEX, _LOGICAL = 0x800, 0x200
_DEEPEST, _LONGEST_FIELD = 8, 2**20

_Reader = Callable[[int, int], bytes]  # gives the bytes at a start, of a count


class _Variable(NamedTuple):
    shape: Shape
    part: Part
    start: int = 0  # where its values are, and the bytes of each
    itemsize: int = 0
    held: int | None = None  # how many of its values are there, if it is cut off


def open_frames(file: OpenFile) -> Frames:
    order = "<" if file.field(126, "2s") == b"IM" else ">"
    version = file.field(124, order + "H")
    variables = _in_hdf5(file) if version == _VERSION_HDF5 else dict(_in_version_5(file, order))
    shapes = {name: variable.shape for name, variable in variables.items()}
    wanted = file.dataset and file.dataset.replace(".", "/")  # a field may be named as in MATLAB
    shape, part, *_, held = variables[named(shapes, wanted) if wanted else only_picture(shapes)]
    coloured = len(shape) > 2 and shape[-3] == 3 and is_colour(3, *shape[-2:])
    total, stored = stack_of(shape, part, 3 if coloured else 2)
    if held is not None:
        total = frames_held(total, held * total // math.prod(shape))
    return Frames(total, lambda index: stored(index).T)


def _in_hdf5(file: OpenFile) -> dict[str, _Variable]:
    from improc.files.instruments.hdf5_chunks import ChunkedFrames
    from improc.files.instruments.hdf5_tree import Tree, attribute

    tree = Tree(file)

    @lru_cache(maxsize=1)
    def frames_of(path: str) -> ChunkedFrames:
        return ChunkedFrames(tree.array(path), file.closing)

    def part(path: str, place: Shape) -> Any:
        values = frames_of(path).part(place)
        return values > 0 if attribute(tree.find(path), "MATLAB_class") == "logical" else values

    def is_numbers(path: str) -> bool:
        node = tree.find(path)
        text_or_empty = attribute(node, "MATLAB_class") == "char" or attribute(node, "MATLAB_empty")
        return not (text_or_empty or attribute(node, "MATLAB_object_decode") or path.startswith("/#subsystem#"))

    names = _cell_names(tree)
    return {
        names.get(path, path)[1:]: _Variable(shape, partial(part, path))
        for path, shape in tree.shapes.items()
        if is_numbers(path)
    }


def _cell_names(tree: Any) -> dict[str, str]:
    """What a cell holds is kept under /#refs#. These are the names that it has in earlier versions."""
    kept = {tree.find(path).id: path for path in (*tree.shapes, *tree.groups, *tree.references)}
    names: dict[str, str] = {}

    def follow(path: str, name: str) -> None:
        names[path] = name
        for member in (each for each in kept.values() if each.rpartition("/")[0] == path and each not in names):
            follow(member, f"{name}/{member.rpartition('/')[2]}")
        for number, target in enumerate(tree.referred_to(path) if path in tree.references else (), 1):
            if (inner := kept.get(target)) and inner not in names and name.count("/") < _DEEPEST:
                follow(inner, f"{name}/{number}")

    for path in tree.references:
        if not path.startswith("/#") and path not in names:
            follow(path, path)
    return names


def _in_version_5(file: OpenFile, order: str) -> Iterator[tuple[str, _Variable]]:
    current = file.closing.enter_context(ExitStack())

    @lru_cache(maxsize=1)
    def inflated(place: int) -> Inflated:
        current.close()  # one scratch file at a time, however many variables there are
        is_cut = place + file.field(place - 4, order + "I") > end
        return Inflated(file.stream, place, ZLIB, current, end if is_cut else None)

    def packed(place: int, start: int, count: int) -> bytes:
        check_unpacked_size(start + count)
        # Asking for more than the padding at the end has the checksum tested.
        return read_exactly(inflated(place).up_to(start + count + 8), start, count).tobytes()

    place, end = _HEADER, size_without_zeros(file.stream, file.size)
    while place + 8 <= end:
        kind, length = file.fields(place, order + "II")
        if kind == _COMPRESSED and place + 8 + length > end:
            size = inflated(place + 8).up_to(MAX_UNPACKED_BYTES).seek(0, 2)
            for name, variable in _matrix(partial(packed, place + 8), order, 0, ""):
                yield name, variable._replace(held=(size - variable.start) // variable.itemsize)
        elif kind == _COMPRESSED:
            yield from _matrix(partial(packed, place + 8), order, 0, "")
        else:
            require_bytes(place + 8 + length, file.size)
            yield from _matrix(file.bytes_at, order, place, "")
        place += 8 + length


def _element(read: _Reader, order: str, place: int) -> tuple[int, int, int, int]:
    """The type of the element at PLACE, the start and length of its data, and where the next one is."""
    kind, length = struct.unpack(order + "II", read(place, 8))
    if kind >> 16:  # a short one shares its eight bytes with its data
        return kind & 0xFFFF, place + 4, kind >> 16, place + 8
    return kind, place + 8, length, place + 8 + length + -length % 8


def _matrix(read: _Reader, order: str, place: int, path: str) -> Iterator[tuple[str, _Variable]]:
    """The arrays of real numbers in the element at PLACE. A struct's and a cell's are named as if in a folder."""
    kind, place, length, end = _element(read, order, place)
    if kind != _MATRIX or not length or path.count("/") > _DEEPEST:
        return

    def field() -> bytes:
        nonlocal place
        _, start, length, place = _element(read, order, place)
        if length > _LONGEST_FIELD:
            raise ImprocError(f"it is damaged: a variable's header claims {length} bytes")
        return read(start, length)

    (flags,) = struct.unpack_from(order + "I", field())
    if (family := flags & 0xFF) not in (_CELL, _STRUCT, *_CLASSES) or flags & _COMPLEX:
        return
    shape = tuple(np.frombuffer(field(), order + "u4")[::-1].tolist())
    count, path = math.prod(shape[:64]), path + field().decode(errors="replace")
    if not path:  # MATLAB's own workspace for function handles
        return
    if family in _CLASSES:
        kind, start, length, _ = _element(read, order, place)
        stored = np.dtype(order + _STORED[kind])  # often narrower than the class, to save room
        if length != count * stored.itemsize or start + length > end:
            raise ImprocError(f"it is damaged: {path!r:.40} claims {count} values, and has {length} bytes")

        def part(at: Shape) -> Array:
            first, taken = span_of(at, shape)
            values = np.frombuffer(read(start + first * stored.itemsize, taken * stored.itemsize), stored)
            return values.astype(bool if flags & _LOGICAL else _CLASSES[family])

        if count > 1:
            yield path, _Variable(shape, part, start, stored.itemsize)
        return
    names = [""]
    if family == _STRUCT:
        (width,), text = struct.unpack(order + "I", field()), field()
        names = [
            "/" + text[at : at + width].partition(b"\0")[0].decode("latin-1") for at in range(0, len(text), width or 1)
        ]
    for index in range(count * len(names)):
        if place >= end:
            raise ImprocError(f"it is damaged: {path!r:.40} claims {count} elements")
        item = f"/{index // len(names) + 1}" if count > 1 or family == _CELL else ""
        yield from _matrix(read, order, place, path + item + names[index % len(names)])
        place = _element(read, order, place)[3]
