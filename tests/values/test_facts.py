"""What a picture knows about its counts follows it through the steps, and reaches the measurements."""

import math
import pickle
import weakref

import numpy as np
import pytest
from pytest import approx
from scipy import ndimage

import improc
from improc import Picture
from improc.catalogue import all_commands
from tests.support import fields, heard, run

Y, X = np.mgrid[:120, :160]


def spot(peak, white=255, x=70, y=50, seed=0, ceiling=None):
    light = 12 + peak * np.exp(-8 * ((X - x) ** 2 + (Y - y) ** 2) / 40**2)
    counts = np.rint(light + np.random.default_rng(seed).normal(0, 2, X.shape))
    return Picture(counts.clip(0, ceiling or white).astype(int), white)


def codes(line):
    return {warning.partition(":")[0] for warning in fields(line)["warnings"]}


@pytest.mark.parametrize(
    ("peak", "white", "ceiling"), [(400, 255, 255), (6000, 65535, 4095), (400, 255, 251), (1500, 4095, 1000)]
)
def test_the_counts_show_where_the_camera_clips(peak, white, ceiling):
    picture = spot(peak, white, ceiling=ceiling)
    np.testing.assert_array_equal(picture.saturated, picture.pixels == ceiling)


def test_an_ordinary_picture_carries_nothing():
    drawn = [improc.pattern(kind, peak=200) for kind in ("gaussian", "disc")]
    for picture in [*(spot(200, seed=seed) for seed in range(20)), *drawn, improc.binarize(spot(200))]:
        after = improc.flip(improc.bias(picture, -1), "h")
        assert (after.saturated, after.masked, after.nbytes) == (None, None, after.pixels.nbytes)


def test_stretching_to_white_saturates_nothing_but_clipping_does():
    picture = spot(200)
    assert improc.enhance(picture).saturated is None and improc.negative(improc.bias(picture, -20)).saturated is None
    for clipped in (improc.enhance(picture, 0, 150), improc.rescale(picture, "linear", 0, 150)):
        assert improc.bias(clipped, -9).saturated[picture.pixels > 151].all()
        assert not clipped.saturated[picture.pixels < 149].any()


GEOMETRY = [
    "flip h",
    "transpose",
    "rotate 90",
    "rotate 20 expand=yes",
    "shift 7 -4",
    "shift 2.5 0.5 method=cubic",
    "crop 30 10 90 100",
    "pad 3,9",
    "reduce 2",
    "reduce 3 method=skip",
    "resize 200x100",
    "enlarge 2",
    "magnify",
    "demagnify",
    "resolution 80x60",
]


def run_on(picture, line):
    name, *words = line.split()
    options = dict(word.split("=") for word in words if "=" in word)
    return getattr(improc, name)(picture, *(word for word in words if "=" not in word), **options)


@pytest.mark.parametrize("line", GEOMETRY)
def test_maps_follow_geometry(line):
    clipped = spot(600)
    after = run_on(improc.mask(improc.bias(clipped, -30), rectangle="50,70,24,12"), line)
    box = (X >= 50) & (X < 74) & (Y >= 70) & (Y < 82)
    for marks, before in ((after.saturated, clipped.pixels == 255), (after.masked, box)):
        core = run_on(before * 1.0, line).pixels > 0.5
        assert core.any() and marks[core].all()
        assert not marks[~ndimage.binary_dilation(core, np.ones((7, 7)))].any()


@pytest.mark.parametrize(
    "step",
    [
        lambda clipped: improc.subtract(clipped, spot(0, seed=1), offset=10),
        lambda clipped: improc.flatfield(clipped, improc.bias(spot(0, seed=1), 150), output="float"),
        lambda clipped: improc.average(spot(200, seed=1), clipped),
        lambda clipped: improc.stack(
            spot(200, seed=1), "mean", improc.shift(clipped, 3, 0, edge="nearest"), align=True
        ),
        lambda clipped: improc.register(improc.bias(clipped, -3), spot(200, x=74, seed=1), edge="nearest"),
        lambda clipped: improc.noise(improc.depth(clipped, "float"), 3),
    ],
)
@pytest.mark.parametrize("measure", ["beam", "gaussian", "gaussian2d", "stats"])
def test_saturation_is_known_after_the_flat_top_is_gone(step, measure):
    assert "saturated" in heard(getattr(improc, measure), step(spot(330)))[1]


BEAM = "pattern gaussian diameter=66 peak=200; noise 2; "


@pytest.mark.parametrize("step", ["gamma 0.8", "rescale sqrt", "curve 0:0,100:80,255:255", "quantize 64"])
@pytest.mark.parametrize("measure", ["beam", "gaussian", "stats"])
def test_a_bent_scale_is_named(step, measure):
    warnings = fields(f"{BEAM}{step}; flip h; bias 1; {measure}")["warnings"]
    assert any(each.startswith("nonlinear:") and f"`{step.split()[0]}`" in each for each in warnings)


@pytest.mark.parametrize(
    "step", ["gamma 1", "curve 0:5,100:85,255:209", "rescale linear", "enhance", "depth float", "bias 9", "reduce 2"]
)
def test_linear_steps_stay_quiet(step):
    assert not codes(f"{BEAM}{step}; beam") & {"nonlinear", "smoothed"}


def test_linearize_clears_it(folder):
    levels = np.arange(0, 256, 5)
    np.savetxt("wedge.txt", np.column_stack([levels, 255 * (levels / 255) ** 0.5]))
    found = fields(BEAM + "depth float; gamma 0.5; linearize wedge.txt; beam")
    assert found["d_x"] == approx(66, rel=0.02) and "nonlinear" not in str(found["warnings"])


def test_blurs_add_as_variances_and_scale_with_the_pixels():
    twice = improc.blur(improc.smooth(spot(200), sigma=3), "gaussian", sigma=4)
    assert (twice.facts.blur, twice.facts.smoothed_by) == (approx(5, rel=0.02), "`smooth`, `blur`")
    assert improc.reduce(twice, 2).facts.blur == approx(twice.facts.blur / 2)
    assert improc.convolve(twice, "laplacian").facts.blur == math.inf


@pytest.mark.parametrize("line", [*GEOMETRY, "halftone 3 enlarge=yes"])
def test_a_blur_keeps_its_size_in_micrometres_through_geometry(line):
    before = improc.smooth(spot(200), sigma=3).with_pitch((2.0, 2.0))
    after = run_on(before, line)
    assert after.facts.blur * min(after.pitch) == approx(before.facts.blur * 2)


@pytest.mark.parametrize(
    ("step", "warns"),
    [("smooth sigma=5", True), ("box lowpass 15", True), ("restore sigma=4", True), ("smooth sigma=0.5", False)],
)
def test_widths_warn_of_smoothing_that_matters(step, warns):
    assert ("smoothed" in codes(f"{BEAM}{step}; beam")) == warns


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.pgm", "a.raw"])
def test_facts_survive_a_file(folder, name):
    picture = improc.gamma(improc.smooth(improc.bias(spot(400), -20), sigma=2), 0.7)
    improc.write(picture, name)
    back = improc.read(name)
    assert (back.facts.bent_by, back.facts.smoothed_by, back.facts.blur) == ("`gamma`", "`smooth`", picture.facts.blur)
    assert np.count_nonzero(back.saturated != picture.saturated) <= 2 < back.saturated.sum()


def test_masks_add_up_and_clear():
    picture = improc.mask(improc.mask(spot(200), circle="30,40,9.5"), levels="150,255")
    wanted = (np.hypot(X - 30, Y - 40) <= 9.5) | (picture.pixels >= 150)
    np.testing.assert_array_equal(picture.masked, wanted)
    np.testing.assert_array_equal(improc.mask(spot(200), wanted, outside=True).masked, ~wanted)
    assert picture.result.masked == wanted.sum() and improc.mask(picture, "none").masked is None
    assert improc.histogram(picture).high == 149


def test_a_mask_from_the_command_line(folder):
    assert fields(BEAM + "mask circle=9,9,5; mask none")["masked"] == 0
    assert fields(BEAM + "keep b; binarize 100; write m.png; read @b; mask m.png; stats")["peak"] == 100
    assert "leave no pixel" in run("-c", BEAM + "mask levels=0,255").err
    assert run(typed=BEAM + "\nm\nx\nr\n0,0,4,5\n\n").out.endswith("masked 20\n")


@pytest.mark.parametrize("name", ["gaussian", "gprofile"])
def test_the_line_fits_take_a_region_and_a_mask(name):
    def core(x):
        r = np.hypot(X - x, Y - 50) / 25
        return 200 * (np.exp(-2 * r**2) if name == "gaussian" else (1 - r**2).clip(0))

    fit, pixels = getattr(improc, name), core(115) + core(25) * (X < 60)
    pixels[:, 118] = 4e9
    picture = improc.mask(pixels, levels="4e9,4e9")
    for result, warnings in (
        heard(fit, picture, cutoff=5, region="65,5,95,100"),
        heard(fit, improc.mask(picture, rectangle="0,1,64,100"), cutoff=5),
    ):
        assert (result.centroid_x, result.centroid_y, result.radius) == approx((115, 50, 25), abs=0.1)
        assert "masked" in warnings


def test_every_measurement_takes_a_region():
    measuring = [each for each in all_commands() if each.keys[0] in "mo" and each.subject == "picture"]
    lacking = {each.name for each in measuring if each.effect is None and "region" not in each.parameters}
    assert lacking == set()


def test_a_recalled_value_from_before_a_calibration_is_stale(samples):
    measured, use = BEAM + "calibrate 1um; gaussian2d; ", "propagate distance=1mm wavelength=633nm"
    assert codes(measured + "calibrate 2um; " + use) == {"stale"}
    assert codes(measured + "calibrate 2um; beam; " + use) == set()
    assert codes(measured + "read scene.pgm; calibrate 2um; " + use) == set()


def test_a_read_only_view_is_copied():
    base = np.zeros((4, 4), np.uint8)
    (view := base[:]).flags.writeable = False
    picture = Picture(view)
    base[0, 0] = 9
    assert picture.pixels[0, 0] == 0


def test_a_run_of_steps_holds_on_to_no_more_than_one_earlier_picture():
    picture = spot(400)
    first = weakref.ref(picture.pixels)
    for _ in range(2):
        picture = improc.flip(picture, "h")
    assert first() is None
    clean = improc.flip(before := spot(200), "h")
    first = weakref.ref(before.pixels)
    del before
    assert first() is None and clean.saturated is None
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(picture)).saturated, spot(400).saturated)
