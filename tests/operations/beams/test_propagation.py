import math

import pytest
from pytest import approx

import improc
from tests.support import fields, run


def test_the_1987_arithmetic():
    result = fields("propagate distance=2540um wavelength=851nm waist=3.108um")
    assert result["radius_um"] == approx(221.4, abs=0.05)
    assert result["rayleigh_um"] == approx(math.pi * 3.108**2 / 0.851)
    assert result["divergence_mrad"] == approx(851 / (math.pi * 3.108))
    in_glass = improc.propagate(distance=1.5 * result["rayleigh_um"], wavelength="851nm", waist=3.108, index=1.5)
    assert in_glass.radius_um == approx(3.108 * math.sqrt(2))


def test_the_1987_experiment_runs_as_a_log(samples):
    done = run("--json", "run", "fibre-1987.log")
    assert done.status == 0, done.err
    steps = [record for record in done.records if record["command"] in ("gaussian", "propagate")]
    assert [step["radius_um"] for step in steps] == approx([3.108, 221.4, 202.3], rel=0.001)
    assert [step["warnings"] for step in steps] == [[], [], []]


@pytest.mark.parametrize("measurement", ["bias auto; gaussian cutoff=20", "gaussian2d", "beam", "mfd"])
def test_the_waist_is_the_last_measured_radius(samples, measurement):
    onward = "propagate distance=2540um wavelength=851nm"
    result = fields(f"read nearfield.pgm; calibrate width=24um; {measurement}; stats; {onward}; {onward}")
    assert result["waist_um"] == approx(3.108, rel=0.005)


def test_no_waist_is_made_up(samples):
    onward = "propagate distance=1mm wavelength=851nm"
    assert "give waist=" in run("-c", onward).err
    assert "in pixels" in run("-c", f"read nearfield.pgm; calibrate 1um; beam; read nearfield.pgm; beam; {onward}").err


def test_a_beam_of_higher_m2_spreads_that_much_faster():
    result = improc.propagate(distance="1m", wavelength="633nm", waist="200um", m2=2.5)
    rayleigh = math.pi * 200**2 / (2.5 * 0.633)
    expected = rayleigh, 200 * math.hypot(1, 1e6 / rayleigh), 1000 * 200 / rayleigh
    assert (result.rayleigh_um, result.radius_um, result.divergence_mrad) == approx(expected)
