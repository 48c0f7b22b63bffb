"""A warning on many frames is shown once, whichever way the frames come."""

import os
from pathlib import Path

import pytest

from tests.runs.batch.frames import script, table
from tests.runs.series.beams import as_pgm, beam_frames, path
from tests.support import run

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs | and : in a file's name")
BATCH = ["batch", "a.log", "in", "-j", "1"]


@pytest.fixture
def odd_names(folder):
    """Four frames, each with a sidecar that is not its own, which the warning names."""
    Path("in").mkdir()
    for number, frame in enumerate(beam_frames(*path(4))):
        Path(f"in/a | b: {number}.pgm").write_bytes(as_pgm(frame))
        if number:
            Path(f"in/a | b: {number}.pgm.improc").write_text("rubbish")
    script("read $file", "info")


@pytest.mark.parametrize(
    ("arguments", "share"),
    [
        (["-c", "read in; info; series table=t.csv"], "3 of 4 frames (1, 2, 3)"),
        (["-c", "read in; stability table=t.csv"], "3 of 4 frames (1, 2, 3)"),
        (["-c", "grab in; info; live frames=3 table=t.csv"], "3 of 3 frames (1, 2, 3)"),
        ([*BATCH, "--table", "t.csv"], "3 of 4 frames (in/a | b: 1.pgm, "),
    ],
)
def test_once_and_whole_whatever_the_files_name(odd_names, arguments, share):
    done = run(*arguments)
    (shown,) = [line for line in done.err.splitlines() if " of 4 frames" in line or " of 3 frames" in line]
    assert shown.startswith(f"warning: stale-sidecar: {share}")
    assert shown.endswith(": in/a | b: 1.pgm.improc was ignored: it is damaged")
    assert table()[-1]["warnings"] == "stale-sidecar: in/a | b: 3.pgm.improc was ignored: it is damaged"


def test_a_printed_result_names_its_warnings_also_when_resumed(odd_names):
    for more in ([], ["--resume"]):
        done = run(*BATCH, *more)
        assert [line.endswith("(warnings: stale-sidecar)") for line in done.out.splitlines()[:4]] == [0, 1, 1, 1]
        assert done.err.count("warning: ") == 1


def test_a_series_saved_graph_names_its_warnings(odd_names):
    run("-c", "read in; info; series save=graph.svg")
    assert "warnings: stale-sidecar" in Path("graph.svg").read_text()
