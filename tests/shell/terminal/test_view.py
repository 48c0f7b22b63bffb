"""The inspector."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import improc
from improc.shell.terminal.viewport import Viewport
from tests.shell.terminal.emulator import DOWN, LEFT, RIGHT
from tests.support import noise_picture, run


def opened(screen):
    screen.send("view\r")
    screen.shows("q quit")
    return screen


def mouse(button, column, row, end="M"):
    return f"\x1b[<{button};{column + 1};{row + 1}{end}"


@pytest.mark.parametrize(("size", "graphics"), [((80, 24), "auto"), ((140, 45), "ascii")])
def test_the_cursor_reads_out_and_a_crop_is_logged(terminal, samples, size, graphics):
    pixels = improc.read("scene.pgm").pixels
    screen = opened(terminal("--graphics", graphics, "scene.pgm", size=size))
    screen.shows(f"x 127  y 119  value {pixels[119, 127]} ")
    screen.send("c")
    screen.shows("Mark a rectangle first")
    screen.send(" " + RIGHT * 9 + DOWN * 5 + LEFT)
    screen.shows(f"x 135  y 124  value {pixels[124, 135]} | marked 9x6 at 127,119")
    screen.shows(f"row 124: {pixels[124].min()}..{pixels[124].max()}")
    screen.shows(f"column 135: {pixels[:, 135].min()}..{pixels[:, 135].max()}")
    screen.send("c")
    screen.shows("9x6 8-bit")
    screen.asks()
    screen.enter("write part.npy; log part.log")
    np.testing.assert_array_equal(np.load("part.npy"), pixels[119:125, 127:136])
    log = (samples / "part.log").read_text()
    assert "\ncrop 127 119 9 6" in log
    assert "view" not in log


def test_a_line_is_measured_and_logged(terminal, folder):
    pixels = np.full((30, 40), 20, np.uint8)
    pixels[:, 12:27] = 200
    np.save("bar.npy", pixels)
    screen = opened(terminal("--graphics", "ascii", "bar.npy"))
    screen.send("d")
    screen.shows("Mark a line first")
    screen.send(mouse(0, 35, 6) + mouse(32, 9, 6) + mouse(0, 3, 6, "m") + "t")
    screen.shows("line of 32.0 px from 35,10")
    screen.shows("X" + "o" * 32)
    screen.send("\r")
    screen.shows("caliper line=35,10,3,10")
    screen.asks()
    screen.enter("log bar.log")
    assert run("--json", "run", "bar.log").records[-1]["distance"] == pytest.approx(15, abs=0.02)


def test_a_mask_is_marked_logged_and_shown(terminal, folder):
    pixels = np.zeros((30, 40), np.uint8)
    pixels[15, 21], pixels[3, 4] = 250, 100
    np.save("spots.npy", pixels)
    screen = opened(terminal("--graphics", "ascii", "spots.npy"))
    assert "////" not in screen.text
    screen.send(" " + RIGHT * 9 + DOWN * 5 + "x")
    screen.shows("masked 60")
    screen.asks()
    opened(screen).shows("x 19  y 14  value 0 (masked)")
    screen.send("p")
    screen.shows("x 4  y 3  value 100 |")
    screen.shows("/" * 10)
    screen.send(" " + RIGHT * 2 + "o")
    screen.shows("masked 1197")
    screen.asks()
    screen.enter("log spots.log")
    log = (folder / "spots.log").read_text()
    assert "\nmask rectangle=19,14,10,6" in log
    assert "\nmask rectangle=4,3,3,1 outside=yes" in log


def test_the_mouse_zoom_and_resizing(terminal):
    improc.write(picture := noise_picture(40, 30, "12"), "small.npy")
    screen = opened(terminal("small.npy"))
    screen.shows("zoom 1:1")
    # The picture starts under the top bar, two pixels to a row.
    screen.send(mouse(0, 5, 3) + mouse(0, 5, 3, "m"))
    screen.shows(f"x 5  y 4  value {picture.pixels[4, 5]} | zoom")
    screen.send(mouse(0, 10, 6) + mouse(32, 15, 7) + mouse(32, 19, 8) + mouse(0, 19, 8, "m"))
    screen.shows("marked 10x5 at 10,10")
    screen.send("+" + mouse(64, 5, 5))
    screen.shows("zoom 4:1")
    screen.send("0")
    screen.shows("zoom 1:1")
    screen.resize(120, 44)
    screen.shows("zoom 2:1")
    screen.send("s")
    screen.shows("In one line: stats region=10,10,10,5")
    screen.shows(f"{picture.pixels[10:15, 10:20].sum()} counts")


@pytest.mark.parametrize("pixels", [np.full((1, 1), np.nan), np.arange(5000.0)[None] * 1e300], ids=["void", "vast"])
def test_odd_pictures_on_a_tiny_screen_without_a_prompt(terminal, pixels):
    np.save("odd.npy", pixels)
    screen = terminal("-c", "read odd.npy; view; info", size=(30, 8), ready=False)
    screen.shows("value")
    screen.send("pa +" + RIGHT + "\x1b[1;5C\x1b[1;2B")
    screen.shows("the corner")
    screen.send("q")
    assert screen.finish() == 0
    assert "Warning" not in screen.raw


def test_it_needs_a_terminal(samples):
    done = run("-c", "read scene.pgm; view")
    assert (done.status, "needs a terminal" in done.err) == (1, True)


_ways = st.integers(-1, 1)
_actions = st.one_of(
    st.tuples(st.sampled_from(["move", "leap", "pan"]), _ways, _ways),
    st.tuples(st.just("zoom"), _ways),
    st.tuples(st.just("resize"), st.integers(1, 90), st.integers(1, 60)),
    st.tuples(st.just("go_to_peak")),
)


@given(st.integers(1, 300), st.integers(1, 300), st.lists(_actions, max_size=25))
def test_the_cursor_is_always_in_sight(width, height, actions):
    port = Viewport(noise_picture(width, height))
    port.resize(60, 36)
    for name, *arguments in actions:
        getattr(port, name)(*arguments)
        dot = port.dot_of(port.cursor)
        assert port.pixels.shape == port.span[::-1]
        assert all(0 <= at < dots <= room for at, dots, room in zip(dot, port.dots, port.room, strict=True))
        if port.scale <= 1:
            assert port.pixel_at(dot) == port.cursor
