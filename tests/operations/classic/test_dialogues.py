"""The 1987 keystrokes."""

import os
import subprocess
import sys

import pytest

from tests.support import fields, run


def typed(*keys):
    return run("--json", typed="\n".join(["r", "scene.pgm", *keys]) + "\n")


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="the checker starts improc through a shell script")
def test_recorded_dialogues_match_the_1987_program(data, tmp_path):
    program = tmp_path / "improc"
    program.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m improc "$@"\n')
    program.chmod(0o755)
    check = subprocess.run(
        [sys.executable, data / "classic" / "check"],
        env=os.environ | {"IMPROC": str(program)},
        capture_output=True,
        text=True,
    )
    assert check.stdout.startswith("64 of 64"), check.stdout


@pytest.mark.parametrize(
    ("keys", "line"),
    [
        ("i b _ _", "bias 0"),
        ("i t _ 90 _", "threshold 0 90 0"),
        ("i p _", "pratt 0"),
        ("i c 1 3 1 _ 2 _ _", "convolve 1,0,2"),
        ("I F I 2 _", "fourier zoom=2"),
        ("i q i _ i n", "negative"),
        ("i r 2", "resolution 32x30"),
    ],
)
def test_keys_do_what_the_line_does(samples, keys, line):
    done = typed(*(key.strip("_") for key in keys.split()), "info")
    by_line = fields(f"read scene.pgm; {line}; info")
    assert [done.records[-1][field] for field in ("sum", "std")] == [by_line["sum"], by_line["std"]]


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ("d h 0 caption", "histogram"),
        ("d h 1 4 caption", "histogram"),
        ("d 2 v 10 1 caption", "scan"),
        ("d 3 f 1 0 caption", "surface"),
        ("d 3 e 100 _ 0 1 caption", "surface"),
        ("i r 3 d 3 1 1 caption", "surface"),
    ],
)
def test_graph_dialogues_take_exactly_their_answers(samples, keys, name):
    done = typed(*(key.strip("_") for key in keys.split()), "info")
    assert [record["command"] for record in done.records[-2:]] == [name, "info"]


def test_an_answer_is_taken_whole(samples):
    assert typed("w", "a b; c #1.raw").status == 0
    assert (samples / "a b; c #1.raw").stat().st_size == 61440


def test_a_bad_answer_stops_a_pipe_at_its_line(samples):
    done = typed("i", "t", "10", "300", "0", "w", "out.raw")
    assert done.status == 1
    assert "line 6: threshold: high=300" in done.err
    assert "0 to 255" in done.err
    assert not (samples / "out.raw").exists()


def test_input_that_ends_inside_a_dialogue_is_an_error(samples):
    assert typed("i", "t", "10").status == 1


def test_the_real_laser_beam(data, folder):
    found = fields(f"read '{data}/real/beams/t-hene.pgm'; bias auto; gaussian cutoff=20 axis=h save=fit.png")
    # Its notes give the centre (651, 492) and a Gaussian diameter of 405 px.
    assert (found["centroid_x"], found["centroid_y"]) == pytest.approx((651, 492), abs=3)
    assert 2 * found["radius"] == pytest.approx(405, rel=0.05)
    assert (folder / "fit.png").read_bytes().startswith(b"\x89PNG")
