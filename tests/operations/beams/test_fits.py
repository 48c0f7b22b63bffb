import numpy as np
import pytest
from pytest import approx
from scipy.optimize import curve_fit

import improc
from improc import ImprocError, Picture
from tests.benchmarks import beam_trial
from tests.operations.beams.frames import frame, spot
from tests.support import fields, heard


def core(g=2, diameters=(190, 190), angle=0):
    return spot(diameters, shape=lambda u, v: (1 - np.hypot(u, v) ** g).clip(0), angle=angle)


@pytest.mark.parametrize("diameters", [(40, 20), (200, 140)])
def test_gaussian2d_recovers_its_own_model(diameters):
    light = spot(diameters, (320, 240), angle=-30, size=(640, 480))
    result, codes = heard(improc.gaussian2d, Picture(5 + 100 * light).with_pitch((2, 2)))
    assert codes == []
    names = "x", "y", "radius_major_um", "radius_minor_um", "angle", "amplitude", "offset"
    assert [result[name] for name in names] == approx([320, 240, *diameters, -30, 100, 5], rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("trial", ["gaussian2d", "gprofile2d"])
def test_a_slice_of_the_trial(trial):
    figures = beam_trial.summary(beam_trial.run(trial, 30, seed=1))
    assert figures["covered"] >= 0.85  # 60 values, of which 95 % are expected
    assert figures["rms"] < 0.01
    assert figures["warned"] <= 0.1


@pytest.mark.parametrize("peak", [300, 2000])
def test_gaussian2d_leaves_saturated_pixels_out(peak):
    result, codes = heard(improc.gaussian2d, frame(spot(), peak))
    assert codes == ["saturated"]
    assert (result.radius, result.amplitude) == approx((30, peak), rel=0.01)


@pytest.mark.parametrize(("diameter", "centre"), [(300, (160, 120)), (60, (15, 120))])
def test_gaussian2d_fits_what_there_is_of_a_cut_beam(diameter, centre):
    result, codes = heard(improc.gaussian2d, frame(spot(diameter, centre)))
    assert "truncated" in codes
    assert 2 * result.radius == approx(diameter, rel=0.015)


@pytest.mark.parametrize("shape", ["top-hat", "doughnut", "tem10", "flat-top"])
def test_gaussian2d_says_when_the_beam_is_not_gaussian(shape):
    assert "poor-fit" in heard(improc.gaussian2d, frame(spot(shape=shape)))[1]


@pytest.mark.parametrize("g", [1.2, 2, 6])
def test_gprofile2d_finds_an_oval_core(g):
    result, codes = heard(improc.gprofile2d, frame(core(g, (204, 196), 40)))
    assert codes == []
    assert (result.radius, result.g, result.peak, result.noncircularity) == approx((100, g, 180, 0.04), rel=0.015)


@pytest.mark.slow
def test_gprofile2d_excludes_a_central_dip():
    dipped = frame(core() * (1 - 0.7 * spot(90, shape="flat-top")))
    result, codes = heard(improc.gprofile2d, dipped, exclude=62)
    assert (codes, result.radius, result.g) == ([], approx(95, rel=0.003), approx(2, rel=0.03))
    assert "poor-fit" in heard(improc.gprofile2d, dipped)[1]
    with pytest.raises(ImprocError, match="too much was left out"):
        improc.gprofile2d(dipped, exclude=200)


@pytest.mark.parametrize("shape", ["gaussian", "top-hat"])
def test_gprofile2d_says_when_it_is_no_graded_core(shape):
    assert "poor-fit" in heard(improc.gprofile2d, frame(spot(100, shape=shape)))[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "radius"), [("read nearfield.pgm; gaussian2d", 33.16), ("read core.pgm; gprofile2d exclude=12", 95)]
)
def test_the_samples_and_their_figures(samples, line, radius):
    result = fields(f"{line} save=fit.png data=fit.csv")
    assert (result["warnings"], result["radius"], result["residual"]) == (
        [],
        approx(radius, abs=0.05),
        approx(2, abs=0.05),
    )
    assert "model" in (samples / "fit.csv").read_text(encoding="utf-8")


def test_gaussian2d_is_plain_least_squares_where_the_core_is_not_gaussian():
    y, x = np.mgrid[-120:120, -120:120]
    squares = (x**2 + y**2) / 40**2
    light = 20 + 200 * np.exp(-2 * squares) - 25 * np.exp(-2 * squares * 16)
    light += np.random.default_rng(0).normal(0, 0.3, light.shape)
    near = squares < 2.5**2
    (_, radius, _), _ = curve_fit(
        lambda s, a, w, b: a * np.exp(-2 * s * 40**2 / w**2) + b, squares[near], light[near], (200, 40, 20)
    )
    assert improc.gaussian2d(light).radius == pytest.approx(radius, rel=1e-3)
