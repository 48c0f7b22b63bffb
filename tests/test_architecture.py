"""Imports run downward only, and heavy libraries load only when they are used."""

import ast
import subprocess
import sys
from collections import defaultdict
from functools import cache
from graphlib import TopologicalSorter

import pytest

from tests.support import ROOT

FLOORS = [
    {"notices"},
    {"values"},
    {"kinds", "effects"},
    {"parameter"},
    {"kernels"},
    {"counts"},
    {"command"},
    {"alignment"},
    {"files"},
    {"drawing"},
    {"operations"},
    {"command_table"},
    {"catalogue"},
    {"language"},
    {"session"},
    {"inspection"},
    {"runs"},
    {"shell"},
    {"__init__", "__main__"},
]
FLOOR_OF = {name: number for number, names in enumerate(FLOORS) for name in names}
SOURCES = sorted((ROOT / "improc").rglob("*.py"))


@cache
def nodes(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def imports(path):
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def part_of(path):
    return path.relative_to(ROOT).parts[1].removesuffix(".py")


def test_imports_run_downward_only():
    upward = [
        (str(path.relative_to(ROOT)), name)
        for path in SOURCES
        for name in imports(path)
        if name.startswith("improc.")
        and (used := name.split(".")[1]) not in (part_of(path), "__version__")
        and FLOOR_OF[used] >= FLOOR_OF[part_of(path)]
    ]
    assert upward == []


def test_no_family_imports_another():
    sideways = [
        (str(path.relative_to(ROOT)), name)
        for path in SOURCES
        if part_of(path) == "operations"
        for name in imports(path)
        if name.startswith("improc.operations.") and name.split(".")[2] != path.relative_to(ROOT).parts[2]
    ]
    assert sideways == []


def file_of(name):
    """The source that a dotted NAME is, or is defined in."""
    path = ROOT.joinpath(*name.split("."))
    candidates = (each for stem in (path, path.parent) for each in (stem.with_suffix(".py"), stem / "__init__.py"))
    return next(each for each in candidates if each.exists())


def folder_of(path):
    """A file at the top is a floor by itself."""
    return path if path.parent == ROOT / "improc" else path.parent


@pytest.mark.parametrize("unit", [lambda path: path, folder_of], ids=["modules", "folders"])
def test_imports_run_in_no_circle(unit):
    """Not even inside a function, and not between a folder and one inside it."""
    uses = defaultdict(set)
    for path in SOURCES:
        if part_of(path) != "__init__":
            used = {unit(file_of(name)) for name in imports(path) if name.startswith("improc.")}
            uses[unit(path)] |= used - {unit(path)}
    assert list(TopologicalSorter(uses).static_order())  # which names a circle, if it meets one


def test_nothing_can_run_code_from_a_file_and_only_the_shell_talks():
    for path in SOURCES:
        banned = {"eval", "exec"} | (set() if part_of(path) == "shell" else {"print", "input"})
        called = {
            node.func.id for node in nodes(path) if isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
        }
        assert not called & banned, path
        assert not {name.split(".")[0] for name in imports(path)} & {"pickle", "marshal", "shelve"}, path


@pytest.mark.parametrize(
    "work",
    [
        "from improc.catalogue import all_commands; all_commands()",
        "from improc.shell.main import main; main(['-c', 'read scene.pgm; bias 9; convolve lowpass; write out.raw'])",
        "from improc.shell.main import main; main(['-c', 'read nearfield.pgm; beam; stats'])",
    ],
)
def test_heavy_libraries_wait_until_they_are_used(samples, work):
    code = f"{work}; import sys; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"scipy", "matplotlib", "PIL", "tifffile", "imagecodecs", "prompt_toolkit", "dask"} & set(loaded)
    assert not {"skimage", "astropy", "pydicom", "h5py", "av", "pymmcore", "reportlab"} & set(loaded)
