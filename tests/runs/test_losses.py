"""Nothing that was recorded is lost, and nothing is taken for a frame that is not one."""

import csv
import os
import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import improc
from improc.files.disk.names import in_natural_order
from improc.files.sources.connecting import open_feed
from tests.support import fields, heard, run

pytestmark = pytest.mark.usefixtures("folder")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs named pipes or a limit on the size of files")

PROGRAM = [sys.executable, "-B", "-m", "improc", "-c"]  # a limit on the size of files would cut its compiled ones
FRAMES = np.random.default_rng(0).integers(1, 256, (40, 32, 32), np.uint8)


def spot(side=64):
    y, x = np.indices((side, side)) / side
    light = 100 + 3000 * np.exp(-((x - 0.5) ** 2 + (y - 0.45) ** 2) / 0.01)
    return np.random.default_rng(side).poisson(light).astype(np.uint16)


def shots(folder="shots", frames=None):
    Path(folder).mkdir()
    for index, pixels in enumerate(frames or [spot()] * 3):
        improc.write(pixels, f"{folder}/f{index}.tif")


def wait_for(condition):
    deadline = time.monotonic() + 100
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize(
    "names",
    [
        ["z_-10.png", "z_-2.5.png", "z_-2.png", "z_0.png", "z_1.25.png", "z_1.5.png", "z_+3.png", "z_10.png"],
        ["z-2mm", "z-1mm", "z0mm", "z1mm"],
        ["-2.tif", "-1.tif", "0.tif"],
        ["frame-1.tif", "frame-2.tif", "frame-10.tif"],
        ["2026-01-09_a", "2026-01-10_a", "2026-02-01_a"],
        ["v1.2.9.raw", "v1.2.10.raw"],
        ["a.tif", "a1.tif", "a2.tif", "a10.tif", "ab.tif"],
    ],
)
def test_names_sort_by_their_signed_and_decimal_numbers(names):
    assert in_natural_order(names[::-1]) == names


@pytest.mark.parametrize("name", ["run [1]", "run [1]/*.tif", "run [1]/f[012].tif"])
def test_brackets_in_a_folders_name_are_ordinary(name):
    shots("run [1]")
    assert improc.read(name).result.frames == 3


def test_blank_frames_at_the_end_stay_out_of_means():
    shots(frames=[spot()] * 3 + [0 * spot()] * 2)
    picture, warnings = heard(improc.read, "shots", frame="mean")
    assert (np.array_equal(picture.pixels, spot()), warnings) == (True, ["blank-frames"])
    assert fields("read shots; stats; series")["summary"]["stats.mean"]["mean"] == pytest.approx(spot().mean())


@pytest.mark.parametrize("odd", [spot(128), (spot() // 16).astype(np.uint8)], ids=["size", "depth"])
def test_unlike_frames_have_rows_but_are_not_pooled(odd):
    shots(frames=[odd, spot(), spot(), spot()])
    found = fields("read shots; beam; series table=rows.csv")
    assert (len(found["rows"]), found["summary"]["beam.power"]["deviation"]) == (4, 0)
    assert any(warning.startswith("unlike") for warning in found["warnings"])
    for line in ("read shots; stability", "stability rows.csv"):
        assert fields(line)["stability_x"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "line",
    [
        "read shots; objects labels=shots/f2.tif",
        "read shots; write shots/f2.tif",
        "read shots/*.tif; frame 1; write shots/f2.tif",
        "read shots; read shots/f0.tif; write shots/f2.tif",
    ],
)
def test_no_output_replaces_a_frame_of_a_series(line):
    shots()
    before = Path("shots/f2.tif").read_bytes()
    assert "would be lost" in run("-c", line).err
    assert Path("shots/f2.tif").read_bytes() == before


def test_no_output_replaces_a_headers_frames_a_recording_or_another_output():
    from tests.files.instruments import recordings

    Path("x.cih").write_bytes(recordings.CIH)
    Path("x.mraw").write_bytes(recordings.FRAMES.tobytes())
    assert "would be lost" in run("-c", "read x.cih; write x.mraw").err
    assert "would be lost" in run("-c", "grab demo; live frames=1 write=x.tif; write x.tif").err
    assert "both name" in run("-c", "read x.cih; stats; series table=x.csv data=./x.csv").err
    assert run("-c", "grab demo; live frames=1 write=x.tif; live frames=2 write=x.tif").status == 0


@posix
@pytest.mark.parametrize("output", ["write=x.tif", "write=x.raw", "table=x.csv"])
def test_a_full_disk_stops_live_with_an_error_and_what_it_had_opens(output):
    import resource

    line = f"grab - width=32 height=32; stats; live {output}"
    done = subprocess.run(
        [*PROGRAM, line],
        input=FRAMES.tobytes(),
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)),
    )
    assert done.returncode == 1 and b"cannot write x." in done.stderr
    if output.startswith("table"):
        header, *rows = csv.reader((text := Path("x.csv").read_text()).splitlines())
        assert text.endswith("\n") and {len(row) for row in rows} == {len(header)}
    else:
        picture, warnings = heard(improc.read, output[6:], frame="sum")
        assert picture.result.frames > 1 and not warnings
        np.testing.assert_array_equal(picture.pixels, FRAMES[1 : picture.result.frames + 1].sum(axis=0))


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["tif", "raw"])
def test_a_killed_live_leaves_its_frames_and_nobody_else_takes_its_table(suffix):
    line = f"grab - width=32 height=32; live write=x.{suffix} table=x.csv timeout=100"
    with subprocess.Popen([*PROGRAM, line], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as recorder:
        recorder.stdin.write(FRAMES[:6].tobytes())
        recorder.stdin.flush()
        wait_for(lambda: Path("x.csv").exists() and Path("x.csv").read_text().count("\n") == 6)
        assert "another program" in run("-c", "grab demo; live frames=1 table=x.csv").err
        recorder.kill()
    done = subprocess.run([*PROGRAM, "grab demo; write y.tif"], capture_output=True, text=True)
    assert f"x.unfinished.{suffix} holds the frames" in done.stdout + done.stderr
    np.testing.assert_array_equal(improc.read(f"x.unfinished.{suffix}", frame=3).pixels, FRAMES[4])


@posix
def test_the_newest_frame_of_a_pipe_is_not_one_that_its_writer_was_held_up_with():
    os.mkfifo("pipe")
    asked = threading.Event()

    def camera():
        """Its frames say whether they were taken after they were asked for."""
        with open("pipe", "wb", buffering=0) as pipe:  # noqa: PTH123
            while not (is_new := asked.is_set()):
                pipe.write(bytes(2**21))
                time.sleep(0.1)
            pipe.write(bytes([is_new]) * 2**21)

    with closing(open_feed(Path("pipe"), {"width": 2048, "height": 1024})) as feed:
        threading.Thread(target=camera, daemon=True).start()
        time.sleep(0.3)
        asked.set()
        assert feed.take(True, 10).picture.pixels.all()


@pytest.mark.slow
def test_the_start_of_a_text_matrix_is_not_yet_a_frame():
    Path("in").mkdir()
    rows = [",".join(map(str, row)) + "\n" for row in FRAMES[0]]
    Path("in/f0.csv").write_text("".join(rows[:20]))
    with closing(open_feed(Path("in"), {})) as feed:
        assert feed.take(False, 0.3) is None
        Path("in/f0.csv").write_text("".join(rows))
        np.testing.assert_array_equal(feed.take(False, 30).picture.pixels, FRAMES[0])


def test_thousands_and_nibbles():
    assert heard(improc.resize, FRAMES[0], "1,024")[1] == ["comma"]
    assert heard(improc.resize, FRAMES[0], "64,120")[1] == []
    improc.write(FRAMES[0], "a.png")
    assert "`depth 4 stretch=yes`" in run("-c", "read a.png; write a.raw format=nibble").err
    assert run("-c", "read a.png; depth 4 stretch=yes; write a.raw format=nibble").status == 0
