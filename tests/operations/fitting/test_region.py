import numpy as np
import pytest
from pytest import approx

import improc
from tests.operations.fitting.frames import frame, spot
from tests.support import DEPTHS, heard, noise_picture


@pytest.mark.parametrize("depth", DEPTHS)
def test_statistics_are_the_plain_ones(depth):
    picture = noise_picture(40, 30, depth)
    part = picture.pixels[4:24, 3:13].astype(float)
    result = improc.stats(picture, "3,4,10,20")
    assert (result.mean, result.std, result.peak, result.min) == approx(
        (part.mean(), part.std(), part.max(), part.min())
    )
    assert picture.pixels[result.peak_y, result.peak_x] == result.peak


@pytest.mark.parametrize("region", [None, "150,110,20,20", "100,60,120,120"])
def test_the_spot_is_kept_out_of_its_own_background(region):
    result = improc.stats(frame(spot(16), 2000, 300, 20, 4095), region)
    assert (result.background, result.noise, result.snr) == approx((300, 20, 100), rel=0.06)


def test_a_region_inside_a_wide_spot():
    result = improc.stats(frame(spot(80), 2000, 300, 20, 4095), "150,110,20,20")
    assert (result.background, result.noise, result.snr) == approx((300, 20, 100), rel=0.06)


def test_a_background_of_one_s_own_choosing():
    picture = frame(spot())
    corner = picture.pixels[:20, :30]
    result = improc.stats(picture, background="0,0,30,20")
    assert result.snr == approx((picture.pixels.max() - corner.mean()) / corner.std())


def test_without_noise_there_is_no_ratio():
    assert improc.stats(np.full((9, 9), 3.0)).snr is None


def test_a_saturated_peak_is_flagged():
    assert heard(improc.stats, frame(spot(), 400))[1] == ["saturated"]
