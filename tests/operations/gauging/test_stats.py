import numpy as np
import pytest
from pytest import approx

import improc
from tests.operations.beams.frames import frame, spot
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


def test_the_uncertainties_are_the_scatter_of_repeated_frames():
    random = np.random.default_rng(3)
    results = [improc.stats(random.normal(100, 8, (10, 10))) for _ in range(300)]
    for field in ("mean", "std"):
        stated = np.mean([each[f"{field}_err"] for each in results])
        assert stated == approx(np.std([each[field] for each in results]), rel=0.12)
    values = random.normal(100, 8, (4, 5))
    assert improc.stats(values).mean_err == approx(values.std(ddof=1) / 20**0.5)


def test_masked_pixels_are_left_out():
    pixels = np.random.default_rng(1).normal(100, 5, (60, 80))
    pixels[20:30], pixels[41, 33] = 4e9, 200
    result, codes = heard(improc.stats, improc.mask(pixels, rectangle="0,20,80,10"), "10,10,50,40")
    kept = np.delete(pixels, np.s_[20:30], axis=0)[10:40, 10:60]
    assert (result.pixels, result.mean, result.peak_x, result.peak_y) == approx((kept.size, kept.mean(), 33, 41))
    assert (result.background, result.noise) == approx((100, 5), rel=0.06)
    assert result.sum == approx(kept.sum())
    assert codes == ["masked"]
    with pytest.raises(improc.ImprocError, match="masked"):
        improc.stats(improc.mask(pixels, rectangle="0,20,80,10"), "0,22,9,4")


def test_the_background_s_uncertainties_are_the_scatter_of_repeated_frames():
    random, corner = np.random.default_rng(4), "0,0,10,5"
    peak = np.where(np.arange(400).reshape(20, 20) == 333, 160, 0)
    results = [improc.stats(random.normal(100, 8, (20, 20)) + peak, background=corner) for _ in range(300)]
    for field in ("background", "noise", "peak", "snr"):
        stated = np.mean([each[f"{field}_err"] for each in results])
        assert stated == approx(np.std([each[field] for each in results]), rel=0.15), field
