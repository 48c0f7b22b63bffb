"""Finding things in an HDF5 file without ever leaving it.

The library would follow a link, a virtual array or external storage into any other file. So every path is walked here,
one name at a time.
"""

import posixpath
from contextlib import suppress
from functools import cached_property
from importlib import import_module
from typing import Any

import h5py
import numpy as np

from improc.files.contents.arrays import Shape
from improc.files.contents.open_file import OpenFile
from improc.files.instruments.hdf5_heaps import CheckedHeaps
from improc.notices import ImprocError, printable

_MOST_SOFT_LINKS = 16  # the library's own limit
_LARGEST_VALUE = 4096  # bytes


class Elsewhere(ImprocError):
    def __init__(self, path: str, file: str, inside: str | None = None) -> None:
        advice = f"read {file}" + (f" dataset={inside}" if inside else "")
        super().__init__(
            printable(f"{path} is kept in another file, which improc does not open unasked; try `{advice}`")
        )


class Tree:
    def __init__(self, file: OpenFile) -> None:
        self._file = file
        self._root = file.closing.enter_context(h5py.File(CheckedHeaps(file.stream), "r"))["/"]

    def find(self, path: str) -> Any:
        """The group or array at PATH, or None."""
        node, names, followed = self._root, path.split("/"), 0
        while names:
            if (name := names.pop(0)) in ("", "."):
                continue
            link = node.get(name, getlink=True) if isinstance(node, h5py.Group) else None
            if isinstance(link, h5py.ExternalLink):
                raise Elsewhere(path, link.filename, posixpath.join(link.path, *names))
            if isinstance(link, h5py.HardLink):
                node = node[name]
            elif link is None or (followed := followed + 1) > _MOST_SOFT_LINKS:
                return None
            else:
                node, names = self._root if link.path.startswith("/") else node, link.path.split("/") + names
        return node

    def array(self, path: str, within_virtual: bool = False) -> Any:
        """The array of real numbers at PATH, once it is certain that its values are here and can be decoded."""
        node = self.find(path)
        if not _is_numbers(node):
            below = [name for name in self.shapes if name.startswith(f"/{path.strip('/')}/")]
            advice = f"; give one such as dataset={printable(below[0])}" if below else ""
            raise ImprocError(f"{printable(path)} is no array of real numbers{advice}")
        if node.external:
            raise Elsewhere(path, node.external[0][0])
        if node.is_virtual:
            for source in node.virtual_sources():
                if source.file_name != "." or within_virtual:
                    raise Elsewhere(path, source.file_name, source.dset_name)
                self.array(source.dset_name, within_virtual=True)
        elif not node.id.get_storage_size():
            raise ImprocError(f"nothing was ever written to {printable(path)}")
        _check_filters(node)
        return node

    def value(self, path: str) -> Any:
        """The single number or text at PATH. None if there is none in this file."""
        with suppress(Elsewhere):
            node = self.find(path)
            if isinstance(node, h5py.Dataset) and node.size == 1 and not (node.external or node.is_virtual):
                return _plain(node[()]) if _is_plain(node.dtype) and not self._is_endless(node) else None
        return None

    def _is_endless(self, node: Any) -> bool:
        """The library clears as much memory as a text claims, which damage can make gigabytes."""
        start = node.id.get_offset() if node.dtype.kind == "O" else None
        return bool(start and self._file.field(start, "<I") > self._file.size)

    @property
    def groups(self) -> list[str]:
        return ["/", *(path for path, node in self._contents[0].items() if isinstance(node, h5py.Group))]

    @cached_property
    def shapes(self) -> dict[str, Shape]:
        """Of every array of real numbers, by its path."""
        return {path: node.shape for path, node in self._contents[0].items() if _is_numbers(node) and node.size > 1}

    @cached_property
    def references(self) -> set[str]:
        """The paths of the arrays that refer to other things in this file."""
        arrays = ((path, node) for path, node in self._contents[0].items() if isinstance(node, h5py.Dataset))
        return {path for path, node in arrays if node.id.get_type() == h5py.h5t.STD_REF_OBJ and not node.external}

    def referred_to(self, path: str) -> list[Any]:
        """The identifier of each thing that the array at PATH refers to."""
        return [each and self._root[each].id for each in np.ravel(self.find(path)[()])]

    @property
    def outside(self) -> list[str]:
        """A refusal for each link to another file."""
        return self._contents[1]

    @cached_property
    def _contents(self) -> tuple[dict[str, Any], list[str]]:
        nodes, outside, seen, waiting = {}, [], {self._root}, [("", self._root)]
        while waiting:
            folder, group = waiting.pop(0)
            for name in (name for name in group if isinstance(name, str)):
                path, link = f"{folder}/{name}", group.get(name, getlink=True)
                if isinstance(link, h5py.ExternalLink):
                    outside.append(str(Elsewhere(path, link.filename, link.path)))
                elif isinstance(link, h5py.HardLink) and (node := group[name]) not in seen:
                    seen.add(node)
                    nodes[path] = node
                    if isinstance(node, h5py.Group):
                        waiting.append((path, node))
        return nodes, outside


def attribute(node: Any, name: str) -> Any:
    """A single number or text, or None."""
    try:
        if node is None or name not in node.attrs or not _is_plain(node.attrs.get_id(name).dtype):
            return None
        return _plain(node.attrs[name])
    except (OSError, TypeError):  # of a type that numpy lacks
        return None


def names_in(node: Any) -> list[str]:
    return [name for name in node if isinstance(name, str)] if isinstance(node, h5py.Group) else []


def _is_plain(dtype: Any) -> bool:
    """Whether it is a number or a short text. The library can crash on a damaged type of another kind."""
    return bool(dtype.kind in "buif" or h5py.check_string_dtype(dtype)) and dtype.itemsize <= _LARGEST_VALUE


def _plain(value: Any) -> Any:
    value = np.asarray(value).item() if np.size(value) == 1 else None
    value = value.decode(errors="replace") if isinstance(value, bytes) else value
    return value if isinstance(value, str | int | float) else None


def _is_numbers(node: Any) -> bool:
    try:
        return isinstance(node, h5py.Dataset) and bool(node.shape) and node.dtype.kind in "buif"
    except (TypeError, ValueError):
        return False


def _check_filters(node: Any) -> None:
    settings = node.id.get_create_plist()
    for code, _, _, name in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            with suppress(ImportError):
                import_module("hdf5plugin")
        if not h5py.h5z.filter_avail(code):
            name = printable(name.decode(errors="replace").partition(";")[0][:30]) or f"filter {code}"
            raise ImprocError(f"it is compressed with {name}, which needs `pip install hdf5plugin`")
