"""What real sensors and real optics do to a beam: each is measured through, or warned of by its name."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import special

import improc
from improc import ImprocError, Picture
from improc.notices import listening
from tests.benchmarks import beam_trial
from tests.operations.beams.frames import FAULTS, blotches, frame, fringed, plain_moments, smeared, speckled, spot
from tests.support import heard

Y, X = np.indices((240, 320))


def quietly(picture, **options):
    """The result for a frame that deserves no warning, and its notes."""
    with listening() as notices:
        result = improc.beam(picture, **options)
    assert notices.warnings == []
    return result, " ".join(notices.notes)


def deep(light, noise=4, **levels):
    return frame(light, **{"peak": 3000, "offset": 200, "noise": noise, "white": 4095} | levels)


def diameters(result):
    return result.d_x, result.d_y


@pytest.mark.parametrize("kind", [*FAULTS, "mixed"])
def test_a_slice_of_the_trial(kind):
    figures = beam_trial.summary(beam_trial.run(kind, 4, seed=1))
    assert (figures["silent"], figures["refused"], figures["misnamed"]) == (0, 0, 0)


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("share", [1e-5, 3e-4, 2e-3])
def test_smear_is_taken_off(share, axis):
    result, notes = quietly(deep(smeared(spot((50, 40)), share, axis), noise=2))
    assert diameters(result) == approx((50, 40), rel=0.004)
    assert "smear" in notes and ("columns", "rows")[axis] in notes


def test_smear_adds_to_the_uncertainty_along_it():
    clean, (result, _) = improc.beam(deep(spot(40))), quietly(deep(smeared(spot(40), 1e-3)))
    assert result.d_y_err > 3 * clean.d_y_err


def test_without_mending_a_ghost_counts():
    light = spot(40) + 0.02 * spot(40, (205, 120))
    assert improc.beam(deep(light), mend=False).d_x == approx(plain_moments(light)["d_x"], rel=0.01)


def test_smear_on_one_side_only():
    light = spot(30)
    assert diameters(quietly(deep(light + 5e-4 * light.cumsum(axis=0)))[0]) == approx((30, 30), rel=0.01)


@pytest.mark.parametrize("shape", ["gaussian", "exponential", "top-hat"])
def test_wings_are_not_smear(shape):
    assert "smear" not in quietly(deep(spot(60, shape=shape), noise=15))[1]


@pytest.mark.parametrize(
    ("lines", "level"),
    [(np.s_[:3], 0), (np.s_[-1:], 4095), (np.s_[:, :20], 0), (np.s_[:, -2:], 4095), (np.s_[4:6], 900)],
)
def test_faulty_edge_lines_change_nothing(lines, level):
    pixels = np.array(deep(spot(70), offset=600))
    pixels[lines] = level
    for cropped in (0, 1, 2):
        result, _ = quietly(Picture(pixels[cropped : 240 - cropped], 4095))
        assert (*diameters(result), result.x, result.y) == approx((70, 70, 160.3, 119.6 - cropped), abs=0.15)


@pytest.mark.parametrize(
    "pattern",
    [0.2 * (X == 185), -0.06 * (Y == 100), 0.03 * (abs(Y - 165) < 7), 0.01 * (X > 170), 0.01 * (Y % 2)],
    ids=["bright column", "dead row", "band", "two taps", "interlace"],
)
def test_patterns_of_the_sensor(pattern):
    assert diameters(quietly(deep(spot(50) + pattern))[0]) == approx((50, 50), rel=0.01)


@pytest.mark.parametrize(
    "shading",
    [2 * np.exp(Y / 100 - 2.4), 2 - ((X - 150) ** 2 + (Y - 110) ** 2) / 3e4, 2 - (X / 300) ** 3 + 0.2 * np.sin(Y / 90)],
    ids=["ramp", "dome", "wavy"],
)
def test_shading_brighter_than_the_beam_is_neither_the_beam_nor_other_light(shading):
    assert diameters(quietly(deep(spot(24) + shading, peak=1200, noise=2))[0]) == approx((24, 24), rel=0.02)


def test_blotches_are_in_the_uncertainty():
    results = [
        improc.beam(deep(spot(40) + 0.004 * blotches(np.random.default_rng(seed), X.shape, 20))) for seed in range(12)
    ]
    misses, errs = np.array([(each.d_x - 40, each.d_x_err) for each in results]).T
    assert abs(misses).max() < 0.03 * 40
    assert 0.5 < math.sqrt(np.mean((misses / errs) ** 2)) < 1.5


def test_a_glow_in_the_corner_is_passed_over():
    result, codes = heard(improc.beam, deep(spot(30) + 1.5 * np.exp(-np.hypot(X, Y) / 30), peak=1500))
    assert (codes, result.x, result.d_x) == (["multiple-spots"], approx(160.3, abs=0.2), approx(30, rel=0.02))


@pytest.mark.parametrize(("height", "away", "codes"), [(0.2, 50, 1), (0.01, 50, 1), (0.005, 75, 0), (0.1, 120, 1)])
def test_a_ghost_is_left_out(height, away, codes):
    result, heard_codes = heard(improc.beam, deep(spot(40) + height * spot(40, (160.3 + away, 110)), noise=2))
    assert heard_codes == ["multiple-spots"] * codes
    assert (*diameters(result), result.x) == approx((40, 40, 160.3), abs=0.4)


def test_the_lobes_of_an_uneven_mode_are_no_ghosts():
    light = spot(80, shape="tem20") * np.exp((X - 160) / 100)
    assert improc.beam(deep(light, peak=2000)).d_x == approx(plain_moments(light)["d_x"], rel=0.005)


def test_a_flat_top_that_nearly_fills_the_frame():
    light = spot((315, 235), shape="square")
    assert quietly(deep(light))[0].d_x == approx(plain_moments(light)["d_x"], rel=0.01)


def airy(u, v):
    r = 3.83 * np.hypot(u, v) + 1e-9
    return (2 * special.j1(r) / r) ** 2


def gamma_coded():
    return Picture(np.rint(255 * (deep(spot(100), 30).pixels / 4095) ** 0.45).astype(np.uint8))


def clipped_and_dark_subtracted():
    return Picture(deep(spot(100), 10, peak=6000).pixels - deep(0 * X, 10, seed=1).pixels.astype(float))


@pytest.mark.parametrize(
    ("code", "words", "make"),
    [
        ("baseline", "halo", lambda: deep(spot(24) + 0.01 * spot(150))),
        ("truncated", "wings", lambda: deep(spot(40, shape=airy), 2)),
        ("multiple-spots", "lopsided", lambda: deep(spot(40) + 0.05 * spot(40, (190, 120)))),
        ("multiple-spots", "separate", lambda: deep(sum(spot(24, (160 + at, 120)) for at in (-39, 0, 39)))),
        ("multiple-spots", "separate", lambda: deep(spot(40, (140, 120)) + 0.7 * spot(40, (186, 120)))),
        ("nonlinear", "gamma", gamma_coded),
        ("saturated", "clipped", clipped_and_dark_subtracted),
        ("speckle", "grain", lambda: deep(speckled(spot(24), np.random.default_rng(0), 0.7))),
    ],
)
def test_a_warning_names_the_cause(code, words, make):
    assert any(each.startswith(code) and words in each for each in improc.beam(make()).warnings)


@pytest.mark.parametrize(
    ("words", "light"),
    [("noise; use more light", 0 * X), ("unevenness; give dark=", 1 - ((X - 160) ** 2 + (Y - 120) ** 2) / 7e4)],
)
def test_a_refusal_says_what_failed_and_what_to_try(words, light):
    with pytest.raises(ImprocError, match=words):
        improc.beam(frame(light))


def test_fringes_are_part_of_the_beam():
    light = fringed(spot(80), 20, 0.3, 0.9)
    assert quietly(deep(light))[0].d_x == approx(plain_moments(light)["d_x"], rel=0.003)


def test_grain_on_a_bright_beam_over_shading_leaves_the_half_widths():
    grainy = spot((40, 100)) * np.random.default_rng(0).normal(1, 0.05, X.shape)
    result = improc.beam(deep(grainy + 0.01 * (Y / 240) ** 4, noise=1))
    assert (result.fwhm_x, result.fwhm_y) == approx(np.multiply((40, 100), math.sqrt(math.log(2) / 2)), rel=0.03)


def test_the_half_width_of_a_narrow_core_in_wide_wings():
    result = improc.beam(deep(0.97 * spot(20) + 0.03 * spot(160)))
    assert result.fwhm_x == approx(20 * math.sqrt(math.log(0.97 / 0.47) / 2), rel=0.03)


def test_gaussian2d_fits_speckle_with_saturated_grains():
    picture = frame(speckled(spot(120), np.random.default_rng(0), 1.5), peak=500)
    result, codes = heard(improc.gaussian2d, picture)
    assert (codes, result.radius) == (["saturated", "poor-fit"], approx(60, rel=0.1))


@pytest.mark.parametrize(("shape", "size"), [("gaussian", (90, 40)), ("top-hat", 100), ("tem20", 110)])
def test_power_peak_and_knife_edges_are_the_plain_sums(shape, size):
    light = spot(size, shape=shape, angle=20)
    result, _ = quietly(Picture(7 + 100 * light))
    assert (result.power, result.peak) == approx((100 * light.sum(), 100), rel=2e-4)
    for axis, name in enumerate(("knife_x", "knife_y")):
        held = np.cumsum(light.sum(axis=axis)) / light.sum()
        assert result[name] == approx(2 * np.ptp(np.interp([0.16, 0.84], held, np.arange(held.size))), rel=0.003)


def test_the_peak_is_no_hot_or_masked_pixel():
    pixels = np.array(deep(spot()))
    pixels[125, 150], pixels[110:114, 165:169] = 4095, 4000
    result = improc.beam(improc.mask(Picture(pixels, 4095), rectangle=(165, 110, 4, 4)))
    assert result.peak == approx(3000, abs=2.5 * result.peak_err)
    assert result.peak_err < 20


def test_gaussian2d_s_power_and_its_uncertainty():
    light = spot((50, 30), (60.3, 59.6), angle=30, size=(120, 120))
    powers, errs = np.array(
        [(r.power, r.power_err) for r in (improc.gaussian2d(deep(light, 30, seed=seed)) for seed in range(16))]
    ).T
    assert powers.mean() == approx(3000 * light.sum(), rel=0.002)
    assert 0.6 < np.median(errs) / powers.std() < 1.7


@pytest.mark.parametrize(
    ("name", "wanted", "codes"),
    [
        ("t-510mm.pgm", {"d_x": 118.5, "d_y": 123.4}, []),
        ("t-495mm.pgm", {"d_x": 120, "d_y": 125.6}, []),
        ("TEM00_150mm.pgm", {"d_x": 105.7, "d_y": 95.4}, []),
        ("FBWR_151.pgm", {"x": 815, "y": 454}, ["saturated"]),
        ("sb_266mm_10.pgm", {"d_x": 31.8}, ["multiple-spots"]),
        ("astigmatic_beam_profile.npy", {"fwhm_x": 28}, ["baseline"]),
    ],
)
def test_real_sensors(data, name, wanted, codes):
    result, heard_codes = heard(improc.beam, improc.read(data / "real" / "lab" / "files" / name))
    assert ({field: result[field] for field in wanted}, heard_codes[:1]) == (approx(wanted, rel=0.02), codes)
