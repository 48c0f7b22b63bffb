"""The formats whose header gives a raw layout."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest

from improc import ImprocError, read
from tests.files.instruments import recordings as made
from tests.files.instruments.recordings import FRAMES, packed, put, taken, times

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize("build", [made.cine, made.wcf, made.seq, made.spe_2])
def test_each_frame_is_as_recorded(build):
    for index, frame in enumerate(FRAMES):
        picture, warnings = taken(build(), frame=index)
        assert (picture.pixels.tolist(), picture.result.frames, warnings) == (frame.tolist(), 3, [])


@pytest.mark.parametrize("build", [made.cine, made.wcf, made.seq, made.spe_2])
def test_a_recording_that_was_cut_off_gives_its_whole_frames(build):
    picture, warnings = taken(build()[:-300], frame=1)
    assert (picture.pixels.tolist(), picture.result.frames) == (FRAMES[1].tolist(), 2)
    assert "cut-off" in warnings


def test_cine_says_how_it_was_taken():
    picture, _ = taken(made.cine(), frame=2)
    assert (picture.white, picture.pitch, picture.facts.bent_by) == (4095, (20, 20), "")
    assert picture.facts.details == {
        "exposure": pytest.approx(3 / 4096, abs=1e-9),
        "time": "2023-11-14T22:13:20.001953+00:00",
        "description": "spray",
    }
    assert times() == pytest.approx([0, 1 / 1024, 2 / 1024])
    assert taken(made.cine(setup=[(760, "i", 1)]))[1] == ["orientation"]


@pytest.mark.parametrize(("packing", "bits"), [(256, 10), (1024, 12)])
def test_packed_cine_runs_downward_and_ten_bits_are_bent(packing, bits):
    counts = FRAMES[0] >> 12 - bits
    picture, _ = taken(made.cine([packed(counts, bits)], packing=packing))
    assert (picture.pixels.tolist(), picture.white) == (counts.tolist(), 2**bits - 1)
    assert bool(picture.facts.bent_by) == (bits == 10)


def test_colour_is_stored_blue_first():
    colours = np.moveaxis(FRAMES >> 4, 0, 2).astype(np.uint8)
    for data in (made.cine([colours[::-1].tobytes()], 24), made.seq([colours.tobytes()], kind=200, depth=24)):
        assert taken(data, channel="red")[0].pixels.tolist() == colours[..., 2].tolist()


def test_wcf_says_how_it_was_taken():
    picture, _ = taken(made.wcf(), frame=1)
    assert (picture.pitch, picture.facts.pitch_source) == ((5.5, 11), "the DataRay header")
    assert picture.facts.details == {"exposure": 0.0035, "gain": 1.5, "time": "2023-11-14T22:13:20+00:00"}


def test_an_absurd_pitch_is_dropped():
    for side in (1e300, -5, np.nan):
        assert taken(put(made.wcf(), (5592 + 32, "d", side)))[0].pitch is None


def test_seq_of_each_version():
    picture, _ = taken(made.seq(), frame=1)
    assert picture.white == 4095
    assert picture.facts.details == {"time": "2023-11-14T22:13:21.250500+00:00", "description": "Düse"}
    assert times() == [0, 1.0005, 2.001]
    assert taken(made.seq(version=3), frame=2)[0].pixels.tolist() == FRAMES[2].tolist()
    assert times() == [0, 1, 2]


def test_a_seq_loop_starts_at_its_oldest_frame():
    assert taken(put(made.seq(), (656, "i", 2)), frame=1)[0].pixels.tolist() == FRAMES[0].tolist()


def test_seq_of_jpegs():
    images = [bytes(imagecodecs.jpeg8_encode(np.full((10, 16), level, np.uint8))) for level in (40, 80, 120)]
    picture, _ = taken(made.seq(images, depth=8, coding=1), frame=2)
    assert (picture.pixels.mean(), picture.facts.bent_by, times()) == (120, "JPEG coding", [0, 1.0005, 2.001])


def test_a_coding_that_is_not_read_is_not_called_damage():
    for data in (put(made.seq(), (620, "I", 8)), made.seq(kind=131), put(made.cine(), (4, "H", 1))):
        with pytest.raises(ImprocError, match="does not read") as refusal:
            taken(data)
        assert "damaged" not in str(refusal.value)


def test_spe_2_says_how_it_was_taken():
    details = {"exposure": 0.1, "gain": 2, "time": "2015-07-22T09:40:18", "description": "neon"}
    assert taken(made.spe_2())[0].facts.details == details


def test_spe_without_its_mark_is_known_by_its_name():
    assert taken(made.spe_2((2996, "I", 0)), "andor.SPE")[0].pixels.tolist() == FRAMES[0].tolist()


@pytest.mark.parametrize(
    "data", [made.spe_3(), made.spe_2((1510, "h12H", 2, 1, 16, 1, 1, 4, 1, 1, 16, 2, 9, 56, 4))], ids=["3", "2"]
)
def test_spe_regions_are_pictures_of_their_own(data):
    assert taken(data, frame=2)[0].pixels.tolist() == FRAMES[2, :4].tolist()
    assert taken(data, frame=1, dataset="1")[0].pixels.tolist() == FRAMES[1, 4:].reshape(12, 8).tolist()
    with pytest.raises(ImprocError, match=r"give one of 0 \(16x4\), 1 \(8x12\)"):
        taken(data, dataset="2")


def test_spe_3_says_how_it_was_taken():
    picture, _ = taken(made.spe_3(), dataset="1")
    assert picture.pitch == (26, 52)
    assert picture.facts.details == {"exposure": 0.05, "gain": 30, "time": "2025-06-01T21:17:40+02:00"}
    assert times() == [0, 0.02, 0.04]
    assert taken(made.spe_3().replace(b'id="1" width="16"', b'id="1" width="10"'))[0].pitch is None


def test_photron_opens_by_either_name():
    Path("a.mraw").write_bytes(FRAMES.tobytes())
    picture, _ = taken(made.CIH, "a.cih", frame=2)
    assert (picture.pixels.tolist(), picture.white) == (FRAMES[2].tolist(), 4095)
    assert picture.facts.details == {"exposure": 1 / 8000, "time": "2016-04-21T09:11:00", "description": "drop: first"}
    assert times("a.mraw") == [0, 0.004, 0.008]
    Path("b.mraw").write_bytes(packed(FRAMES, 12))
    assert taken(made.CIHX, "b.cihx", frame=1)[0].pixels.tolist() == FRAMES[1].tolist()
    assert read("b.mraw", frame=2).pixels.tolist() == FRAMES[2].tolist()


def test_photron_names_the_missing_file():
    with pytest.raises(ImprocError, match=r"c\.mraw is missing"):
        taken(made.CIHX, "c.cihx")
    assert taken(FRAMES.tobytes(), "d.mraw", width=16, height=10, format="u16le")[1] == []


def test_a_photron_scale_is_not_dropped_in_silence():
    Path("a.mraw").write_bytes(FRAMES.tobytes())
    picture, warnings = taken(made.CIH + b"Scale Pixel Size : 8.2148\r\n", "a.cih")
    assert (picture.pitch, warnings) == (None, ["calibration"])
