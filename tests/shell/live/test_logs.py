"""A log with grabbed frames says what it can check, and no more."""

import shutil
from pathlib import Path

import pytest

from improc.session.console import QuietConsole
from improc.session.interpreter import Shell
from improc.session.session import Session
from improc.session.source import Script
from improc.shell.logs.journal import Journal
from improc.shell.logs.recovery import offer_recovery
from tests.runs.series.beams import LAYOUT, as_dump, as_folder, as_stack, beam_frames, path
from tests.support import fields, run

FRAMES = beam_frames(*path(4))
PIPED = f"grab - {LAYOUT}"


def verdicts(steps):
    """The log is verified without the pipe that fed it."""
    done = run("-c", f"{steps}; log a.log", typed=FRAMES.tobytes())
    assert done.status == 0, done.err
    return " ".join(record["verdict"] for record in run("run", "--verify", "--json", "a.log").records)


def test_a_saved_frame_replays_from_its_file(folder):
    assert verdicts(f"{PIPED}; {PIPED} frames=2; beam; write f.tif") == "unchecked identical identical identical"
    assert verdicts(f"{PIPED} bayer=rggb; stats; write f.raw") == "identical identical identical"
    assert run("--json", "run", "a.log").records[1]["mean"] == pytest.approx(FRAMES[0].mean(), abs=0.2)


@pytest.mark.parametrize("store", [as_folder, as_dump, as_stack])
def test_a_frame_that_its_source_stored_replays_from_there(folder, store):
    source = store(FRAMES)
    assert verdicts(f"grab {source}; grab {source}; beam") == "identical identical identical"


def test_a_frame_whose_file_has_gone_or_been_replaced_is_not_saved(folder):
    assert verdicts(f"{PIPED}; write f.tif; {PIPED}; write f.tif") == "unchecked unchecked identical identical"
    assert verdicts(f"grab {as_folder(FRAMES)}; stats") == "identical identical"
    shutil.copy("run/f1.pgm", "run/f0.pgm")
    assert "different: grab" in run("run", "--verify", "a.log").err


def test_whatever_rests_on_an_unsaved_frame_is_unchecked(folder):
    as_stack(FRAMES)
    steps = f"{PIPED}; keep dark; beam; read run.tif; stats; expect beam.x 0 99 allow=stale; subtract @dark; stats"
    assert verdicts(steps) == "unchecked unchecked unchecked identical identical unchecked unchecked unchecked"
    done = run("run", "--verify", "a.log")
    assert done.status == 0 and "6 steps cannot be checked" in done.err
    assert verdicts(f"{PIPED}; stats") == "unchecked unchecked" and run("run", "--verify", "a.log").status == 1


def test_live_replays_from_its_recording_and_does_not_write_over_it(folder):
    steps = f"{PIPED}; write f.tif; beam; live{{}}; expect live.summary.beam.x.mean 30 40; stats"
    assert verdicts(steps.format("")) == "identical identical identical unchecked unchecked identical"
    assert "live frames=3" in Path("a.log").read_text()
    assert set(verdicts(steps.format(" write=run.tif table=t.csv")).split()) == {"identical"}
    before = Path("run.tif").stat().st_mtime_ns
    assert run("--json", "run", "a.log").records[3]["frames"] == 3 and Path("run.tif").stat().st_mtime_ns == before


@pytest.mark.slow
def test_a_killed_session_carries_on_and_is_reported(folder):
    as_stack(FRAMES)
    first = Session()
    journal = Journal(first, pytest.fail)
    first.on_event = journal.record
    lines = "grab demo; stats; live frames=2; read run.tif; beam; series; stability; frame 2; expect beam.x 0 99"
    Shell(first, QuietConsole(), Script([lines])).run()
    journal.close()
    shell = Shell(Session(), QuietConsole(), Script(["yes"]))
    offer_recovery(shell).close()
    assert [dict(step.result) for step in shell.session.steps] == [dict(step.result) for step in first.steps]
    shell.execute("expect beam.x 34.9 35.1; frame next; log a.log; report a.html")
    assert shell.session.steps[-2].result.passed and shell.session.steps[-1].result.frame == 3
    assert fields("run a.log verify=yes") | {"seconds": 0} == {
        **{"command": "run", "seconds": 0, "warnings": []},
        **{"identical": 8, "close": 0, "unrecorded": 0, "unchecked": 3},
    }
    assert "stability_x" in Path("a.html").read_text()
