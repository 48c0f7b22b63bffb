"""Every spot measurement heeds a region, a mask, and what is known about the counts."""

from functools import partial

import numpy as np
import pytest
from pytest import approx

import improc
from improc import ImprocError, Picture
from tests.operations.beams.frames import frame, spot
from tests.support import heard

CORE = spot(90, shape=lambda u, v: (1 - u**2 - v**2).clip(0))
# The command, light that suits it, and a field.
MEASUREMENTS = {
    "beam": (improc.beam, spot(), "d_x"),
    "gaussian2d": (improc.gaussian2d, spot(), "radius"),
    "gprofile2d": (improc.gprofile2d, CORE, "radius"),
    "mfd": (improc.mfd, spot(), "diameter"),
    "na": (partial(improc.na, distance=1000), spot(), "na"),
    "flux": (partial(improc.flux, core=180, at=[40]), CORE, "flux"),
}
each_measurement = pytest.mark.parametrize(("measure", "light", "field"), MEASUREMENTS.values(), ids=MEASUREMENTS)


def calibrated(light, **levels):
    return frame(light, **levels).with_pitch((2, 2))


@each_measurement
def test_a_region_keeps_the_picture_s_coordinates(measure, light, field):
    both = calibrated(np.pad(np.hstack([1.2 * light, light]), ((30, 0), (0, 0))))
    result, codes = heard(measure, both, region=(320, 30, 320, 240))
    assert (codes, result.x, result.y_um) == ([], approx(480.3, abs=0.1), approx(2 * 149.6, abs=0.2))
    assert result[field] == approx(measure(calibrated(light))[field], rel=0.01)


@each_measurement
@pytest.mark.parametrize("gap", [np.s_[:, 157:165], np.s_[130:140]])
def test_a_flagged_gap_through_the_spot(measure, light, field, gap):
    whole = calibrated(light)
    pixels, masked = np.array(whole, float), np.zeros(light.shape, bool)
    pixels[gap], masked[gap] = 2**32 - 1, True
    result, codes = heard(measure, Picture(pixels, pitch=(2, 2)).with_facts(masked=masked))
    assert (codes, result[field]) == (["masked"], approx(measure(whole)[field], rel=0.015))


@each_measurement
def test_what_is_known_of_the_counts_is_warned_of(measure, light, field):
    assert "nonlinear" in heard(measure, improc.gamma(calibrated(light), 0.9))[1]
    assert "smoothed" in heard(measure, improc.smooth(calibrated(light), sigma=5))[1]
    dark = frame(0 * light, seed=1)
    assert "saturated" in heard(measure, improc.subtract(calibrated(light, peak=260), dark, offset=10))[1]


@pytest.mark.parametrize("outside", [False, True])
def test_a_masked_ghost_is_ignored(outside):
    picture = frame(spot(40, (200, 120)) + 1.2 * spot(30, (100, 110)))
    masked = improc.mask(picture, circle=(200, 120, 65) if outside else (100, 110, 35), outside=outside)
    result, codes = heard(improc.beam, masked)
    assert (codes, result.x, result.d_x, result.noise) == ([], *(approx(each, abs=0.5) for each in (200, 40, 2)))


def test_a_wholly_masked_region_is_refused():
    with pytest.raises(ImprocError, match="mask none"):
        improc.beam(improc.mask(frame(spot()), rectangle=(0, 0, 50, 50)), region=(0, 0, 40, 40))


def test_a_small_smoothing_of_a_wide_beam_is_quiet():
    assert heard(improc.beam, improc.smooth(frame(spot(80), noise=4), sigma=1))[1] == []


def test_a_fit_leaves_out_pixels_that_saturated_before_a_flat_field():
    gains = np.random.default_rng(0).uniform(0.95, 1.05, (240, 320))
    taken = frame(spot() * gains, 400)
    flattened = Picture((taken.pixels - 20.0) / gains).with_facts(saturated=taken.saturated)
    result, codes = heard(improc.gaussian2d, flattened)
    assert (codes, result.radius, result.amplitude) == (["saturated"], approx(30, rel=0.005), approx(400, rel=0.01))


def test_figures_are_in_the_picture_s_coordinates_and_units():
    image, across, _ = improc.beam(calibrated(spot()), region=(40, 10, 260, 220)).figure.panels
    at, sums = across.series[0][:2]
    assert (across.x_label, at @ sums / sums.sum()) == ("x (µm)", approx(320.6, abs=0.5))
    assert (image.y_label, np.mean(image.marks[0].y)) == ("y (µm)", approx(239.2, abs=1))
