"""The fast routines against plain ones, on pictures large enough for strips, threads and every route."""

import numpy as np
import pytest
from scipy import ndimage

from improc import Picture
from improc.kernels.blocks import block_sums
from improc.kernels.box import box_sums, box_type
from improc.kernels.correlation import correlate, sums_by_fft
from improc.kernels.levels import add_level, count_levels, map_levels
from improc.kernels.median import window_medians
from improc.kernels.signed import build_signed
from improc.kernels.strips import over_strips
from improc.kernels.windows import padded_strip
from improc.notices import listening
from tests.support import DEPTHS, SCIPY_EDGES, assert_holds, noise_picture

each_depth = pytest.mark.parametrize("depth", DEPTHS)
each_whole_depth = pytest.mark.parametrize("depth", ["6", "8", "12", "16"])


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    monkeypatch.setenv("IMPROC_THREADS", "3")


def test_strips_cover_every_row_once_in_order():
    assert [row for rows in over_strips((103, 5), lambda s: range(103)[s], 4) for row in rows] == list(range(103))


def test_an_interrupt_stops_the_strips():
    started = []

    def work(strip):
        started.append(strip)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        over_strips((1000, 1), work, 1)
    assert len(started) <= 3


@each_whole_depth
@pytest.mark.parametrize("width", [1200, 1201])
@pytest.mark.parametrize("curve", [lambda p: 1.7 * p - 20.5, lambda p: 90 * np.sin(p), lambda p: p + 0.5])
def test_tables_and_their_count_of_clipped_pixels(depth, width, curve):
    picture = noise_picture(width, 500, depth)
    exact = curve(picture.pixels.astype(float))
    with listening() as notices:
        assert_holds(map_levels(picture, curve), exact, picture)
    assert int(notices.warnings[0].split()[1]) == np.sum((exact < -0.5) | (exact >= picture.white + 0.5))


@each_whole_depth
@pytest.mark.parametrize("amount", [-30, 30])
def test_add_level(depth, amount):
    picture = noise_picture(1201, 1000, depth)
    assert_holds(add_level(picture, amount), picture.pixels.astype(int) + amount, picture)


@each_whole_depth
def test_count_levels(depth):
    picture = noise_picture(1201, 1003, depth)
    assert np.array_equal(count_levels(picture)[1], np.bincount(picture.pixels.ravel(), minlength=picture.white + 1))


def kernels():
    random = np.random.default_rng(1)
    yield from (random.integers(-5, 9, shape) for shape in [(3, 3), (9, 9), (10, 10), (2, 7), (31, 33)])
    yield np.outer([1, -4, 6], [2, 0, -3, 5])
    yield np.ones((9, 9), int)
    yield np.outer(*[[1, 8, 28, 56, 70, 56, 28, 8, 1]] * 2)


@each_depth
@pytest.mark.parametrize(("weights", "edge"), list(zip(kernels(), [*SCIPY_EDGES] * 2, strict=True)))
def test_correlate(depth, weights, edge):
    picture = noise_picture(*((90, 70) if weights.size > 100 else (700, 420)), depth)
    norm = int(np.abs(weights).sum())
    sums = ndimage.correlate(picture.pixels.astype(float), weights, mode=SCIPY_EDGES[edge])
    exact = (sums / norm if picture.is_float else np.trunc(sums / norm)) + 7
    assert_holds(correlate(picture, weights, norm=norm, bias=7, edge=edge), exact, picture)


@pytest.mark.parametrize("side", [9, 10])
def test_the_fft_route_puts_an_impulse_where_plain_sums_do(side):
    impulse = np.zeros((40, 40), np.int32)
    impulse[20, 20] = 1
    weights = np.arange(1, side * side + 1).reshape(side, side)
    padded = padded_strip(impulse, slice(0, 40), (side, side), "zero")
    plain = (np.lib.stride_tricks.sliding_window_view(padded, weights.shape) * weights).sum(axis=(2, 3))
    assert np.array_equal(sums_by_fft(padded, weights), plain)
    assert sums_by_fft(padded, weights)[20, 20] == weights[side // 2, side // 2]


def test_one_huge_value_does_not_swamp_a_large_kernel():
    pixels = np.ones((80, 80))
    pixels[0, 0] = 1e30
    weights = np.random.default_rng(0).uniform(1, 2, (21, 21))
    assert correlate(Picture(pixels), weights, norm=weights.sum()).pixels[40:, 40:] == pytest.approx(1)


@each_depth
@pytest.mark.parametrize("window", [(1, 1), (3, 1), (1, 4), (16, 16), (51, 23)])
def test_box_sums(depth, window):
    picture = noise_picture(60, 40, depth)
    padded = picture.pixels.astype(box_type(picture, window[0] * window[1]))
    exact = np.lib.stride_tricks.sliding_window_view(picture.pixels.astype(float), window[::-1]).sum(axis=(2, 3))
    np.testing.assert_allclose(box_sums(padded, window), exact, rtol=1e-12)


@each_depth
@pytest.mark.parametrize(("across", "down"), [(1, 1), (4, 4), (3, 7), (20, 19)])
def test_block_sums(depth, across, down):
    pixels = noise_picture(61, 40, depth).pixels
    windows = np.lib.stride_tricks.sliding_window_view(pixels.astype(float), (down, across))[::down, ::across]
    np.testing.assert_allclose(block_sums(pixels, across, down), windows.sum(axis=(2, 3)), rtol=1e-12)


@pytest.mark.parametrize(
    ("output", "expected"),
    [("stretch", [0, 85, 255]), ("offset", [118, 128, 148]), ("clip", [0, 0, 20]), ("float", [-10, 0, 20])],
)
def test_signed_results(output, expected):
    assert build_signed(noise_picture(3, 1), lambda rows: np.array([[-10.0, 0, 20]])[rows], output).pixels.tolist() == [
        expected
    ]


def test_a_long_strip_by_fft_has_no_seams():
    random = np.random.default_rng(5)
    padded, weights = random.integers(0, 256, (12, 2600)), random.integers(-9, 10, (5, 30))
    windows = np.lib.stride_tricks.sliding_window_view(padded, weights.shape)
    assert np.array_equal(sums_by_fft(padded, weights), np.einsum("yxij,ij->yx", windows, weights))


@pytest.mark.parametrize("depth", ["4", "16", "float"])
@pytest.mark.parametrize(("size", "window"), [((300, 24), (31, 19)), ((20, 270), (24, 40)), ((9, 5), (261, 255))])
def test_medians_of_large_windows(depth, size, window):
    picture = noise_picture(*size, depth)
    padded = np.pad(picture.pixels, [(side // 2, (side - 1) // 2) for side in window[::-1]], "wrap")
    windows = np.lib.stride_tricks.sliding_window_view(padded, window[::-1]).reshape(*picture.pixels.shape, -1)
    plain = np.sort(windows, axis=2)[..., window[0] * window[1] // 2]
    np.testing.assert_array_equal(window_medians(picture, window, "wrap").pixels, plain)
