import gc
import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support import ROOT

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

# A run started in the background ignores Ctrl-C, and so would every program that the tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)

_DATA = os.environ.get("IMPROC_TEST_DATA") and Path(os.environ["IMPROC_TEST_DATA"]).resolve()


def pytest_itemcollected(item):
    if "terminal" in item.fixturenames:
        item.add_marker("slow")  # each starts the program


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks thousands of tests


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """No test reads or leaves history and journals in the user's own folders."""
    home = tempfile.mkdtemp(dir=tmp_path_factory.getbasetemp())  # mktemp lists the folder each time
    for name in ("XDG_STATE_HOME", "XDG_DATA_HOME", "IMPROC_STATE"):
        monkeypatch.setenv(name, home)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.delenv("IMPROC_GRAPHICS", raising=False)


@pytest.fixture
def data():
    """The folder of outside files."""
    if not _DATA:
        pytest.skip("IMPROC_TEST_DATA is not set")
    return _DATA


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def samples(folder):
    """A working folder that holds a copy of the samples."""
    shutil.copytree(ROOT / "samples", folder, dirs_exist_ok=True)
    return folder
