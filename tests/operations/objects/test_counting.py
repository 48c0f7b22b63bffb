import csv
import runpy

import numpy as np
import pytest
from scipy import ndimage
from skimage import data as photographs

import improc
from improc import ImprocError, Picture
from improc.drawing.cells.pictures import picture_grid
from tests.operations.objects import particle_scenes as scenes
from tests.operations.objects.particle_scenes import drawn, labelled, photographed, scattered, score
from tests.support import heard, run

SHAPE = (120, 160)
THREE = [(30, 25, 6, 6, 0, 1), (100, 50, 20, 10, 30, 0.5), (50, 90, 12, 12, 0, 0.8)]


def picture_of(ellipses, shape=SHAPE, noise=2, blur=1):
    return photographed(np.random.default_rng(0), 40 + 150 * drawn(shape, ellipses)[0], blur, noise)


def column(result, name):
    return np.array(result.main_table.fields[name], float)


def codes(picture, **options):
    return heard(improc.objects, picture, **options)[1]


@pytest.mark.slow
@pytest.mark.parametrize("scene", scenes.SCENES, ids=lambda scene: scene.__name__)
def test_finds_generated_objects_with_no_options(scene, folder):
    pixels, truth = scene(7)
    f1, count_error = score(labelled(pixels, folder)[1], truth)
    assert f1 >= 0.95
    assert count_error <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize("scene", scenes.HARD_SCENES, ids=lambda scene: scene.__name__)
def test_finds_most_objects_in_ugly_scenes(scene, folder):
    pixels, truth = scene(7)
    assert score(labelled(pixels, folder)[1], truth)[0] >= 0.95


@pytest.mark.parametrize("seed", range(2))
def test_no_flip_turn_offset_gain_or_negative_changes_a_count(seed):
    pixels = scenes.powder(seed, count=45, shape=(100, 100 + 21 * seed), noise=12)[0]
    changed = [pixels[::-1], pixels[:, ::-1], np.rot90(pixels), pixels - 300.0, pixels * 3.7, improc.negative(pixels)]
    assert [improc.objects(each).count for each in changed] == [improc.objects(pixels).count] * len(changed)


@pytest.mark.parametrize("bar", [True, False])
def test_a_data_bar_or_a_scale_bar_is_left_out(bar):
    result, warnings = heard(improc.objects, scenes.captioned(picture_of(THREE, (200, 300)), bar))
    assert (result.count, warnings) == (3, ["data-bar"])


def test_a_data_bar_that_the_file_states_is_left_out():
    picture = Picture(picture_of(THREE)).with_facts(data_bar=48)
    result, warnings = heard(improc.objects, picture, region=(0, 10, 160, 100))
    assert (result.count, warnings) == (2, ["data-bar"])


def test_labels_are_measured_as_given_or_recognised():
    pixels, truth = picture_of(THREE), drawn(SHAPE, THREE)[1]
    given = improc.objects(pixels, given=truth * 70)
    np.testing.assert_array_equal(column(given, "area"), np.bincount(truth.ravel())[1:])
    np.testing.assert_array_equal(column(given, "sum"), np.bincount(truth.ravel(), pixels.ravel())[1:])
    result, warnings = heard(improc.objects, truth)
    assert (result.count, warnings) == (3, ["labels"])


def test_dropped_rows_leave_the_others_their_numbers():
    result = improc.objects(picture_of(THREE), drop="2")
    assert list(column(result, "number")) == [1, 3]
    assert result.d50 == pytest.approx(18, abs=0.2)


def test_by_volume_the_large_objects_count():
    small = [(x, 20, 5, 5, 0, 1) for x in range(15, 150, 20)]
    result = improc.objects(picture_of(small + [(x, 80, 15, 15, 0, 1) for x in (30, 80, 130)]))
    assert (result.d50, result.dv50, result.dv90) == pytest.approx((10, 30, 30), abs=0.3)


def test_size_picks_between_clumps_and_their_grains():
    grains = [(x + 9 * i, 60 + 9 * j, 3.5, 3.5, 0, 1) for x in (35, 115) for i in (-1, 0, 1) for j in (-1, 0, 1)]
    pixels = picture_of([(35, 60, 24, 24, 0, 0.5), (115, 60, 24, 24, 0, 0.5), *grains])
    assert [improc.objects(pixels, size=size).d50 for size in (7, 48)] == pytest.approx([7, 48], rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_close_packed_grains_are_not_taken_for_a_ground_with_holes(sign):
    centres = [(30 * i + 15 * (j % 2), 26 * j) for i in range(10) for j in range(8)]
    heights, truth = drawn((190, 260), [(x, y, 15.3, 15.3, 0, 1) for x, y in centres if x < 262])
    result, warnings = heard(improc.objects, photographed(np.random.default_rng(0), 128 + sign * (150 * heights - 75)))
    assert (result.count, result.polarity) == (np.unique(truth).size - 1, "bright" if sign > 0 else "dark")
    assert {"polarity", "crowded"} <= set(warnings)


@pytest.mark.parametrize(("across", "down", "is_dish"), [(125, 105, True), (185, 85, False)])
def test_only_a_round_thing_is_taken_for_a_dish(across, down, is_dish, folder):
    specks = [(200 + 30 * i, 120 + 30 * j, 5, 5, 0, 1) for i in range(-2, 3) for j in (-1, 0, 1)]
    light = 30 + 60 * drawn((240, 400), [(200, 120, across, down, 0, 1)])[0] + 100 * drawn((240, 400), specks)[0]
    improc.write(photographed(np.random.default_rng(0), light), "oval.tif")
    done = run("-c", "read oval.tif; objects")
    assert ("inside a dish" in done.out + done.err) == is_dish


def test_a_dim_object_pressed_against_a_bright_one_is_found():
    result = improc.objects(picture_of([(50, 60, 12, 12, 0, 0.25), (72, 62, 12, 12, 0, 1), (120, 90, 12, 12, 0, 1)]))
    assert column(result, "x") == pytest.approx([50, 72, 120], abs=1.5)
    assert column(result, "diameter") == pytest.approx([24] * 3, rel=0.1)


def test_faint_pores_on_a_bright_ridge_are_no_crowd(folder):
    random, (y, x) = np.random.default_rng(1), np.ogrid[:320, :400]
    pores = [(20 + 18 * i, random.uniform(120, 200), r, r, 0, 1) for i, r in enumerate(random.uniform(3, 7, 20))]
    heights, truth = drawn((320, 400), pores)
    pixels = photographed(random, 55 + x / 13 + 110 * np.exp(-(((y - 160) / 50) ** 2) / 2) - 14 * heights)
    (_, labels), warnings = heard(labelled, pixels, folder)
    assert score(labels, truth) == (1, 0)
    assert "crowded" not in warnings


def test_tiny_specks_are_not_swollen():
    specks = [(12 + 17.1 * i, 12 + 19.2 * j, 1.5, 1.5, 0, 1) for i in range(8) for j in range(5)]
    assert column(improc.objects(picture_of(specks, blur=0.7)), "diameter").mean() == pytest.approx(3, abs=0.4)


@pytest.mark.slow
def test_centroid_errors_allow_for_neighbours_and_shading():
    random, shape = np.random.default_rng(0), (320, 400)
    grains = scattered(random, shape, 8 * random.lognormal(0, 0.3, 150), spacing=1.02, heights=(0.6, 1))
    result = improc.objects(photographed(random, (40 + 170 * drawn(shape, grains)[0]) * scenes.lighting(shape)))
    rows = [row for row in result.objects if not row["edge"]]
    truths = [min(grains, key=lambda grain: abs(grain[0] - row["x"]) + abs(grain[1] - row["y"])) for row in rows]
    held = [abs(row["x"] - truth[0]) < 2 * row["x_err"] for row, truth in zip(rows, truths, strict=True)]
    assert 0.9 <= np.mean(held) <= 0.99


@pytest.mark.slow
def test_finds_real_nuclei(data, folder):
    pairs = list(scenes.outlined(data, "nuclei"))[::6]
    assert np.mean([score(labelled(picture, folder)[1], truth)[0] for picture, truth in pairs]) >= 0.87


@pytest.mark.slow
@pytest.mark.parametrize("zoom", [0.5, 1, 3])
def test_counts_photographed_coins_at_any_size(zoom):
    result = improc.objects(255 - ndimage.zoom(photographs.coins(), zoom, order=1))
    assert (result.count, result.polarity) == (24, "dark")


@pytest.mark.slow
@pytest.mark.parametrize(("blur", "noise"), [(0.5, 2), (1, 10), (1.5, 5)])
def test_small_discs_are_sized_without_bias_and_with_honest_errors(blur, noise):
    errors = scenes.disc_errors(3, 10, blur, noise, side=10)
    assert errors["x"].size == 100
    assert abs(errors["diameter"].mean()) < 0.1
    assert abs(errors["feret_max"].mean()) < 0.3
    assert abs(errors["circularity"].mean()) < 0.03
    for name in ("x", "y", "area", "diameter", "perimeter", "feret_max", "feret_min"):
        sigmas = errors[name] / errors[name + "_err"]
        assert np.mean(abs(sigmas) < 2) >= 0.88, name
        assert np.sqrt(np.mean(sigmas**2)) > 0.45, name


@pytest.mark.slow
@pytest.mark.parametrize("kind", scenes.NOISES)
def test_noise_has_no_objects(kind):
    result, warnings = heard(improc.objects, scenes.NOISES[kind](np.random.default_rng(4).normal(size=(150, 200))))
    assert (result.count, result.coverage, result.d50, result.objects) == (0, 0, None, [])
    assert warnings == ["no-objects"]


def test_banded_noise_is_no_packing():
    assert improc.objects(scenes.NOISES["banded"](np.random.default_rng(103).normal(size=(240, 320)))).count == 0


def test_each_object_is_measured_at_its_own_height():
    result, warnings = heard(improc.objects, picture_of(THREE))
    assert warnings == []
    expected = {"x": [30, 100, 50], "y": [25, 50, 90], "diameter": [12, 800**0.5, 24]}
    for name, values in expected.items():
        np.testing.assert_allclose(column(result, name), values, atol=0.1)
    np.testing.assert_allclose(column(result, "feret_max"), [12, 40, 24], atol=0.35)
    np.testing.assert_allclose(column(result, "feret_min"), [12, 20, 24], atol=0.35)
    assert [row["angle"] for row in result.objects] == [None, pytest.approx(30, abs=1), None]
    assert result.objects[1]["perimeter"] == pytest.approx(96.88, rel=0.005)
    assert result.coverage == pytest.approx(np.pi * (36 + 200 + 144) / 120 / 160, rel=0.005)
    assert result.d50 == pytest.approx(24, abs=0.1)


@pytest.mark.parametrize("sigma", [3, 6])
def test_a_spot_with_no_flat_top_has_its_width_at_half_height(sigma):
    y, x = np.indices((200, 200))
    spot = 20 + 150 * np.exp(-((x - 90.3) ** 2 + (y - 110) ** 2) / 2 / sigma**2)
    assert improc.objects(photographed(np.random.default_rng(0), spot, 0, 2)).d50 == pytest.approx(2.355 * sigma, 0.03)


def test_labels_match_the_rows_in_the_whole_picture(folder):
    pixels = picture_of(THREE)
    result, labels = labelled(pixels, folder, region=(20, 34, 130, 80))
    assert (labels.shape, labels.max(), result.count) == (SHAPE, 2, 2)
    for row in result.objects:
        own = labels == row["number"]
        assert ndimage.center_of_mass(own) == pytest.approx((row["y"], row["x"]), abs=0.2)
        assert (row["sum"], row["mean"]) == (pixels[own].sum(), pytest.approx(pixels[own].mean()))
        assert (own != (drawn(SHAPE, THREE)[1] == row["number"] + 1)).sum() < 0.03 * row["area"]


def test_oblong_pixels_give_true_sizes_and_shapes():
    # Discs of 40 um, in pixels of 2 by 4 um.
    picture = Picture(picture_of([(40, 30, 10, 5, 0, 1), (100, 80, 10, 5, 0, 1)], blur=0.6), pitch=(2, 4))
    result = improc.objects(picture, smallest="30um")
    row = result.objects[1]
    assert (row["x_um"], row["y_um"], row["y"]) == pytest.approx((200, 320, 80), abs=0.2)
    assert (row["area"], row["area_um"]) == pytest.approx((50 * np.pi, 400 * np.pi), rel=0.02)
    assert (row["feret_max_um"], row["feret_min_um"], result.d50_um) == pytest.approx((40, 40, 40), rel=0.03)
    assert row["circularity"] > 0.98
    assert improc.objects(picture, smallest="0.05mm").count == 0


@pytest.mark.parametrize("wild", [0, 1e9])
def test_masked_pixels_play_no_part(wild):
    pixels, masked = picture_of(THREE).astype(np.float32), np.zeros(SHAPE, bool)
    masked[:, 100:] = masked[15:36, 20:41] = True
    pixels[masked] = wild
    result, warnings = heard(improc.objects, Picture(pixels, 255).with_facts(masked=masked))
    assert warnings == ["masked"]
    assert [row["edge"] for row in result.objects] == [True, False]
    assert result.d50 == pytest.approx(24, abs=0.1)
    assert result.coverage == pytest.approx(column(result, "area").sum() / (~masked).sum())


def test_options_choose_objects():
    pixels = picture_of([*THREE, (158, 100, 9, 9, 0, 1)])
    assert improc.objects(pixels).count == 4
    assert improc.objects(pixels, edge="drop").count == 3
    assert improc.objects(pixels, smallest=20).count == 2
    assert column(improc.objects(pixels, smallest=20, largest=26), "x") == pytest.approx([50], abs=0.1)
    assert improc.objects(pixels, level=140).count == 3


def test_touching_objects_are_parted_and_long_ones_are_not():
    pixels = picture_of([(30, 30, 10, 10, 0, 1), (48, 32, 10, 10, 0, 1), (90, 85, 50, 3, 20, 1)], noise=5)
    *discs, needle = improc.objects(pixels).objects
    assert [disc["diameter"] for disc in discs] == pytest.approx([19.8, 19.8], abs=0.5)
    assert (needle["feret_max"], needle["feret_min"]) == (pytest.approx(100, abs=4), pytest.approx(6, abs=0.5))
    assert improc.objects(pixels, split=False).count == 2


@pytest.mark.slow
def test_polarity_picks_from_a_picture_of_both_kinds():
    ellipses = scattered(np.random.default_rng(1), (200, 200), [7] * 20, spacing=1.8)
    pixels = picture_of([(*each[:5], 0.2 if index % 2 else -0.2) for index, each in enumerate(ellipses)], (200, 200))
    assert "polarity" in codes(pixels)
    assert [improc.objects(pixels, polarity=kind).count for kind in ("bright", "dark")] == [10, 10]


def test_holes_are_filled_unless_kept():
    washer = picture_of([(80, 60, 30, 30, 0, 1), (80, 60, 15, 15, 0, 0)])
    areas = [column(improc.objects(washer, holes=holes), "area") for holes in ("fill", "keep")]
    np.testing.assert_allclose(areas, [[900 * np.pi], [675 * np.pi]], rtol=0.01)


def test_dirt_on_a_fibres_end_is_told_from_the_dark_surround():
    dirt = [(70, 40, 3, 3, 0, 0.5), (95, 60, 4, 4, 0, 0.3), (60, 75, 3, 3, 0, 0.6)]
    result = improc.objects(picture_of([(80, 60, 50, 50, 0, 1), *dirt]), polarity="dark")
    np.testing.assert_allclose(column(result, "diameter"), [6, 8, 6], atol=0.4)


@pytest.mark.parametrize("half_width", [25, 40])
def test_pores_are_told_from_the_flanks_of_a_bead(half_width):
    y, x = np.indices((160, 200))
    bead = 110 * np.exp(-(((y - 80 - 3 * np.sin(x / 40)) / half_width) ** 4))
    pores = 30 * drawn(y.shape, [(at, 80, 4, 4, 0, 1) for at in range(20, 200, 40)])[0]
    result = improc.objects(photographed(np.random.default_rng(0), 60 + bead - pores, noise=2), polarity="dark")
    np.testing.assert_allclose(column(result, "diameter"), [8] * 5, atol=0.5)


@pytest.mark.parametrize(("giant", "height"), [((45, 60, 40, 40, 0, 1.3), 0.5), ((45, 60, 6, 6, 0, 1.3), 0.1)])
def test_one_large_or_bright_object_does_not_hide_the_rest(giant, height):
    small = [(x, y, 4, 4, 0, height) for x in (105, 125, 145) for y in range(12, 120, 16)]
    assert improc.objects(picture_of([giant, *small], noise=1)).count == 22


def test_a_host_of_specks_does_not_pass_for_the_typical_object():
    large = [(x, 25, 14, 14, 0, 1) for x in (20, 60, 100, 140)]
    specks = [(x, y, 1.6, 1.6, 0, 0.25) for x in range(8, 160, 12) for y in (65, 80, 95, 110)]
    assert improc.objects(picture_of(large + specks, noise=1)).count == 4


def test_faint_specks_are_left_out_with_a_warning_unless_asked_for():
    large = [(x, 25, 17, 17, 0, 1) for x in (30, 80, 130)]
    pixels = picture_of(large + [(x, 90, 2.5, 2.5, 0, 0.3) for x in range(20, 150, 20)], noise=1)
    result, warnings = heard(improc.objects, pixels)
    assert (result.count, warnings) == (3, ["specks"])
    assert improc.objects(pixels, smallest=0).count == 10


@pytest.mark.parametrize("level", [None, 0.1])
def test_a_picture_of_two_levels_keeps_its_pixels(level, folder):
    truth = drawn(SHAPE, THREE)[1]
    truth[110, 150] = 4
    result, labels = labelled((truth > 0).astype(np.uint8), folder, level=level)
    np.testing.assert_array_equal(labels, truth)
    np.testing.assert_allclose(column(result, "area")[:3], np.bincount(truth.ravel())[1:4], atol=1.5)
    assert result.objects[2]["circularity"] > 0.98


@pytest.mark.slow
def test_warns_when_the_answer_should_not_be_believed():
    plain = picture_of(THREE)
    assert codes(plain, level=80) == []
    assert "level" in codes(plain, level=112)
    assert "truncated" in codes(plain, region=(30, 25, 70, 80))
    assert "undersampled" in codes(picture_of([(x, 50, 1.5, 1.5, 0, 1) for x in range(10, 150, 15)], blur=0.5))
    assert "shading" in codes(picture_of([(80, 60, 20, 20, 0, 1)], blur=5))
    assert "saturated" in codes(picture_of([(80, 60, 20, 20, 0, 2)]))
    assert "nonlinear" in codes(improc.gamma(plain, 0.5))
    assert "smoothed" in codes(improc.smooth(plain, sigma=3))


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"smallest": "5um"}, "calibrate"),
        ({"smallest": 9, "largest": 3}, "swap"),
        ({"region": (0, 0, 2, 9)}, "at least"),
        ({"drop": "4"}, "names no row"),
        ({"given": np.ones((5, 5))}, "160x120"),
        ({"given": np.full(SHAPE, 0.5)}, "whole numbers"),
    ],
)
def test_refuses_with_advice(options, advice):
    with pytest.raises(ImprocError, match=advice):
        improc.objects(picture_of(THREE), **options)


def test_figure_numbers_the_outlines():
    image, plot = improc.objects(picture_of(THREE), region=(10, 10, 140, 100)).figure.panels
    assert [text for _, _, text in image.tags] == ["1", "2", "3"]
    assert np.nanmin(image.marks[0].x) == pytest.approx(24, abs=0.2)
    assert sum(plot.series[0].y) == 3


def test_numbers_keep_off_small_objects(folder):
    result, labels = labelled(scenes.dust(1)[0], folder)
    tags = result.figure.panels[0].tags
    assert len(tags) > result.count / 2
    for x, y, text in tags:
        assert not labels[round(y) - 4 : round(y) + 5, round(x) : round(x) + 6 * len(text)].any()


@pytest.mark.parametrize("blocks", [True, False])
def test_numbers_are_drawn_in_text_cells_where_they_fit(blocks):
    image = improc.objects(picture_of(THREE)).figure.panels[0]
    lines = picture_grid(image, 80, 30, blocks).text().splitlines()
    for number, (x, y, *_) in enumerate(THREE, 1):
        assert lines[y // 4].index(str(number)) == pytest.approx(x / 2, abs=1)
    assert not any(letter.isdigit() for letter in picture_grid(image, 6, 3, blocks).text())


def test_areas_are_shown_in_square_micrometres(samples):
    assert "area (um^2)" in run("-c", "read porosity.pgm; calibrate pitch=5um; objects").out


def test_the_sample_log_sizes_the_pores_of_a_weld(samples):
    assert run("run", "pores.log").status == 0
    rows = list(csv.DictReader((samples / "pores.csv").read_text(encoding="utf-8-sig").splitlines()))
    truth = sorted(runpy.run_path("generate.py")["PORES"])
    found = sorted((float(row["x"]), float(row["y"]), float(row["diameter_um"]) / 50) for row in rows)
    np.testing.assert_allclose(found, truth, atol=0.35)
    assert improc.read("pore-numbers.png").pixels.max() == 12


def test_the_percentiles_and_their_uncertainties_are_those_of_a_sample():
    radii = np.random.default_rng(0).permutation(np.linspace(5, 10, 100))
    discs = [(15 + 30 * (index % 10), 15 + 30 * (index // 10), r, r, 0, 1) for index, r in enumerate(radii)]
    result = improc.objects(picture_of(discs, (300, 300)))
    assert (result.d10, result.d50, result.d90) == pytest.approx((11, 15, 19), abs=0.15)
    # The quantile p of n even draws from a range of 10 scatters by 10 sqrt(p (1 - p) / n).
    assert (result.d10_err, result.d50_err, result.d90_err) == pytest.approx((0.3, 0.5, 0.3), rel=0.15)


def test_oblong_pixels_give_the_true_coverage_perimeter_and_uncertainty_of_area():
    result = improc.objects(Picture(picture_of([(80, 60, 20, 10, 0, 1)]), pitch=(2.0, 4.0)))
    (row,) = result.objects
    assert result.coverage == pytest.approx(np.pi * 20 * 10 / np.prod(SHAPE), rel=0.02)
    assert row["perimeter_um"] == pytest.approx(np.pi * 80, rel=0.02)
    assert row["area_um_err"] == pytest.approx(8 * row["area_err"])
