"""`depth`, `mend` and `info`."""

import numpy as np
import pytest
from hypothesis import given

import improc
from improc import ImprocError, Picture
from tests.support import heard, pictures

NAN = np.nan


@pytest.mark.parametrize(
    ("bits", "stretch", "values", "white", "codes"),
    [
        (8, False, [0, 3, 255, 255], 255, ["clipped"]),
        (16, False, [0, 3, 300, 1016], 65535, ["clipped"]),
        ("float", False, [-4, 2.5, 300, 1016], 2040, []),
        (8, True, [0, 2, 76, 255], 255, []),
        ("float", True, [0, 13, 608, 2040], 2040, []),
    ],
)
def test_depth(bits, stretch, values, white, codes):
    picture, warnings = heard(improc.depth, Picture([[-4, 2.5, 300, 1016]], 2040, (1, 2)), bits, stretch=stretch)
    assert picture.pixels[0].tolist() == pytest.approx(values)
    assert (picture.white, picture.pitch, picture.is_float, warnings) == (white, (1, 2), bits == "float", codes)


@given(pictures(depths=("4", "8", "12", "16")))
def test_counts_survive_a_trip_through_float(picture):
    floating = improc.depth(picture, "float")
    assert (floating.pixels.dtype, floating.white) == (np.float32, picture.white)
    assert improc.depth(floating, 16).pixels.tolist() == picture.pixels.tolist()


def test_nan_cannot_become_a_count():
    with pytest.raises(ImprocError, match="mend"):
        improc.depth(Picture([[NAN, 1]]), 8)


def test_mend():
    picture = Picture([[NAN, 2, 4], [6, np.inf, 8], [1, 3, 4]])
    assert improc.mend(picture).pixels.tolist() == [[4, 2, 4], [6, 4, 8], [1, 3, 4]]
    assert improc.mend(picture, -1).pixels.tolist() == [[-1, 2, 4], [6, -1, 8], [1, 3, 4]]
    assert improc.mend(picture).result.mended == 2


def test_mend_fills_a_deep_hole_from_its_nearer_side():
    assert improc.mend(Picture([[1, *[NAN] * 20, 9]])).pixels.tolist() == [[1] * 11 + [9] * 11]


@given(pictures())
def test_info_agrees_with_numpy(picture):
    values, result = picture.pixels.astype(float), improc.info(picture)
    expected = [values.min(), values.max(), values.mean(), values.std(), values.sum()]
    assert [result[name] for name in ("min", "max", "mean", "std", "sum")] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("shift", [0, 4])
def test_info_counts_the_bits_in_use(shift):
    result = improc.info(Picture(np.arange(4096, dtype=np.uint16)[None] << shift))
    assert (result.bits_used, result.max, result.white) == (12, 4095 << shift, 65535)
