"""What many tests share."""

import contextlib
import io
import json
import sys
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from hypothesis import strategies as st

from improc import Picture
from improc.notices import listening
from improc.shell.main import main

ROOT = Path(__file__).parent.parent
PROGRAM = [sys.executable, "-m", "improc"]
DEPTHS = ["8", "16", "float"]
SCIPY_EDGES = {"mirror": "mirror", "zero": "constant", "wrap": "wrap", "nearest": "nearest"}


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]


def run(*arguments, typed=""):
    """The program, run in this process with TYPED piped in."""
    out, err = io.StringIO(), io.StringIO()
    stdin = io.TextIOWrapper(io.BytesIO(typed if isinstance(typed, bytes) else typed.encode()), "utf-8")
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), mock.patch.object(sys, "stdin", stdin):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return Run(status, out.getvalue(), err.getvalue())


def fields(commands):
    """The JSON record of the last of COMMANDS, which must all succeed."""
    done = run("--json", "-c", commands)
    assert done.status == 0, done.err
    return done.records[-1]


def heard(function, *arguments, **options):
    """What FUNCTION returns, and the codes of its warnings."""
    with listening() as notices:
        answer = function(*arguments, **options)
    return answer, [warning.code for warning in notices.warnings]


def noise_picture(width, height, depth="8", seed=0):
    random = np.random.default_rng(seed)
    if depth == "float":
        return Picture(random.uniform(-50, 300, (height, width)).astype(np.float32), 255)
    white = 2 ** int(depth) - 1
    return Picture(random.integers(0, white + 1, (height, width)), white)


def pictures(largest=12, depths=("4", "8", "12", "16", "float")):
    sides = st.integers(1, largest)
    return st.builds(noise_picture, sides, sides, st.sampled_from(depths), st.integers(0, 999))


def assert_holds(picture, exact, like):
    """PICTURE has the depth of LIKE and holds EXACT: rounded half up and clipped, unless it is float."""
    assert (picture.pixels.dtype, picture.white) == (like.pixels.dtype, like.white)
    exact = np.asarray(exact, float)
    if like.is_float:
        np.testing.assert_allclose(picture.pixels, exact, rtol=1e-6, atol=1e-6 * np.abs(exact).max())
    else:
        np.testing.assert_array_equal(picture.pixels, np.floor(exact + 0.5).clip(0, like.white))


def assert_close(picture, exact, like):
    """The same, for an EXACT from other floating-point arithmetic, which may fall on the other side of a half."""
    assert (picture.pixels.dtype, picture.white) == (like.pixels.dtype, like.white)
    exact, dust = np.asarray(exact, float), 1e-6 * like.white
    expected = exact if like.is_float else exact.clip(0, like.white)
    np.testing.assert_allclose(picture.pixels, expected, rtol=0, atol=dust if like.is_float else 0.5 + dust)
