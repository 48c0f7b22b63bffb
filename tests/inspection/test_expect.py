"""`expect`, and the exit status 3."""

import numpy as np
import pytest

import improc
from tests.runs.batch.frames import script, table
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
    assert verdict("beam; frame 3; expect beam.d_x 0 99") == (3, False, ["invalid", "outside"])
    assert verdict("beam; read run.tif frame=2; expect beam.d_x 19 21") == (3, False, ["stale", "invalid"])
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
        ("beam; expect beam.d_x 90um 110um", "`calibrate`"),
        ("calibrate 5um; beam; expect beam.d_x 90 110um", "both their units"),
        ("calibrate 5um; beam; expect beam.d_x 1deg 2deg", "is in px"),
        ("calibrate 5um; beam; expect beam.ellipticity 1um none", "has no unit"),
        ("calibrate 5um; beam; expect beam.d_x 1mm 110um", "lower limit first"),
        ("beam; expect beam.d_x 9,5 none", "a decimal mark is a point"),
        ("beam; expect beam.d_x 1 99 allow=saturate", "did you mean saturated?"),
        ("beam; expect beam_2.d_x 1 99", "no result beam_2.d_x"),
        ("info; expect info.mean 1 999 rule=guarded", "no stated uncertainty"),
    ],
)
def test_refusals(line, words):
    done = run("-c", f"read run.tif; {line}")
    assert done.status == 1 and words in done.err


def judged(line):
    return run("--json", "-c", line).records[-1]


@pytest.mark.parametrize(
    ("limit", "field", "low", "high"),
    [
        ("beam.d_x 95um 0.105mm", "beam.d_x_um", 95, 105),
        ("beam.d_x 95 µm 105000 nm", "beam.d_x_um", 95, 105),
        ("beam.d_x_um 0.095mm none", "beam.d_x_um", 95, None),
        ("beam.d_x 0 1.05e2um", "beam.d_x_um", 0, 105),
        ("beam.d_x 19px 21px", "beam.d_x", 19, 21),
        ("beam.d_x 1e1 3E+1", "beam.d_x", 10, 30),
        ("beam.ellipticity 95% none", "beam.ellipticity", 0.95, None),
    ],
)
def test_a_limit_is_brought_to_the_unit_of_its_result(limit, field, low, high):
    found = judged(f"read run.tif; calibrate pitch=5um; beam; expect {limit}")
    assert (found["outcome"], found["field"], found["low"], found["high"]) == ("pass", field, low, high)


def test_units_reach_results_that_are_not_in_micrometres():
    spread = "propagate waist=100um distance=1m wavelength=1um"
    assert judged(f"{spread}; expect propagate.divergence_mrad 0.003rad 0.19deg")["outcome"] == "pass"  # 3.18 mrad
    assert judged(f"{spread}; expect propagate.divergence_mrad 0.003rad 0.18deg")["outcome"] == "fail"
    run_of = "read run.tif; calibrate 5um; beam; series frames=0-2"
    assert judged(f"{run_of}; expect series.summary.beam.d_x_um.mean 0.109mm 0.111mm")["outcome"] == "pass"


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("room", "simple", "guarded"), [(2.05, 0, 0), (1.95, 0, 3), (0.1, 0, 3), (-0.1, 3, 3)])
def test_a_guard_band_is_two_uncertainties_inside_each_limit(side, room, simple, guarded):
    work = "read run.tif; calibrate pitch=5um uncertainty=1%; beam"
    beam = fields(work)
    limit = f"{beam['d_x_um'] + side * room * beam['d_x_um_err']}um"
    limits = f"{limit} 1mm" if side < 0 else f"1um {limit}"
    statuses = [run("-c", f"{work}; expect beam.d_x {limits} {rule}").status for rule in ("", "rule=guarded")]
    assert statuses == [simple, guarded]


@pytest.mark.parametrize(
    ("work", "field", "doubts"),
    [
        ("read bright.tif; beam", "d_x", "saturated"),
        ("read run.tif; beam region=30,0,50,64", "d_x", "truncated"),
        ("read run.tif; smooth 5; beam", "d_x", "smoothed"),
        ("read run.tif; gamma 0.9; beam", "d_x", "nonlinear"),
        ("read long.raw width=80 height=64 format=u16le; beam", "d_x", "left-over"),
        ("read long.raw width=80 height=64 format=u16le; flip h; beam", "d_x", "left-over"),
        ("read long.raw width=80 height=64 format=u16le; beam; frame 1", "d_x", "left-over"),
        ("read long.raw width=80 height=64 format=u16le; keep a; read run.tif; average @a; beam", "d_x", "left-over"),
        ("read run.tif; beam; read run.tif", "d_x", "stale"),
        ("read run.tif; calibrate 5um; beam; calibrate 6um", "d_x_um", "stale"),
        ("read run.tif; crop 0 0 70 64; calibrate reticle=lines.tif lines=50um; beam", "d_x_um", "different-field"),
        # Neither another picture's warning nor another measurement's, nor one that has been mended.
        ("read bright.tif; beam; read run.tif; beam", "d_x", None),
        ("read run.tif; beam region=30,0,50,64; beam", "d_x", None),
        ("read run.tif; beam; calibrate 6um", "d_x", None),
        ("read run.tif; crop 0 0 70 64; calibrate reticle=lines.tif lines=50um; beam", "d_x", None),
        ("read run.tif; crop 0 0 70 64; calibrate reticle=lines.tif lines=50um; calibrate 5um; beam", "d_x_um", None),
        ("read run.tif; smooth 5; beam", "x", None),
        ("read holed.tif; mend; beam", "d_x", None),
    ],
)
def test_a_result_is_invalid_if_a_warning_bears_on_it(work, field, doubts):
    frames = beam_frames(40, 32, [20, 20])
    improc.write(improc.Picture(frames[0].clip(0, 2047), 2047), "bright.tif")
    improc.write(np.where(np.eye(64, 80, 79), np.nan, frames[0]), "holed.tif")
    improc.write(np.tile(100 + 50 * np.sin(np.arange(80) * np.pi / 5), (64, 1)), "lines.tif")
    np.append(frames, frames[0, 0]).tofile("long.raw")
    found = judged(f"{work}; expect beam.{field} 1 999")
    assert (found["outcome"], found["passed"]) == (("invalid", False) if doubts else ("pass", True))
    if doubts:
        assert doubts in found["doubts"]
        allowed = judged(f"{work}; expect beam.{field} 1 999 allow={found['doubts'].replace(' ', '')}")
        assert (allowed["outcome"], allowed["allowed"]) == ("pass", found["doubts"])


def test_a_file_s_warning_makes_every_frame_of_it_invalid():
    np.append(beam_frames(40, 32, [20, 20]), np.zeros(9, "<u2")).tofile("long.raw")
    run("-c", "read long.raw width=80 height=64 format=u16le; beam; expect beam.d_x 1 99; series table=t.csv")
    assert [row["verdict"] for row in table()] == ["invalid"] * 2


@pytest.mark.slow
@pytest.mark.parametrize("between", ["", "beam;"], ids=["once", "repeated"])
def test_each_use_of_a_command_has_its_own_name(between):
    work = f"read run.tif; beam; read run.tif; beam; {between} enlarge 2; beam"
    second = "beam_3" if between else "beam_2"
    values = [judged(f"{work}; expect {name}.d_x 1 99")["value"] for name in ("beam_1", second, "beam")]
    assert values == pytest.approx([20, 40, 40], rel=0.01)
    limits = f"expect beam_1.d_x 19 21; expect {second}.d_x 38 46"
    run("-c", f"{work}; {limits}; series table=t.csv")
    rows = [(row["expect.outcome"], row["expect_2.outcome"], row["verdict"]) for row in table()]
    assert rows == [("pass", "pass", "pass"), ("fail", "pass", "fail"), ("fail", "fail", "fail"), ("", "", "invalid")]
