"""Finding out what the terminal can draw, and drawing it."""

import io
import re
import subprocess
import time

import numpy as np
import pytest

import improc
from improc.shell.terminal import abilities, probe
from improc.shell.terminal.abilities import Replies, best_graphics
from tests.drawing.decoders import DECODERS
from tests.shell.terminal.emulator import KITTY_REPLY, PLAIN_REPLY, SIXEL_REPLY
from tests.support import PROGRAM, run

# On a loaded machine the emulator may answer later than a real terminal would.
PATIENT = (
    "-c",
    "from improc.shell.terminal import probe; probe.PATIENCE = 100; from improc.shell.main import main; main()",
)
XTERM = {"TERM": "xterm-256color"}


@pytest.mark.parametrize(
    ("environment", "reply", "graphics"),
    [
        (XTERM, KITTY_REPLY, "kitty"),
        (XTERM, "\x1b_Gi=31;ENOTSUPPORTED\x1b\\" + PLAIN_REPLY, "blocks"),
        (XTERM, SIXEL_REPLY, "sixel"),
        (XTERM, "\x1b[?64;14;42c", "blocks"),
        (XTERM, "\x1b[?4;6c", "blocks"),
        (XTERM, "", "blocks"),
        (XTERM | {"LC_TERMINAL": "iTerm2"}, SIXEL_REPLY, "iterm"),
        (XTERM | {"TERM_PROGRAM": "iTerm.app"}, "", "iterm"),
        (XTERM | {"NO_COLOR": "1"}, KITTY_REPLY, "ascii"),
        (XTERM | {"NO_COLOR": ""}, "", "blocks"),
        ({"TERM": "vt100"}, "\x1b[?1;2c", "ascii"),
        ({"TERM": "tmux-256color", "LC_TERMINAL": "iTerm2"}, SIXEL_REPLY, "blocks"),
        ({"TERM": "screen"}, SIXEL_REPLY, "blocks"),
        (XTERM, "\x1bP>|tmux 3.4\x1b\\" + SIXEL_REPLY, "blocks"),
    ],
)
def test_detection(environment, reply, graphics):
    assert best_graphics(environment, Replies.read(reply), unicode=True) == graphics


@pytest.mark.parametrize(("features", "graphics"), [(b"256,RGB,sixel\n", "sixel"), (b"256,RGB\n", "blocks")])
def test_tmux_is_believed_only_if_its_client_draws_sixel(monkeypatch, features, graphics):
    monkeypatch.setattr(subprocess, "run", lambda command, **_: subprocess.CompletedProcess(command, 0, features))
    assert best_graphics(XTERM | {"TMUX": "x"}, Replies.read(SIXEL_REPLY), unicode=True) == graphics
    assert "\x1b_G" not in abilities.questions({"TMUX": "x"})


def test_replies_are_sifted_from_typing_wherever_they_break(monkeypatch):
    monkeypatch.setattr(probe, "_in_foreground", lambda: True)
    monkeypatch.setattr(probe, "PATIENCE", float("inf"))
    stream = "sh\x1b_Gi=31;OK\x1b\\o\x1b[A\x1b[6;17;8t\x1b[?1;0;16S\x1b[6~\x1bP>|XTerm(379)\x1b\\w\x1b[?63;4c\r"
    for pieces in [list(stream), *([stream[:cut], stream[cut:]] for cut in range(len(stream)))]:
        listener = probe.Probe(io.StringIO())
        listener.start()
        assert "".join(map(listener.sift, pieces)) == "sho\x1b[A\x1b[6~w\r"
        assert listener.replies == Replies(kitty=True, sixel=True, name="XTerm(379)", cell=(8, 17), registers=16)


@pytest.mark.parametrize(
    ("protocol", "options"),
    [("kitty", {"reply": KITTY_REPLY}), ("sixel", {"reply": SIXEL_REPLY}), ("iterm", {"LC_TERMINAL": "iTerm2"})],
)
def test_the_picture_arrives_pixel_for_pixel(terminal, protocol, options):
    screen = terminal("-c", "read scene.pgm; show", size=(120, 40), ready=False, program=PATIENT, **options)
    assert screen.finish() == 0
    (rgb,) = DECODERS[protocol](screen.raw)
    expected = improc.read("scene.pgm").pixels.repeat(2, axis=0).repeat(2, axis=1)
    # Sixel colours are whole per cents.
    np.testing.assert_allclose(rgb, np.dstack([expected] * 3), atol=1.5 * (protocol == "sixel"))
    assert "255 counts" in screen.text


def test_a_late_reply_in_two_pieces_reaches_neither_prompt_nor_log(terminal, samples):
    screen = terminal(reply=None)
    screen.send("read sce")
    screen.shows("read sce")
    time.sleep(0.6)  # the terminal's slowness, not a wait for the program
    screen.send(SIXEL_REPLY[:-5])
    time.sleep(0.1)
    screen.send(SIXEL_REPLY[-5:])
    screen.enter("ne.pgm")
    screen.enter("log late.log")
    assert "improc> read scene.pgm\n" in screen.text
    assert "62;4" not in screen.raw + (samples / "late.log").read_text()
    assert len(DECODERS["sixel"](screen.raw)) == 1


def test_tmux_that_claims_sixel_gets_text_cells(terminal):
    screen = terminal(
        "-c", "read scene.pgm; show", ready=False, program=PATIENT, reply=SIXEL_REPLY, TERM="tmux-256color"
    )
    assert screen.finish() == 0
    assert "▀" in screen.text
    assert not DECODERS["sixel"](screen.raw)


def test_no_color(terminal):
    screen = terminal("scene.pgm", NO_COLOR="1", reply=SIXEL_REPLY)
    screen.enter("show; histogram")
    codes = {code for sequence in re.findall(r"\x1b\[([\d;]*)m", screen.raw) for code in sequence.split(";")}
    assert codes <= {"", "0", "1", "4", "7"}
    assert "level (counts)" in screen.text
    assert not DECODERS["sixel"](screen.raw)


def test_text_cells_need_no_matplotlib(terminal):
    code = "import sys; from improc.shell.main import main; main(); sys.exit('matplotlib' in sys.modules)"
    screen = terminal("-c", "read scene.pgm; show; histogram; surface", program=("-c", code), ready=False)
    assert screen.finish() == 0
    assert "up: counts" in screen.text


@pytest.mark.parametrize("typed", [None, b"read scene.pgm\nnegative\nshow\nhistogram\nhelp\n"])
def test_pipes_get_no_escape_codes(samples, typed):
    source = {"input": typed} if typed else {"stdin": subprocess.DEVNULL}
    done = subprocess.run(PROGRAM, capture_output=True, **source)
    assert (done.returncode, b"\x1b" in done.stdout + done.stderr) == (0, False)


def test_piped_commands_at_a_terminal_draw_in_ascii(terminal):
    code = (
        "import subprocess, sys; "
        "sys.exit(subprocess.run([sys.executable, '-m', 'improc'], input=b'read scene.pgm; show').returncode)"
    )
    screen = terminal(program=("-c", code), ready=False)
    assert screen.finish() == 0
    assert "255 counts" in screen.raw
    assert "\x1b" not in screen.raw


def test_the_flag_beats_the_variable_and_both_beat_detection(samples, monkeypatch):
    monkeypatch.setenv("IMPROC_GRAPHICS", "kitty")
    assert len(DECODERS["kitty"](run("-c", "read scene.pgm; histogram").out)) == 1
    assert "\x1b" not in run("--graphics", "none", "-c", "read scene.pgm; show").out
    text = run("--graphics", "ascii", "-c", "read nearfield.pgm; gaussian cutoff=30").out
    assert text.isascii()
    assert "\x1b" not in text
    assert len(run("--json", "-c", "read scene.pgm; show").records) == 2
    monkeypatch.setenv("IMPROC_GRAPHICS", "crayon")
    assert "IMPROC_GRAPHICS=crayon is ignored" in run("-c", "read scene.pgm").err


def test_a_window_without_a_screen_is_a_warning(samples, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    done = subprocess.run([*PROGRAM, "-c", "read scene.pgm; show window=yes"], capture_output=True, text=True)
    assert (done.returncode, done.stderr[:19]) == (0, "warning: no-window:")
