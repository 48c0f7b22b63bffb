"""The 1987 fits against their definitions, worked slowly, and the warnings that they have gained."""

import math

import numpy as np
import pytest
from pytest import approx

import improc
from improc import ImprocError, Picture
from tests.operations.beams.frames import frame, spot
from tests.support import fields, heard


def core(diameter=150, centre=(160.3, 119.6)):
    return spot(diameter, centre, lambda u, v: (1 - np.hypot(u, v) ** 2.2).clip(0))


def plain_line(picture, cutoff, axis):
    """(distance from the centroid, level) for each pixel of the line."""
    lit = [(x, y, int(level)) for (y, x), level in np.ndenumerate(picture.pixels) if level > cutoff]
    total = sum(level for *_, level in lit)
    x, y = (sum(point[at] * point[2] for point in lit) / total for at in (0, 1))
    line, centre = (picture.pixels[int(y + 0.5)], x) if axis == "h" else (picture.pixels[:, int(x + 0.5)], y)
    return [(abs(at - centre), int(level)) for at, level in enumerate(line)]


@pytest.mark.parametrize("axis", ["h", "v"])
def test_gaussian_is_a_line_through_the_logarithms(axis):
    picture = frame(spot((70, 50)), offset=0).with_pitch((2, 3))
    slope, intercept = np.polyfit(
        *zip(*[(r**2, math.log(p)) for r, p in plain_line(picture, 15, axis) if p > 15], strict=True), 1
    )
    result, codes = heard(improc.gaussian, picture, cutoff=15, axis=axis)
    assert codes == []
    assert (result.alpha, result.amplitude) == approx((-slope, math.exp(intercept)))
    assert (result.radius, result.radius_4) == approx((math.sqrt(2 / -slope), math.sqrt(math.log(0.04) / slope)))
    assert result.radius_um == approx({"h": 70, "v": 75}[axis], rel=0.02)


@pytest.mark.parametrize("axis", ["h", "v"])
def test_gprofile_steps_its_peak_to_the_least_error(axis):
    picture = frame(core(), offset=0, noise=1).with_pitch((2, 2))
    line = plain_line(picture, 10, axis)
    top = max(p for _, p in line)
    r, p = np.array([(r, p) for r, p in line if int(0.1 * top) <= p <= int(0.8 * top) and r > 5]).T

    def fit(peak):
        g, intercept = np.polyfit(np.log(r), np.log(1 - p / peak), 1)
        radius = math.exp(-intercept / g)
        return sum((p - peak * (1 - (r / radius) ** g)) ** 2), peak, radius, g

    result, codes = heard(improc.gprofile, picture, cutoff=10, axis=axis, exclude=5)
    assert (codes, result.points) == ([], r.size)
    assert (result.peak, result.radius, result.g) == approx(min(map(fit, range(150, 250)))[1:])
    assert result.radius_um == approx(150, rel=0.01)


@pytest.mark.parametrize(
    ("code", "fit", "cutoff", "picture"),
    [
        ("baseline", improc.gaussian, 30, frame(spot())),
        ("baseline", improc.gprofile, 30, frame(core(), offset=8)),
        ("saturated", improc.gaussian, 20, frame(spot(), 400, 0)),
        ("saturated", improc.gprofile, 20, Picture(frame(core(), 300, 0).pixels, 1023)),
        ("truncated", improc.gaussian, 20, frame(spot(60, (20, 120)), offset=0)),
        ("truncated", improc.gprofile, 20, frame(core(150, (60, 120)), offset=0)),
        ("undersampled", improc.gaussian, 20, frame(spot(6), offset=0)),
        ("low-signal", improc.gaussian, 18, frame(spot(), 40, 0, 5)),
        ("poor-fit", improc.gaussian, 2, frame(spot(), offset=0)),
        ("poor-fit", improc.gaussian, 20, frame(spot(shape="flat-top"), offset=0)),
        ("poor-fit", improc.gprofile, 20, frame(spot(100), offset=0)),
        ("multiple-spots", improc.gaussian, 20, frame(spot(40) + 0.3 * spot(30, (40, 40)), offset=0)),
    ],
)
def test_warns(code, fit, cutoff, picture):
    assert code in heard(fit, picture, cutoff=cutoff)[1]


@pytest.mark.parametrize("fit", [improc.gaussian, improc.gprofile])
def test_noise_never_gives_a_bare_number(fit):
    for seed in range(10):
        try:
            codes = heard(fit, frame(spot() * 0, offset=0, seed=seed))[1]
        except ImprocError:
            continue
        assert "low-signal" in codes


def test_a_real_beam_and_its_graph(data, folder):
    result = fields(f'read "{data}/real/beams/t-hene.pgm"; bias auto; gaussian cutoff=20 axis=h save=fit.svg')
    assert (result["warnings"], result["radius"]) == ([], approx(200, rel=0.03))
    assert (folder / "fit.svg").stat().st_size > 10_000
