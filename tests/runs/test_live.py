"""`grab` and `live` away from a terminal, on each kind of source."""

import os
import signal
import subprocess
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
import tifffile

import improc
from improc.files.sources.connecting import open_feed
from improc.files.sources.simulated import beam_at
from tests.runs.batch.frames import table, until
from tests.runs.series.beams import LAYOUT, as_dump, as_folder, as_pgm, as_stack, assert_follows, beam_frames, path
from tests.support import PROGRAM, fields, run

X, Y = path(6)
FRAMES = beam_frames(X, Y)
OPTIONS = {"width": 80, "height": 64, "format": "u16le"}
posix = pytest.mark.skipif(os.name == "nt", reason="needs named pipes and signals")


def codes(record):
    return [warning.partition(":")[0] for warning in record["warnings"]]


def in_halves(stream, data):
    for half in (data[: len(data) // 2], data[len(data) // 2 :]):
        stream.write(half)
        stream.flush()
        time.sleep(0.02)


def fill_folder():
    for number, frame in enumerate(FRAMES):
        with Path(f"in/f{number + 8}.pgm").open("wb") as stream:
            in_halves(stream, as_pgm(frame))


def fill_stream():
    with Path("in").open("wb") as stream:
        stream.write(b"head")
        for frame in FRAMES:
            in_halves(stream, frame.tobytes() + b"gap")


@contextmanager
def meanwhile(work):
    (thread := threading.Thread(target=work, daemon=True)).start()
    yield
    thread.join()


@pytest.mark.parametrize("source", ["folder", "file", pytest.param("pipe", marks=posix)])
def test_a_beam_is_followed_as_its_frames_arrive(folder, source):
    {"folder": os.mkdir, "file": str, "pipe": getattr(os, "mkfifo", None)}[source]("in")
    layout = "" if source == "folder" else f"{LAYOUT} offset=4 gap=3"
    with meanwhile(fill_folder if source == "folder" else fill_stream):
        done = run(
            "--json", "-c", f"grab in {layout} timeout=99; beam; live frames=5 table=t.csv write=out.tif timeout=99"
        )
    grabbed, first, record = done.records
    assert (grabbed["frame"], first["x"]) == (0, pytest.approx(X[0], abs=0.02))
    assert_follows(record["rows"], X[1:], Y[1:])
    assert_follows(table(), X[1:], Y[1:])
    assert (record["frames"], record["skipped"], record["warnings"]) == (5, 0, [])
    assert np.array_equal(tifffile.imread("out.tif"), FRAMES[1:])


def test_standard_input_is_taken_to_its_end_and_a_cut_frame_is_reported(folder):
    line = f"grab - {LAYOUT} frames=2; stats; beam; live write=out.raw"
    done = run("--json", "-c", line, typed=FRAMES.tobytes()[:-100])
    assert done.status == 0 and done.records[1]["mean"] == pytest.approx(FRAMES[:2].mean())
    assert_follows(done.records[-1]["rows"], X[2:5], Y[2:5])
    assert codes(done.records[-1]) == ["cut-off"] and "10140 bytes into frame 5" in done.err
    assert np.array_equal(improc.read("out.raw", frame=2).pixels, FRAMES[4])
    assert "carries the commands" in run(typed=f"grab - {LAYOUT}\n").err


def test_silence_ends_a_file_and_half_a_frame_is_a_stall(folder):
    line = f"grab {as_dump(FRAMES)}; stats; live timeout=50ms"
    assert (fields(line)["frames"], fields(line)["warnings"]) == (5, [])
    assert codes(fields(f"{line} frames=9")) == ["incomplete"]
    Path("run.raw").write_bytes(FRAMES.tobytes()[:-1])
    assert codes(fields(line)) == ["stalled"]
    assert "gave no frame for 0.05 s, and is not there" in run("-c", f"grab no.raw {LAYOUT} timeout=50ms").err


def test_a_bad_file_is_a_row_and_notes_are_no_frames(folder):
    as_folder(FRAMES)
    Path("run/f2.pgm").write_bytes(b"P5 80 64 65535\n")
    os.utime("run/f2.pgm", (0, 0))
    Path("run/notes.txt").write_text("warm")
    record = fields("grab run; beam; live frames=5 table=run/t.csv")
    assert [bool(row["error"]) for row in record["rows"]] == [False, True, False, False, False]


@pytest.mark.slow
@pytest.mark.parametrize("source", ["folder", "file", pytest.param("pipe", marks=posix)])
def test_the_newest_frame_is_taken_and_the_others_are_counted(folder, source):
    if source == "pipe":
        os.mkfifo("in")
    else:
        as_folder(FRAMES, "in") if source == "folder" else as_dump(FRAMES, "in")
    with closing(open_feed(Path("in"), {} if source == "folder" else OPTIONS)) as feed:
        if source == "pipe":
            Path("in").write_bytes(FRAMES.tobytes())
        time.sleep(0.4)
        assert np.array_equal(feed.take(True, 99).picture.pixels, FRAMES[-1]) and feed.arrived == 6


def test_a_grabber_may_write_the_same_name_again(folder):
    as_folder(FRAMES[:1])
    with closing(open_feed(Path("run"), {})) as feed:
        assert feed.take(False, 99) and not feed.take(False, 0.1)
        Path("run/f0.pgm").write_bytes(as_pgm(FRAMES[3]))
        assert np.array_equal(feed.take(False, 99).picture.pixels, FRAMES[3])


def test_the_demo_is_the_beam_that_it_says():
    record = fields("grab demo; beam; live frames=3")
    for row in record["rows"]:
        found = [row[f"beam.{name}"] for name in ("x", "y", "d_x", "d_y")]
        assert found == pytest.approx(beam_at(0.04 * row["frame"])[:4], abs=0.4)
    assert "saturated" in codes(fields("grab demo exposure=30ms frames=2; beam"))


@pytest.mark.slow
def test_micro_managers_demo_camera(folder):
    pytest.importorskip("pymmcore"), pytest.importorskip("mm_test_adapters")
    lines = ["Device,Cam,DemoCamera,DCam", "Property,Core,Initialize,1", "Property,Core,Camera,Cam"]
    Path("cam.cfg").write_text("\n".join([*lines, "Property,Cam,PixelType,16bit", ""]))
    short, long = (fields(f"grab cam.cfg exposure={time}; info") for time in ("5ms", "10"))
    assert (long["width"], long["exposure"]) == (512, 0.01) and long["max"] == pytest.approx(2 * short["max"], rel=0.01)
    times = [row["time"] for row in fields("grab cam.cfg; stats; live frames=3")["rows"]]
    assert len(times) == 3 and 0 == times[0] < times[1] < times[2]
    Path("cam.cfg").write_text("Device,Cam,NoSuchAdapter,DCam\n")
    done = run("-c", "grab cam.cfg")
    assert done.status == 1 and done.err.count("\n") == 1 and "MICROMANAGER_PATH" in done.err


@posix
@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM"])
def test_stopping_a_stalled_source_keeps_what_was_recorded(folder, ending):
    line = f"grab - {LAYOUT}; stats; live table=t.csv write=out.tif timeout=10min"
    with subprocess.Popen([*PROGRAM, "-c", line], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as program:
        program.stdin.write(FRAMES.tobytes()[:-100])
        program.stdin.flush()
        until(lambda: Path("t.csv").exists() and len(table()) == 4)
        program.send_signal(getattr(signal, ending))
        assert program.wait() == (0 if ending == "SIGINT" else -signal.SIGTERM)
    assert np.array_equal(tifffile.imread("out.tif"), FRAMES[1:5])


def test_rows_are_bounded_and_the_summary_is_not(folder, monkeypatch):
    monkeypatch.setattr("improc.runs.live.running.LIVE_ROWS", 2)
    done = run("--json", "-c", f"grab {as_stack(FRAMES)}; beam; expect beam.x 0 35.7; live")
    record = done.records[-1]
    assert ([row["frame"] for row in record["rows"]], record["outside"], done.status) == ([4, 5], 2, 3)
    assert record["summary"]["beam.x"]["mean"] == pytest.approx(X[1:].mean(), abs=0.01)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("read run.tif; live", "`grab SOURCE` comes first"),
        ("grab -", "needs the layout"),
        ("grab run exposure=5ms", "no exposure to set"),
        ("grab demo width=5", "its own layout"),
        ("grab run; live write=run/x.pgm", ".tif or .raw"),
        ("grab run.tif; live write=run.tif", "among the frames"),
        ("grab run.tif frames=7", "no more frames"),
    ],
)
def test_refusals(folder, line, words):
    as_stack(FRAMES), as_folder(FRAMES)
    done = run("-c", line)
    assert done.status == 1 and words in done.err
