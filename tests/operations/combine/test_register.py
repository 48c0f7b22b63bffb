import numpy as np
import pytest
from scipy import ndimage

import improc
from improc import ImprocError, Picture
from tests.benchmarks import register_trial as trial
from tests.benchmarks.register_trial import attempt, digitised, moved, photograph, rms
from tests.support import fields, heard

Y, X = np.mgrid[:160, :160].astype(float)


@pytest.fixture
def random():
    return np.random.default_rng(0)


def drawn(scene, dx, dy, random):
    """The function SCENE, moved and unmoved."""
    return digitised(scene(X - dx, Y - dy), random), digitised(scene(X, Y), random)


@pytest.mark.slow
def test_photographs_within_a_fiftieth_of_a_pixel_and_no_worse_than_scikit_image():
    pairs = trial.pairs("plain", 12, seed=5)
    misses, _, claimed, doubted = trial.our_errors(pairs)
    assert (len(misses), doubted.sum()) == (12, 0)
    assert rms(misses) <= min(0.02, trial.peer_error(pairs))
    assert 0.5 < rms(misses) / rms(claimed) < 2


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["binned", "smooth", "vessels", "lighting", "turned"])
def test_harder_photographs(kind):
    misses, turns, _, doubted = trial.our_errors(trial.pairs(kind, 5, seed=5))
    assert (len(misses), doubted.sum()) == (5, 0)
    assert rms(misses) <= 0.02 and turns.max() <= 0.05


@pytest.mark.parametrize("scale", [None, 1e-200, 1e200])
def test_blurred_noise_is_not_drawn_to_zero(scale, random):
    field = ndimage.gaussian_filter(random.normal(size=(140, 140)), 3)
    field = field * scale if scale else (30000 + 50000 * field).astype(np.uint16)
    back, warnings = heard(improc.register, field[:128, :128], field[3:131, 5:133])
    assert (back.result.dx, back.result.dy, warnings) == (pytest.approx(5, abs=0.002), pytest.approx(3, abs=0.002), [])
    assert np.abs(back.pixels[:120, :120] - field[3:123, 5:125].astype(float)).max() < 0.001 * np.ptp(field)


def test_the_score_separates_itself_from_noise_and_zeros(random):
    scene = photograph("camera")[100:260, 150:310].astype(np.uint8)
    same = improc.register(scene, scene)
    assert (same.result.dx, same.result.dy, same.result.score) == (0, 0, pytest.approx(1))
    assert np.array_equal(same, scene)
    assert 0.6 < improc.register(digitised(scene, random, 50), scene).result.score < 0.9
    for other in (random.integers(0, 256, scene.shape), 0 * scene, 255 - scene):
        with pytest.raises(ImprocError, match="poor match"):
            improc.register(scene, other)


def test_unrelated_photographs_are_refused():
    assert trial.unrelated(24, seed=5) == [["refused"]] * 24


@pytest.mark.parametrize(
    "scene",
    [
        lambda x, y: 128 + 50 * np.sin(x * 0.3) + 50 * np.sin(y * 0.3),
        lambda x, y: 128 + 50 * np.sin(x * 0.1) * np.sin(y * 0.1),
        lambda x, y: 128 + 90 * np.sin(x * 0.5 + y * 0.2),
        lambda x, y: 128 + 90 * np.sin((x / 25) ** 2),
        lambda x, y: 128 + 90 * np.tanh((x + y - 150) / 3),
    ],
    ids=["grid", "checks", "stripes", "chirp", "edge"],
)
def test_repeating_and_one_way_patterns_are_warned_of(scene, random):
    assert "ambiguous" in attempt(*drawn(scene, 23.4, 9, random))[1]


@pytest.mark.slow
def test_a_pattern_too_fine_for_the_reduced_frames_is_still_noticed(random):
    y, x = np.mgrid[:700, :700]
    light = 1 - ((x - 300) ** 2 + (y - 380) ** 2) / 700**2
    frames = [digitised(light * (128 + 50 * np.sin(2 * (x - dx)) + 50 * np.sin(2 * y)), random) for dx in (9.5, 0)]
    assert attempt(*frames)[1][0] in ("ambiguous", "refused")


@pytest.mark.slow
@pytest.mark.parametrize("kind", trial.SENSOR_KINDS)
def test_a_dim_scene_is_followed_under_the_sensors_own_pattern(kind):
    misses, _, claimed, _ = trial.our_errors(trial.pairs(kind, 4, seed=5))
    assert len(misses) == 4 and misses.max() < 0.3 and (misses < 3 * claimed).all()


def test_align_follows_the_scene_too():
    pair = trial.pairs("all", 1, seed=5)[0]
    found = improc.average(pair.picture, pair.reference, align=True).result
    assert (found.dx, found.dy) == pytest.approx((pair.dx, pair.dy), abs=0.3)


def test_clusters_of_hot_pixels_do_not_hold_a_dim_scene_still(random):
    scene = ndimage.gaussian_filter(photograph("camera"), 1) / 15
    fixed = 40 + ndimage.maximum_filter(150.0 * (random.random(X.shape) < 0.002), 2)
    found, warnings = attempt(
        *(digitised(fixed + each[100:260, 150:310], random, 2) for each in (moved(scene, 7, 3), scene))
    )
    assert (found.dx, found.dy, warnings) == (pytest.approx(7, abs=0.2), pytest.approx(3, abs=0.2), ["ambiguous"])


def test_a_pattern_without_a_scene_is_ambiguous(random):
    fixed = random.normal(60, 4, (128, 128))
    assert attempt(digitised(fixed, random), digitised(fixed, random))[1] == ["ambiguous"]


@pytest.mark.parametrize("grain", [1, 3])
def test_dust_that_stays_while_the_scene_moves_is_ambiguous(grain, random):
    scene, dust = (ndimage.gaussian_filter(random.normal(size=(200, 200)), grain) for _ in range(2))
    frames = [digitised(100 + (10 * dust + 6 * each) / dust.std(), random, 1) for each in (moved(scene, 19, 8), scene)]
    assert attempt(*frames)[1] == ["ambiguous"]


@pytest.mark.parametrize("name", ["grass", "camera", "brick"])
@pytest.mark.parametrize("dx", [0, 0.3])
def test_a_sharp_scene_that_hardly_moves_is_not_taken_for_a_pattern(name, dx, random):
    frames = (digitised(each[100:260, 200:360], random) for each in (moved(photograph(name), dx, 0), photograph(name)))
    found, warnings = attempt(*frames)
    assert (found.dx, found.dy, warnings) == (pytest.approx(dx, abs=0.03), pytest.approx(0, abs=0.03), [])


@pytest.mark.parametrize("wild", [255, 1e30])
def test_masked_pixels_are_left_out(wild, random):
    scene, masked = photograph("camera"), (X < 100) & (Y > 20) | (random.random(X.shape) < 0.01)
    clutter = wild * random.integers(0, 2, X.shape)
    picture, reference = (
        Picture(np.where(masked, clutter, digitised(each[100:260, 180:340], random)))
        for each in (moved(scene, 5.4, -3.3), scene)
    )
    found, warnings = attempt(picture.with_facts(masked=masked), reference)
    assert (found.dx, found.dy, warnings) == (pytest.approx(5.4, abs=0.03), pytest.approx(-3.3, abs=0.03), [])
    assert found.score > 0.98
    with pytest.raises(ImprocError, match="mask leaves too little"):
        improc.register(picture.with_facts(masked=X > 0), reference)


def test_little_overlap_is_warned_of_and_none_is_refused(random):
    scene = photograph("camera")[100:356]
    found, warnings = attempt(digitised(scene[:, 190:446], random), digitised(scene[:, :256], random))
    assert (found.dx, warnings) == (pytest.approx(-190, abs=0.05), ["overlap"])
    assert attempt(scene[:, 250:506], scene[:, :256])[1] == ["refused"]


@pytest.mark.slow
@pytest.mark.parametrize("angle", [0.5, 2, 4])
def test_a_turn_or_zoom_that_was_left_out_is_warned_of(angle, random):
    scene, crop = photograph("camera"), np.s_[106:406, 106:406]
    reference = digitised(scene[crop], random)
    assert "turned" in attempt(digitised(ndimage.rotate(scene, angle, reshape=False)[crop], random), reference)[1]
    zoomed = ndimage.affine_transform(scene, [1 - angle / 60] * 2, 255.5 * angle / 60)
    assert "scaled" in attempt(digitised(zoomed[crop], random), reference)[1]


def test_a_round_spot_has_no_angle(random):
    frames = drawn(lambda x, y: 20 + 200 * np.exp(-(np.hypot(x - 70, y - 85) ** 2) / 400), 7.3, -4.6, random)
    found, warnings = attempt(*frames, rotation=True)
    assert (found.dx, found.angle, warnings) == (pytest.approx(7.3, abs=0.05), 0, ["no-angle"])


def test_a_region_follows_its_mark(random):
    scene, mark = photograph("grass")[:200, :200], photograph("camera")[120:180, 200:260]
    reference, picture = scene.copy(), np.roll(scene, 7, axis=0)
    reference[20:80, 30:90] = picture[101:161, 75:135] = mark
    found, warnings = attempt(digitised(picture, random), digitised(reference, random), region=(34, 24, 50, 50))
    assert (found.dx, found.dy, warnings) == (pytest.approx(45, abs=0.05), pytest.approx(81, abs=0.05), [])


@pytest.mark.parametrize("pitch", [(5, 5), (4, 6)])
def test_it_undoes_rotate_and_shift(pitch):
    scene = Picture(ndimage.gaussian_filter(photograph("camera"), 1.5)[100:300, 130:370], pitch=pitch)
    turned = improc.rotate(scene, -3, method="cubic", edge="mirror")
    back = improc.register(improc.shift(turned, 6, -4, edge="mirror"), scene, rotation=True)
    assert [back.result[name] for name in ("dx", "dy", "angle")] == pytest.approx([6, -4, -3], abs=0.01)
    assert back.result.dy_um == pytest.approx(-4 * pitch[1], abs=0.1)
    ideal = improc.rotate(turned, 3, method="cubic")
    assert np.abs(back.pixels - ideal.pixels)[20:-20, 20:-20].max() < 0.5


def test_aligned_subtraction_leaves_only_what_is_new(random):
    scene = 30 + 0.8 * ndimage.gaussian_filter(photograph("camera"), 1)
    passed = trial.vessels(200, random)
    before, after = scene[100:300, 150:350], moved(scene, 5.4, -3.3)[100:300, 150:350] * passed
    lifted = improc.subtract(after, before, align=True, log=True)
    assert (lifted.result.dx, lifted.result.dy) == pytest.approx((5.4, -3.3), abs=0.02)
    unaligned = improc.subtract(after, before, log=True)
    left, left_unaligned = (rms((each.pixels + np.log10(passed))[:-6, 8:]) for each in (lifted, unaligned))
    assert left < left_unaligned / 100
    assert not lifted.pixels[:, :5].any() and not lifted.pixels[-3:].any()


@pytest.mark.parametrize("method", ["mean", "median"])
def test_aligned_stacks_lose_noise_and_keep_detail(method, random):
    scene, crop = 30 + 0.7 * ndimage.gaussian_filter(photograph("camera"), 1), np.s_[100:228, 180:308]
    shifts = [(0, 0), *random.uniform(-6, 6, (6, 2))]
    first, *others = (digitised(moved(scene, *shift)[crop], random, 6) for shift in shifts)
    stacked = improc.stack(first, method, *others, align=True)
    assert [(-each["dx"], -each["dy"]) for each in stacked.result.shifts] == pytest.approx(
        np.array(shifts[1:]), abs=0.1
    )
    assert rms((stacked.pixels - scene[crop])[8:-8, 8:-8]) < 3


def test_a_stack_names_the_frame_that_does_not_fit(random):
    scene = photograph("camera")[100:228, 180:308]
    with pytest.raises(ImprocError, match="poor match for file 2"):
        improc.average(scene, scene, random.normal(size=scene.shape), align=True)


def test_from_the_command_line(samples):
    record = fields("read scene.pgm; shift 4 -3; register file=scene.pgm")
    assert [record[name] for name in ("dx", "dy", "angle")] == pytest.approx([4, -3, 0], abs=0.01)
    assert record["warnings"] == []


@pytest.mark.slow
def test_the_angle_s_uncertainty_is_its_scatter_in_degrees(random):
    scene = 128 + 300 * ndimage.gaussian_filter(random.normal(size=(96, 96)), 2)
    turned = ndimage.rotate(scene, 2, reshape=False, mode="mirror")
    frames = ((digitised(turned, random), digitised(scene, random)) for _ in range(8))
    results = [improc.register(*pair, rotation=True).result for pair in frames]
    assert 0.4 < rms([each.angle - 2 for each in results]) / rms([each.angle_err for each in results]) < 2.5
