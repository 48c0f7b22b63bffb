"""Without its corrections `beam` is the standard's arithmetic, and each correction matters on its kind of frame."""

import numpy as np
import pytest
from pytest import approx

from improc import Picture
from improc.operations.beams.spots.find import CORRECTIONS
from tests.benchmarks import beam_trial
from tests.operations.beams.frames import blotches, frame, smeared, spot
from tests.support import heard

Y, X = np.indices((240, 320))


def by_the_standard(pixels, baseline):
    """Centre and diameters, in a rectangle three diameters a side along the beam's axes, until they settle."""
    light = pixels - baseline
    inside = light > light.max() / 10
    for _ in range(20):
        weights = light[inside] / light[inside].sum()
        places = np.array([X[inside], Y[inside]])
        centre = places @ weights
        offsets = places - centre[:, None]
        covariance = offsets * weights @ offsets.T
        variances, axes = np.linalg.eigh(covariance)
        turned = np.stack([X - centre[0], Y - centre[1]], axis=-1) @ axes
        inside = (abs(turned) <= 3 * 4 * np.sqrt(variances) / 2).all(axis=-1)
    diameters = 4 * np.sqrt([*covariance.diagonal(), *variances])
    return dict(zip(("x", "y", "d_x", "d_y", "d_minor", "d_major"), (*centre, *diameters), strict=True))


@pytest.mark.parametrize("shape", ["gaussian", "tem20", "top-hat", "doughnut"])
@pytest.mark.parametrize("diameters", [(30, 16), (60, 45)])
def test_the_bare_method_is_plain_arithmetic(shape, diameters):
    # Light that a correction would take out, or a trimmed area leave out, must count.
    light = 3000 * spot(diameters, shape=shape, angle=30)
    light[120 - diameters[0] // 2, 160 + diameters[0]] += 2000
    baseline = 200 + X / 10 - Y / 20
    pixels = baseline + light + np.random.default_rng(0).normal(0, 0.1, X.shape)
    result, _ = heard(beam_trial.beam_without, CORRECTIONS, Picture(pixels))
    expected = by_the_standard(pixels, baseline)
    assert {name: result[name] for name in expected} == approx(expected, rel=2e-3)
    assert (result.area, result.background) == (3, approx(200 + 16.03 - 5.98, abs=0.1))


def deep(light, noise=2):
    return frame(light, 2000, 600, noise, 4095)


BEAM = spot(40)
FRAMES = {
    "faulty-lines": lambda: deep(np.where(X == 160, -1, BEAM)),
    "edge-lines": lambda: deep(np.where(Y < 20, -1, spot(40, (160, 65)))),
    "bad-pixels": lambda: deep(BEAM + 1.5 * (X % 23 == 0) * (Y % 19 == 0)),
    "smear": lambda: deep(smeared(BEAM, 1e-3)),
    "bands": lambda: deep(BEAM + 0.04 * (abs(Y - 165) < 2)),
    "ghosts": lambda: deep(BEAM + 0.05 * spot(40, (210, 110))),
    "uneven-baseline": lambda: deep(BEAM + 0.1 - ((X - 150) ** 2 + (Y - 110) ** 2) / 1e6),
    "trimmed-area": lambda: deep(BEAM + 0.002 * blotches(np.random.default_rng(0), X.shape, 2), noise=20),
    "mosaic": lambda: deep(BEAM * np.tile([[1, 0.3], [0.3, 0.05]], (120, 160))),
}


def error(without, picture):
    """The worst share by which a width of BEAM is off. A refusal is wholly wrong."""
    truth = {"d_x": 40, "d_y": 40, "fwhm_x": 40 * np.sqrt(np.log(2) / 2)}
    outcome = beam_trial.measured(lambda each: beam_trial.beam_without(without, each), picture, truth)
    return max((abs(miss) for miss, _ in outcome.errors.values()), default=1)


@pytest.mark.parametrize("correction", CORRECTIONS)
def test_each_correction_matters_on_its_kind_of_frame(correction):
    picture = FRAMES[correction]()
    corrected = error([], picture)
    assert corrected < 0.015
    assert error([correction], picture) > max(2 * corrected, 0.01)
