"""The one robust sigma, pixel noise, level step and Otsu level, against noise of known size and plain arithmetic."""

import numpy as np
import pytest
from pytest import approx
from skimage.filters import threshold_otsu

import improc
from improc.counts.levels import level_step, otsu_level
from improc.counts.noise import noise_under_texture, pixel_noise
from improc.counts.robust import robust_sigma

Y, X = np.mgrid[:200, :240]


def normal(sigma, seed=0):
    return np.random.default_rng(seed).normal(0, sigma, X.shape)


def test_robust_sigma_is_true_for_normal_noise_and_ignores_a_wild_minority():
    values = normal(7)
    assert robust_sigma(values) == approx(values.std(), rel=0.005)
    values[::5], values[1, :9] = 1e9, np.nan
    assert robust_sigma(values) == approx(7, rel=0.02)
    assert robust_sigma(np.zeros(0)) == robust_sigma(np.zeros(9), 1) == 0


@pytest.mark.parametrize("sigma", [0.25, 0.35, 0.5, 0.8, 2.1, 9])
@pytest.mark.parametrize(("step", "dtype"), [(1, np.uint8), (16, np.uint16), (0.25, np.float32)])
def test_rounded_noise_is_not_zero(sigma, step, dtype):
    pixels = (np.rint(100 + normal(sigma)) * step).astype(dtype)
    true = pixels.std(dtype=float)
    assert level_step(pixels) == step
    assert robust_sigma(pixels - 100.0 * step, step) == approx(true, rel=0.04)
    assert pixel_noise(pixels) == approx(true, rel=0.04)
    assert improc.stats(pixels).noise == approx(true, rel=0.04)


def test_pixel_noise_is_blind_to_shading_edges_and_what_is_ignored():
    scene = 3.0 * X + 0.01 * Y**2 + 500 * (np.hypot(X - 90, Y - 80) < 40)
    assert pixel_noise(scene + normal(4)) == approx(4, rel=0.03)
    assert pixel_noise(np.where(Y % 9 < 5, normal(900, 1), scene + normal(4)), Y % 9 < 5) == approx(4, rel=0.04)


@pytest.mark.parametrize("quick", [False, True])
def test_noise_is_found_under_a_texture_that_leaves_a_few_gaps(quick):
    pixels = normal(30, 1) * (X > 70) + normal(4)
    assert pixel_noise(pixels) > 8
    assert noise_under_texture(pixels, quick=quick) == approx(4, rel=0.05)
    assert noise_under_texture(np.where(X > 200, normal(0.1), pixels), X > 200, quick) == approx(4, rel=0.05)


def test_noise_under_texture_needs_no_whole_block():
    assert noise_under_texture(normal(4)[:12]) == approx(4, rel=0.05)
    assert noise_under_texture(np.where(Y % 9 < 5, 900, normal(4)), Y % 9 < 5) == approx(4, rel=0.05)


def test_a_drawing_has_no_noise_and_its_contrast_is_no_step():
    drawing = (200 * (np.hypot(X - 90, Y - 80) < 40)).astype(np.uint8)
    assert (pixel_noise(drawing), level_step(drawing), improc.stats(drawing).noise) == (0, 1, 0)


@pytest.mark.parametrize("seed", range(3))
def test_otsu_parts_the_pixels_as_scikit_image_does(seed):
    pixels = np.rint(80 + 70 * (60 * (seed + 1) < X) + normal(15, seed)).astype(np.uint8)
    np.testing.assert_array_equal(pixels > otsu_level(pixels), pixels > threshold_otsu(pixels))
