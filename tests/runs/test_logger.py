"""`live` as a logger, with a target and an exposure; and `stability` on what it saw."""

import math
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import improc
from improc.files.sources.feed import Ended
from improc.files.sources.simulated import SimulatedBeam
from improc.runs.pointing.motion import allan_deviation
from tests.runs.batch.frames import script, table
from tests.runs.series.beams import as_stack, beam_frames, path
from tests.support import fields, run

X, Y = path(14)
pytestmark = pytest.mark.usefixtures("folder")


class Time:
    """Passes only while someone sleeps."""

    def __init__(self):
        self.now = 5000.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def clock(monkeypatch):
    time = Time()
    for module in ("runs.live.clock", "runs.live.running", "files.sources.feed", "files.sources.simulated"):
        monkeypatch.setattr(f"improc.{module}.time", time)
    return time


def codes(record):
    return [warning.partition(":")[0] for warning in record["warnings"]]


def column(name):
    return [float(row[name]) if row[name] else None for row in table()]


def test_it_sleeps_between_frames_and_ends_on_time(clock):
    found = fields("grab demo; stats; live duration=1h interval=10min table=t.csv")
    assert column("time") == pytest.approx([0, 600, 1200, 1800, 2400, 3000]) and not found["warnings"]
    assert column("exposure") == [0.01] * 6 and clock.now <= 5000 + 3600
    assert abs(datetime.fromisoformat(table()[0]["clock"]) - datetime.now(UTC)) < timedelta(minutes=5)


@pytest.mark.parametrize("fault", ["fails", "hangs"])
def test_a_camera_that_drops_out_is_tried_again_and_leaves_a_gap(clock, monkeypatch, fault):
    poll, tries = SimulatedBeam.poll, []

    def unplugged(camera, newest, wait):
        if not 5025 < clock.now < 5055:
            return poll(camera, newest, wait)
        if fault == "fails":
            raise Ended("the camera failed")
        return clock.sleep(wait)

    monkeypatch.setattr(SimulatedBeam, "poll", unplugged)
    monkeypatch.setattr(SimulatedBeam, "reconnect", lambda camera: tries.append(clock.now))
    done = run("--json", "-c", "grab demo; beam; live duration=100s interval=10s timeout=2 table=t.csv; stability")
    *_, live, pointing = done.records
    assert [bool(row["error"]) for row in table()] == [False] * 3 + [True] * 3 + [False] * 4
    assert column("time") == pytest.approx(range(0, 100, 10), abs=2.6) and all(row["clock"] for row in table())
    assert (len(tries), live["failed"], codes(live), pointing["failed"]) == (3, 3, ["bad-frames"], 3)
    assert pointing["rms_x"] == pytest.approx(np.std([x for x in column("beam.x") if x], ddof=1))


@pytest.mark.slow
def test_micro_managers_demo_camera_is_logged_through_a_drop_out(monkeypatch):
    pytest.importorskip("pymmcore"), pytest.importorskip("mm_test_adapters")
    from improc.files.sources.camera import Camera

    lines = ["Device,Cam,DemoCamera,DCam", "Property,Core,Initialize,1", "Property,Core,Camera,Cam"]
    Path("cam.cfg").write_text("\n".join([*lines, "Property,Cam,PixelType,16bit", ""]))
    poll, taken = Camera.poll, []

    def unplugging(camera, newest, wait):
        if len(taken) == 3:
            taken.append(camera.close())
        frame = poll(camera, newest, wait)
        taken.extend([frame] if frame else [])
        return frame

    monkeypatch.setattr(Camera, "poll", unplugging)
    fields("grab cam.cfg; info; live frames=5 interval=0.05s exposure=5ms table=t.csv")
    assert column("exposure") == [0.005, 0.005, None, 0.005, 0.005] and "camera failed" in table()[2]["error"]
    assert sorted(column("time")) == column("time")
    assert fields("grab cam.cfg exposure=auto; info")["max"] == pytest.approx(0.8 * 65535, rel=0.04)


@pytest.mark.parametrize("start", ["0.05ms", "10ms", "900ms"])
def test_automatic_exposure_finds_and_keeps_the_peak(clock, start):
    found = fields(f"grab demo exposure={start}; info; live exposure=auto duration=19s interval=1s table=t.csv")
    peaks = np.array(column("info.max")) / 4095
    assert abs(peaks[0] - 0.8) < 0.04 and abs(peaks - 0.8).max() < 0.11 and not found["warnings"]
    assert len(set(column("exposure"))) > 1  # the beam dims by 30 %
    assert fields(f"grab demo exposure={start}; live frames=1 exposure=auto; grab demo exposure={start}; info")[
        "exposure"
    ] == pytest.approx(float(start[:-2]) / 1000)


@pytest.mark.parametrize(
    "steps",
    [
        "keep d; grab demo; beam dark=@d",
        "write d.tif; grab demo; subtract d.tif output=float; stats",
        "write d.pgm; grab demo; subtract d.pgm output=float; stats",
        "write d.pgm; setup b.setup dark=d.pgm; use b.setup; grab demo; stats",
        "write d.tif; setup b.setup dark=d.tif; use b.setup; grab demo; stats",
    ],
)
def test_a_dark_of_another_exposure_is_not_used_in_silence(steps):
    work = f"grab demo; threshold 0 4095 100; {steps}"
    same, other = (codes(fields(f"{work}; live frames=2 exposure={time}")) for time in ("10ms", "5ms"))
    assert "exposure" not in same and "exposure" in other


@pytest.mark.parametrize("target", ["40,30", "200um,0.3mm"])
@pytest.mark.parametrize("steps", ["beam;", ""])
def test_rows_have_the_offset_from_a_target(target, steps):
    as_stack(beam_frames(X, Y))
    found = fields(f"grab run.tif; calibrate 5um,10um; {steps} live target={target} tolerance=20um table=t.csv")
    np.testing.assert_allclose([column("off_x"), column("off_y_um")], [X[1:] - 40, 10 * (Y[1:] - 30)], atol=0.15)
    inside = np.hypot(5 * (X[1:] - 40), 10 * (Y[1:] - 30)) < 20
    assert [row["inside"] == "yes" for row in table()] == inside.tolist() and inside.any()
    assert found["summary"]["off_x_um"]["mean"] == pytest.approx(5 * (X[1:].mean() - 40), abs=0.05)


@pytest.mark.parametrize(
    "line",
    [
        "grab run.tif; calibrate 5um; beam; live; stability",
        "grab run.tif; calibrate 5um; beam; live table=t.csv; read run.tif; stability t.csv",
        "read run.tif; calibrate 5um; beam; series table=t.csv; stability t.csv frames=1-",
        "read run.tif; calibrate 5um; stability frames=1-",
    ],
)
def test_stability_is_the_same_from_any_rows(line):
    as_stack(beam_frames(X, Y))
    found, wanted = fields(f"{line} focal=100mm"), [X[1:].std(ddof=1), Y[1:].std(ddof=1)]
    assert [found["rms_x"], found["rms_y_um"] / 5] == pytest.approx(wanted, abs=0.01)
    assert found["stability_x_urad"] == pytest.approx(4 * found["rms_x_urad"]) == pytest.approx(200 * wanted[0], abs=1)
    assert found["frames"] == 13


def test_a_long_run_is_taken_from_its_table_or_warned_of(monkeypatch):
    monkeypatch.setattr("improc.runs.live.running.LIVE_ROWS", 10)
    whole, part = (fields(f"grab demo; beam; live frames=12 {more}; stability") for more in ("table=t.csv", ""))
    assert (whole["frames"], codes(whole), part["frames"], codes(part)) == (12, [], 10, ["incomplete"])


def test_a_batch_s_table_serves_even_after_a_spreadsheet_and_keeps_its_warnings():
    frames = beam_frames(X, Y, peak=np.where(np.arange(14) == 3, 0, 3000))
    frames[5] = beam_frames(X[5], Y[5], peak=9000).clip(0, 4095)
    as_stack(frames)
    run("batch", script("read $file", "beam"), "run.tif", "--frames", "-j", "1", "--table", "t.csv")
    plain = fields("stability t.csv interval=2s")
    assert codes(plain) == ["bad-frames", "saturated"] and plain["drift_x"] == pytest.approx(6.5, abs=0.02)
    cells = [[f'"{cell}"' if " " in cell else cell.replace(".", ",") for cell in row.values()] for row in table()]
    cells = [["run.tif", *row[1:]] for row in cells]
    lines = [*map(";".join, [table()[0], *cells]), "run.tif;14;;"]  # the last is still being written
    Path("excel.csv").write_text("\r\n".join(lines), encoding="utf-16", newline="")
    assert fields("stability excel.csv")["rms_x"] == plain["rms_x"]
    Path("spaced.csv").write_text("\n".join([*lines[:-1], "  ", ""]))
    assert fields("stability spaced.csv")["frames"] == plain["frames"]
    for label in ("Total", "Mittelwert:", "Écart type", ""):
        Path("summed.csv").write_text("\n".join([*lines[:-1], lines[1].replace("run.tif", label), ""]))
        assert "line 16: this row names no frame's file" in run("-c", "stability summed.csv").err
    unnamed = improc.stability(list(frames), table="list.csv")
    assert fields("stability list.csv")["rms_x"] == pytest.approx(unnamed.rms_x)


def write_centres(rows):
    lines = (f"demo,{frame},{time},,{said},{x},{y}" for frame, (time, said, x, y) in enumerate(rows))
    Path("t.csv").write_text("\n".join(["file,frame,time,error,warnings,beam.x,beam.y", *lines, ""]))


def still_rows(count=20, seed=0):
    return [[time, "", x, y] for time, (x, y) in enumerate(np.random.default_rng(seed).normal(50, 1, (count, 2)))]


def test_a_row_without_a_time_or_a_centre_is_not_left_out_in_silence():
    rows = still_rows()
    rows[7][0] = ""
    write_centres(rows)
    timed, whole = fields("stability t.csv"), fields("stability t.csv interval=1s")
    assert (codes(timed), codes(whole)) == (["incomplete"], [])
    assert whole["rms_x"] == pytest.approx(np.std([row[2] for row in rows], ddof=1))
    rows[3][2] = ""
    write_centres(rows)
    assert codes(fields("stability t.csv interval=1s")) == ["incomplete"]


@pytest.mark.parametrize(("count", "jump"), [(10, 15), (200, 60)])
def test_one_centre_that_makes_most_of_the_wander_is_named(count, jump):
    rows = still_rows(count)
    rows[7][3] += jump
    write_centres(rows)
    (warning,) = fields("stability t.csv")["warnings"]
    assert warning.startswith("stray") and "that of frame 7," in warning
    assert codes(fields("stability t.csv frames=0-6,8-")) == (["few-frames"] if count == 10 else [])
    for row in rows[8:]:  # a knock that stays is the beam's own wander
        row[3] += jump
    write_centres(rows)
    assert codes(fields("stability t.csv")) == []


@pytest.mark.parametrize("line", ["read run.tif; stability", "read run.tif; beam; series table=t.csv; stability t.csv"])
def test_a_stray_centre_has_the_number_that_frames_takes(line):
    as_stack(beam_frames(40 + 0.2 * np.sin(np.arange(14)) + 8 * (np.arange(14) == 9), 32))
    assert any("that of frame 9," in warning for warning in fields(f"{line} frames=3-")["warnings"])


@pytest.mark.parametrize("name", ["", "dump"])
def test_a_summary_is_refused_among_frames_whose_names_have_no_extension(name):
    write_centres(still_rows())
    Path("t.csv").write_text(Path("t.csv").read_text().replace("demo", name) + "Max,19,19,,,52,52\n")
    assert "line 22: this row names no frame's file" in run("-c", "stability t.csv").err


def test_a_table_s_warnings_come_back_whole_and_its_unlike_rows_stay_out():
    rows = still_rows()
    rows[3][1:3] = "layout: a | b.raw is odd | unlike: it is smaller", 500
    write_centres(rows)
    found = fields("stability t.csv")
    assert codes(found) == ["layout", "unlike"] and found["warnings"][0].endswith("a | b.raw is odd")
    assert found["rms_x"] == pytest.approx(np.std([row[2] for row in rows[:3] + rows[4:]], ddof=1))


def test_the_allan_deviation_tells_jitter_from_drift():
    jitter = np.random.default_rng(0).normal(0, 2, 30_000)
    jitter[5000:5400] = np.nan
    spans, found = allan_deviation(jitter)
    np.testing.assert_allclose(found[spans < 100], 2 / np.sqrt(spans[spans < 100]), rtol=0.1)
    spans, found = allan_deviation(0.3 * np.arange(90))
    np.testing.assert_allclose(found, 0.3 * spans / math.sqrt(2))
    assert spans[-1] == 30


def test_the_power_does_not_seem_to_change_with_the_exposure():
    rows = [f"{x},{y},{exposure},{1e8 * exposure}" for x, y, exposure in zip(X, Y, [0.01, 0.02] * 7, strict=True)]
    Path("t.csv").write_text("\n".join(["beam.x,beam.y,exposure,beam.power", *rows, ""]))
    assert fields("stability t.csv")["power_variation"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("grab demo; live frames=1 target=700,10", "inside the 640x480"),
        ("grab run.tif; live target=1mm,1mm", "`calibrate`"),
        ("grab run.tif; live exposure=auto", "no exposure to set"),
        ("grab run.tif exposure=auto", "no exposure to set"),
        ("grab demo; beam; stability", "give `live` first"),
        ("grab demo; stats; live frames=4; stability", "no centres"),
        ("stability run.tif", "no centres"),
        ("stability bad.csv", "line 3"),
    ],
)
def test_refusals(line, words):
    as_stack(beam_frames(X, Y))
    Path("bad.csv").write_text("beam.x,beam.y\n1,2\n3,four\n")
    done = run("-c", line)
    assert done.status == 1 and words in done.err
