"""The image commands of IMPROC against the manual's arithmetic, one pixel at a time."""

import cmath
import math
import tracemalloc
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import improc
from improc import ImprocError, Picture
from improc.notices import listening
from tests.support import assert_holds, heard, noise_picture, pictures

edges = st.sampled_from(["mirror", "zero", "wrap", "nearest"])
shares = st.floats(0, 1)


def each_pixel(picture, rule, size=None):
    width, height = size or (picture.width, picture.height)
    return [[rule(x, y) for x in range(width)] for y in range(height)]


def at(picture, x, y, edge="nearest"):
    """A pixel as a Python number, wherever it lies."""
    place = []
    for index, length in ((y, picture.height), (x, picture.width)):
        if edge == "zero" and not 0 <= index < length:
            return 0
        while edge == "mirror" and length > 1 and not 0 <= index < length:
            index = -index if index < 0 else 2 * (length - 1) - index
        place.append(index % length if edge == "wrap" else min(max(index, 0), length - 1))
    return picture.pixels[tuple(place)].item()


def div(picture, total, divisor):
    return total / divisor if picture.is_float else math.trunc(Fraction(total, divisor))


@given(pictures(), st.integers(-70000, 70000) | st.integers(-20, 20) | st.sampled_from([0.5, -0.5, 2.25]))
def test_bias(picture, value):
    exact = each_pixel(picture, lambda x, y: at(picture, x, y) + value)
    with listening() as notices:
        assert_holds(improc.bias(picture, value), exact, picture)
    outside = sum(not -0.5 <= level < picture.white + 0.5 for row in exact for level in row)
    assert [int(warning.split()[1]) for warning in notices.warnings] == [outside] * (outside and not picture.is_float)


@given(pictures(depths=("4", "8", "16")))
def test_bias_auto_takes_the_lowest_of_the_commonest(picture):
    counts = Counter(picture.pixels.ravel().tolist())
    level = min(counts, key=lambda level: (-counts[level], level))
    assert_holds(improc.bias(picture, "auto"), each_pixel(picture, lambda x, y: at(picture, x, y) - level), picture)


def test_bias_auto_finds_the_dark_level_among_floats_that_never_repeat():
    pixels = np.random.default_rng(0).normal(12.3, 0.5, (100, 100))
    pixels[30:60, 30:60] += np.linspace(0, 5000, 30)
    assert abs(np.median(improc.bias(pixels, "auto").pixels[:20])) < 0.2


@given(pictures(), st.integers(-20, 200), st.integers(1, 300))
def test_enhance(picture, low, span):
    exact = each_pixel(picture, lambda x, y: Fraction(picture.white) * (Fraction(at(picture, x, y)) - low) / span)
    assert_holds(improc.enhance(picture, low, low + span), exact, picture)


def test_enhance_auto_spans_the_scale_and_leaves_a_flat_picture():
    assert improc.enhance(np.array([[10, 11, 14]], np.uint8)).pixels.tolist() == [[0, 64, 255]]
    flat, codes = heard(improc.enhance, np.full((3, 3), 7, np.uint8))
    assert (flat.pixels.tolist(), codes) == ([[7] * 3] * 3, ["flat"])


@given(pictures())
def test_negative(picture):
    exact = each_pixel(picture, lambda x, y: picture.white - at(picture, x, y))
    assert_holds(improc.negative(picture), exact, picture)


@given(pictures(), shares, shares, shares)
def test_threshold(picture, a, b, c):
    low, high, value = (int(share * picture.white) for share in (min(a, b), max(a, b), c))
    exact = each_pixel(picture, lambda x, y: value if low <= at(picture, x, y) <= high else at(picture, x, y))
    assert_holds(improc.threshold(picture, low, high, value), exact, picture)


@given(pictures(), st.integers(1, 6), st.integers(1, 6), st.integers(-40, 40), st.integers(-99, 99), edges, st.data())
def test_convolve(picture, width, height, norm, bias, edge, data):
    weight = st.integers(-9, 9) | st.integers(-30000, 30000)
    kernel = [[data.draw(weight) for _ in range(width)] for _ in range(height)]
    divisor = norm or sum(map(sum, kernel)) or 1

    def rule(x, y):
        near = ((i, j) for j in range(height) for i in range(width))
        total = sum(kernel[j][i] * at(picture, x + i - width // 2, y + j - height // 2, edge) for i, j in near)
        return div(picture, total, divisor) + bias

    assert_holds(improc.convolve(picture, kernel, bias=bias, norm=norm, edge=edge), each_pixel(picture, rule), picture)


def test_fractional_weights_round_half_up():
    picture = Picture(np.arange(256, dtype=np.uint8)[None])
    exact = [[Fraction(level, 10) for level in range(256)]]
    assert_holds(improc.convolve(picture, "0.1", norm=1), exact, picture)
    assert improc.convolve(np.full((2, 2), 90, np.uint8), "0.1,0.2,-0.3", bias=5).pixels.tolist() == [[5, 5], [5, 5]]


def test_named_kernels_and_kernel_files(folder):
    picture = noise_picture(9, 7)
    (folder / "weights.txt").write_text("1 2 1\n2 4 2\n1 2 1\n")
    typed = improc.convolve(picture, "1,2,1/2,4,2/1,2,1").pixels
    assert np.array_equal(improc.convolve(picture, "binomial").pixels, typed)
    assert np.array_equal(improc.convolve(picture, "weights.txt").pixels, typed)
    with pytest.raises(ImprocError, match="rows differ"):
        improc.convolve(picture, "1,2/3")


@given(pictures(), st.integers(0, 120), edges)
def test_pratt(picture, epsilon, edge):
    def rule(x, y):
        ring = sum(at(picture, x + i, y + j, edge) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j)
        mean = div(picture, ring, 8)
        return mean if abs(mean - at(picture, x, y)) >= epsilon else at(picture, x, y)

    assert_holds(improc.pratt(picture, epsilon, edge=edge), each_pixel(picture, rule), picture)


@given(pictures())
def test_demagnify(picture):
    def rule(x, y):
        x, y = 2 * (x - picture.width // 4), 2 * (y - picture.height // 4)
        if not (0 <= x < picture.width and 0 <= y < picture.height):
            return 0
        return sum(at(picture, x + i, y + j) for i in (0, 1) for j in (0, 1)) / 4

    assert_holds(improc.demagnify(picture), each_pixel(picture, rule), picture)


@given(pictures())
def test_magnify(picture):
    exact = each_pixel(picture, lambda x, y: at(picture, picture.width // 4 + x // 2, picture.height // 4 + y // 2))
    assert_holds(improc.magnify(picture), exact, picture)


@given(pictures(5), st.integers(1, 20), st.integers(1, 4))
def test_resolution(small, across, down):
    size = small.width * across, small.height * down
    assert_holds(
        improc.resolution(small, size), each_pixel(small, lambda x, y: at(small, x // across, y // down), size), small
    )
    large = noise_picture(*size, "float" if small.is_float else small.white.bit_length())

    def rule(x, y):
        total = sum(at(large, x * across + i, y * down + j) for i in range(across) for j in range(down))
        return div(large, total, across * down)

    assert_holds(improc.resolution(large, (small.width, small.height)), each_pixel(small, rule), large)


def test_resolution_refuses_a_ratio_that_is_not_whole():
    with pytest.raises(ImprocError, match=r"size=64x60.*100x100"):
        improc.resolution(noise_picture(100, 100), "64x60")


def test_geometry_keeps_the_pitch_true():
    picture = noise_picture(32, 30).with_pitch((2.0, 3.0))
    assert improc.magnify(picture).pitch == (1, 1.5)
    assert improc.demagnify(picture).pitch == (4, 6)
    assert improc.resolution(picture, "16x60").pitch == (4, 1.5)
    assert improc.fourier(picture).pitch is None


@given(pictures(7), st.sampled_from([1, 2, 4, 16, 1024]), st.sampled_from([0.5, 1, 40]))
def test_fourier(picture, zoom, scale):
    size = zoom * 2 ** math.ceil(math.log2(max(picture.width, picture.height)))
    places = [(x, y) for y in range(picture.height) for x in range(picture.width)]

    def power(u, v):
        terms = (
            max(at(picture, x, y), 0) ** 0.5 * cmath.exp(-2j * math.pi * (u * x + v * y) / size) for x, y in places
        )
        return abs(sum(terms)) ** 2

    powers = np.array(each_pixel(picture, lambda x, y: power(x - picture.centre[0], y - picture.centre[1])))
    exact = powers * picture.white * scale / (powers.max() or 1)
    got = improc.fourier(picture, zoom=zoom, scale=scale).pixels
    if picture.is_float:
        np.testing.assert_allclose(got, exact, rtol=1e-6, atol=1e-6)
    else:
        # Half a count of rounding; the hundredth is single precision's error.
        assert np.abs(got - exact.clip(0, picture.white)).max() <= 0.51


@pytest.mark.parametrize("size", [(701, 650), (600, 801)])
def test_fourier_in_many_strips(size):
    picture = noise_picture(*size, "16")
    powers = np.abs(np.fft.fft2(np.sqrt(picture.pixels, dtype=float), (1024, 1024))) ** 2
    window = np.roll(powers, picture.centre, (1, 0))[: picture.height, : picture.width]
    exact = (window / window.max() * 65535 * 1e5).clip(0, 65535)
    assert np.abs(improc.fourier(picture, scale=1e5).pixels - exact).max() <= 0.5001


def test_fourier_memory_does_not_grow_with_zoom():
    picture, peaks = noise_picture(256, 240), []
    improc.fourier(picture)
    for zoom in (16, 4096):
        tracemalloc.start()
        improc.fourier(picture, zoom=zoom)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@given(pictures(depths=("4", "8", "16")))
def test_histogram(picture):
    levels = picture.pixels.ravel().tolist()
    peak = min(levels, key=lambda level: (-levels.count(level), level))
    found = improc.histogram(picture)
    assert (found.low, found.high, found.peak) == (min(levels), max(levels), peak)
    assert found.mean == pytest.approx(sum(levels) / len(levels))
