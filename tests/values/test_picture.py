import pickle

import numpy as np
import pytest

from improc import ImprocError, Picture, Result
from improc.values.result import Measure
from tests.support import heard


@pytest.mark.parametrize(
    ("values", "dtype", "stored", "white"),
    [
        ([0, 200], "u1", "u1", 255),
        ([0, 200], ">u2", "u2", 65535),
        ([0, 200], "i8", "u1", 255),
        ([0, 300], "i8", "u2", 65535),
        ([-1, 300], "i2", "f4", 65535),
        ([0, 2**32 - 1], "u4", "f8", 2**32 - 1),
        ([0, 0.5], "f4", "f4", 1),
        ([0, 0.1], "f8", "f8", 1),
    ],
)
def test_no_value_changes_on_the_way_in(values, dtype, stored, white):
    array = np.array([values], dtype)
    picture = Picture(array)
    assert (picture.pixels.dtype, picture.white) == (stored, white)
    assert np.asarray(picture).tolist() == array.tolist()


def test_is_immutable():
    array = np.zeros((2, 2), np.uint8)
    picture = Picture(array)
    array[0, 0] = 9
    assert picture.pixels[0, 0] == 0
    with pytest.raises(ValueError, match="read-only"):
        picture.pixels[0, 0] = 1
    with pytest.raises(AttributeError):
        picture.white = 3


@pytest.mark.parametrize(
    "arguments",
    [([1, 2],), (np.zeros((0, 4)),), ([[1j]],), ([[300]], 255), ([[1]], 0), ([[1]], None, (0, 1))],
)
def test_refuses_what_is_no_picture(arguments):
    with pytest.raises(ImprocError):
        Picture(*arguments)


def test_values_round_half_up_and_clip_with_a_warning():
    picture, codes = heard(Picture([[0]], 63).with_values, np.array([[-3, -0.5, 0.5, 1.49, 2.5, 64, np.nan]]))
    assert (picture.pixels.tolist(), codes) == ([[0, 0, 1, 1, 3, 63, 0]], ["clipped"])


def test_shows_itself_in_jupyter():
    assert Picture([[0, np.nan, 2.0]])._repr_png_().startswith(b"\x89PNG")


def test_a_result_is_plain_fields_and_travels_between_processes():
    result = Result(lambda: None, radius=Measure.length(2.0, 3.0, err=0.5), n=np.int64(4), lost=np.nan)
    expected = {"radius": 2, "radius_err": 0.5, "radius_um": 6, "radius_um_err": 1.5, "n": 4, "lost": None}
    assert dict(result) == expected
    arrived = pickle.loads(pickle.dumps(Picture([[1]]).with_result(result)))
    assert (dict(arrived.result), arrived.result.figure, arrived.result.radius_um) == (expected, None, 6)


def test_a_masked_array_keeps_its_mask():
    array = np.ma.masked_greater(np.array([[1, 2, 90], [3, 80, 6]], np.uint8), 50)
    picture = Picture(array)
    array.mask[0, 0] = True
    assert (picture.shape, picture.dtype, picture.pixels[0, 2]) == ((2, 3), np.uint8, 90)
    assert picture.masked.tolist() == [[False, False, True], [False, True, False]]
    assert Picture(np.ma.array([[1, 2]])).masked is None


@pytest.mark.parametrize("place", [np.s_[2:9, 3:7], np.s_[4:], np.s_[-5:, :-2], np.s_[:99, 1:2]])
def test_a_slice_crops_and_keeps_the_facts(place):
    counts = np.random.default_rng(0).integers(0, 4096, (12, 10))
    counts[7:10, 1:5] = 4095
    whole = Picture(np.ma.masked_less(counts, 900), 4095, (2.0, 3.0)).with_facts(bent_by="JPEG coding")
    part = whole[place]
    assert (part.white, part.pitch, part.facts.bent_by) == (4095, (2, 3), "JPEG coding")
    for got, wanted in ((part.pixels, counts), (part.masked, counts < 900), (part.saturated, counts == 4095)):
        np.testing.assert_array_equal(got, wanted[place])


@pytest.mark.parametrize("place", [3, (1, 2), np.s_[::2], np.s_[5:5], np.s_[:, :, :], np.s_[1:, 2]])
def test_any_other_index_is_refused(place):
    with pytest.raises(ImprocError):
        Picture(np.zeros((8, 8)))[place]
