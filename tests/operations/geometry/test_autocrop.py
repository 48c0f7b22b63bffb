import numpy as np
import pytest
from scipy import ndimage

import improc
from improc import ImprocError, Picture
from tests.benchmarks.register_trial import digitised, photograph
from tests.support import assert_holds, heard, noise_picture

Y, X = np.mgrid[-150:150, -200:200] + 0.5
OBLONG, DISC = (abs(X) < 150) & (abs(Y) < 110), np.hypot(X, Y) < 190


def masked_scan(degrees, mask, noise, seed=0):
    """A picture, and where its window is. A dense spot lies inside, and a label and specks outside."""
    random = np.random.default_rng(seed)
    y, x = np.mgrid[-45:45, -60:60] + 0.3
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    window = (abs(x * cos + y * sin) < 44) & (abs(y * cos - x * sin) < 30)
    subject = np.where(np.hypot(x - 9, y) < 6, mask, random.uniform(70, 180, x.shape))
    values = np.where(window, subject, mask) + random.normal(0, noise, x.shape)
    values[2:7, 5:25] = values[85, 100] = 128
    return Picture(values.round().clip(0, 255).astype(np.uint8)), window


def largest_area(window):
    return max(
        (bottom - top) * window[top:bottom].all(axis=0).sum()
        for top in range(len(window))
        for bottom in range(top + 1, len(window) + 1)
    )


@pytest.mark.parametrize(("degrees", "mask", "noise"), [(0, 255, 0), (3, 255, 0), (-5, 0, 0), (2, 20, 3), (8, 235, 2)])
def test_autocrop_finds_the_largest_rectangle(degrees, mask, noise):
    picture, window = masked_scan(degrees, mask, noise)
    cropped, warnings = heard(improc.autocrop, picture)
    x, y, width, height = cropped.result.values()
    assert window[y : y + height, x : x + width].all()
    assert width * height == largest_area(window)
    assert_holds(cropped, picture.pixels[y : y + height, x : x + width], picture)
    assert warnings == []
    assert list(improc.autocrop(picture, 4).result.values()) == [x + 4, y + 4, width - 8, height - 8]


def test_autocrop_doubts_a_window_that_is_not_convex():
    pixels = masked_scan(0, 0, 0)[0].pixels.copy()
    pixels[:35, 50:70] = 0
    assert heard(improc.autocrop, pixels)[1] == ["mask"]


@pytest.mark.parametrize("picture", [noise_picture(1, 1), noise_picture(60, 40), Picture(np.full((9, 9), 7))])
def test_autocrop_needs_a_mask(picture):
    with pytest.raises(ImprocError, match="nothing stands out"):
        improc.autocrop(picture)


def scanned(values, blur=1, noise=1.5):
    return digitised(ndimage.gaussian_filter(values * 1.0, blur), np.random.default_rng(0), noise)


def subject():
    return 60 + 0.7 * photograph("camera")[:300, :400]


@pytest.mark.parametrize("negative", [False, True])
@pytest.mark.parametrize(
    ("window", "dense", "expected"),
    [
        (DISC, Y > 40, (66, 16, 269, 269)),
        (OBLONG, X > 130, (50, 40, 300, 220)),
        (OBLONG, (X > 60) & (Y > 40), (50, 40, 300, 220)),
        (abs(X) < 90, abs(X) < 20, (110, 0, 180, 300)),
    ],
    ids=["round", "band", "corner", "slit"],
)
def test_dense_parts_at_the_rim_stay_in_the_window(window, dense, expected, negative):
    pixels = scanned(np.where(window, np.where(dense, 28, subject()), 12))
    cropped, warnings = heard(improc.autocrop, 255 - pixels if negative else pixels)
    assert (list(cropped.result.values()), warnings) == (pytest.approx(expected, abs=5), [])


def test_dense_parts_that_noise_hides_stay_too():
    pixels = scanned(np.where(OBLONG, np.where(Y > 20 + X / 2, 70, 200), 30) + 130 * (OBLONG & (Y > 100)), 0, 10)
    assert list(heard(improc.autocrop, pixels)[0].result.values()) == pytest.approx((50, 40, 300, 220), abs=6)


def test_scatter_beyond_the_rim_is_left_out():
    skirt = (40 - (abs(X) - 100)).clip(0, 40)
    found = improc.autocrop(scanned(np.where(abs(X) < 100, 200, skirt), noise=0.5)).result
    assert (found.x, found.width) == pytest.approx((100, 200), abs=2)


@pytest.mark.parametrize("dense", [abs(X - 100) < 12, (X > 60) & (Y > 40)], ids=["bar", "corner"])
def test_parts_as_dense_as_the_mask_are_warned_of(dense):
    assert "mask" in heard(improc.autocrop, scanned(np.where(OBLONG & ~dense, subject(), 12)))[1]


@pytest.mark.parametrize("name", ["camera", "coins", "moon", "rocket", "hubble_deep_field"])
def test_a_photograph_has_no_mask(name):
    with pytest.raises(ImprocError, match="`crop`"):
        improc.autocrop(photograph(name)[::2, ::2].round().astype(np.uint8))


@pytest.mark.parametrize(
    "values",
    [np.where(np.hypot(X, Y - 150) < 25, 0, 210 - (X**2 + Y**2) / 700), 220 * np.exp(-(X**2 + Y**2) / 5000)],
    ids=["blot", "fading"],
)
def test_shading_is_no_mask(values):
    with pytest.raises(ImprocError, match="no mask was found"):
        improc.autocrop(scanned(values))


def test_a_given_level_picks_the_mask():
    pixels = np.where(Y < -100, 250, np.where(Y > 120, 5, subject()))
    assert list(improc.autocrop(scanned(pixels, 0), mask=5).result.values()) == [0, 0, 400, 270]
