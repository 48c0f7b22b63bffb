"""Telling a beam from its background, where the frame is tight or the background is as bright as the beam."""

import numpy as np
import pytest
from pytest import approx

import improc
from improc import ImprocError, Picture
from improc.notices import listening
from tests.operations.beams.frames import blotches, frame, speckled, spot
from tests.support import heard

Y, X = np.indices((240, 320))


def deep(light, noise=4, seed=0):
    return frame(light, 2000, 600, noise, 4095, seed)


@pytest.mark.parametrize("length", [4, 8, 12])
@pytest.mark.parametrize("seed", range(3))
def test_blotches_alone_are_refused(length, seed):
    with pytest.raises(ImprocError, match="no beam"):
        improc.beam(deep(0.05 * blotches(np.random.default_rng(seed), X.shape, length)))


def test_the_baseline_follows_blotches_that_are_finer_than_the_beam():
    grounds = [0.004 * blotches(np.random.default_rng(seed), X.shape, 6) for seed in range(12)]
    results = [heard(improc.beam, deep(spot(50) + ground, seed=seed))[0] for seed, ground in enumerate(grounds)]
    errors = np.array([(each.d_x, each.d_y) for each in results]) / 50 - 1
    assert np.sqrt(np.mean(errors**2)) < 0.015


@pytest.mark.parametrize("diameter", [85, 100, 120])
@pytest.mark.parametrize("height", [0.03, 0.1])
def test_vignetting_round_a_wide_beam_is_no_smear_and_is_in_the_uncertainty(diameter, height):
    dome = height * (1 + ((X - 165) ** 2 + (Y - 115) ** 2) / 220**2) ** -2
    with listening() as notices:
        result = improc.beam(deep(spot(diameter) + dome))
    assert "smear" not in " ".join(notices.notes)
    assert result.d_x == approx(diameter, abs=2.5 * result.d_x_err)
    assert notices.warnings or result.d_x == approx(diameter, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_a_small_beam_among_broad_glows_is_not_measured_with_them(seed):
    glow = 0.1 * (blotches(np.random.default_rng(seed), X.shape, 30) + 0.3).clip(0)
    result, _ = heard(improc.beam, deep(0.6 * spot(20, (100, 70)) + glow, 60, seed))
    assert (result.x, result.y, result.d_x, result.d_y) == approx((100, 70, 20, 20), abs=3)


def test_a_hot_pixel_does_not_capture_the_search_in_a_small_region():
    pixels = np.array(deep(spot(20) / 2).pixels)
    pixels[108, 178] = 4095
    assert improc.beam(Picture(pixels, 4095), region=(139, 98, 44, 44)).d_x == approx(20, rel=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_a_grain_of_speckle_is_the_peak_and_no_warm_pixel(seed):
    light = speckled(spot(50), np.random.default_rng(seed), 1.1, 0.8)
    assert heard(improc.beam, deep(light))[0].peak == approx(2000, rel=0.02)


def test_a_peak_under_a_mask_is_in_the_uncertainty():
    result, codes = heard(improc.beam, deep(spot(40)).with_facts(masked=np.hypot(X - 160, Y - 120) < 6))
    assert (result.peak, codes) == (approx(2000, abs=2 * result.peak_err), ["masked"])


@pytest.mark.parametrize("diameter", [18, 25, 40])
def test_a_ring_with_a_ghost_on_its_rim_is_not_called_speckle(diameter):
    radii = np.hypot(X - 160, Y - 120) / diameter
    light = 43.5 * radii**2 * np.exp(-16 * radii**2) + 0.15 * spot(diameter, (160 + 0.7 * diameter, 120))
    assert heard(improc.beam, deep(light))[1] == ["multiple-spots"]
