"""`improc.frames` and `improc.stability`."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import improc
from tests.runs.series.beams import as_dump, as_folder, as_stack, beam_frames, path
from tests.support import fields

X, Y = path(12)
FRAMES = beam_frames(X, Y)


def test_frames_are_those_chosen_and_are_read_when_wanted(folder):
    as_dump(FRAMES), as_folder(FRAMES)
    dumped = improc.frames("run.raw", width=80, height=64, format="u16le", frames=range(2, 9, 3))
    assert len(dumped) == 3 and np.array_equal([each.pixels for each in dumped], FRAMES[2:9:3])
    pictures = improc.frames("run/*.pgm", frames="0-2")
    Path("run/f1.pgm").write_bytes(b"P5 80 64 65535\n")
    assert next(pictures).result.frames == 12
    with pytest.raises(improc.ImprocError):
        next(pictures)
    assert np.array_equal([each.pixels for each in pictures], FRAMES[2:3])


@pytest.mark.parametrize(
    ("file", "options", "error"),
    [
        ("none.tif", {}, improc.ImprocError),
        ("run.tif", {"frames": "3-12"}, improc.ImprocError),
        ("run.tif", {"bayer": "red"}, improc.ImprocError),
        ("run.tif", {"frame": 1}, TypeError),
        ("run.tif", {"widht": 80}, TypeError),
    ],
)
def test_bad_options_fail_at_the_call(folder, file, options, error):
    as_stack(FRAMES)
    with pytest.raises(error):
        improc.frames(file, **options)


def test_a_frames_warning_reaches_the_caller(folder):
    pictures = improc.frames(as_stack(FRAMES), channel="red")
    with pytest.warns(improc.ImprocWarning, match="no-colour") as heard:
        picture = next(pictures)
    assert heard[0].filename == __file__ and picture.result.warnings[0].code == "no-colour"


def test_stability_is_the_commands(folder):
    fields(f"read {as_stack(FRAMES)}; calibrate pitch=5um; series write=timed.tif interval=2s")
    record = fields("read timed.tif; stability focal=100mm frames=1-9")
    with pytest.warns(improc.ImprocWarning, match="few-frames") as heard:
        result = improc.stability(improc.frames("timed.tif", frames="1-9"), focal="100mm")
    assert {"command": "stability", "seconds": record["seconds"], "warnings": result.warnings, **result} == record
    assert heard[0].filename == __file__ and result.rows[1]["time"] == 2 and result.figure


@pytest.mark.parametrize("kind", [list, iter, np.asarray])
def test_stability_of_any_pictures(kind):
    result = improc.stability(kind(FRAMES), frames="1-")
    assert (result.frames, result.rows[0]["frame"]) == (11, 1)
    assert result.stability_x == pytest.approx(4 * X[1:].std(ddof=1), rel=0.01)


def test_a_warning_on_every_picture_is_raised_once():
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        improc.stability(improc.Picture(frame.clip(0, 2047), 2047) for frame in FRAMES)
    (saturated,) = [str(each.message) for each in heard if str(each.message).startswith("saturated")]
    assert "12 of 12 frames" in saturated


@pytest.mark.parametrize(
    ("pictures", "options", "words"),
    [
        ([], {}, "3 frames or more"),
        ("run.tif", {}, "improc.frames"),
        (FRAMES, {"focal": "1m"}, "`calibrate` first"),
        (FRAMES, {"interval": -1}, "interval=-1 will not do"),
    ],
)
def test_refusals(pictures, options, words):
    with pytest.raises(improc.ImprocError, match=words):
        improc.stability(pictures, **options)
