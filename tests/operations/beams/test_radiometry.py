"""`beam` with focal=, power=, energy= and aperture=."""

import math

import numpy as np
import pytest
from pytest import approx

import improc
from improc import ImprocError, Picture
from tests.operations.beams.arrays import SHAPES
from tests.support import fields, heard

PITCH = 4.0, 5.0


def beam_of(d_x, d_y, shape="gaussian", noise=0.0, seed=0):
    """Diameters are in micrometres."""
    y, x = np.ogrid[: 3.3 * d_y / PITCH[1], : 3.3 * d_x / PITCH[0]]
    x, y = (x - x.mean() - 0.3) * PITCH[0], (y - y.mean() + 0.2) * PITCH[1]
    light = SHAPES[shape](2 * np.hypot(x / d_x, y / d_y))
    counts = 300 + 3000 * (light / light.max() + np.random.default_rng(seed).normal(0, noise, light.shape))
    return Picture(counts, 4095, PITCH)


@pytest.mark.parametrize("diameter", [120, 700])
def test_a_gaussian_s_figures_are_the_textbook_s(diameter):
    picture = beam_of(diameter, diameter, noise=0.002)
    found = improc.beam(picture, focal="200mm", power="5mW", energy="2 mJ", aperture=0.6 * diameter)
    assert [found.divergence_x_mrad, found.divergence_y_mrad] == approx([diameter / 200] * 2, rel=0.004)
    peak = 8 / (math.pi * (diameter * 1e-4) ** 2)
    assert [found.peak_w_cm2, found.peak_j_cm2] == approx([5e-3 * peak, 2e-3 * peak], rel=0.007)
    assert found.through == approx(1 - math.exp(-2 * 0.6**2), abs=0.003)
    assert improc.beam(picture, aperture="1m").through == approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["gaussian", "flat", "doughnut"])
def test_noise_does_not_raise_the_peak_and_the_uncertainties_cover_the_truth(shape):
    y, x = np.ogrid[-500:500:0.7, -500:500:0.7]
    light = SHAPES[shape](2 * np.hypot(x / 400, y / 300))
    truth = {"peak_w_cm2": 1e8 * light.max() / light.sum() / 0.7**2}
    truth["through"] = light[np.hypot(x, y) < 125].sum() / light.sum()
    errors, stated = [], []
    for seed in range(12):
        found = improc.beam(beam_of(400, 300, shape, 0.04, seed), power=1, aperture=250)
        errors.append([found[name] / true - 1 for name, true in truth.items()])
        stated.append([found[f"{name}_err"] / true for name, true in truth.items()])
    assert found.peak > 1.05 * 3000  # as the highest pixel is
    assert abs(np.mean(errors, axis=0)).max() < 0.01 and np.mean(np.abs(errors) < 2 * np.array(stated)) > 0.87


def test_a_hot_spot_in_a_quiet_picture_sets_the_peak():
    picture = beam_of(800, 800, "flat", 0.001)
    y, x = np.ogrid[: picture.height, : picture.width]
    pixels = picture.pixels + 700 * np.exp(-((x - 300) ** 2 + (y - 250) ** 2) / 32)
    found = improc.beam(Picture(pixels, 8191, PITCH), power=1)
    assert found.peak_w_cm2 == approx(1e8 * 3700 / (pixels - 300).sum() / math.prod(PITCH), rel=0.005)


def test_the_calibration_s_uncertainty_enters_them():
    picture = improc.calibrate(beam_of(400, 400), uncertainty=2)
    found = improc.beam(picture, focal="1m", power=1, aperture=240)
    shares = [found[f"{name}_err"] / found[name] for name in ("divergence_x_mrad", "peak_w_cm2")]
    assert shares == approx([0.02, 0.04], rel=0.02)
    assert found.through_err == approx(0.02 * 4 * 0.6**2 * math.exp(-2 * 0.6**2), rel=0.05)


def test_units_and_refusals(samples):
    line = "read nearfield.pgm; calibrate 5um; beam power={}"
    milli, mega = (fields(line.format(text))["peak_w_cm2"] for text in ("5 mW", "5MW"))
    assert mega / milli == approx(1e9)
    picture = beam_of(400, 400)
    assert heard(improc.beam, picture, aperture=10)[1] == ["undersampled"]
    for options in ({"power": "5"}, {"power": "2mJ"}, {"energy": "-1J"}):
        with pytest.raises(ImprocError, match="with its unit"):
            improc.beam(picture, **options)
    with pytest.raises(ImprocError, match="`calibrate`"):
        improc.beam(picture.pixels, focal="1m")
