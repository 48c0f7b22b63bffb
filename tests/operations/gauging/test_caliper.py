"""Edges along a line."""

import numpy as np
import pytest
from scipy import ndimage

import improc
from improc import ImprocError, Picture
from tests.benchmarks.edges_trial import outcomes
from tests.operations.gauging import edge_frames as frames
from tests.support import fields, heard

LINE = 5, 59.5, 114, 59.5


def bar(width=40.3, blur=1.2, angle=0, noise=0.005, pitch=None):
    return frames.camera(frames.bar(width, blur, angle), noise, np.random.default_rng(1), pitch)


@pytest.mark.slow
def test_distances_are_true_and_their_uncertainties_honest():
    trials = [outcomes(name, 20, seed=5) for name in ("bars-shaded", "bars-discs")]
    misses, errs = np.concatenate([errors["distance"] for errors, _ in trials], axis=1)
    assert misses.size == 40
    assert np.sqrt(np.mean(misses**2)) < 0.07
    assert 0.75 < np.sqrt(np.mean((misses / errs) ** 2)) < 1.3


@pytest.mark.parametrize("width", [1, 2, 7, 40])
def test_each_edge_is_listed_in_the_pictures_coordinates(width):
    result, codes = heard(improc.caliper, bar(), LINE, width=width, region=(20, 30, 90, 70))
    assert [edge["x"] for edge in result.edges] == pytest.approx([39.35, 79.65], abs=0.05)
    assert [edge["step"] for edge in result.edges] == pytest.approx([2000, -2000], rel=0.02)
    assert [edge["blur"] for edge in result.edges] == pytest.approx([1.2, 1.2], abs=0.06)
    assert (result.edges[0]["position"], codes) == (pytest.approx(34.35, abs=0.05), [])


def test_a_drawing_without_blur_or_noise():
    pixels = np.zeros((30, 60), np.uint8)
    pixels[:, 20:45] = 200
    result, codes = heard(improc.caliper, pixels, (0, 15, 59, 15))
    assert (result.distance, codes) == (pytest.approx(25, abs=0.02), [])


def test_a_broad_blur_makes_one_edge_each_side():
    result = improc.caliper(bar(56, blur=7, noise=0.02), LINE)
    assert (result.count, result.distance) == (2, pytest.approx(56, abs=2.5 * result.distance_err))


@pytest.mark.slow
def test_a_grating_gives_every_edge():
    light = sum(frames.bar(5, 0.8, shift=shift) for shift in range(-40, 41, 10))
    result = improc.caliper(frames.camera(light, 0.01, np.random.default_rng(0)), LINE)
    assert [edge["x"] for edge in result.edges] == pytest.approx(np.arange(17, 103, 5), abs=0.08)


def test_faint_edges_are_found_when_asked_for():
    picture = frames.camera(frames.bar(30, 1) + 0.1 * frames.bar(80, 1), 0.003, np.random.default_rng(0))
    assert improc.caliper(picture, LINE).distance == pytest.approx(30, abs=0.05)
    assert improc.caliper(picture, LINE, faintest=0.05).distance == pytest.approx(80, abs=0.15)


def test_oblong_pixels_give_true_micrometres_and_angles():
    y, x = np.indices((120, 120))
    light = ndimage.gaussian_filter(frames.within((abs(2 * (x - 60) + 4 * (y - 60)) / 2**0.5 - 30) / 12), 1)
    picture = frames.camera(light, 0.003, np.random.default_rng(0), (2, 4))
    result, codes = heard(improc.caliper, picture, (20, 40, 100, 80))
    assert (result.distance_um, codes) == (pytest.approx(60, abs=0.2), [])


def test_masked_and_hot_pixels_do_not_count():
    pixels = bar().pixels.astype(float)
    pixels[58, 43] = pixels[61, 20] = 9000
    pixels[55:59, 70:90] = 1e9
    result, codes = heard(improc.caliper, improc.mask(Picture(pixels), rectangle=(70, 55, 20, 4)), LINE)
    assert (result.count, result.distance, codes) == (2, pytest.approx(40.3, abs=0.05), [])


@pytest.mark.parametrize("grain", [0, 1, 2])
def test_noise_and_shading_have_no_edges(grain):
    for seed in range(12):
        noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(60, 200)), grain)
        picture = Picture(noise + np.arange(200) * 0.05 * (seed % 2))
        result, codes = heard(improc.caliper, picture, (0, 30, 199, 30 + seed))
        assert (result.edges, result.distance, codes) == ([], None, ["no-edge"])


@pytest.mark.parametrize(
    ("code", "make"),
    [
        ("oblique", lambda: bar(angle=15)),
        ("unresolved", lambda: bar(width=1.5)),
        ("truncated", lambda: bar(width=103, blur=2)),
        ("masked", lambda: improc.mask(bar(), rectangle=(90, 0, 10, 120))),
        ("saturated", lambda: Picture((bar().pixels * 2).clip(0, 4095), 4095)),
        ("nonlinear", lambda: improc.gamma(bar(), 0.5)),
        ("smoothed", lambda: bar(width=12).with_facts(smoothed_by="`median`", blur=2)),
    ],
)
def test_reasons_for_doubt(code, make):
    assert code in heard(improc.caliper, make(), LINE)[1]


@pytest.mark.parametrize(
    ("line", "region", "reason"),
    [((5, 5, 7, 5), None, "too short"), ((5, 5, 300, 5), None, "inside the 120x120"), (LINE, (0, 0, 9, 9), "outside")],
)
def test_refusals(line, region, reason):
    with pytest.raises(ImprocError, match=reason):
        improc.caliper(bar(), line, region=region)


@pytest.mark.slow
def test_the_table_and_the_figure_are_saved(samples):
    record = fields("read fibre-end.pgm; caliper line=10,118.6,245,118.6 table=edges.csv save=edges.png")
    assert (record["count"], record["distance"]) == (4, pytest.approx(125 / 0.65, abs=0.1))
    assert len((samples / "edges.csv").read_text().splitlines()) == 5


def test_an_edge_s_place_is_given_along_both_axes_in_micrometres():
    edge = improc.caliper(bar(pitch=(2, 5)), (5, 80, 114, 80), region=(20, 60, 90, 50)).edges[0]
    assert (edge["y"], edge["x_um"], edge["y_um"]) == pytest.approx((80, 2 * 39.35, 5 * 80), abs=0.1)
