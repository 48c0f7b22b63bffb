"""Typing as a person does: spaces, decimal commas, typographic signs and other programs' words."""

import numpy as np
import pytest

import improc
from improc.catalogue import find
from improc.language.glossary import GLOSSARY
from improc.session.console import QuietConsole
from improc.session.interpreter import Shell
from improc.session.session import Session
from improc.session.source import Script
from tests.support import fields, heard, run

START = "pattern gaussian size=40x30 diameter=12; "


def session_after(line):
    Shell(session := Session(), QuietConsole(), Script([line])).run()
    return session


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("calibrate 3.75 um", "calibrate 3.75um"),
        ("calibrate pitch = 3.75 µm", "calibrate 3.75um"),
        ("calibrate 10 x 20 um", "calibrate 10um,20um"),
        ("calibrate 10 um, 20 microns", "calibrate 10um,20um"),
        ("calibrate width= 2 mm", "calibrate width=2mm"),
        ("resize 64 x 48", "resize 64x48"),
        ("resize 64x 48 method = cubic", "resize 64x48 method=cubic"),
        ("resize 64 ×48", "resize 64x48"),
        ("median size = 5", "median 5"),
        ("median size =5 edge= wrap", "median 5 edge=wrap"),
        ("rotate −90", "rotate -90"),
        ("shift –2 −1e−1", "shift -2 -0.1"),
        ("convolve −1,2,−1", "convolve -1,2,-1"),
        ("pad 1, 2, 3, 4", "pad 1,2,3,4"),
    ],
)
def test_spaces_and_signs_change_nothing(typed, plain):
    got, wanted = (session_after(START + line).picture for line in (typed, plain))
    assert got.pitch == wanted.pitch
    np.testing.assert_array_equal(got.pixels, wanted.pixels)


def test_files_called_x_and_m_are_not_parts_of_a_number(folder):
    assert fields(START + "write 1; write x; write m; average 1 x 1 m; info")["width"] == 40


@pytest.mark.parametrize(
    ("line", "as_read", "with_point"),
    [
        ("calibrate 3,75um", "3um,75um", "3.75um"),
        ("enlarge 1,5", "1x5", "1.5"),
        ("smooth sigma=2,5", "2x5", "2.5"),
        ("enhance clip=0,5", "0.0,5.0", "0.5"),
        ("convolve 0,25,0,5,0,25", "0.0,25.0,0.0,5.0,0.0,25.0", "0.25,0.5,0.25"),
    ],
)
def test_a_comma_that_could_be_a_decimal_mark(line, as_read, with_point):
    (warning,) = [each for each in fields(START + line)["warnings"] if each.startswith("comma:")]
    assert f"type {as_read} for that, or {with_point} " in warning
    typed = line.split()[-1].split("=")[-1]
    for spelling in (as_read, with_point):
        assert "comma" not in str(fields(START + line.replace(typed, spelling))["warnings"])
    pictures = [session_after(START + each).picture for each in (line, line.replace(typed, as_read))]
    assert pictures[0].pitch == pictures[1].pitch and np.array_equal(pictures[0].pixels, pictures[1].pixels)


@pytest.mark.parametrize(
    "line",
    [
        "median 3,5",
        "pad 8,0",
        "show range=0,200",
        "convolve 1,2,1",
        "convolve 1,1/1,1",
        "stats 1,2,9,9",
        "enlarge 1.5,2",
    ],
)
def test_a_comma_that_can_only_separate(line):
    assert "comma" not in str(fields(START + line)["warnings"])


def test_python_callers_are_warned_of_a_comma_too():
    assert heard(improc.enlarge, np.zeros((4, 4), np.uint8), "1,5")[1] == ["comma"]


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("gamma 0,5", "0.5"),
        ("calibrate width=2,5mm", "2.5mm"),
        ("enlarge 1,5x2,5", "1.5x2.5"),
        ("read my scan.pgm", 'quotes, as in "my scan.pgm"'),
        ("read my first scan.pgm frame=0", 'quotes, as in "my first scan.pgm"'),
        ("show caption=Fibre A", 'quotes, as in caption="Fibre A"'),
        ('write "my scan.pgm"; average my scan.pgm', 'quotes, as in "my scan.pgm"'),
        ("median 3 4 5", "usage: median"),
        ("fft", "did you mean fourier"),
        ("invert", "did you mean negative?"),
        ("deconvolv", "did you mean restore"),
    ],
)
def test_an_error_names_its_cause(folder, line, advice):
    done = run("-c", START + line)
    assert done.status == 1 and advice in done.err


def test_the_glossary_names_real_commands():
    assert [name for names in GLOSSARY.values() for name in names if not find(name)] == []


@pytest.mark.parametrize(
    ("word", "name"),
    [("fft", "fourier"), ("invert", "negative"), ("roi", "crop"), ("plot profile", "scan"), ("bin", "reduce")],
)
def test_help_knows_other_programs_words(word, name):
    assert run("-c", f"help {word}").out.split()[0] == name


def test_open_save_ls_and_exit(samples):
    assert fields("open scene.pgm; save new10.pgm; save new9.pgm; ls new*; exit; nonsense")["command"] == "ls"
    assert fields("ls new*")["files"] == ["new9.pgm", "new10.pgm"]
    assert "scene.pgm" in run("-c", "ls").out.split()


def test_a_log_holds_across_a_change_of_folder(samples):
    (samples / "other").mkdir()
    done = run("-c", "read scene.pgm; convolve 1,2,1; subtract core.pgm; cd other; write out.png; log steps.log")
    assert done.status == 0 and (samples / "other" / "out.png").exists()
    assert "4 identical" in run("run", "--verify", "steps.log").out
    (samples / "other" / "moves.log").write_text("cd ..")
    assert "cannot change the folder" in run("run", "moves.log").err


@pytest.mark.parametrize(
    ("line", "unsaved"),
    [("bias 0; rotate 360; mend", False), ("negative; negative", False), ("negative", True), ("calibrate 1um", True)],
)
def test_only_a_real_change_is_unsaved(samples, line, unsaved):
    assert session_after(f"read scene.pgm; {line}").unsaved == unsaved
    assert session_after(f"read scene.pgm; flip h; write out.png; {line}").unsaved == unsaved
