"""Circles, with chips, dirt and cores."""

import numpy as np
import pytest
from scipy import ndimage

import improc
from improc import ImprocError, Picture
from tests.benchmarks.edges_trial import outcomes
from tests.operations.gauging import edge_frames as frames
from tests.support import heard, run


def picture_of(paint, blur=1.0, noise=0.01, pitch=None, shape=(120, 120)):
    return frames.camera(frames.drawn(shape, paint, blur), noise, np.random.default_rng(2), pitch)


def disc(diameter=70.4, x0=60.3, y0=57.8, **options):
    return picture_of(lambda x, y: frames.disc(x, y, x0, y0, diameter), **options)


@pytest.mark.slow
def test_flawed_and_shaded_discs_are_true_and_their_uncertainties_honest():
    errors, codes = outcomes("discs-flawed", 14, seed=5)
    misses, errs = np.concatenate(list(errors.values()), axis=1)
    assert "refused" not in codes
    assert np.sqrt(np.mean(misses**2)) < 0.05
    assert 0.6 < np.sqrt(np.mean((misses / errs) ** 2)) < 1.4


def test_the_sample_log_measures_the_fibre_as_it_was_drawn(samples):
    found = next(each for each in run("--json", "run", "fibre-end.log").records if each["command"] == "circle")
    truth = {"diameter_um": 125, "inner_diameter_um": 9, "offset_um": 0.6, "x": 127.3, "y": 118.6}
    assert {name: found[name] for name in truth} == pytest.approx(truth, abs=0.04)
    assert (found["noncircularity"] < 0.001, found["warnings"]) == (True, [])


def test_blur_does_not_shrink_a_small_disc():
    assert improc.circle(disc(12, blur=2, noise=0.003)).diameter == pytest.approx(12, abs=0.06)


def test_an_ellipse_gives_its_noncircularity():
    def paint(x, y):
        along, across = 0.8 * (x - 60) + 0.6 * (y - 60), 0.8 * (y - 60) - 0.6 * (x - 60)
        return frames.within(40 * (np.hypot(along / 41, across / 39) - 1))

    result = improc.circle(picture_of(paint))
    assert (result.diameter, result.noncircularity) == (pytest.approx(80, abs=0.03), pytest.approx(0.05, abs=0.001))


def test_a_circle_on_oblong_pixels_is_round():
    picture = picture_of(lambda x, y: frames.disc(x, 1.5 * y, 60, 90, 80), pitch=(2, 3))
    result = improc.circle(picture, region=(10, 20, 105, 90))
    assert (result.diameter_um, result.x, result.y, result.y_um) == pytest.approx((160, 60, 60, 180), abs=0.06)
    assert result.noncircularity < 0.002


def test_a_faint_small_core_is_preferred_to_a_black_speck():
    def paint(x, y):
        glass = frames.disc(x, y, 100, 100, 180) + 0.1 * frames.disc(x, y, 101, 100, 12)
        return glass - frames.disc(x, y, 150, 70, 14)

    result = improc.circle(picture_of(paint, shape=(200, 200)), count=2)
    assert (result.diameter, result.inner_diameter, result.offset) == pytest.approx((180, 12, 1), abs=0.2)


def test_a_bright_core_in_a_faint_cladding():
    def paint(x, y):
        return 0.08 * frames.disc(x, y, 60, 60, 100) + frames.disc(x, y, 60, 60, 40)

    result = improc.circle(picture_of(paint), count=2)
    assert (result.diameter, result.inner_diameter) == pytest.approx((100, 40), abs=0.1)


def test_a_thin_ring_has_two_edges():
    ring = picture_of(lambda x, y: frames.disc(x, y, 60, 60, 80) - frames.disc(x, y, 60, 60, 70))
    result = improc.circle(ring, count=2)
    assert (result.diameter, result.inner_diameter) == pytest.approx((80, 70), abs=0.1)


def test_masked_pixels_do_not_count():
    pixels = disc().pixels.astype(float)
    pixels[40:70, 80:110] = 1e12
    result, codes = heard(improc.circle, improc.mask(Picture(pixels), rectangle=(80, 40, 30, 30)))
    assert ((result.diameter, result.x, result.y), codes) == (pytest.approx((70.4, 60.3, 57.8), abs=0.03), [])


def test_half_a_circle_is_measured_with_a_warning():
    result, codes = heard(improc.circle, disc(x0=2))
    assert (result.diameter, result.noncircularity, codes) == (pytest.approx(70.4, abs=0.1), None, ["truncated"])


@pytest.mark.slow
@pytest.mark.parametrize("grain", [0, 1, 3])
def test_noise_has_no_circle(grain):
    for seed in range(4):
        with pytest.raises(ImprocError, match="no circular edge"):
            improc.circle(ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(100, 100)), grain))


def test_a_straight_edge_is_no_circle_and_a_plain_disc_has_no_core():
    with pytest.raises(ImprocError, match="no circular edge"):
        improc.circle(frames.camera(frames.slanted_edge(1), 0.01, np.random.default_rng(0)))
    with pytest.raises(ImprocError, match="none inside or around"):
        improc.circle(disc(), count=2)


@pytest.mark.parametrize(
    ("code", "make"),
    [
        ("ambiguous", lambda: picture_of(lambda x, y: frames.disc(abs(x - 60), y, 30, 60, 40))),
        ("not-round", lambda: picture_of(lambda x, y: frames.disc(x, 1.15 * y, 60, 69, 70))),
        ("unresolved", lambda: disc(12, blur=3)),
        ("masked", lambda: improc.mask(disc(), rectangle=(0, 0, 62, 120))),
        ("saturated", lambda: Picture((disc().pixels * 2).clip(0, 4095), 4095)),
        ("nonlinear", lambda: improc.gamma(disc(), 0.5)),
        ("smoothed", lambda: disc().with_facts(smoothed_by="`median`", blur=4)),
    ],
)
def test_reasons_for_doubt(code, make):
    assert code in heard(improc.circle, make())[1]


def test_a_real_fibre_bundle_is_the_same_with_and_without_a_target(data):
    paths = (next(data.rglob(name)) for name in ("usaf1.tif", "usaf1_background.tif"))
    one, other = (heard(improc.circle, improc.read(path))[0] for path in paths)
    assert (one.diameter, one.x, one.y) == pytest.approx((other.diameter, other.x, other.y), abs=0.5)


@pytest.mark.slow
def test_a_rim_that_is_a_thin_line_is_doubted_and_repeats():
    line = frames.drawn((120, 120), lambda x, y: frames.disc(x, y, 60, 60, 82) - frames.disc(x, y, 60, 60, 78), 1)
    found = [heard(improc.circle, frames.camera(line, 0.01, np.random.default_rng(seed))) for seed in range(3)]
    assert np.ptp([result.diameter for result, _ in found]) < 0.05
    for result, codes in found:
        assert (result.diameter, codes) == (pytest.approx(82, abs=result.diameter_err), ["unresolved"])


@pytest.mark.slow
def test_the_uncertainties_of_shape_and_offset_are_the_scatter_of_repeated_frames():
    def paint(x, y):
        return 0.6 * frames.disc(x, 1.03 * y, 32, 33, 44) + 0.4 * frames.disc(x, y, 33.5, 32, 16)

    light, random = frames.drawn((64, 64), paint, 1), np.random.default_rng(0)
    results = [improc.circle(frames.camera(light, 0.03, random), count=2) for _ in range(8)]
    for field in ("noncircularity", "offset"):
        stated = np.mean([each[f"{field}_err"] for each in results])
        assert 0.5 < np.std([each[field] for each in results], ddof=1) / stated < 2, field
