"""A person at the prompt."""

import numpy as np
import pytest

import improc
from improc.language.menus import SUBMENUS, entries
from tests.shell.terminal.emulator import CTRL_C, CTRL_D, RIGHT, UP

WITH_TRIAL_COMMANDS = """
import sys, time
from improc import Picture
from improc.command import command
from improc.notices import Undecided, progress
from improc.shell.main import main

@command(keys="t 8")
def endless(picture: Picture) -> Picture:
    "Never finish."
    while True:
        progress(0.5)
        time.sleep(0.01)

@command(keys="t 9")
def faulty(picture: Picture) -> Picture:
    "Have a bug."
    return 1 / 0

@command(keys="t 7")
def unsure(*, side: int = 0) -> Picture:
    "Need a person to choose."
    if not side:
        raise Undecided("the size is open", [{"side": "4"}, {"side": "-1"}, {"side": "6"}])
    return Picture([[9] * side] * side)

sys.exit(main())
"""


@pytest.mark.parametrize("size", [(80, 24), (132, 50)])
def test_the_classic_menus_teach_the_one_line_form(terminal, size):
    screen = terminal(size=size)
    for hint in ("read FILE", "help", "d display", "i image", "r read", "w write", "q quit", "no picture yet"):
        assert hint in screen.text
    screen.enter("r", then="Picture file")
    screen.enter("scene.pgm")
    assert "scene.pgm | 256x240 8-bit" in screen.text
    screen.enter("i", then="image>")
    assert "t  threshold" in screen.text
    screen.enter("z", then="image>")
    assert "z is not a key of the image menu" in screen.text
    screen.enter("t", then="Lowest")
    screen.enter("60", then="Highest")
    screen.enter("300", then="Highest")
    assert "high=300 will not do; give a level from 0 to 255" in screen.text
    screen.enter("128", then="")
    screen.enter("64")
    assert "In one line: threshold 60 128 64" in screen.text
    assert "unsaved" in screen.text
    screen.enter("write out.npy")
    assert "unsaved" not in screen.text
    before = improc.read("scene.pgm").pixels
    np.testing.assert_array_equal(np.load("out.npy"), np.where((before >= 60) & (before <= 128), 64, before))
    screen.send("q\r")
    assert screen.finish() == 0


def test_a_fit_pauses_for_its_graph_and_a_caption(terminal):
    screen = terminal("nearfield.pgm")
    screen.enter("bias auto")
    screen.enter("d", then="display>")
    screen.enter("g", then="")
    screen.enter("20", then="")
    screen.enter("h", then="Press RETURN")
    assert "centroid_x" in screen.text
    screen.enter("", then="Caption")
    screen.enter("costs $5; really")
    for part in ("150 ┤", "x (px)", "costs $5; really", "In one line: gaussian cutoff=20 axis=h caption="):
        assert part in screen.text


def test_every_menu_and_the_list_of_commands_fit_80_by_24(terminal):
    screen = terminal()
    for key, title in SUBMENUS.items():
        screen.enter(key, then=f"{title}>")
        for entry, command in entries(key).items():
            assert f"  {entry}  {command.name} " in screen.text
        screen.enter("q")
    screen.enter("help")
    shown = set(screen.text.split())
    assert {command.name for key in ("", *SUBMENUS) for command in entries(key).values()} <= shown


def test_completion_hints_and_corrections(terminal, samples):
    (samples / "night run").mkdir()
    (samples / "scene.pgm").rename(samples / "night run" / "frame 1.pgm")
    screen = terminal()
    screen.send("read nig\t")
    screen.shows('read "night run/')
    screen.send("\t")
    screen.shows('read "night run/frame 1.pgm"')
    screen.enter("")
    screen.send("thre\t")
    screen.shows("improc> threshold")
    screen.send(" 10 ")
    screen.shows("threshold LOW HIGH VALUE")
    screen.shows("(a level from 0 to 255)")
    screen.send(CTRL_C)
    screen.asks()
    screen.enter("treshold 1 2 3")
    assert "did you mean threshold?" in screen.text
    screen.enter("bias", then="")
    screen.enter("5")
    assert "In one line: bias 5" in screen.text


def test_history_lasts_and_is_suggested(terminal):
    first = terminal()
    first.enter("pattern wedge size=33x7")
    first.send("q\r")
    first.asks("The picture is not saved")
    first.send("yes\r")
    assert first.finish() == 0
    second = terminal()
    second.send(UP)
    second.shows("improc> pattern wedge size=33x7")
    second.send(CTRL_C)
    second.asks()
    second.send("pat")
    second.until(lambda: second.cursor_line == "improc> pattern wedge size=33x7")
    second.enter(RIGHT)
    assert "33x7 8-bit" in second.text


def test_nothing_is_lost_to_ctrl_c_ctrl_d_or_a_bug(terminal):
    screen = terminal("scene.pgm", program=("-c", WITH_TRIAL_COMMANDS))
    for key in (CTRL_C, CTRL_D):
        screen.enter("i t", then="Lowest")
        screen.send(key)
        screen.asks()
    assert screen.text.count("abandoned") == 2
    screen.send("endless\r")
    screen.shows("endless: [##########..........] 50%")
    screen.send(CTRL_C)
    screen.asks()
    assert "50%" not in screen.text
    screen.enter("faulty")
    assert "error: faulty: unexpected ZeroDivisionError" in screen.text
    screen.enter("write same.npy")
    np.testing.assert_array_equal(np.load("same.npy"), improc.read("scene.pgm").pixels)
    screen.enter("negative")
    screen.enter("write same.npy", then="same.npy exists")
    screen.enter("")
    np.testing.assert_array_equal(np.load("same.npy"), improc.read("scene.pgm").pixels)
    screen.send(CTRL_D)
    screen.asks("The picture is not saved")
    screen.enter("no")
    screen.send(CTRL_D)
    screen.asks("The picture is not saved")
    screen.send(CTRL_D)
    assert screen.finish() == 0


def test_offers_are_shown_side_by_side_to_choose_from(terminal):
    screen = terminal(program=("-c", WITH_TRIAL_COMMANDS))
    screen.enter("unsure", then="Which one")
    assert ["1", "3"] in [line.split() for line in screen.text.splitlines()]
    screen.enter("3")
    assert "In one line: unsure side=6" in screen.text
    assert "6x6 8-bit" in screen.text


def test_pasted_lines_run_one_by_one_and_stop_at_an_error(terminal, samples):
    screen = terminal()
    screen.send("\x1b[200~read scene.pgm\ni\nb\n0\n7\nwrite a.npy\nbias oops\nwrite b.npy\n\x1b[201~\r")
    screen.shows("oops will not do")
    screen.asks()
    assert (samples / "a.npy").exists()
    assert not (samples / "b.npy").exists()


def test_previews_follow_changes_and_drawing_follows_the_size(terminal):
    screen = terminal()

    def widest(line):
        screen.screen.reset()
        screen.enter(line)
        return max(row.count("▀") for row in screen.screen.display)

    assert 10 < widest("read scene.pgm") < 25
    assert widest("info") == 0
    assert widest("negative") == widest("undo") > 0
    screen.enter("preview no")
    assert widest("negative") == 0
    small = widest("show")
    screen.resize(160, 60)
    screen.until(lambda: sum(cell.reverse for row in screen.screen.buffer.values() for cell in row.values()) >= 159)
    assert widest("show") > 2 * small


def test_control_characters_never_reach_the_terminal(terminal, samples):
    name = "a\x1b]0;owned\ab.pgm"
    (samples / "scene.pgm").rename(samples / name)
    screen = terminal(name)
    assert r"a\x1b]0;owned\x07b.pgm" in screen.text
    screen.send("read \t")
    screen.shows("core.pgm")
    assert "\x1b]0;owned" not in screen.raw


def test_the_first_prompt_loads_neither_the_catalogue_nor_the_drawing(terminal):
    code = "import sys; from improc.shell.main import main; main(); print('loaded', *sys.modules)"
    screen = terminal(program=("-c", code), reply=None)
    screen.send(CTRL_D)
    assert screen.finish() == 0
    loaded = set(screen.raw.rpartition("loaded")[2].split())
    assert "improc.shell.terminal.prompt" in loaded
    assert not loaded & {"improc.operations.point.classic", "improc.drawing.cells", "matplotlib", "scipy", "PIL"}


def test_a_dumb_terminal_gets_a_plain_prompt(terminal):
    screen = terminal(TERM="dumb", ready=False)
    screen.shows("improc>")
    screen.send("read scene.pgm\rshow\rquit\r")
    assert screen.finish() == 0
    assert "255 counts" in screen.raw
    assert "\x1b" not in screen.raw
