"""Real processes that are killed, stopped, or kept waiting."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from improc.runs.batch.watch import Watcher
from tests.runs.batch.frames import SLOW, level, make_frames, outputs, script, table, until
from tests.support import PROGRAM, run

psutil = pytest.importorskip("psutil")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")]
BATCH = ["batch", "a.log", "in", "--table", "t.csv", "--jobs", "2"]


@contextmanager
def started(*arguments):
    with subprocess.Popen([*PROGRAM, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def workers_of(process):
    found = []
    for child in psutil.Process(process.pid).children():
        try:
            found += [child] * ("spawn_main" in " ".join(child.cmdline()))
        except psutil.Error:
            continue
    return found


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def on_opening(name, action, monkeypatch):
    """Python loads this module at start-up, so every new process does ACTION when it opens a file of that NAME."""
    hook = f"lambda event, what: event == 'open' and {name!r} in str(what[0]) and {action}"
    Path("sitecustomize.py").write_text(f"import os, sys, time\nsys.addaudithook({hook})")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(Path.cwd()), os.environ["PYTHONPATH"]]))


@pytest.mark.parametrize("ending", ["kill", "kill all", "interrupt"])
def test_nothing_finished_is_lost(folder, monkeypatch, ending):
    make_frames(40)
    script(*SLOW)
    # The last frame waits, or one worker could finish the batch while the other was still starting.
    on_opening("f39.pgm", "[time.sleep(0.01) for _ in iter(lambda: os.path.exists('go'), True)]", monkeypatch)
    with started(*BATCH, "--json") as process:
        finished = [line for line in (process.stdout.readline() for _ in range(3 * len(SLOW))) if '"write"' in line]
        workers = workers_of(process)
        for each in [psutil.Process(process.pid), *workers]:
            each.suspend()
        assert "still running" in run(*BATCH, "--resume").err
        process.send_signal(signal.SIGINT if ending == "interrupt" else signal.SIGKILL)
        process.send_signal(signal.SIGCONT)
        for worker in workers:
            worker.send_signal(signal.SIGKILL if ending == "kill all" else signal.SIGCONT)
        said = process.communicate()[1]
    assert (process.returncode, "Traceback" in said) == (130 if ending == "interrupt" else -signal.SIGKILL, False)
    until(lambda: all(map(gone, workers)))
    assert len(finished) == 3 <= len(outputs()) < 40 and not Path("t.csv").exists()
    assert all(level(path) == int(path.stem[1:]) for path in outputs())
    before = [Path(f"out/f{number}.pgm").stat().st_mtime_ns for number in range(3)]
    Path("go").touch()
    assert run(*BATCH, "--resume").status == 0
    assert [row["info.max"] for row in table()] == [str(number) for number in range(40)]
    assert [Path(f"out/f{number}.pgm").stat().st_mtime_ns for number in range(3)] == before
    assert len(list(Path("out").iterdir())) == 40


def test_a_worker_that_dies_is_replaced(folder):
    make_frames(40)
    script(*SLOW)
    with started(*BATCH) as process:
        until(outputs)
        workers_of(process)[0].kill()
        assert process.wait() == 0
    assert [row["info.max"] for row in table()] == [str(number) for number in range(40)]


def test_a_frame_that_kills_every_worker_is_a_row(folder, monkeypatch):
    make_frames(4)
    script("read $file", "info")
    on_opening("f2.pgm", "os._exit(9)", monkeypatch)  # like a decoder that crashes
    assert run(*BATCH[:-1], "1").status == 1
    assert [row["info.max"] for row in table()] == ["0", "1", "", "3"]
    assert "died twice" in table()[2]["error"]


def test_watching_a_folder(folder):
    make_frames(1)
    script("read $file", "info", "write $dir/${stem}_out.pgm")

    def levels():
        return Path("t.csv").exists() and [row.get("info.max") for row in table()]

    with started("batch", "a.log", "--watch", "in", "--table", "t.csv", "--settle", "0.05", "-j", "1") as process:
        until(lambda: levels() == ["0"])
        Path("in/late.pgm").write_bytes(b"P5 2 1 255\n\x07")
        until(lambda: levels() == ["0", ""])
        Path("in/late.pgm").write_bytes(b"P5 2 1 255\n\x07\x08")
        until(lambda: levels() == ["0", "8"])
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
    assert len(table()) == 2


def test_a_file_is_finished_when_it_rests_and_is_closed(folder):
    patient, eager = Watcher(".", 3600), Watcher(".", 0)
    Path("empty").touch()
    with Path("a").open("wb", buffering=0) as grabber:
        for _ in range(3):
            grabber.write(b"more")
            assert eager.finished() == []
        if sys.platform == "linux":
            assert eager.finished() == []
    assert (eager.finished(), eager.finished()) == (["a"], [])
    assert patient.finished() + patient.finished() == []
