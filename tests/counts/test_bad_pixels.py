import numpy as np
import pytest
from skimage import data as photographs

from improc.counts.bad_pixels import without_bad_pixels
from tests.operations.beams.frames import spot

Y, X = np.indices((240, 320))
NOISE = np.random.default_rng(0).normal(size=X.shape)
SCENES = {
    "dark": 20 + 2 * NOISE,
    "bright and shaded": 2000 + 3 * X + 10 * NOISE,
    "shot noise": 100 + 3000 * spot(200) + np.sqrt(4 + 3000 * spot(200)) * NOISE,
    "a quiet camera's high bits": 16 * np.rint(20 + 0.2 * NOISE),
    "mosaic": 50 + 2000 * spot(200) * np.tile([[1, 0.3], [0.3, 0.05]], (120, 160)) + 3 * NOISE,
    "a spot 4 px across": 20 + 2000 * spot(4, (160, 120)) + NOISE,
    "sharp edges": 20 + 2000 * spot((50, 24), shape="square", angle=20) + 2000 * spot(30, (80, 150), "top-hat") + NOISE,
    "a mode's null": 20 + 2000 * spot(20, (160, 120), "doughnut") + NOISE,
}


@pytest.mark.parametrize("scene", SCENES)
@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
def test_hot_pixels_go_and_nothing_else(scene, dtype):
    clean = SCENES[scene].astype(dtype)
    hot = np.zeros(clean.shape, bool)
    hot[[0, 30, 30, 200, 239], [0, 40, 41, 319, 100]] = True
    mended, count = without_bad_pixels(np.where(hot, clean + 500, clean), spare=(160, 120))
    assert (count, mended.dtype) == (5, dtype)
    np.testing.assert_array_equal(mended[~hot], clean[~hot])
    np.testing.assert_allclose(mended[hot], clean[hot], atol=30)


def test_a_photograph_keeps_its_texture_and_loses_its_dead_pixels():
    clean = photographs.camera()
    dead = (np.random.default_rng(0).random(clean.shape) < 0.002) & (clean > 100)
    mended, _ = without_bad_pixels(np.where(dead, 0, clean))
    assert np.mean(mended[dead] > 0) > 0.8
    assert np.mean(mended[~dead] != clean[~dead]) < 0.001


def test_a_cluster_goes_only_if_another_place_is_spared():
    pixels = SCENES["dark"].copy()
    pixels[50:52, 60:62] = pixels[150:152, 200:202] = 255
    assert without_bad_pixels(pixels)[1] == 0
    mended, count = without_bad_pixels(pixels, spare=(200, 150))
    assert (count, mended[50:52, 60:62].max() < 30, mended[150, 200]) == (4, True, 255)


def test_masked_pixels_neither_count_nor_hide_the_others():
    masked = X > 100
    pixels = np.where(masked, 500 * NOISE, SCENES["dark"])
    pixels[50, 50], pixels[50, 200] = 80, 1e6
    mended, count = without_bad_pixels(pixels, masked=masked)
    assert (count, mended[50, 50] < 30, mended[50, 200]) == (1, True, 1e6)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 2)])
def test_the_smallest_pictures(shape):
    assert without_bad_pixels(np.ones(shape, np.uint8))[1] == 0
