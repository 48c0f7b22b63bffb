import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage import data

import improc
from improc import Picture
from tests.support import DEPTHS, SCIPY_EDGES, assert_close, assert_holds, noise_picture, pictures

edges = st.sampled_from(list(SCIPY_EDGES))
windows = st.tuples(st.integers(1, 16), st.integers(1, 24))
MASKS = {
    ("smooth", 1): [[1, 1, 1], [1, 1, 1], [1, 1, 1]],
    ("smooth", 2): [[1, 1, 1], [1, 2, 1], [1, 1, 1]],
    ("smooth", 3): [[1, 2, 1], [2, 4, 2], [1, 2, 1]],
    ("sharpen", 1): [[0, -1, 0], [-1, 5, -1], [0, -1, 0]],
    ("sharpen", 2): [[-1, -1, -1], [-1, 9, -1], [-1, -1, -1]],
    ("sharpen", 3): [[1, -2, 1], [-2, 5, -2], [1, -2, 1]],
}


def windows_of(picture, window, edge):
    """Every window, from numpy's padding: scipy's own goes astray where a window is far larger than the picture."""
    mode = {"mirror": "reflect", "zero": "constant", "wrap": "wrap", "nearest": "edge"}[edge]
    padded = np.pad(picture.pixels.astype(float), [(side // 2, (side - 1) // 2) for side in window[::-1]], mode)
    return np.lib.stride_tricks.sliding_window_view(padded, window[::-1])


def masked(picture, weights, edge):
    weights = np.array(weights)
    values = (windows_of(picture, weights.shape[::-1], edge) * weights).sum(axis=(2, 3)) / weights.sum()
    return values if picture.is_float else np.trunc(values)


def plain_medians(picture, window, edge):
    return np.sort(windows_of(picture, window, edge).reshape(*picture.pixels.shape, -1))[..., np.prod(window) // 2]


@given(pictures(), st.sampled_from(list(MASKS)), edges)
def test_dimprp_masks(picture, which, edge):
    found = getattr(improc, which[0])(picture, mask=which[1], edge=edge)
    assert_holds(found, masked(picture, MASKS[which], edge), picture)


@given(pictures(), windows, edges)
def test_larger_masks(picture, size, edge):
    assert_holds(improc.smooth(picture, size, edge=edge), masked(picture, np.ones(size[::-1]), edge), picture)
    binomial = np.outer([1, 2, 1], [1, 4, 6, 4, 1])
    assert_holds(improc.smooth(picture, "5x3", mask=3, edge=edge), masked(picture, binomial, edge), picture)


@pytest.mark.slow
def test_a_huge_binomial_keeps_a_flat_picture():
    assert improc.smooth(Picture(np.full((3, 3), 77)), 1201, mask=3).pixels.tolist() == [[77] * 3] * 3


@given(pictures(), st.floats(0, 4), st.floats(0.3, 4), edges)
def test_gaussian_agrees_with_scipy(picture, across, down, edge):
    exact = ndimage.gaussian_filter(picture.pixels.astype(float), (down, across), mode=SCIPY_EDGES[edge])
    assert_close(improc.smooth(picture, sigma=(across, down), edge=edge), exact, picture)


@given(pictures(), windows, edges)
def test_median(picture, size, edge):
    assert_holds(improc.median(picture, size, edge=edge), plain_medians(picture, size, edge), picture)


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("size", [*range(1, 16), 33, 36])
def test_median_of_each_size(depth, size):
    picture = noise_picture(45, 43, depth)
    assert_holds(improc.median(picture, size), plain_medians(picture, (size, size), "mirror"), picture)


@pytest.mark.parametrize(("depth", "size"), [("8", 3), ("16", 4), ("float", 7)])
def test_median_of_many_strips(depth, size):
    picture = noise_picture(1201, 451, depth)
    assert_holds(improc.median(picture, size), ndimage.median_filter(picture.pixels, size, mode="mirror"), picture)


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("edge", SCIPY_EDGES)
def test_median_of_nine_on_a_large_picture(depth, edge):
    picture = noise_picture(701, 780, depth)
    assert_holds(
        improc.median(picture, edge=edge), ndimage.median_filter(picture.pixels, 3, mode=SCIPY_EDGES[edge]), picture
    )


@given(pictures(), windows, edges)
def test_unsharp(picture, size, edge):
    detail = picture.pixels - windows_of(picture, size, edge).mean(axis=(2, 3))
    grey = picture.white / 2 if picture.is_float else (picture.white + 1) / 2
    assert_close(improc.unsharp(picture, size, edge=edge), grey + detail, picture)
    assert_close(improc.unsharp(picture, size, amount=0.7, edge=edge), picture.pixels + 0.7 * detail, picture)


@given(pictures(), edges)
def test_edges(picture, edge):
    around, own = windows_of(picture, (3, 3), edge), picture.pixels
    gradient = abs(around[..., 1, 2] - own) + abs(around[..., 2, 1] - own)
    least = gradient.flat[0]  # one pixel is exactly at the threshold
    modes = {"overlay": (9, own), "gradient": (gradient, 2), "binary": (9, 2)}
    for mode, levels in modes.items():
        found = improc.edges(picture, least, mode, edge_level=9, background=2, edge=edge)
        assert_holds(found, np.where(gradient >= least, *levels), picture)


@given(pictures())
def test_sobel_agrees_with_scipy(picture):
    exact = np.hypot(*(ndimage.sobel(picture.pixels.astype(float), axis, mode="mirror") for axis in (0, 1)))
    assert_holds(improc.edges(picture, 0, "gradient", method="sobel"), exact, picture)


@given(pictures(), st.sampled_from(["even", "odd"]))
def test_deinterlace(picture, field):
    around = windows_of(picture, (1, 3), "mirror")[..., 0]
    kept = np.arange(picture.height)[:, None] % 2 == (field == "odd")
    exact = np.where(kept, picture.pixels, (around[..., 0] + around[..., 2]) / 2)
    assert_holds(improc.deinterlace(picture, field), exact, picture)


def scenes():
    y, x = np.mgrid[:256, :300]
    grain = np.random.default_rng(1).normal(0, 2, x.shape)
    return {
        "photograph": 30 + 0.7 * data.camera()[::2, ::2],
        "beam": 30 + 190 * np.exp(-2 * ((x - 150) ** 2 + (y - 120) ** 2) / 90**2) + grain,
        "ramp and step": 30 + 0.3 * y + 110 * (y > 100) + grain,
    }


def stripes(count):
    rows = np.arange(count)
    return {
        "random": np.random.default_rng(2).normal(0, 5, count),
        "alternate": 5.0 * (-1) ** rows,
        "hum": 7 * np.sin(rows * 0.7),
        "bad lines": 25.0 * np.isin(rows, [40, 170]),
    }


@pytest.mark.parametrize("scene", scenes())
@pytest.mark.parametrize("kind", stripes(1))
def test_destripe_takes_most_of_the_stripes_away(scene, kind):
    clean = scenes()[scene]
    added = stripes(len(clean))[kind][:, None]
    picture = Picture((clean + added).round().astype(np.uint8))
    found = improc.destripe(picture)
    assert (found.pixels - clean).std() < 0.4 * added.std()
    assert np.array_equal(improc.destripe(picture.pixels.T, "v").pixels.T, found.pixels)


@pytest.mark.parametrize("scene", scenes())
def test_destripe_leaves_a_clean_picture_nearly_alone(scene):
    clean = scenes()[scene]
    assert (improc.destripe(clean).pixels - clean).std() < 0.7


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("size", [(1, 1), (9, 1)])
def test_one_line_has_no_stripes(depth, size):
    picture = noise_picture(*size, depth)
    assert_holds(improc.destripe(picture), picture.pixels, picture)
