import math

import numpy as np
import pytest
from pytest import approx
from scipy import ndimage

import improc
from improc import ImprocError, Picture
from tests.benchmarks import beam_trial
from tests.operations.beams.frames import SHAPES, blotches, frame, plain_moments, spot
from tests.support import fields, heard, run


def measured(picture, **options):
    """The result for a frame that deserves no warning."""
    result, codes = heard(improc.beam, picture, **options)
    assert codes == []
    return result


def codes(picture, **options):
    return heard(improc.beam, picture, **options)[1]


@pytest.mark.parametrize("shape", sorted(SHAPES.keys() - {"halo", "exponential"}))
@pytest.mark.parametrize("diameters", [(50, 30), (110, 70)])
def test_without_noise_it_is_the_plain_sum(shape, diameters):
    light = spot(diameters, (240.3, 199.6), shape, 25, (480, 400))
    result = measured(Picture(5 + 100 * light))
    for name, value in plain_moments(light).items():
        assert result[name] == approx(value, rel=2e-4)
    assert (result.x, result.y, result.background) == approx((*ndimage.center_of_mass(light)[::-1], 5), abs=0.01)
    assert result.angle == approx(25, abs=0.3)


@pytest.mark.slow
def test_a_slice_of_the_trial():
    figures = beam_trial.summary(beam_trial.run("standard", 50, seed=1))
    assert figures["rms"] < 0.01
    assert abs(figures["bias"]) < 0.005
    assert 0.9 <= figures["covered"] <= 0.99
    assert figures["warned"] <= 0.1
    assert figures["silent"] == 0


@pytest.mark.parametrize("kind", ["near-edge", "vignetted", "clipped", "mosaic", "impulses", "faint", "tiny"])
def test_no_kind_of_frame_is_silently_wrong(kind):
    assert beam_trial.summary(beam_trial.run(kind, 6, seed=1))["silent"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("area", ["auto", 3])
def test_stated_uncertainties_match_the_scatter(area):
    light = spot((50, 30), angle=30, centre=(100.3, 99.6), size=(200, 200))
    results = [measured(frame(light, 3000, 200, 15, 4095, seed), area=area) for seed in range(40)]
    for name in (
        "x",
        "y",
        "d_x",
        "d_y",
        "d_major",
        "d_minor",
        "angle",
        "ellipticity",
        "fwhm_x",
        "knife_y",
        "d_86",
        "power",
        "background",
    ):
        values, errs = np.array([(each[name], each[f"{name}_err"]) for each in results]).T
        assert 0.7 < np.median(errs) / values.std() < 1.6, name


def test_other_widths_of_a_gaussian_and_a_top_hat():
    result = measured(frame(spot(60), noise=1))
    assert (result.fwhm_x, result.fwhm_y, result.d_86) == approx([60 * math.sqrt(math.log(2) / 2)] * 2 + [60], rel=0.01)
    assert result.noise == approx(math.hypot(1, 12**-0.5), rel=0.03)
    result = measured(frame(spot(100, shape="top-hat")))
    assert (result.d_x, result.fwhm_x, result.d_86) == approx((100, 100, 100 * math.sqrt(0.865)), rel=0.01)


def test_a_line_between_two_lobes_has_no_half_width():
    assert measured(frame(spot(60, shape="tem10"))).fwhm_y is None


def test_an_8_pixel_spot_in_a_large_frame():
    result, heard_codes = heard(improc.beam, frame(spot(8, (700.4, 300.7), size=(1280, 1024)), noise=1.8))
    assert "undersampled" in heard_codes
    assert result.d_x == approx(8, abs=2.5 * result.d_x_err)
    assert result.d_x_err < 0.2


def test_a_speckled_spot_whose_background_is_clipped():
    field = np.random.default_rng(0).normal(size=(2, 240, 320))
    speckle = (ndimage.gaussian_filter(field, (0, 2, 2)) ** 2).sum(axis=0) * spot(80)
    assert "baseline" in codes(frame(speckle / speckle.max(), offset=-3))
    assert measured(frame(speckle / speckle.max())).d_x == approx(plain_moments(speckle)["d_x"], rel=0.03)


def test_an_ellipse_at_45_degrees_and_a_round_beam():
    result = fields("pattern gaussian size=640x480 diameter=150x100 angle=45 depth=12; noise sigma=10; beam")
    assert [result[name] for name in ("d_x", "d_y", "d_major", "d_minor", "angle")] == approx(
        [127.5, 127.5, 150, 100, 45], rel=0.002
    )
    assert measured(frame(spot())).angle is None
    assert "undetermined" in run("-c", "pattern gaussian; beam").out


def test_transposing_swaps_labels_curves_and_numbers():
    tall = frame(spot((30, 120), (150.2, 240.7), size=(300, 480)))
    one, other = measured(tall), measured(Picture(tall.pixels.T))
    assert (one.d_x, one.d_y, one.x, one.y) == approx((30, 120, 150.2, 240.7), rel=0.01)
    assert (other.d_y, other.d_x, other.y, other.x) == approx((one.d_x, one.d_y, one.x, one.y), rel=2e-3)
    assert (abs(one.angle), other.angle) == approx((90, 0), abs=0.2)
    for result in (one, other):
        for panel, axis in zip(result.figure.panels[1:], "xy", strict=True):
            at, sums = panel.series[0][:2]
            assert panel.x_label == f"{axis} (px)"
            assert np.ptp(at[sums > sums.max() * math.exp(-2)]) == approx(result[f"d_{axis}"], abs=2)


def test_enlarging_keeps_the_width_in_micrometres(samples):
    done = run("--json", "-c", "read nearfield.pgm; calibrate width=24um; beam; resolution 512x480; beam")
    before, after = (record for record in done.records if record["command"] == "beam")
    assert before["warnings"] == after["warnings"] == []
    assert (before["d_x_um"], after["d_x_um"]) == approx([2 * 33.16 * 24 / 256] * 2, rel=0.005)
    assert after["d_x_um_err"] == approx(before["d_x_um_err"], rel=0.4)


def test_pixels_that_are_not_square():
    fine = spot((120, 60), (200, 200), angle=30, size=(400, 400))
    result = measured(frame(fine[::2], 3000, 100, 5, 4095).with_pitch((2, 4)))
    assert (result.d_major_um, result.d_minor_um, result.angle, result.y_um) == approx((240, 120, 30, 400), rel=0.003)
    assert result.d_y_um == approx(2 * plain_moments(fine)["d_y"], rel=0.003)
    result = measured(frame(spot((80, 40)), 3000, 100, 5, 4095).with_pitch((2, 4)))
    assert (result.angle, result.d_86_um) == (None, approx(160, rel=0.005))


@pytest.mark.parametrize(
    "levels", [{}, {"offset": -3}, {"offset": 0, "noise": 0}, {"offset": 500, "noise": 100, "white": 4095}]
)
def test_no_beam_is_refused(levels):
    for seed in range(5):
        with pytest.raises(ImprocError, match="no beam"):
            improc.beam(frame(np.zeros((240, 320)), seed=seed, **levels))


def test_hot_pixels_and_a_slope_are_no_beam():
    assert "no beam" in run("-c", "pattern flat; noise sigma=2 impulses=0.005; beam").err
    assert "no beam" in run("-c", "pattern wedge peak=200 background=20; noise sigma=2; beam").err


@pytest.mark.parametrize(
    ("code", "picture"),
    [
        ("truncated", frame(spot(250))),
        ("truncated", frame(spot(60, (30, 120)))),
        ("saturated", frame(spot(), 300)),
        ("saturated", Picture(frame(spot(), 6000, 100, 10, 4095).pixels, 65535)),
        ("saturated", Picture(frame(spot(), 6000, 100, 10, 4095).pixels * 16)),
        ("saturated", Picture(frame(spot(), 300).pixels / 255)),
        ("saturated", Picture(np.minimum(frame(spot(), 230, noise=0).pixels, 200))),
        ("baseline", Picture(np.maximum(frame(spot()).pixels, 24))),
        ("low-signal", frame(spot(30), 25, 40, 5)),
        ("multiple-spots", frame(spot(40, (80, 120)) + 0.5 * spot(40, (240, 120)))),
        ("multiple-spots", frame(spot(40, (125, 120)) + spot(40, (195, 120)))),
        ("multiple-spots", frame(spot(40, (130, 120)) + 0.1 * spot(40, (185, 120)))),
        ("baseline", frame(spot() + 0.03 * blotches(np.random.default_rng(0), (240, 320), 12))),
    ],
)
def test_warns(code, picture):
    assert code in codes(picture)


def test_hot_pixels_are_mended_singly_and_in_clusters():
    clean = frame(spot(30), 100)
    pixels = np.array(clean)
    pixels[110, 180] = pixels[10, 10] = pixels[135:137, 140:142] = 255
    pixels[120, 160] = 0
    assert measured(Picture(pixels)).d_x == approx(measured(clean).d_x, rel=0.002)
    assert heard(improc.beam, Picture(pixels), mend=False)[0].d_x > 1.05 * 30


def test_a_sloping_or_vignetted_baseline_is_followed():
    y, x = np.indices((240, 320))
    for baseline in (x / 3000 + y / 2000, 0.03 - ((x - 150) ** 2 + (y - 110) ** 2) / 2e6):
        result, _ = heard(improc.beam, frame(spot(50) + baseline))
        assert (result.d_x, result.d_y, result.x) == approx((50, 50, 160.3), abs=0.6)


def test_a_dark_frame_takes_off_a_fixed_pattern():
    stray = 0.2 * spot(50, (200, 100))
    result = measured(frame(spot() + stray), dark=frame(stray, seed=1))
    assert (result.d_x, result.x) == approx((60, 160.3), abs=0.7)
    assert "saturated" in codes(frame(spot() + stray, 300), dark=frame(stray, 300, seed=1))
    with pytest.raises(ImprocError, match="give one of 320x240"):
        improc.beam(frame(spot()), dark=np.zeros((3, 3)))


def test_says_that_it_trimmed_the_area_and_can_use_the_standard_s(samples):
    assert "area=3" in run("-c", "read nearfield.pgm; beam").out
    result = fields("read nearfield.pgm; beam area=3 save=beam.png data=beam.csv")
    assert (result["area"], result["d_x"]) == (3, approx(66.32, abs=2.5 * result["d_x_err"]))
    assert (samples / "beam.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("name", "centre", "diameters", "within", "code"),
    [
        ("t-hene.pgm", (651, 492), (400, 394), 0.03, "baseline"),
        ("TEM02_100mm.pgm", (730, 382), (194, 116), 0.1, None),
        ("cam2-05252023124439-657.png", (216.4, 267.5), (196, 184), 0.03, "saturated: 46 pixels"),
        ("k-200mm.png", None, None, None, "saturated: 1453 pixels"),
        ("cam1-05252023125826-1539.png", None, None, None, "multiple-spots"),
    ],
)
def test_real_beams(data, name, centre, diameters, within, code):
    result = improc.beam(improc.read(data / "real" / "beams" / name))
    assert code is None or any(warning.startswith(code) for warning in result.warnings)
    if centre:
        assert (result.x, result.y) == approx(centre, abs=3)
        assert (result.d_major, result.d_minor) == approx(diameters, rel=within)
        assert result.d_major_err > 0.005 * result.d_major  # noise alone would give a tenth of that


def test_a_vanishing_spot_is_refused_also_beside_an_ordinary_level():
    y, x = np.mgrid[-20:20, -24:24]
    spot = np.exp(-(x**2 + y**2) / 40)
    faint = (spot + np.random.default_rng(0).normal(0, 0.01, spot.shape)) * 1e-300
    with pytest.raises(improc.ImprocError, match="out of range"):
        improc.beam(faint, dark=(spot == 1) * 255)
