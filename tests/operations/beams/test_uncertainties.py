"""Each stated uncertainty is about the scatter of its value over repeated frames."""

import math
from functools import partial

import numpy as np
import pytest
from pytest import approx

import improc
from tests.operations.beams.frames import frame, spot
from tests.operations.beams.test_caustic import Z, ideal, table

small = partial(spot, centre=(60.3, 59.6), size=(120, 120))
CORE = small((62, 56), shape=lambda u, v: (1 - u**2 - v**2).clip(0))
REPEATS = 24  # these give a scatter to 15 %
# The command, light that suits it, and its fields.
MEASUREMENTS = {
    "beam": (improc.beam, small(24), "noise d_86_um"),
    "gaussian2d": (improc.gaussian2d, small((30, 18), angle=30), "x radius radius_minor_um angle amplitude offset"),
    "gprofile2d": (improc.gprofile2d, CORE, "radius g peak noncircularity"),
    "mfd": (improc.mfd, small(26), "diameter_um"),
    "na": (partial(improc.na, distance=200, level="50%"), small(30), "na half_angle radius_um"),
    "flux": (partial(improc.flux, core=124, at=[52]), CORE, "flux"),
}


def stated_over_seen(results, name):
    values, errs = np.array([(each[name], each[f"{name}_err"]) for each in results]).reshape(-1, 2).T
    return np.median(errs) / values.std(ddof=1)


@pytest.mark.slow
@pytest.mark.parametrize(("measure", "light", "names"), MEASUREMENTS.values(), ids=MEASUREMENTS)
def test_of_a_spot(measure, light, names):
    results = [measure(frame(light, 3000, 300, 30, 4095, seed).with_pitch((2, 2))) for seed in range(REPEATS)]
    for name in names.split():
        assert 0.65 < stated_over_seen(results, name) < 1.6, name


@pytest.mark.parametrize("scale", [0.01, 100])
def test_the_background_s_is_in_counts(scale):
    pixels = 20 + 200 * small(24) + np.random.default_rng(0).normal(0, 1, (120, 120))
    result = improc.beam(pixels * scale)
    # The baseline rests on a few thousand pixels.
    assert scale / math.sqrt(pixels.size) < result.background_err < scale / math.sqrt(1000)


def test_of_a_caustic(folder):
    random, results = np.random.default_rng(0), []
    for _ in range(60):
        path = table(folder, "z_mm,diameter_um", Z, ideal(m2=1.2) * random.normal(1, 0.02, Z.size))
        results.append(improc.caustic(path, wavelength=0.6328))
    for name in ("m2", "waist_diameter_um", "waist_position_mm", "rayleigh_mm", "divergence_mrad"):
        assert 0.8 < stated_over_seen(results, name) < 1.35, name
    # M2 goes as the waist times the divergence, and the Rayleigh length as their ratio, whatever they have in common.
    product, ratio, waist, divergence = (
        (results[0][f"{name}_err"] / results[0][name]) ** 2
        for name in ("m2", "rayleigh_mm", "waist_diameter_um", "divergence_mrad")
    )
    assert product + ratio == approx(2 * (waist + divergence))


def test_a_top_s_diameter_allows_for_counting_pixels():
    random = np.random.default_rng(0)
    results = [
        improc.tophat(frame(spot(40, random.uniform(59, 61, 2), "top-hat", size=(120, 120)), 3000, 300, 3, 4095))
        for _ in range(12)
    ]
    assert np.mean([each.diameter for each in results]) == approx(40, rel=0.002)
    assert 0.65 < stated_over_seen(results, "diameter") < 3
