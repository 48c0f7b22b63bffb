"""What reading makes known: saturation, each frame's own facts, and channels."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest

import improc
from improc import ImprocError, Picture
from improc.files.contents.frames import FrameInfo, Frames, interleaved
from improc.files.contents.loading import picture_from
from improc.notices import listening
from improc.values.facts import Facts


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def noise(*shape, dtype=np.uint8):
    return np.random.default_rng(0).integers(10, 100, shape).astype(dtype)


def patch(shape=(20, 30)):
    marks = np.zeros(shape, bool)
    marks[5:9, 10:16] = True
    return marks


def test_a_clipped_colour_is_marked_unless_another_is_picked():
    colours = noise(20, 30, 3)
    colours[patch(), 0] = 255
    Path("red.png").write_bytes(imagecodecs.png_encode(colours))
    for channel in (None, "red", 0):
        assert np.array_equal(improc.read("red.png", channel=channel).saturated, patch())
    assert improc.read("red.png", channel="green").saturated is None
    assert np.array_equal(improc.read("red.png", channel=2).pixels, colours[..., 2])


def test_a_clipped_mosaic_site_is_marked_and_the_pitch_doubles():
    mosaic = noise(40, 60, dtype=np.uint16)
    mosaic[::2, ::2][patch()] = 4095
    improc.write(Picture(mosaic, 4095, (2.0, 3.0)), "mosaic.raw")
    binned = improc.read("mosaic.raw", bayer="rggb")
    assert np.array_equal(binned.saturated, patch())
    assert binned.pitch == (4.0, 6.0)
    assert improc.read("mosaic.raw", bayer="rggb", channel="blue").saturated is None


@pytest.mark.parametrize("dtype", [np.uint8, np.int16])
def test_a_mean_is_saturated_where_any_frame_was(dtype):
    stack = noise(3, 20, 30, dtype=dtype)
    stack[2, patch()] = np.iinfo(dtype).max
    np.save("stack.npy", stack)
    assert np.array_equal(improc.read("stack.npy", frame="mean").saturated, patch())
    assert np.array_equal(improc.read("stack.npy", frame=2).saturated, patch())
    assert improc.read("stack.npy", frame=1).saturated is None


def test_a_plain_frame_is_not_searched_for_its_ceiling(monkeypatch):
    monkeypatch.setattr("improc.files.contents.loading.at_ceiling", None)
    np.save("plain.npy", noise(20, 30))
    assert improc.read("plain.npy").facts.saturated is None


def test_a_kept_picture_keeps_every_fact():
    facts = Facts(patch(), ~patch(), False, "`gamma`", "`blur`", 2.0, {"gain": 3.0}, "`calibrate`")
    again = improc.read(Picture(noise(20, 30), pitch=(1, 1)).with_facts(facts)).facts
    assert all(np.array_equal(new, old) for new, old in zip(again, facts, strict=True))


def hyperstack():
    def describe(index):
        return FrameInfo((index + 1.0,) * 2, Facts(details={"exposure": index / 10}), seconds=2.0 * index)

    facts = Facts(bent_by="a codec", details={"gain": 2.0})
    return Frames(6, lambda index: np.full((2, 2), index, np.uint8), None, None, facts, describe, interleaved(6, 2))


def test_frames_count_within_a_channel_and_have_their_own_facts():
    frames = hyperstack().of_channel(1)
    picture = picture_from(frames, 2)
    assert (frames.total, picture.pixels[0, 0], picture.pitch, frames.info(2).seconds) == (3, 5, (6, 6), 10)
    assert (picture.facts.details, picture.facts.bent_by) == ({"gain": 2, "exposure": 0.5}, "a codec")
    fields = improc.info(picture)
    assert (fields.exposure, fields.gain, fields.pitch_source) == (0.5, 2, "the file")
    with pytest.raises(ImprocError, match="2 channels, so give 0 to 1"):
        hyperstack().of_channel(2)


@pytest.mark.parametrize(("channel", "codes"), [(None, ["channels"]), (0, [])])
def test_a_mean_over_channels_warns(channel, codes):
    with listening() as notices:
        frames = hyperstack().of_channel(channel)
        frames.warn_if_mixed(range(frames.total))
    assert [warning.partition(":")[0] for warning in notices.warnings] == codes


def test_channels_may_come_in_runs():
    assert interleaved(8, 2, 2) == [[0, 1, 4, 5], [2, 3, 6, 7]]
