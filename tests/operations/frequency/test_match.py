import numpy as np
import pytest
from skimage import data

import improc
from improc import ImprocError, Picture
from tests.support import DEPTHS, fields, heard, noise_picture


def plain_scores(pixels, template, pad="reflect"):
    padded = np.pad(pixels.astype(float), [(side // 2, (side - 1) // 2) for side in template.shape], pad)
    windows = np.lib.stride_tricks.sliding_window_view(padded, template.shape)
    windows, template = windows - windows.mean(axis=(2, 3), keepdims=True), template - template.mean(dtype=float)
    norms = np.sqrt((windows**2).sum(axis=(2, 3)) * (template**2).sum())
    return (windows * template).sum(axis=(2, 3)) / np.where(np.ptp(windows, axis=(2, 3)) > 0, norms, np.inf)


def published_pattern():
    """Upright lines of level 15 and widths 1, 5, ... 25, set 25 apart, and the x of the 13 px line's middle."""
    row = np.concatenate([[0] * 25 + [15] * width for width in range(1, 26, 4)] + [[0] * 25])
    return np.tile(row, (400, 1)), 4 * 25 + 1 + 5 + 9 + 6


def test_the_published_pattern():
    pattern, middle = published_pattern()
    scores = improc.match(pattern, line=13, size="49x39", angle=90)
    assert scores.pixels[:, middle] == pytest.approx(1, abs=1e-6)
    assert (scores.result.peaks[0]["x"], scores.white, scores.pixels.shape) == (middle, 1, pattern.shape)
    noisy = pattern + np.random.default_rng(0).normal(15, 8, pattern.shape)
    assert improc.match(noisy, line=13, size="49x39").pixels[20:-20, middle].mean() == pytest.approx(0.636, abs=0.01)
    assert improc.match(15 - pattern.T, line=13, size="49x39", angle=0, polarity="dark").pixels[
        middle
    ] == pytest.approx(1)


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize(("size", "window"), [((2, 1), (2, 1)), ((30, 20), (9, 6)), ((450, 420), (4, 5))])
def test_against_plain_arithmetic(depth, size, window):
    picture, template = noise_picture(*size, depth), noise_picture(*window, depth, 1)
    for edge, pad in [("mirror", "reflect"), ("zero", "constant")]:
        found = improc.match(picture, template, edge=edge)
        np.testing.assert_allclose(found.pixels, plain_scores(picture.pixels, template.pixels, pad), atol=1e-5)


@pytest.mark.parametrize("dtype", [np.uint16, np.float32, np.float64])
def test_flat_areas_give_zero_and_one_count_beside_full_scale_is_still_scored(dtype):
    pixels = np.zeros((60, 90), dtype)
    pixels[:, 45:], pixels[30, 70], pixels[10, 10] = 65535, 65534, 1
    template = noise_picture(7, 7).pixels
    exact, found = plain_scores(pixels, template), improc.match(pixels, template).pixels
    np.testing.assert_allclose(found, exact, atol=1e-4)
    assert not found[40:, 50:].any()
    assert not improc.match(pixels, line=2, size=7, angle="any").pixels[40:, 55:].any()


@pytest.mark.parametrize("angle", [0, 20, 45, 90, 117, 160])
def test_lines_at_an_angle(angle):
    y, x = np.mgrid[-40:41, -40:41]
    aside = x * np.sin(np.radians(angle)) + y * np.cos(np.radians(angle))  # counter-clockwise, with y down
    picture = 100 - 50 * np.clip(2 - np.abs(aside), 0, 1)
    options = {"line": 3, "size": "13x25", "polarity": "dark"}
    assert improc.match(picture, angle=angle, **options).pixels[40, 40] == pytest.approx(1, abs=1e-5)
    assert improc.match(picture, angle=angle + 90, **options).pixels[40, 40] < 0.1
    best = improc.match(picture[20:-20, 20:-20], angle="any", edge="nearest", **options)
    assert best.pixels[20, 20] > 0.9
    assert abs((best.result.peaks[0]["angle"] - angle + 90) % 180 - 90) <= 5


def test_peaks_list_each_copy_once_best_first():
    random = np.random.default_rng(0)
    mark, picture = data.camera()[120:151, 200:241].astype(float), random.normal(100, 20, (200, 300))
    for (x, y), noise in [((250, 40), 0), ((30, 150), 15), ((75, 150), 40)]:
        picture[y - 15 : y + 16, x - 20 : x + 21] = 0.7 * (mark + random.normal(0, noise, mark.shape)) + 9
    found = improc.match(picture, mark, threshold=0.6)
    assert [(peak["x"], peak["y"]) for peak in found.result.peaks] == [(250, 40), (30, 150), (75, 150)]
    assert not found.pixels[found.pixels < 0.6].any()


@pytest.mark.parametrize("noise", [0, 5, 30])
@pytest.mark.parametrize("corner", [(0, 0), (200, 120), (480, 488)])
def test_the_sequential_search_finds_what_correlation_does(noise, corner):
    scene, (x, y) = data.gravel(), corner
    picture = 0.8 * scene + np.random.default_rng(0).normal(20, noise, scene.shape)
    template = scene[y : y + 24, x : x + 32]
    (quick,) = improc.match(picture, template, method="ssda").result.peaks
    assert quick == pytest.approx(improc.match(picture, template).result.peaks[0], abs=1e-5)
    assert (quick["x"], quick["y"]) == (x + 16, y + 12)


def test_a_poor_sequential_match_is_warned_of():
    assert heard(improc.match, noise_picture(90, 90), noise_picture(20, 20, seed=1), method="ssda")[1] == ["weak-match"]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"file": Picture(np.ones((3, 3)))}, "flat"),
        ({"file": noise_picture(11, 3)}, "11x3"),
        ({}, "either"),
        ({"line": 9, "size": 9}, "wider"),
    ],
)
def test_refusals(options, reason):
    with pytest.raises(ImprocError, match=reason):
        improc.match(noise_picture(10, 10), **options)


def test_from_the_command_line(samples):
    best = fields("read scene.pgm; crop 20 18 97 97; write washer.pgm; read scene.pgm; match washer.pgm")["peaks"][0]
    assert best == {"x": 68, "y": 66, "score": pytest.approx(1)}
