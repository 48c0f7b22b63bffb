"""Commands are found without reading source text, and other packages can add their own."""

import json
import os
import re
import shutil
import subprocess

import pytest

from tests.support import PROGRAM, ROOT

PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
MODULE = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]
ENTRY_POINT = re.search(r'\[project.entry-points."(.*?)"\]\n(\w+) = "(\w+)"', PAGE)


def with_plug_in(folder, source, line):
    """Run LINE with the manual's plug-in laid out as pip installs it."""
    group, name, module = ENTRY_POINT.groups()
    (record := folder / f"{module}-1.0.dist-info").mkdir()
    (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(f"[{group}]\n{name} = {module}\n")
    (folder / f"{module}.py").write_text(source, encoding="utf-8")
    return program(line, folder, ROOT)


def program(line, *path):
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, path))}
    return subprocess.run([*PROGRAM, "--json", "-c", line], capture_output=True, text=True, env=settings, check=False)


@pytest.mark.slow
@pytest.mark.parametrize("head", ["", "from __future__ import annotations\n"])
def test_the_manual_s_plug_in(folder, head):
    done = with_plug_in(folder, head + MODULE, "pattern flat peak=200; solarize 128; help p; p o 20; stats")
    last = json.loads(done.stdout.splitlines()[-1])
    assert last["mean"] == 200 and "`solarize`" in last["warnings"][0] and "solarize" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("solarize", "gamma", "declared in both"),
        ('"p o"', '"p g"', "clash with gamma"),
        ('"p o"', '"p"', "clash with"),
        ("import numpy", "import no_such_module", "no_such_module"),
    ],
)
def test_a_clash_or_a_broken_plug_in_is_an_error(folder, old, new, reason):
    done = with_plug_in(folder, MODULE.replace(old, new), "help")
    assert done.returncode == 1 and reason in done.stderr and "Traceback" not in done.stderr


def test_from_a_zip(folder):
    shutil.copytree(ROOT / "improc", folder / "source" / "improc", ignore=shutil.ignore_patterns("__pycache__"))
    archive = shutil.make_archive(str(folder / "all"), "zip", folder / "source")
    done = program("pattern flat peak=200; negative; info", archive)
    assert json.loads(done.stdout.splitlines()[-1])["mean"] == 55
