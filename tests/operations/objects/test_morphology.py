import numpy as np
import pytest
from scipy import ndimage

import improc
from improc import Picture
from tests.operations.objects.particle_scenes import drawn, lighting, scattered
from tests.support import DEPTHS, SCIPY_EDGES, noise_picture


@pytest.mark.parametrize("edge", SCIPY_EDGES)
@pytest.mark.parametrize("size", [(1, 1), (3, 3), (4, 7), (13, 2)])
@pytest.mark.parametrize("depth", DEPTHS)
def test_erode_and_dilate_take_the_windows_extremes(depth, size, edge):
    picture = noise_picture(17, 11, depth)
    for operation, plain in (("erode", ndimage.minimum_filter), ("dilate", ndimage.maximum_filter)):
        result = improc.morph(picture, operation, size, edge=edge).pixels
        assert result.dtype == picture.pixels.dtype
        np.testing.assert_array_equal(result, plain(picture.pixels, size[::-1], mode=SCIPY_EDGES[edge]))


@pytest.mark.parametrize("size", [5, 6, 11])
def test_a_disc_holds_the_pixels_within_half_its_size(size):
    picture, (y, x) = noise_picture(23, 19), np.indices((size, size)) - (size - 1) / 2
    expected = ndimage.minimum_filter(picture.pixels, footprint=np.hypot(x, y) <= size / 2, mode="mirror")
    np.testing.assert_array_equal(improc.morph(picture, "erode", size, shape="disc").pixels, expected)


@pytest.mark.parametrize("size", [3, 4])
def test_open_and_close_remove_only_what_the_window_does_not_fit(size):
    kept = np.zeros((20, 20), np.uint8)
    kept[3 : 3 + size, 4 : 4 + size] = 200
    pixels = kept.copy()
    pixels[12 : 11 + size, 5:15] = 90
    np.testing.assert_array_equal(improc.morph(pixels, "open", size).pixels, kept)
    np.testing.assert_array_equal(improc.morph(255 - pixels, "close", size).pixels, 255 - kept)


@pytest.mark.parametrize("spout", [100, 60])
def test_fill_raises_a_hole_to_the_lowest_point_of_its_rim(spout):
    cup = np.zeros((9, 9), np.uint8)
    cup[2:7, 2:7], cup[3:6, 3:6], cup[2, 4] = 100, 0, spout
    expected = cup.copy()
    expected[3:6, 3:6] = spout
    np.testing.assert_array_equal(improc.morph(cup, "fill").pixels, expected)


def test_skeleton_of_a_bar_is_its_middle_line():
    bar = np.full((21, 60), 10, np.uint8)
    bar[7:14, 5:55] = 200
    thin = improc.morph(bar, "skeleton").pixels[:, 12:48]
    assert (thin[10] == 200).all()
    assert (np.delete(thin, 10, axis=0) == 10).all()


def test_morph_tells_measurements_that_the_counts_have_changed():
    facts = improc.morph(noise_picture(9, 9), "open").facts
    assert facts.bent_by == facts.smoothed_by == "`morph`"


def shaded(sign):
    random, shape = np.random.default_rng(0), (160, 200)
    heights = 40 * drawn(shape, scattered(random, shape, [6] * 25, spacing=1.6))[0]
    pixels = 50 + 140 * lighting(shape) + sign * heights + random.normal(0, 2, shape)
    return pixels.round().astype(np.uint8), heights


@pytest.mark.parametrize("sign", [1, -1])
def test_background_leaves_objects_their_heights_on_a_level_ground(sign):
    pixels, heights = shaded(sign)
    rest = improc.background(pixels, 31, output="float").pixels - sign * heights
    assert np.median(rest) == pytest.approx(0 if sign > 0 else 190, abs=0.3 if sign > 0 else 2)
    assert rest[heights == 40].mean() == pytest.approx(np.median(rest), abs=1)
    assert rest.std() < 2.2


def test_background_takes_off_what_is_broader_than_its_size_and_keeps_the_depth():
    pixels = np.full((90, 90), 30, np.uint16)
    pixels[10:50, 10:50] = pixels[70:78, 70:78] = 1030
    result = improc.background(pixels, 21, polarity="bright").pixels
    assert result.dtype == np.uint16
    assert result[15:45, 15:45].max() < 20
    assert result[70:78, 70:78].min() > 980


def test_background_ignores_masked_pixels():
    pixels, heights = shaded(1)
    masked = np.zeros(pixels.shape, bool)
    masked[::20, ::20] = masked[60:70, 60:90] = True
    rest = improc.background(Picture(pixels * ~masked).with_facts(masked=masked), 31, output="float").pixels - heights
    assert rest[~masked].std() < 2.2
