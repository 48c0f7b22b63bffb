"""`frame` and `series`."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

import improc
from improc.runs.workers.local import LocalPool
from tests.runs.batch.frames import script, table
from tests.runs.series.beams import as_dump, as_folder, as_stack, assert_follows, beam_frames, path
from tests.support import fields, run

X, Y = path(6)
FRAMES = beam_frames(X, Y)
LEVELS = np.arange(10, 70, 10, dtype=np.uint8).repeat(48).reshape(6, 6, 8)  # flat frames


def codes(record):
    return [warning.partition(":")[0] for warning in record["warnings"]]


def column(record, name):
    return [row[name] for row in record["rows"]]


@pytest.mark.parametrize("store", [as_stack, as_folder, as_dump])
def test_a_beam_is_followed_and_summed_up(folder, store):
    record = fields(f"read {store(FRAMES)}; beam; series table=t.csv interval=500ms")
    assert_follows(record["rows"], X, Y)
    assert_follows(table(), X, Y)
    assert (column(record, "frame"), column(record, "time")) == ([0, 1, 2, 3, 4, 5], [0, 0.5, 1, 1.5, 2, 2.5])
    for name, truth in (("beam.x", X), ("beam.y", Y)):
        plain = {"mean": truth.mean(), "deviation": truth.std(ddof=1), "drift": 5 * np.polyfit(range(6), truth, 1)[0]}
        assert record["summary"][name] == pytest.approx(plain | {"frames": 6}, abs=0.02)


def test_the_table_is_a_batchs(folder):
    steps = ["stats", "median 3", "stats", "show", "expect stats.mean 0 45"]
    as_stack(LEVELS)
    assert run("batch", script("read $file", *steps), "run.tif", "--frames", "-j", "1", "--table", "b.csv").status == 3
    assert run("-c", f"read run.tif; {'; '.join(steps)}; series table=t.csv").status == 3
    batch, series = table("b.csv"), table()
    assert [{name: row[name] for name in series[0]} for row in batch] == series
    assert [row["expect.passed"] for row in series] == ["yes"] * 4 + ["no"] * 2


def test_workers_give_the_same_rows_and_frames_in_order(folder, monkeypatch):
    line = f"read {as_stack(FRAMES)} frame=min; keep low; read run.tif; subtract @low; stats; series write={{}}.tif"
    alone, started = fields(line.format("alone")), []
    monkeypatch.setenv("IMPROC_THREADS", "2")
    monkeypatch.setattr("improc.runs.series.running._WORTH_WORKERS", -1)
    monkeypatch.setattr("improc.runs.series.running._WAITING_BYTES", 0)
    monkeypatch.setattr("improc.runs.series.running.LocalPool", lambda *given: started.append(1) or LocalPool(*given))
    assert fields(line.format("shared"))["rows"] == alone["rows"] and started
    assert np.array_equal(tifffile.imread("shared.tif"), FRAMES - FRAMES.min(axis=0))


def test_a_bad_frame_is_a_row_and_can_be_looked_at(folder):
    frames = FRAMES.copy()
    frames[2] = 100
    as_folder(frames)
    Path("run/f4.pgm").write_bytes(b"P5 80 64 65535\n")
    record = fields("read run; beam; series write=out.tif")
    assert [error.partition(":")[0] for error in column(record, "error")] == ["", "", "beam", "", "read", ""]
    assert (record["failed"], record["summary"]["beam.x"]["frames"]) == (2, 4)
    assert codes(record) == ["left-out", "bad-frames"]
    assert np.array_equal(tifffile.imread("out.tif"), np.delete(frames, 4, 0))
    done = run(
        "--json",
        "-c",
        "read run; calibrate pitch=5um; beam; frame 2; frame next; frame 2; propagate distance=1mm wavelength=850nm",
    )
    assert codes(done.records[3]) == ["failed-step"] and done.records[4]["beam"]["x"] == pytest.approx(X[3], abs=0.02)
    assert "`beam` failed on this frame" in done.err


def test_frame_does_the_steps_again_and_undo_takes_it_back(folder):
    as_stack(LEVELS)
    for moves, level in [("frame 3", 45), ("frame last; frame previous", 55), ("frame 3; frame; undo", 45)]:
        assert fields(f"read run.tif; bias 5; {moves}; stats")["mean"] == level
    assert fields("read run.tif; frame 1; bias 5; frame 2; bias 1; frame 0; stats")["mean"] == 16
    assert "give 0 to 5" in run("-c", "read run.tif; frame previous").err


def test_no_step_writes_its_file_again(folder):
    as_stack(LEVELS)
    fields("read run.tif; bias 1; write a.pgm; histogram data=h.csv")
    before = Path("a.pgm").read_bytes(), Path("h.csv").read_bytes()
    record = fields("read run.tif; bias 1; write a.pgm; histogram data=h.csv; frame 2; series")
    assert (Path("a.pgm").read_bytes(), Path("h.csv").read_bytes()) == before
    assert column(record, "histogram.mean") == [11, 21, 31, 41, 51, 61]
    assert "fixed-file" in codes(fields("read run.tif; write a.pgm; subtract a.pgm; stats; series"))


@pytest.mark.parametrize(
    ("steps", "means"),
    [
        ("read run.tif; keep first; read run.tif; subtract @first", [0, 10, 20]),
        ("read run.tif; keep first; frame 4; subtract @first", [0, 10, 20]),
        ("read run.tif; keep own; bias 7; subtract @own", [7, 7, 7]),
        ("read run.tif; keep own; read one.pgm; keep one; read @own; subtract @one", [7, 17, 27]),
        ("read one.pgm; keep a; read run.tif; subtract @a; keep a; bias 1", [8, 18, 28]),
        ("read run.tif; bias 100; undo; subtract one.pgm", [7, 17, 27]),
    ],
)
def test_kept_pictures_are_fixed_or_each_frames_own(folder, steps, means):
    as_stack(LEVELS)
    improc.write(np.full((6, 8), 3, np.uint8), "one.pgm")
    assert column(fields(f"{steps}; stats; series frames=0-2"), "stats.mean") == means


def test_a_recalled_value_is_each_frames_own_also_in_a_log(folder):
    as_stack(beam_frames(X[:3], Y[:3], [16, 20, 24]))
    done = run(
        "--json",
        "-c",
        "read run.tif; calibrate pitch=5um; beam; propagate distance=1mm wavelength=850nm; series; log a.log",
    )
    waists = np.array([40, 50, 60])
    truth = waists * np.hypot(1, 1000 * 0.85 / (np.pi * waists**2))
    np.testing.assert_allclose(column(done.records[-2], "propagate.radius_um"), truth, rtol=0.01)
    assert {record["verdict"] for record in run("run", "--verify", "--json", "a.log").records} == {"identical"}


@pytest.mark.parametrize("name", ["out.tif", "out.raw"])
def test_the_processed_stack_keeps_its_pitch_and_facts(folder, name):
    fields(f"read {as_stack(LEVELS)}; calibrate pitch=2um; gamma 1.5; series frames=1-4 write={name} interval=2s")
    for number in range(4):
        picture = improc.read(name, frame=number)
        assert np.array_equal(picture.pixels, improc.gamma(LEVELS[number + 1], 1.5).pixels)
        assert (picture.result.frames, picture.pitch, picture.facts.bent_by) == (4, (2, 2), "`gamma`")
    if name == "out.tif":
        assert column(fields("read out.tif; stats; series"), "time") == [0, 2, 4, 6]


def test_an_axis_near_upright_does_not_average_to_level(folder):
    spots = [improc.pattern("gaussian", size=(80, 80), diameter=(24, 12), angle=angle, depth=16) for angle in (88, -88)]
    summary = fields(f"read {as_stack(np.array(spots))}; beam; series")["summary"]
    assert abs(summary["beam.angle"]["mean"]) == pytest.approx(90, abs=0.2)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("read run.tif; series", "measure first"),
        ("read run.tif; stats; series plot=stats.maen", "did you mean stats.mean"),
        ("read run.tif; stats; series frames=2-6", "in 0-5"),
        ("read run.tif; series write=run.tif", "among the frames"),
        ("read run/*; stats; series table=run/t.csv", "among the frames"),
        ("read run.tif; series write=out.png", ".tif or .raw"),
        ("read run.tif; stats; series table=no/t.csv", "no folder"),
        ("read run.tif; pattern gaussian; stats; series", "comes from no file"),
        ("read run.tif; keep a; grab demo; read @a; stats; series", "`keep` that picture first"),
        ("read run.tif; grab demo; stats; series", "use `live`"),
    ],
)
def test_refusals(folder, line, words):
    as_stack(LEVELS), as_folder(LEVELS)
    done = run("-c", line)
    assert done.status == 1 and words in done.err


@pytest.mark.parametrize(("combining", "whole"), [("average", "frame=mean"), ("stack median", "frame=median")])
def test_stacking_a_series_uses_one_frame_and_says_so(folder, combining, whole):
    done = run("--json", "-c", f"read {as_stack(LEVELS)} frame=2; {combining} run.tif; stats")
    assert codes(done.records[1]) == ["one-frame"] and f"`read run.tif {whole}`" in done.err
    assert done.records[2]["mean"] == 20


def test_a_long_series_is_logged_verified_and_reported(folder):
    as_folder(np.arange(30, dtype=np.uint16).repeat(4).reshape(30, 2, 2))
    fields("read run; stats; frame 3; series table=run/t.csv; log a.log; report a.html")
    assert "stats.mean" in Path("a.html").read_text() and run("run", "--verify", "a.log").status == 0
    Path("run/f17.pgm").write_bytes(b"P5 2 2 65535\n" + bytes(8))
    done = run("run", "--verify", "a.log")
    assert done.status == 1 and "different: series" in done.err and "run has changed" in done.err


def test_frame_sees_a_series_that_has_changed(folder):
    as_stack(LEVELS)
    assert fields("read run.tif; frame 2; bias 1; write run.tif; undo; frame 0; stats")["mean"] == 31
    as_folder(LEVELS)
    assert fields("read run; frame 1; bias 1; write run/f1.pgm; undo; frame 1; stats")["mean"] == 21


def test_steps_after_an_undo_are_those_repeated(folder):
    line = f"read {as_stack(LEVELS)}; bias 1; frame 1; undo; undo; bias 2; frame 2; undo; redo; frame next; stats"
    assert fields(line)["mean"] == 42
