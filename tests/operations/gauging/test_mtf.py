"""Resolution from slanted edges."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.special import ndtr

import improc
from improc import ImprocError, Picture
from tests.benchmarks.edges_trial import outcomes
from tests.operations.gauging import edge_frames as frames
from tests.support import fields, heard


def shot(light, noise=0.002, pitch=None):
    return frames.camera(light, noise, np.random.default_rng(3), pitch)


def edge(blur=1.0, angle=5, **options):
    return shot(frames.slanted_edge(blur, angle), **options)


@pytest.mark.slow
@pytest.mark.parametrize(("blur", "sfrmat5"), [(0.5, 2.0), (1, 0.5), (2, 0.5), (4, 1.8)])
def test_it_errs_no_more_than_sfrmat5(blur, sfrmat5):
    errors, codes = outcomes(f"edges-{blur}", 40 if sfrmat5 < 1 else 10, seed=5)
    assert np.sqrt(np.mean(errors["mtf50"][0] ** 2)) < sfrmat5
    assert not codes


@pytest.mark.parametrize(("angle", "slant", "direction"), [(5, 5, "x"), (173, -7, "x"), (96, 6, "y"), (250, -20, "y")])
def test_any_side_may_be_bright(angle, slant, direction):
    result, codes = heard(improc.mtf, edge(1.5, angle))
    assert (result.mtf50, result.mtf10) == pytest.approx((0.18739 / 1.5, 0.34154 / 1.5), rel=0.008)
    assert (result.angle, result.direction, codes) == (pytest.approx(slant, abs=0.02), direction, [])


@pytest.mark.parametrize("parts", [{0.8: 0.8, 5: 0.2}, {0.8: 1.6, 2: -0.6}], ids=["glare", "sharpened"])
def test_the_whole_curve_of_optics_that_are_not_gaussian(parts):
    picture = shot(sum(share * frames.slanted_edge(blur) for blur, share in parts.items()) / 2 + 0.2, noise=0.001)
    f, found = improc.mtf(picture).figure.panels[1].series[0][:2]
    assert found == pytest.approx(sum(s * np.exp(-2 * (np.pi * b * f) ** 2) for b, s in parts.items()), abs=0.015)


def test_a_bent_edge_with_dust_under_uneven_light():
    y = np.arange(200)[:, None]
    light = ndtr(frames.across((200, 100), 5) + 2 * ((y - 100) / 100) ** 2)
    light = frames.shaded(light, 0.002, np.random.default_rng(0))
    light[40:44, 44:48] = light[120:125, 70:75] = light[150:153, 52:55] = 0.4
    assert heard(improc.mtf, shot(light))[0].mtf50 == pytest.approx(0.18739, rel=0.01)


def test_one_side_of_a_square_is_found_in_the_whole_picture():
    result, codes = heard(improc.mtf, shot(1 - frames.bar(60, 1, 5) * frames.bar(60, 1, 95)))
    assert (result.mtf50, codes) == (pytest.approx(0.18739, rel=0.01), [])


def test_cycles_a_millimetre_follow_the_pitch_across_the_edge():
    upright, level = (improc.mtf(edge(angle=angle, pitch=(5, 10))) for angle in (3, 93))
    assert (upright.mtf50_per_mm, level.mtf50_per_mm) == pytest.approx((187.39 / 5, 187.39 / 10), rel=0.01)
    assert (upright.angle, level.angle) == pytest.approx((1.501, 5.984), abs=0.02)


def test_masked_pixels_and_those_outside_the_region_do_not_count():
    pixels = edge().pixels.astype(float)
    pixels[30:50, 40:70] = pixels[:5] = 1e9
    result, codes = heard(improc.mtf, improc.mask(Picture(pixels), rectangle=(40, 30, 30, 20)), region=(8, 5, 90, 90))
    assert (result.mtf50, codes) == (pytest.approx(0.18739, rel=0.01), [])


def test_design_compensates_the_saved_response(folder):
    improc.write(edge(0.8, pitch=(5, 5)), "edge.tif")
    fields("read edge.tif; mtf data=lens.csv; design shape=aperture table=lens.csv error=0.1 weights=undo.csv")
    weights = np.loadtxt("undo.csv")
    improc.write(Picture(ndimage.convolve1d(edge(0.8).pixels.astype(float), weights)), "restored.tif")
    fields("read restored.tif; mtf data=after.csv")
    f, response = np.loadtxt("after.csv", delimiter=",", skiprows=1).T
    # The blur had left 0.32 at 0.3 cycles a pixel.
    assert response[f <= 0.3] == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("grain", [0, 1, 3])
def test_noise_has_no_edge(grain):
    for seed in range(6):
        with pytest.raises(ImprocError, match="edge"):
            improc.mtf(ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(100, 100)), grain))


@pytest.mark.parametrize(
    ("code", "make"),
    [
        ("slant", lambda: edge(angle=0)),
        ("slant", lambda: edge(angle=90.6)),
        ("slant", lambda: edge(angle=45)),
        ("truncated", lambda: shot(frames.slanted_edge(4, shape=(100, 28)))),
        ("ragged", lambda: shot(ndtr(frames.across((100, 100), 5) + np.sin(np.arange(100) / 3)[:, None]))),
        ("low-signal", lambda: shot(frames.slanted_edge(1, 8, (30, 60)), 0.15)),
        ("undersampled", lambda: edge(0.01)),
        ("uneven", lambda: shot((frames.slanted_edge(1) + 0.2) * np.linspace(0.6, 1.3, 100) - 0.2)),
        ("clipped", lambda: shot(frames.slanted_edge(1) - 0.6)),
        ("saturated", lambda: shot(2 * frames.slanted_edge(1))),
        ("nonlinear", lambda: improc.gamma(edge(), 0.5)),
        ("smoothed", lambda: edge().with_facts(smoothed_by="`median`", blur=0.5)),
    ],
)
def test_reasons_for_doubt(code, make):
    assert code in heard(improc.mtf, make())[1]


def test_a_real_edge_agrees_with_sfrmat5(data):
    assert improc.mtf(improc.read(next(data.rglob("Test_edge1_mono.tif")))).mtf50 == pytest.approx(0.28, abs=0.009)


def test_the_response_at_nyquist_and_the_uncertainty_in_cycles_a_millimetre():
    result = improc.mtf(edge(0.5, pitch=(5, 5)))
    assert result.nyquist == pytest.approx(np.exp(-2 * (np.pi * 0.5 * 0.5) ** 2), abs=0.012)
    assert result.mtf50_per_mm_err == pytest.approx(200 * result.mtf50_err)
