"""A real Dask scheduler and two workers, all started here on loopback."""

import json
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.inspection.parts import query
from tests.runs.batch.frames import SLOW, make_frames, outputs, script, until
from tests.support import PROGRAM, run

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path_factory):
    """Its address and its workers, which start in another folder than the batch."""
    home = tmp_path_factory.mktemp("cluster")
    private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *private]
            process = stack.enter_context(subprocess.Popen(command, cwd=home, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        card = home / "scheduler.json"
        address = json.loads(until(lambda: card.exists() and card.read_text().endswith("}") and card.read_text()))[
            "address"
        ]
        workers = [start("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", ".") for _ in "ab"]
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=180)
        yield address, workers


@pytest.mark.slow
def test_the_table_is_the_local_one_although_a_worker_is_killed(folder, cluster):
    address, workers = cluster
    make_frames(80)
    Path("in/f7.pgm").write_bytes(b"P5 broken")
    script(*SLOW, "expect info.mean 0 49", "verdict", "record line.db")
    command = [*PROGRAM, "batch", "a.log", "in", "--table", "cluster.csv", "--scheduler", address]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as batch:
        try:
            until(lambda: len(outputs()) >= 5 or batch.poll())
            workers[0].kill()
            assert len(outputs()) < 79
            said = batch.communicate(timeout=300)[1]
        finally:
            batch.kill()
    assert (batch.returncode, said.count("error: "), len(outputs())) == (3, 1, 79), said
    verdicts = [(f"f{n}", "invalid" if n == 7 else "pass" if n < 50 else "fail") for n in range(80)]
    assert query("SELECT part, verdict FROM verdicts") == verdicts
    shutil.rmtree("out")
    assert run("batch", "a.log", "in", "--table", "local.csv", "--jobs", "1").status == 3
    assert Path("cluster.csv").read_bytes() == Path("local.csv").read_bytes()


@pytest.mark.slow
def test_no_scheduler_is_one_line(folder, monkeypatch):
    monkeypatch.setattr("improc.runs.workers.cluster._CONNECT_SECONDS", 0.2)
    make_frames(1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, so that the port is nobody else's
        done = run("batch", script("read $file"), "in", "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert (done.status, done.err.count("\n"), "cannot reach" in done.err) == (1, 1, True)
