import subprocess
import sys
from pathlib import Path

import pytest

from improc import ImprocError
from improc.files.disk import storage
from tests.support import run


def put(name, data):
    with storage.writing(Path(name)) as stream:
        stream.write(data)


def listing(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(folder):
    put("a", b"old")
    with pytest.raises(ImprocError, match="cannot write a: No space"), storage.writing(Path("a")) as stream:
        stream.write(b"new")
        raise OSError(28, "No space left on device")
    assert (listing(folder), (folder / "a").read_bytes()) == (["a"], b"old")


def test_a_read_only_folder(samples, monkeypatch):
    def refusing(path, mode):  # permissions mean nothing to root
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(storage, "open", refusing, raising=False)
    done = run("-c", "read scene.pgm; write a.pgm")
    assert (done.status, done.err) == (1, "error: line 1: write: cannot write a.pgm: Permission denied\n")


def test_a_killed_writers_partial_file_is_swept_and_a_live_ones_is_not(folder):
    code = "from improc.files.disk.storage import *\nwith writing(Path('a')) as s: print(flush=True); input()"
    (folder / "download.part").touch()
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        put("b", b"")
        assert len(listing(folder)) == 3
        writer.kill()
    storage._sweep.cache_clear()
    put("b", b"")
    assert listing(folder) == ["b", "download.part"]


def test_a_dry_run_reads_its_own_writes_and_changes_nothing(folder):
    put("a1", b"old")
    put("a3", b"old")
    with storage.dry_run():
        put("a1", b"new")
        put("a2", b"new")
        storage.remove(Path("a3"))
        storage.make_folder_for(Path("out/x"))
        with storage.reading(folder / "a1") as stream:
            assert stream.read() == b"new"
        assert storage.matching("a*") == ["a1", "a2"]
        assert not storage.exists(Path("a3"))
    assert (listing(folder), (folder / "a1").read_bytes()) == (["a1", "a3"], b"old")
