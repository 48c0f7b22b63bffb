import math

import numpy as np
import pytest

import improc
from tests.support import fields, heard


def test_gaussian_falls_to_1_over_e_squared_at_its_diameters():
    spot = improc.pattern("gaussian", (201, 101), diameter=(80, 40), peak=100, background=0, depth="float").pixels
    assert spot[50, 100] == 100
    assert [spot[50, 140], spot[30, 100]] == pytest.approx([100 * math.exp(-2)] * 2)


def test_angles_turn_counter_clockwise_on_screen():
    spot = improc.pattern("gaussian", 101, diameter=(80, 10), angle=45).pixels
    assert spot[40, 60] > 100 > spot[60, 60]


def test_core_follows_the_power_law():
    row = improc.pattern("core", 101, diameter=80, g=3, peak=1, background=0, depth="float").pixels[50]
    assert row == pytest.approx([max(0, 1 - (abs(x - 50) / 40) ** 3) for x in range(101)], abs=1e-6)


def test_disc_has_the_area_of_its_ellipse():
    disc = improc.pattern("disc", 90, diameter=(61, 33), angle=20, peak=1, background=0, depth="float")
    assert disc.pixels.sum() == pytest.approx(math.pi * 61 * 33 / 4, rel=1e-3)


def test_bars_wedge_radial_and_flat():
    assert improc.pattern("bars", (8, 1), period=4).pixels.tolist() == [[20, 20, 220, 220] * 2]
    assert improc.pattern("wedge", (256, 2)).pixels.tolist() == [list(range(256))] * 2
    assert improc.pattern("radial", 11, diameter=10).pixels[5].tolist() == [abs(x) * 51 for x in range(-5, 6)]
    flat = improc.pattern("flat", 3, peak=900, depth=12)
    assert (flat.white, set(flat.pixels.ravel())) == (4095, {900})


def test_reports_the_truth_and_refuses_options_that_do_not_apply():
    assert fields("pattern reticle size=64x60 period=9.5")["period"] == 9.5
    with pytest.raises(improc.ImprocError, match="g= means nothing"):
        improc.pattern("disc", g=2)


def test_noise_has_its_sigma_and_repeats_with_its_seed():
    flat = improc.pattern("flat", 600, depth="float")
    noisy = improc.noise(flat, sigma=3, seed=1).pixels
    assert (noisy.mean(), noisy.std()) == pytest.approx((128, 3), abs=0.02)
    assert np.array_equal(noisy, improc.noise(flat, sigma=3, seed=1).pixels)
    assert not np.array_equal(noisy, improc.noise(flat, sigma=3, seed=2).pixels)


def test_impulses_are_half_black_and_half_white():
    pixels = improc.noise(improc.pattern("flat", 400), impulses=0.1).pixels
    assert [np.mean(pixels == level) for level in (0, 128, 255)] == pytest.approx([0.05, 0.9, 0.05], abs=0.003)


def test_noise_says_when_it_is_clipped():
    assert heard(improc.noise, improc.pattern("flat", 20, peak=0), sigma=2)[1] == ["clipped"]
