import math

import numpy as np
import pytest
from pytest import approx

import improc
from improc import ImprocError, Picture
from tests.benchmarks import beam_trial
from tests.operations.beams.frames import FAR_FIELD_DISTANCE, far_field, frame, spot, step_index_mode
from tests.support import fields, heard, run


def step_index(pitch):
    """The near field of a fibre with V = 2.2 and a core radius of 4.1 um."""
    field, _ = step_index_mode(2.2)
    return spot(8.2 / np.array(pitch), shape=lambda u, v: field(np.hypot(u, v)) ** 2)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("pitch", [(0.15, 0.15), (0.12, 0.2)])
def test_a_step_index_fibre_s_two_diameters(pitch, seed):
    picture = frame(step_index(pitch), seed=seed).with_pitch(pitch)
    result, codes = heard(improc.mfd, picture)
    assert (codes, result.diameter_um) == ([], approx(9.431, rel=0.01))
    assert improc.beam(picture).d_x_um == approx(9.688, rel=0.02)


def test_noise_does_not_bias_the_mode_field():
    light = step_index((0.15, 0.15))
    diameters = [improc.mfd(frame(light, 2000, 500, 80, 4095, seed)).diameter * 0.15 for seed in range(12)]
    assert np.mean(diameters) == approx(9.431, rel=0.004)


def test_a_gaussian_s_mode_field_is_its_diameter():
    assert improc.mfd(Picture(spot(60))).diameter == approx(60, rel=1e-4)


@pytest.mark.parametrize("light", [spot(shape="doughnut"), spot(shape="top-hat"), spot((80, 40))])
def test_mfd_doubts_what_is_no_round_fundamental_mode(light):
    assert "poor-fit" in heard(improc.mfd, frame(light))[1]


@pytest.mark.slow
@pytest.mark.parametrize("trial", ["mfd", "na"])
def test_a_slice_of_the_trial(trial):
    figures = beam_trial.summary(beam_trial.run(trial, 14, seed=1))
    assert figures["rms"] < 0.006
    assert figures["covered"] >= 0.85


@pytest.mark.parametrize("shape", ["gaussian", "graded", "step"])
@pytest.mark.parametrize(("na", "pitch"), [(0.12, 8), (0.5, 40)])
def test_numerical_aperture(shape, na, pitch):
    picture = frame(far_field(na, shape, (400, 360), (190.5, 181.2), pitch)).with_pitch((pitch, pitch))
    result, codes = heard(improc.na, picture, distance=FAR_FIELD_DISTANCE)
    assert (codes, result.na) == ([], approx(na, rel=0.005))


@pytest.mark.parametrize(
    ("level", "share"), [("5%", 0.05), ("5", 0.05), (0.5, 0.5), ("1", 0.01), ("1/e2", math.exp(-2))]
)
def test_levels_as_people_write_them(level, share):
    picture = Picture(1 + far_field(0.2, "gaussian", (400, 360), (190, 180), 15)).with_pitch((15, 15))
    expected = 0.2 * math.sqrt(math.log(share) / math.log(0.05))
    assert improc.na(picture, distance="5mm", level=level).na == approx(expected, rel=0.002)


@pytest.mark.parametrize("pitch", [(0.25, 0.25), (0.2, 0.4), (0.6, 0.6)])
def test_encircled_flux_of_a_parabolic_core(pitch):
    light = spot(50 / np.array(pitch), shape=lambda u, v: (1 - u**2 - v**2).clip(0))
    result, codes = heard(improc.flux, frame(light).with_pitch(pitch), core="50um", at="4.5um,19um,40um")
    assert (codes, result.flux) == ([], approx([0.0638, 0.8216, 1], rel=0.005))
    assert 0 < result.flux_err[1] < 0.001


def test_encircled_flux_of_an_underfilled_core():
    result = improc.flux(frame(spot(40)).with_pitch((0.25, 0.25)), core=50, at=[5])
    assert result.flux[0] == approx(1 - math.exp(-2), abs=2.5 * result.flux_err[0])


def test_flux_notices_the_wrong_core(samples):
    picture = improc.read("core.pgm").with_pitch((0.4, 0.4))
    assert "truncated" in heard(improc.flux, picture, core=50)[1]
    with pytest.raises(ImprocError, match="far wider"):
        improc.flux(picture, core="50mm")


@pytest.mark.parametrize("line", ["na distance=1mm", "flux core=50um"])
def test_needs_a_calibration(samples, line):
    assert "calibrate" in run("-c", f"read core.pgm; {line}").err


@pytest.mark.parametrize("line", ["read nearfield.pgm; mfd", "na distance=1mm", "flux core=50um at=4.5um,19um"])
def test_curves_can_be_saved(samples, line):
    assert fields(f"read core.pgm; calibrate 0.263um; {line} save=a.svg data=a.csv")["warnings"] == []
    assert len((samples / "a.csv").read_text(encoding="utf-8").splitlines()) > 100
