import os
import random
import shutil
from pathlib import Path

import pytest

from improc import ImprocError
from improc.language.syntax import cut_comment, quote
from improc.session.console import QuietConsole
from improc.session.interpreter import Shell
from improc.session.session import Session
from improc.session.source import Script
from tests.support import fields, run


def commands_in(name):
    return [commands for line in Path(name).read_text("utf-8").split("\n") if (commands := cut_comment(line)[0])]


def logged(line, options=""):
    fields(f"{line}; log a.log {options}")
    return commands_in("a.log")


def test_only_the_steps_that_count(samples):
    assert logged("read scene.pgm; negative; info; undo; bias auto; help; history") == ["read scene.pgm", "bias auto"]
    assert Path("a.log").read_text().startswith("# improc log 1\n")


def test_defaults_accepted_at_the_menu_are_written_out(samples, monkeypatch):
    keys = ["r", "nearfield.pgm", "i", "b", "", "", "d", "h", "", "a late # caption", "gaussian", "log a.log"]
    first = run("--json", typed="\n".join(keys))
    lines = commands_in("a.log")
    assert (lines[1], lines[3]) == ("bias 0", "gaussian cutoff=0 axis=h")
    assert 'caption="a late # caption"' in lines[2]
    monkeypatch.setenv("IMPROC_THREADS", "3")
    monkeypatch.setenv("IMPROC_GRAPHICS", "ascii")
    assert run("run", "--json", "a.log").records[-1]["radius"] == first.records[-2]["radius"]


def test_a_caption_asked_after_the_step_ran(samples):
    keys = ["r", "nearfield.pgm", "d g", "20", "h", "", "the $5 fit", "log a.log"]
    assert run(typed="\n".join(keys)).status == 0
    assert commands_in("a.log")[1] == "gaussian cutoff=20 axis=h caption='the $5 fit'"


def test_history_shows_the_log(samples):
    lines = logged("read scene.pgm; median 3")
    assert fields("run a.log; history")["lines"] == lines
    assert "median 3 edge=mirror  # picture " in run("-c", "run a.log; history").out


def test_a_picture_kept_on_an_undone_branch(samples):
    assert logged("read scene.pgm; negative; keep a; undo; bias 3") == ["read scene.pgm", "bias 3"]
    lines = logged("read scene.pgm; bias 1; undo; negative; keep a; undo; maximum @a")
    assert lines == ["read scene.pgm", "negative", "keep a", "undo", "maximum @a"]


@pytest.mark.parametrize("seed", range(12))
def test_any_wandering_replays(folder, seed):
    chance, session = random.Random(seed), Session()
    shell = Shell(session, QuietConsole(), Script([]))
    shell.execute("pattern wedge 8 depth=float")
    moves = ["undo", "undo", "redo", "redo", "keep a", "keep b", "maximum @a", "read @b", "info", "montage @a", "noise"]
    for number in range(40):
        move = chance.choice(moves)
        try:
            shell.execute(f"noise sigma=9 seed={number}" if move == "noise" else move)
        except ImprocError:
            continue
    shell.execute("log a.log")
    again = Shell(Session(), QuietConsole(), Script([]))
    again.execute("run a.log; run a.log verify=yes")
    assert again.session.picture.pixels.tobytes() == session.picture.pixels.tobytes()


@pytest.mark.skipif(os.name == "nt", reason="Windows forbids these names")
@pytest.mark.parametrize("name", ["a b;c #1", "$HOME 'x' \"y\"", "two\nlines\r", "width=3", "“µ”", "\x1b[2J", "a*"])
def test_any_name_survives_a_log_and_a_template(samples, name):
    shutil.copy("scene.pgm", f"{name}.pgm")
    line = f"read {quote(name + '.pgm')}; show caption={quote(name)}; write {quote(f'{name}-{name[::-1]}.png')}"
    assert len(logged(line)) == 3
    assert fields("run a.log verify=yes")["identical"] == 3
    logged(line, "template=yes")
    assert run("run", "a.log", "file=core.pgm").status == 0
    assert Path(f"core-{name[::-1]}.png").exists()


def test_a_template_replaces_the_name_and_nothing_like_it(samples):
    Path("a").mkdir()
    shutil.copy("scene.pgm", "a/a.pgm")
    lines = logged(
        "read a/a.pgm; maximum core.pgm; write a/a_data.pgm; read a/a_data.pgm; show caption='a spot' save=a.png",
        "template=yes",
    )
    assert lines[:4] == ["read $file", "maximum core.pgm", "write a/${stem}_data.pgm", "read a/${stem}_data.pgm"]
    assert 'save=$stem.png caption="a spot"' in lines[4]


def test_a_template_follows_the_new_frame(samples):
    fields("pattern gaussian diameter=40 background=35; write other.pgm")
    work = "calibrate pitch=2um; bias auto; gaussian cutoff=20; propagate distance=2mm wavelength=851nm"
    assert "waist=" in logged(f"read nearfield.pgm; {work}")[-1]
    assert "waist=" not in logged(f"read nearfield.pgm; {work}", "template=yes")[-1]
    replayed = run("--json", "run", "a.log", "file=other.pgm").records[-1]
    assert replayed["radius_um"] == fields(f"read other.pgm; {work}")["radius_um"]


def test_a_pattern_is_logged_as_its_files(samples):
    shutil.copy("core.pgm", "dark1.pgm")
    assert logged("read scene.pgm; average dark*.pgm")[1].split()[:2] == ["average", "dark1.pgm"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("log a.log", "no steps"),
        ("pattern flat; log a.log template=yes", "no file has been read"),
        ("read scene.pgm; log scene.pgm", "one of the inputs"),
    ],
)
def test_refusals(samples, line, words):
    assert words in run("-c", line).err
