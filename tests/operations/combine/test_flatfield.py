import numpy as np
import pytest
from scipy import ndimage

import improc
from improc import ImprocError, Picture
from tests.support import DEPTHS, assert_holds, heard, noise_picture


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("size", [(1, 1), (30, 1), (640, 480)])
def test_against_plain_arithmetic(depth, size):
    picture, random = noise_picture(*size, depth), np.random.default_rng(1)
    flat, dark = (picture.with_values(random.uniform(*ends, size[::-1])) for ends in [(100, 200), (5, 15)])
    light = flat.pixels - dark.pixels.astype(float)
    exact = (picture.pixels - dark.pixels.astype(float)) / light * light.mean()
    even = improc.flatfield(picture, flat, dark=dark)
    assert_holds(even, exact, picture)
    assert (even.result.level, even.result.unlit) == (pytest.approx(light.mean()), 0)


def test_dead_and_saturated_pixels_are_told():
    even, warnings = heard(improc.flatfield, Picture([[50, 100, 3, 7]]), Picture([[100, 200, 0, 1]]))
    assert (even.pixels.tolist(), even.result.unlit, warnings) == ([[75, 75, 3, 7]], 2, ["unlit"])
    assert heard(improc.flatfield, Picture([[5, 5]]), Picture([[255, 200]]))[1] == ["saturated"]


def test_a_flat_without_light_is_refused():
    with pytest.raises(ImprocError, match="nowhere above the dark"):
        improc.flatfield([[5, 5]], [[9, 9]], dark=[[9, 10]])


def test_the_fibre_pattern_leaves_a_real_picture(data):
    picture, flat = (improc.read(data / "real" / "pairs" / name) for name in ("usaf1.tif", "usaf1_background.tif"))
    even = improc.flatfield(picture, flat, output="float")
    blur = ndimage.gaussian_filter(flat.pixels.astype(float), 4)
    inside = ndimage.minimum_filter(blur, 21) > 0.5 * np.percentile(blur, 90)

    def fibre_contrast(pixels):
        smooth = ndimage.gaussian_filter(pixels.astype(float), 4)
        return np.median(abs(pixels - smooth)[inside] / smooth[inside])

    assert fibre_contrast(even.pixels) < fibre_contrast(picture.pixels) / 5
    # Only a hair that lay on the flat comes out bright; the unlit surround stays as dark as it was.
    assert np.percentile(even.pixels, 99.9) < 2 * even.result.level
    assert np.array_equal(even.pixels[100:, :150], picture.pixels[100:, :150])
