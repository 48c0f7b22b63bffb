import math

import numpy as np
import pytest
from pytest import approx
from scipy import special

import improc
from improc import ImprocError, Picture
from tests.operations.beams.frames import frame, plain_moments, spot
from tests.support import fields, heard, run

Y, X = np.mgrid[:240, :320]
GAUSSIAN, DISC = spot(60, (150.3, 125.6)), 1.0 * (np.hypot(X - 150, Y - 110) < 40)
DISC_RADIUS = 5 * math.sqrt(DISC.sum() / math.pi)


def diffracted(picture, pitch_in=(5, 5), **options):
    picture = picture if isinstance(picture, Picture) else Picture(1000 * picture)
    return heard(improc.diffract, picture.with_pitch(pitch_in), wavelength="633nm", **options)


def radii(picture):
    found = plain_moments(picture.pixels.astype(float))
    return found["d_x"] * picture.pitch[0] / 2, found["d_y"] * picture.pitch[1] / 2


def predicted(waist, distance, **options):
    return improc.propagate(distance=distance, wavelength="633nm", waist=waist, **options).radius_um


@pytest.mark.parametrize("distance", [0, "1mm", "14mm", "15mm", "-60mm", "110mm", "400mm", "1000m"])
@pytest.mark.parametrize("index", [1, 1.5])
def test_a_gaussian_agrees_with_propagate(distance, index):
    far, codes = diffracted(GAUSSIAN, (5, 3), distance=distance, index=index)
    assert radii(far) == approx([predicted(waist, distance, index=index) for waist in (150, 90)], rel=1e-3)
    assert (far.pixels.sum(), far.result.captured, codes) == (
        approx(1000 * GAUSSIAN.sum(), rel=1e-4),
        approx(1, 1e-4),
        [],
    )


def test_no_distance_changes_nothing():
    light = GAUSSIAN + 0.5 * spot(30, (200, 90))
    same, _ = diffracted(light, distance=0, region=(20, 10, 290, 225))
    assert same.pitch == (5, 5) and abs(same.pixels - 1000 * light).max() < 0.01


@pytest.mark.parametrize("distance", [3e3, 3e4])
def test_against_fresnels_sum(distance):
    light = spot(40, (120, 100)) + 0.4 * spot((50, 25), (170, 130), angle=30)
    far, _ = diffracted(light, distance=distance, pitch=9, size=(90, 70), background=0)
    fine = np.sqrt(
        spot(160, (480, 400), size=(1280, 960)) + 0.4 * spot((200, 100), (680, 520), angle=30, size=(1280, 960))
    )
    across, down = (
        np.exp(
            1j
            * np.pi
            * (
                ((light * at).sum() / light.sum() * 5 + 9 * (np.arange(count) - (count - 1) // 2))[:, None]
                - 1.25 * np.arange(side)
            )
            ** 2
            / (0.633 * distance)
        )
        for at, count, side in ((X, 90, 1280), (Y, 70, 960))
    )
    expected = 1000 * abs(down @ fine @ across.T * 1.25**2 / (0.633 * distance)) ** 2 * (9 / 5) ** 2
    assert far.pixels == approx(expected, abs=1e-3 * expected.max())


@pytest.mark.parametrize("picture", [DISC, frame(DISC, noise=4)], ids=["drawn", "photographed"])
def test_a_disc_gives_airys_rings(picture):
    far, codes = diffracted(picture, focal="100mm")
    x, y = far.centre
    v = 2 * math.pi * DISC_RADIUS * far.pitch[0] * np.arange(1, 250) / 0.633e5
    assert far.pixels[y, x + 1 : x + 250] / far.pixels[y, x] == approx((2 * special.j1(v) / v) ** 2, abs=0.002)
    assert codes == [] and v[-1] > 16.5  # the fifth dark ring


@pytest.mark.parametrize(("zones", "gain"), [(1, 4), (2, 0), (3, 4)])
def test_a_discs_centre_follows_its_fresnel_zones(zones, gain):
    far, _ = diffracted(DISC, distance=DISC_RADIUS**2 / 0.633 / zones, pitch=5, size=101)
    assert far.pixels[50, 50] / 1000 == approx(gain, abs=0.03)


@pytest.mark.parametrize("fault", ["none", "slope", "smear", "hot"])
def test_a_camera_frame_spreads_as_its_beam_does(fault):
    extra = {"slope": X / 3000, "smear": 0.02 * GAUSSIAN.max(axis=0), "hot": (X % 47 == 0) & (Y % 71 == 0)}
    far, codes = diffracted(frame(GAUSSIAN + extra.get(fault, 0), 3000, 100, 15, 4095), distance="2m")
    found, beam_codes = heard(improc.beam, far)
    assert (found.d_x_um / 2, found.d_y_um / 2) == approx([predicted(150, "2m")] * 2, rel=0.015)
    assert codes == beam_codes == []


@pytest.mark.parametrize("diameter", [24, 60])
def test_wings_that_rounding_cut_off_are_carried_on(diameter):
    far, _ = diffracted(frame(spot(diameter), 250, 0, 0), focal="1m")
    assert improc.gaussian2d(far).radius_um == approx(0.633e6 / math.pi / (2.5 * diameter), rel=0.02)


def test_a_dark_frame_and_a_mask():
    dark, blot = 100 * np.sin(X / 9) * np.sin(Y / 5), X + Y < 60
    far, codes = diffracted(Picture(1000 * GAUSSIAN + dark + 1e6 * blot).with_facts(masked=blot), focal="1m", dark=dark)
    assert (radii(far), codes) == (approx([0.633e6 / math.pi / 150] * 2, rel=1e-3), [])


@pytest.mark.parametrize(
    ("picture", "options", "code"),
    [
        (spot(2.5), {}, "undersampled"),
        (GAUSSIAN, {"pitch": "1mm"}, "undersampled"),
        (1.0 * (abs(abs(X - 160) - 140) < 3) * (abs(Y - 120) < 9), {"size": 256, "background": 0}, "undersampled"),
        (GAUSSIAN, {"pitch": "3um"}, "truncated"),
        (spot(60, (25, 120)), {}, "truncated"),
        (GAUSSIAN, {"pitch_in": (0.01, 0.01)}, "paraxial"),
        (frame(GAUSSIAN, offset=40, noise=9), {}, "low-signal"),
        (frame(spot(50, shape="exponential")), {}, "low-signal"),
        (frame(GAUSSIAN, offset=0), {}, "baseline"),
        (GAUSSIAN + 0.008 * spot(190, shape="top-hat"), {}, "baseline"),
        (frame(GAUSSIAN, 400), {}, "saturated"),
        (frame(GAUSSIAN).with_facts(bent_by="`gamma`"), {}, "nonlinear"),
    ],
)
def test_warnings(picture, options, code):
    assert code in diffracted(picture, distance="1m", **options)[1]


def test_refusals():
    for options in ({}, {"distance": 1, "focal": 1}):
        with pytest.raises(ImprocError, match="either distance"):
            diffracted(GAUSSIAN, **options)
    with pytest.raises(ImprocError, match="not calibrated"):
        diffracted(GAUSSIAN, None, distance=1)
    for picture in (frame(0 * X), 1 - DISC):
        with pytest.raises(ImprocError, match="no light stands out"):
            diffracted(picture, distance=1)


def test_the_1987_fibre(samples):
    start = "read nearfield.pgm; calibrate width=24um"
    found = fields(f"{start}; diffract distance=2540um wavelength=851nm; beam")
    assert (found["d_x_um"] / 2, found["d_y_um"] / 2) == approx((221.4, 221.4), rel=0.005)
    done = run("--json", typed=f"{start}\nm\ni\nf\n10mm\n851nm\n")
    assert (done.status, done.records[-1]["command"]) == (0, "diffract")
