"""`expect`, and the exit status 3."""

import pytest

from tests.runs.batch.frames import script
from tests.runs.series.beams import as_stack, beam_frames
from tests.support import fields, run


@pytest.fixture(autouse=True)
def widening(folder):
    """Beams of 20, 22 and 24 px, and then none."""
    as_stack(beam_frames(40, 32, [20, 22, 24, 20], [3000, 3000, 3000, 0]))


def verdict(line):
    done = run("--json", "-c", f"read run.tif; {line}")
    record = done.records[-1]
    return done.status, record["passed"], [warning.partition(":")[0] for warning in record["warnings"]]


def test_limits_and_their_margins():
    beam = fields("read run.tif; calibrate pitch=5um; beam")
    value, err = beam["d_x_um"], beam["d_x_um_err"]
    for low, high, outcome in [
        (value - 3 * err, "none", (0, True, [])),
        (0, value + err, (0, True, ["marginal"])),
        (value + err, 200, (3, False, ["outside", "marginal"])),
        ("none", value - 3 * err, (3, False, ["outside"])),
    ]:
        assert verdict(f"calibrate pitch=5um; beam; expect beam.d_x_um {low} {high}") == outcome


@pytest.mark.parametrize(
    ("limits", "passed"),
    [("7 9", True), ("5 7", True), ("7 7", True), ("5 6.999", False), ("7.001 9", False), ("none 6.999", False)],
)
def test_both_limits_hold_and_are_inclusive(limits, passed):
    done = run("--json", "-c", f"pattern flat 8x8 peak=7; stats; expect stats.mean {limits}")
    assert (done.records[-1]["value"], done.records[-1]["passed"], done.status) == (7, passed, 0 if passed else 3)


def test_a_failure_stops_nothing_but_sets_the_status_everywhere():
    lines = ["read run.tif", "stats", "expect stats.mean 0 1", "expect stats.mean 0 9999", "info"]
    for done in (
        run("-c", "; ".join(lines)),
        run(typed="\n".join(lines)),
        run("run", script(*lines)),
        run("-c", "run a.log"),
    ):
        assert done.status == 3 and "info:" in done.out
    assert run("-c", "; ".join([*lines, "read missing.tif"])).status == 1
    assert run("-c", "; ".join([*lines, "log b.log"])).status == 3 and run("run", "--verify", "b.log").status == 0


def test_it_judges_the_latest_result():
    assert verdict("beam; frame 2; expect beam.d_x 23 25") == (0, True, [])
    assert verdict("beam; expect beam.d_x 19 21; frame 2") == (3, False, ["outside"])
    assert verdict("beam; frame 3; expect beam.d_x 0 99") == (3, False, ["outside"])
    assert verdict("beam; read run.tif frame=2; expect beam.d_x 19 21") == (0, True, ["stale"])
    assert verdict("beam; expect beam.angle -90 90") == (3, False, ["outside"])  # undetermined
    assert verdict("beam; series frames=0-2; expect series.summary.beam.d_x.drift 3.9 4.1") == (0, True, [])


def test_a_frame_that_cannot_be_measured_has_not_passed():
    assert verdict("beam; expect beam.d_x 10 30; series frames=0-2") == (0, True, [])
    assert verdict("beam; expect beam.d_x 10 30; series") == (3, False, ["bad-frames"])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("expect beam.d_x 1 2", "measure first"),
        ("beam; expect d_x 1 2", "did you mean beam.d_x?"),
        ("beam; expect beam.d_x_um 1 2", "`calibrate`"),
        ("beam; expect beam.d_x 2 1", "lower limit first"),
        ("beam; expect beam.d_x none none", "at most one"),
    ],
)
def test_refusals(line, words):
    done = run("-c", f"read run.tif; {line}")
    assert done.status == 1 and words in done.err
