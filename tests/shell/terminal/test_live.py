"""`live`, and stepping through frames, on a pseudo-terminal."""

import re
import shlex
import sys
from pathlib import Path

import pytest

from tests.runs.batch.frames import table
from tests.runs.series.beams import LAYOUT, beam_frames, path
from tests.shell.terminal.emulator import CTRL_C, KITTY_REPLY, SIXEL_REPLY
from tests.support import run

X, Y = path(8)
FRAMES = beam_frames(X, Y)


def grow(frames):
    with Path("in.raw").open("ab") as stream:
        stream.write(frames.tobytes())


def assert_left_in_order(screen):
    for mode in ("1049", "2026"):
        assert screen.raw.rfind(f"\x1b[?{mode}l") > screen.raw.rfind(f"\x1b[?{mode}h") > 0
    assert not screen.screen.cursor.hidden


def test_watching_a_growing_file(terminal):
    grow(FRAMES[:2])
    screen = terminal()
    screen.enter(f"grab in.raw {LAYOUT}; beam; expect beam.x 30 36.2")
    screen.send("live table=t.csv\r")
    screen.shows("q quit")
    grow(FRAMES[2:3])
    screen.shows("PASS")
    assert float(re.search(r"beam.x ([\d.]+) \+- ", screen.text)[1]) == pytest.approx(X[2], abs=0.02)
    screen.send("k ")
    screen.shows("PAUSED")
    grow(FRAMES[3:7])
    screen.send(" ")
    screen.shows("frame 6 |")
    screen.shows("FAIL")
    assert "3 skipped" in screen.text and re.search(r"hold 3[45]\.\d+ to 3[67]\.\d+", screen.text)
    clipped = FRAMES[7].copy()
    clipped[29:33, 36:40] = 65535
    grow(clipped)
    screen.shows("SATURATED: 16 pixels")
    screen.resize(30, 9)
    screen.send("\tr")
    screen.resize(100, 30)
    screen.shows("in.raw gave no frame for")
    screen.send(CTRL_C)
    screen.shows("kept frame 2 as @frame2")
    screen.asks()
    assert_left_in_order(screen)
    assert [row["frame"] for row in table()] == ["2", "6", "7"]
    screen.enter("expect beam.x 34.9 35.1; log a.log")
    assert "outcome  pass" in screen.text
    assert run("run", "--verify", "a.log").status == 0


@pytest.mark.parametrize(("reply", "start"), [(SIXEL_REPLY, "\x1bP0;1;0q"), (KITTY_REPLY, "\x1b_Ga=T,i=32")])
def test_the_demo_as_a_bitmap(terminal, reply, start):
    screen = terminal("-c", "grab demo; live", reply=reply, ready=False)
    screen.until(lambda: screen.raw.count(start) > 1 and "brightest" in screen.text)
    screen.send("q")
    assert screen.finish() == 0
    assert_left_in_order(screen)


def test_frames_on_standard_input_leave_the_keys_to_the_terminal(terminal):
    grow(FRAMES[:3])
    improc = shlex.join([sys.executable, "-m", "improc", "--graphics", "ascii", "-c", f"grab - {LAYOUT}; beam; live"])
    pipeline = f"(cat in.raw; until [ -e done ]; do sleep 0.1; done) | ({improc}; touch done); stty -a"
    screen = terminal(pipeline, program=("-c", "import os, sys; os.system(sys.argv[1])"), ready=False)
    screen.shows("frame 2 |")
    assert screen.text.isascii()
    screen.send("q")
    assert screen.finish() == 0 and " icanon" in screen.raw and " echo " in screen.raw
    assert_left_in_order(screen)


def test_the_status_bar_and_the_inspector_follow_the_frames(terminal):
    screen = terminal("wander.tif")
    screen.shows("wander.tif | frame 0 of 12")
    screen.enter("frame 1")
    assert "unsaved" not in screen.text
    screen.send("negative; view\r")
    screen.shows(", . frames")
    screen.send(">,")
    screen.shows("frame 10 of 12")
    screen.send("q")
    screen.shows("wander.tif | frame 10 of 12")
    screen.asks()
    screen.enter("log a.log")
    lines = [line.partition("  #")[0] for line in Path("a.log").read_text().splitlines()]
    assert lines[-3:] == ["frame 1", "negative", "frame 10"]


def test_steering_to_a_target(terminal):
    grow(beam_frames(30, 36))
    screen = terminal()
    screen.enter(f"grab in.raw {LAYOUT}; calibrate 5um; beam")
    screen.send("live target=40,32 tolerance=10um table=t.csv\r")
    screen.shows("q quit")
    grow(beam_frames(30, 36))
    screen.shows("off target")
    assert re.search(r"off_x -50.\d um: steer right.*off_y \+20.\d um: steer up", screen.text, re.DOTALL)
    grow(beam_frames(41, 31))
    screen.shows("ON TARGET")
    assert "steer left" in screen.text and "steer down" in screen.text
    screen.send("+")
    screen.shows("has no exposure to set")
    screen.send("z")
    screen.shows("off_x +0.0 um")
    grow(beam_frames(44, 31))
    screen.shows("off target")
    screen.send("q")
    screen.asks()
    assert [(round(float(row["off_x_um"])), row["inside"]) for row in table()] == [(-50, "no"), (5, "yes"), (15, "no")]


def test_keys_change_the_exposure(terminal):
    screen = terminal()
    screen.enter("grab demo exposure=2ms; beam")
    screen.send("live table=t.csv\r")
    screen.shows("| 2 ms")
    for key, shown in (("+", "| 2.52 ms"), ("--", "| 1.59 ms")):
        screen.send(key)
        screen.shows(shown)
    screen.send("a")
    screen.until(lambda: float(table()[-1]["exposure"]) > 0.005)
    screen.send("q")
    screen.asks()
    first = next(row for row in table() if float(row["exposure"]) > 0.005)
    assert float(first["beam.peak"]) + float(first["beam.background"]) == pytest.approx(0.8 * 4095, rel=0.05)


def test_beam_prints_each_result_once(terminal, samples):
    screen = terminal()
    screen.enter("read nearfield.pgm; beam")
    assert [len(re.findall(rf"\b{name} ", screen.raw)) for name in ("d_major", "d_86", "noise")] == [1, 1, 1]
    assert "d_x" in screen.text
