import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import improc
from improc import ImprocError
from tests.support import DEPTHS, SCIPY_EDGES, assert_holds, noise_picture, pictures

PADS = {"mirror": "reflect", "zero": "constant", "wrap": "wrap", "nearest": "edge"}


def plain_means(pixels, width, height, edge):
    padded = np.pad(pixels.astype(float), [(side // 2, (side - 1) // 2) for side in (height, width)], PADS[edge])
    table = np.pad(padded.cumsum(0).cumsum(1), (1, 0))
    sums = table[height:, width:] - table[:-height, width:] - table[height:, :-width] + table[:-height, :-width]
    return sums / (width * height)


@pytest.mark.slow
@given(pictures(), st.integers(1, 30), st.integers(1, 30), st.sampled_from(list(PADS)))
def test_low_pass_on_small_pictures(picture, width, height, edge):
    exact = plain_means(picture.pixels, width, height, edge)
    assert_holds(improc.box(picture, "lowpass", (width, height), edge=edge), exact, picture)


@pytest.mark.parametrize("depth", ["1", *DEPTHS])
@pytest.mark.parametrize("size", [(1, 1), (3, 3), (51, 51), (128, 2), (129, 600)])
def test_low_pass_over_many_strips(depth, size):
    picture = noise_picture(700, 900, depth)
    pixels = picture.pixels.copy()
    pixels[300:500], pixels[500:700] = picture.white, 0  # the largest changes that the sums must hold
    picture = picture.with_pixels(pixels)
    assert_holds(improc.box(picture, "lowpass", size), plain_means(pixels, *size, "mirror"), picture)


def weights(kind, size, inner, form):
    """As the published equations give them, on 41 places."""
    outer, small, own = (np.pad(np.ones(side) / side, (41 - side) // 2) for side in (size, inner, 1))
    band = small - (outer if form == "difference" else np.convolve(small, outer, "same"))
    return {"lowpass": outer, "highpass": own - outer, "bandpass": band}[kind]


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("edge", SCIPY_EDGES)
@pytest.mark.parametrize("form", ["difference", "tandem"])
@pytest.mark.parametrize("kinds", ["bandpass,lowpass", "highpass,bandpass", "bandpass,bandpass"])
def test_each_axis_has_its_own_filter(depth, edge, form, kinds):
    picture = noise_picture(50, 45, depth)
    across, down = map(weights, kinds.split(","), (21, 9), (7, 3), [form] * 2)

    def along(values, taps, axis):
        return ndimage.correlate1d(values.astype(float), taps, axis, mode=SCIPY_EDGES[edge])

    h, v = along(picture.pixels, across, 1), along(picture.pixels, down, 0)
    for axis, exact in {"h": h, "v": v, "sum": h + v, None: along(h, down, 0)}.items():
        found = improc.box(picture, kinds, "21x9", "7x3", axis=axis, form=form, edge=edge, output="float")
        np.testing.assert_allclose(found.pixels, exact, atol=1e-6 * picture.white)


def test_one_kind_works_over_the_area_and_is_stretched():
    picture = noise_picture(40, 30)
    large, small = (plain_means(picture.pixels, side, side, "mirror") for side in (11, 3))
    for found, exact in [
        (improc.box(picture, "highpass", 11), picture.pixels - large),
        (improc.box(picture, "bandpass", 11, 3), small - large),
    ]:
        assert np.abs(found.pixels - (exact - exact.min()) * 255 / np.ptp(exact)).max() <= 0.5 + 1e-6


def test_a_flat_picture_gives_mid_grey():
    assert np.all(improc.box(np.full((9, 9), 77, np.uint8), "bandpass", 7, 3).pixels == 128)


@pytest.mark.parametrize("arguments", [("bandpass", 9), ("bandpass", 9, 11), ("lowpass", 9, 3), ("highpass", 1)])
def test_filters_that_make_no_sense_are_refused(arguments):
    with pytest.raises(ImprocError):
        improc.box(noise_picture(9, 9), *arguments)
