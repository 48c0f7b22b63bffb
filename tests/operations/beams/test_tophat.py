import itertools
import math
from contextlib import suppress

import numpy as np
import pytest
from pytest import approx

import improc
from improc import ImprocError, Picture
from tests.operations.beams.frames import frame, spot
from tests.support import fields, heard

Y, X = np.mgrid[:240, :320]
RIPPLED = spot((150, 110), shape="flat-top", angle=20) * (1 + 0.04 * np.sin(X / 7)) / 1.04
NAMES = "flatness", "uniformity", "steepness"


def by_definition(light, level=0.8):
    top = light[light >= level * light.max()]
    return top.mean() / light.max(), top.std() / top.mean(), 1 - top.size / np.sum(light >= 0.1 * light.max())


def measured(picture, **options):
    result, codes = heard(improc.tophat, picture, **options)
    return [result[name] for name in NAMES], codes


def quiet(light):
    return frame(light, 50000, 2000, 5, 65535)


@pytest.mark.parametrize("level", [0.5, 0.8, 0.95])
def test_the_definitions_above_a_sloping_baseline(level):
    assert measured(quiet(RIPPLED + X / 8000), level=level) == (approx(by_definition(RIPPLED, level), abs=0.002), [])


def test_a_gaussian_and_a_perfect_top_hat():
    result = improc.tophat(quiet(spot(100)).with_pitch((5, 5)), "80%")
    assert (result.flatness, result.steepness) == approx((0.2 / -math.log(0.8), 1 - math.log(0.8, 0.1)), abs=0.002)
    assert (result.peak, result.diameter_um) == approx((50000, 500 * math.sqrt(-math.log(0.8) / 2)), rel=0.005)
    assert measured(quiet(spot(170, shape="square"))) == (approx([1, 0, 0], abs=0.001), [])


@pytest.mark.parametrize("shape", ["top-hat", "flat-top", "gaussian"])
@pytest.mark.parametrize("noise", [10, 30, 150])
def test_the_uncertainty_covers_what_noise_does(shape, noise):
    light = spot(120, shape=shape)
    result, codes = heard(improc.tophat, frame(light, 2800, 600, noise, 4095))
    for name, truth in zip(NAMES, by_definition(light), strict=True):
        assert abs(result[name] - truth) < 3 * result[f"{name}_err"]
        assert codes or result[f"{name}_err"] < 0.05
    assert bool(codes) == (noise == 150)


def test_hot_pixels_do_not_set_the_peak_but_a_hot_spot_does():
    hot = np.zeros(X.shape)
    hot[[100, 120, 120], [150, 170, 171]] = 0.1, 0.25, 0.2
    assert measured(quiet(RIPPLED + hot)) == (approx(by_definition(RIPPLED), abs=0.002), [])
    light = 0.6 * RIPPLED + 0.4 * spot(10)
    assert measured(quiet(light)) == (approx(by_definition(light), abs=0.01), ["poor-fit"])


def test_masks_regions_and_dark_frames():
    expected, blot = approx(by_definition(RIPPLED), abs=0.003), np.hypot(X - 160, Y - 120) < 6
    assert measured(quiet(RIPPLED + 0.2 * blot).with_facts(masked=blot)) == (expected, ["masked"])
    pair = quiet(np.hstack([1.2 * spot(100), RIPPLED]))
    assert measured(pair, region=(320, 0, 320, 240)) == (expected, [])
    dark = 1000 * np.sin(X / 9) * np.sin(Y / 5)
    assert measured(Picture(quiet(RIPPLED).pixels + dark), dark=dark) == (expected, [])


def test_what_is_known_of_the_counts_is_warned_of():
    assert "saturated" in measured(frame(RIPPLED, 300))[1]
    assert "nonlinear" in measured(improc.gamma(quiet(RIPPLED), 0.8))[1]
    assert "smoothed" in measured(improc.median(quiet(RIPPLED), 5))[1]


def test_from_the_command_line(samples):
    # A parabolic core's area grows in step with the fall from its peak.
    assert fields("read core.pgm; tophat level=50%")["steepness"] == approx(1 - 0.5 / 0.9, abs=0.04)
    with pytest.raises(ImprocError, match="from 11% to 99%"):
        improc.tophat(quiet(RIPPLED), "5%")


@pytest.mark.parametrize("size", [(7, 65), (13, 54), (65, 7), (9, 9), (6, 40)])
def test_a_narrow_picture_is_measured_and_drawn_or_refused(size):
    y, x = np.indices(size[::-1])
    measured_any = False
    for sigma, mosaic in itertools.product((0.8, 1.7, 3), (0, 0.5)):
        light = np.exp(-((x - x.mean()) ** 2 + (y - y.mean()) ** 2) / (2 * sigma**2)) * (1 - mosaic * (x % 2))
        with suppress(ImprocError):
            result, _ = heard(improc.tophat, quiet(light))
            assert 0.8 <= result.flatness <= 1
            assert len(result.figure.panels) == 3
            measured_any = True
    assert measured_any
