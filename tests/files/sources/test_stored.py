"""`read` of folders and patterns, and of many frames made into one."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy import ndimage

import improc
from improc import ImprocError, Picture
from improc.files.sources.ranges import FrameRangeKind, chosen_frames
from tests.support import fields, heard, run

FRAMES = np.random.default_rng(0).integers(0, 60000, (12, 9, 11), np.uint16)
PLAIN = {"mean": np.mean, "median": np.median, "max": np.max, "min": np.min, "sum": np.sum}
PLAIN["std"] = lambda frames, axis: np.std(frames, axis, ddof=1)


def store(frames):
    """The same frames as a TIFF stack, and as a folder whose names sort wrongly by letter."""
    tifffile.imwrite("run.tif", frames, photometric="minisblack")
    Path("run").mkdir()
    for number, frame in enumerate(frames):
        np.save(f"run/f{number}.npy", frame)


@pytest.mark.parametrize("source", ["run.tif", "run", "run/*.npy"])
def test_frames_come_in_natural_order_and_combine_as_plain_arithmetic_does(folder, source):
    store(FRAMES)
    Path("run/notes.txt").write_text("the laser was warm")
    assert np.array_equal(improc.read(source, frame=10).pixels, FRAMES[10])
    for method, plain in PLAIN.items():
        for frames, chosen in ((None, FRAMES), ("2-10", FRAMES[2:11])):
            picture = improc.read(source, frame=method, frames=frames)
            np.testing.assert_allclose(picture.pixels, plain(chosen.astype(float), 0), rtol=1e-7)
            assert (picture.result.frames, picture.is_float) == (12, method not in ("max", "min"))


def test_a_median_too_large_for_memory_is_the_same(folder, monkeypatch):
    store(FRAMES)
    monkeypatch.setattr("improc.files.sources.combining._MEDIAN_BYTES", 500)
    assert np.array_equal(improc.read("run.tif", frame="median").pixels, np.median(FRAMES, 0))


@pytest.mark.parametrize(
    ("text", "frames"),
    [("2-4", [2, 3, 4]), ("8-", [8, 9]), ("3", [0, 1, 2]), ("0-9:4", [0, 4, 8]), ("7,1-2,2", [1, 2, 7])],
)
def test_ranges(text, frames):
    kind = FrameRangeKind()
    assert chosen_frames(kind.convert(text), 10) == chosen_frames(kind.convert(str(kind.convert(text))), 10) == frames


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("frame=mean frames=5-12", "in 0-11"),
        ("frame=mean frames=5-2", "like 10-50"),
        ("frames=2-4", "add frame=mean"),
        ("frame=std frames=3-3", "two or more"),
        ("frame=12", "0 to 11"),
    ],
)
def test_refusals(folder, options, words):
    store(FRAMES)
    assert words in run("-c", f"read run {options}").err


def test_an_odd_frame_is_named_and_can_be_left_out(folder):
    store(FRAMES)
    np.save("run/f3.npy", FRAMES[3, :5])
    with pytest.raises(ImprocError, match="frame 3 differs"):
        improc.read("run", frame="max")
    assert np.array_equal(improc.read("run", frame="max", frames="0-2,4-").pixels, np.delete(FRAMES, 3, 0).max(0))


def test_a_folder_of_stacks_is_one_series(folder):
    tifffile.imwrite("a1.tif", FRAMES[:5], photometric="minisblack")
    tifffile.imwrite("a2.tif", FRAMES[5:], photometric="minisblack")
    picture = improc.read("a*.tif", frame=7)
    assert picture.result.frames == 12 and np.array_equal(picture.pixels, FRAMES[7])
    tifffile.imwrite("a0.tif", FRAMES[0])
    assert heard(improc.read, "a*.tif", frame=1)[1] == ["one-frame"]


@pytest.mark.parametrize("method", PLAIN)
def test_saturation_in_one_frame_marks_the_whole(folder, method):
    frames = FRAMES.copy()
    frames[7, 2:4, 3:6] = 65535
    store(frames)
    assert np.array_equal(improc.read("run", frame=method).saturated, frames[7] == 65535)
    assert improc.read("run", frame=method, frames="0-6").saturated is None


def test_aligning_undoes_known_shifts(folder):
    scene = ndimage.gaussian_filter(np.random.default_rng(1).normal(0, 30000, (96, 96)), 2) + 30000
    shifts = [(0, 0), (1.5, -2), (-3, 0.75)]
    store(np.array([ndimage.shift(scene, (dy, dx), mode="nearest") for dx, dy in shifts]).round().astype(np.uint16))
    picture = improc.read("run.tif", frame="mean", align=True)
    np.testing.assert_allclose([(-row["dx"], -row["dy"]) for row in picture.result.shifts], shifts, atol=0.03)
    error, unaligned = ((each.pixels - scene)[8:-8, 8:-8].std() for each in (picture, improc.read("run", frame="mean")))
    assert error < 0.02 * unaligned


def test_a_log_knows_when_a_folder_has_changed(folder):
    store(FRAMES)
    assert fields("read run frame=median frames=1-8; log a.log; run a.log verify=yes")["identical"] == 1
    improc.write(Picture(FRAMES[0]), "run/f5.npy")
    assert "the input file run has changed" in run("run", "--verify", "a.log").err
