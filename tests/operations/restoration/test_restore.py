import numpy as np
import pytest
from scipy import linalg, ndimage

import improc
from improc import ImprocError, Picture
from improc.notices import listening
from improc.operations.restoration import restoring
from improc.operations.restoration.deconvolution import iterative
from improc.operations.restoration.deconvolution.borders import _ToeplitzInverse
from tests.benchmarks.restore_trial import measure
from tests.operations.restoration.cases import make_case, photograph
from tests.support import fields, heard

METHODS = ["edges", "wiener", "inverse", "equalize", "lucy"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "blur"), [("astronaut.png", {"length": 21, "angle": 140}), ("motorcycle_left.png", {"radius": 5.2})]
)
def test_a_slice_of_the_trial(name, blur):
    case = make_case(name, side=256, **blur)
    found, gains = measure(case)
    assert case.is_matched_by(found)
    assert gains["restore"] > max(4, gains["restore, true psf"] - 0.5)
    assert gains["restore"] > max(gains["scikit-image wiener"], gains["scikit-image richardson_lucy"])


@pytest.mark.parametrize("method", METHODS)
def test_every_method_sharpens_and_keeps_depth_pitch_and_brightness(method):
    case = make_case("camera.png", noise=0.5, side=200, radius=4)
    picture = Picture(case.blurred.astype(np.uint16) * 16, 4095, (2, 2))
    restored = improc.restore(picture, method, radius=4)
    assert case.gain(restored.pixels / 16) > 1
    assert (restored.pixels.dtype, restored.white, restored.pitch) == (np.uint16, 4095, (2, 2))
    assert restored.pixels.mean() == pytest.approx(picture.pixels.mean(), rel=0.001)


@pytest.mark.parametrize("options", [{"method": "edges"}, {"method": "wiener"}, {"method": "wiener", "nsr": 0.01}])
@pytest.mark.parametrize("blur", [{"length": 25, "angle": 35}, {"radius": 7}])
def test_borders_do_not_ring(options, blur):
    y, x = np.mgrid[:200, :240]
    # A blur leaves a slope as it is, and opposite borders could hardly differ more.
    slope = 0.6 * x + 0.4 * y + 10
    noisy = slope + np.random.default_rng(0).normal(0, 0.05, slope.shape)
    assert np.abs(improc.restore(noisy, **options, **blur).pixels - slope).max() < 0.02 * np.ptp(slope)

    case = make_case("camera.png", side=200, **blur)
    rim = ~np.pad(np.ones(np.subtract(case.sharp.shape, 16), bool), 8)
    restored = improc.restore(case.blurred, **options, **blur).pixels
    assert np.std((restored - case.sharp)[rim]) < 0.9 * np.std((case.blurred - case.sharp)[rim])


@pytest.mark.parametrize(
    ("method", "options", "formula"),
    [
        ("wiener", {"nsr": 0.05}, lambda h: h.conj() / (abs(h) ** 2 + 0.05)),
        ("equalize", {"nsr": 0.05}, lambda h: h.conj() / abs(h) / np.sqrt(abs(h) ** 2 + 0.05)),
        ("inverse", {"floor": 0.05}, lambda h: 1 / h),
        ("inverse", {"floor": 0.7}, lambda h: np.where(abs(h) < 0.7, 1, 1 / h)),
    ],
)
@pytest.mark.parametrize("frequency", [0.05, 0.4])
def test_filters_have_the_gains_of_their_formulas(method, options, formula, frequency):
    psf, waves = np.array([[0.1, 0.6, 0.3]]), np.exp(2j * np.pi * frequency * np.arange(400))
    gain = formula(psf[0] @ np.exp(-2j * np.pi * frequency * np.array([-1, 0, 1])))
    restored = improc.restore(np.tile(waves.real, (40, 1)), method, psf=psf, **options)
    np.testing.assert_allclose(restored.pixels[20, 150:250], (gain * waves).real[150:250], atol=0.02 * abs(gain))


def test_lucy_is_the_plain_iteration_away_from_the_borders():
    psf = np.array([[0, 1, 0], [1, 4, 3], [0, 2, 1]]) / 12
    seen = ndimage.convolve(photograph("camera.png", 64).astype(float), psf)
    seen -= seen.min()
    scene = seen.copy()
    for _ in range(5):
        scene *= ndimage.correlate(seen / ndimage.convolve(scene, psf), psf)
    difference = (improc.restore(seen, "lucy", psf=psf, iterations=5).pixels - scene)[12:-12, 12:-12]
    assert np.ptp(difference) < 0.01


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
def test_a_spot_on_exact_zeros_stays_finite_and_keeps_its_total(method, dtype):
    y, x = np.mgrid[-32:32, -32:32]
    spot = np.round(3000 * np.exp(-(x * x + y * y) / 18)).astype(dtype)
    restored = improc.restore(spot, method, sigma=2).pixels
    assert np.isfinite(restored).all()
    assert restored.sum(dtype=float) == pytest.approx(spot.sum(dtype=float), rel=0.003)
    assert restored.max() == pytest.approx(3000 * 9 / 5, rel=0.1)  # a Gaussian of variance 9 - 4


@pytest.mark.parametrize("method", ["lucy", "edges"])
@pytest.mark.parametrize("speck", [0, 1])
def test_a_constant_stays_constant_up_to_the_edges(method, speck):
    pixels = np.full((64, 64), 100, np.uint8)
    pixels[32, 32] += speck  # so that the iterations really run
    restored = improc.restore(pixels, method, psf=np.ones((5, 5)), iterations=50).pixels.copy()
    restored[24:41, 24:41] = 100 if speck else restored[24:41, 24:41]
    assert (restored == 100).all()


@pytest.mark.parametrize("corner", [3, 4])
def test_either_middle_of_an_even_psf_moves_nothing(corner):
    case = make_case("camera.png", side=100, radius=1.5)
    even = np.zeros((8, 8))
    even[corner - 3 : corner + 4, corner - 3 : corner + 4] = case.psf
    one, other = (improc.restore(case.blurred, "wiener", psf=psf, nsr=0.01).pixels for psf in (case.psf, 7 * even))
    np.testing.assert_allclose(one, other, atol=1)


def test_a_psf_on_a_pedestal_is_doubted():
    y, x = np.mgrid[-15:16, -15:16]
    bead = 200 * np.exp(-(x * x + y * y) / 8)
    assert "psf-background" in heard(improc.restore, np.eye(64), "wiener", psf=bead + 10, nsr=0.1)[1]
    assert "psf-background" not in heard(improc.restore, np.eye(64), "wiener", psf=bead, nsr=0.1)[1]


@pytest.mark.slow
def test_tiles_leave_no_seams_and_progress_only_rises(monkeypatch):
    case = make_case("camera.png", side=400, radius=3)
    whole = improc.restore(case.blurred, radius=3).pixels.astype(int)
    monkeypatch.setattr(iterative, "_TILE", 100)
    monkeypatch.setenv("IMPROC_THREADS", "1")
    shares = []
    with listening(shares.append):
        tiled = improc.restore(case.blurred, radius=3).pixels
    seam = np.s_[:, 192:200]
    assert np.std((tiled - case.sharp)[seam]) < 1.02 * np.std((whole - case.sharp)[seam])
    assert case.gain(tiled) == pytest.approx(case.gain(whole), abs=0.05)
    assert len(shares) > 4 * 20
    assert shares == sorted(shares)


def test_the_quick_way_for_large_pictures_loses_little(monkeypatch):
    case = make_case("camera.png", side=400, length=15, angle=30)
    careful = improc.restore(case.blurred, **case.blur)
    monkeypatch.setattr(restoring, "_LARGE", 0)
    monkeypatch.setattr(iterative, "_TILE", 100)
    assert case.gain(improc.restore(case.blurred, **case.blur)) == pytest.approx(case.gain(careful), abs=0.3)


@pytest.mark.slow
def test_a_gamma_is_found_and_allowed_for():
    case = make_case("coins.png", side=200, gamma=2.2, length=15, angle=60)
    restored = improc.restore(case.blurred)
    assert restored.result.gamma == pytest.approx(2.2, abs=0.3)
    assert case.gain(restored) > case.gain(improc.restore(case.blurred, **case.blur)) + 3
    bent = Picture(case.blurred).with_facts(bent_by="JPEG coding")
    assert case.gain(improc.restore(bent, **case.blur)) > case.gain(restored) - 0.5
    assert case.gain(improc.restore(case.blurred, **case.blur, gamma=2.2)) > case.gain(restored) - 0.5


@pytest.mark.slow
def test_a_really_moved_clock_gets_no_false_defocus_and_its_wall_does_not_ring():
    clock = photograph("clock_motion.png")
    restored = improc.restore(clock)
    assert (restored.result.kind, restored.result.length) == ("motion", pytest.approx(36, abs=1))
    wall = np.s_[90:210, :100]
    assert np.std(restored.pixels[wall] - clock[wall].astype(float)) < 1.5


def test_a_sharp_picture_is_left_alone_with_a_note():
    sharp = photograph("camera.png", 128)
    with listening() as notices:
        restored = improc.restore(sharp)
    np.testing.assert_array_equal(restored.pixels, sharp)
    assert restored.result.kind == "none"
    assert "unchanged" in notices.notes[0]


@pytest.mark.slow
def test_reports_what_estimate_reports(samples):
    blurred = "read scene.pgm; blur motion length=11 angle=70; noise 1"
    estimated, restored = fields(f"{blurred}; estimate"), fields(f"{blurred}; restore method=wiener")
    names = ["kind", "length", "angle", "radius", "noise", "nsr", "confidence"]
    assert [restored[name] for name in names] == [estimated[name] for name in names]
    given = fields(f"{blurred}; restore method=wiener length=11 angle=250 nsr=0.02")
    assert [given[name] for name in ("kind", "length", "angle", "radius", "nsr")] == ["motion", 11, 70, None, 0.02]


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"floor": 0.1}, "give method=inverse"),
        ({"method": "wiener", "iterations": 5}, "give method=lucy"),
        ({"angle": 30}, "give length= too"),
        ({"psf": np.ones((3, 3)), "radius": 2}, "whole blur"),
        ({"psf": np.zeros((3, 3))}, "no light"),
        ({"length": 400}, "will not do for a picture of 40x40"),
    ],
)
def test_refusals(options, says):
    with pytest.raises(ImprocError, match=says):
        improc.restore(np.eye(40), **options)


def test_toeplitz_systems_are_solved():
    random = np.random.default_rng(0)
    columns = np.fft.ifft(random.uniform(0.01, 1, (40, 3)), axis=0)[:11]
    right = random.normal(size=(11, 3)) + 1j * random.normal(size=(11, 3))
    exact = [np.linalg.solve(linalg.toeplitz(column), side) for column, side in zip(columns.T, right.T, strict=True)]
    np.testing.assert_allclose(_ToeplitzInverse(columns)(right).T, exact, atol=1e-4)


def test_saturated_highlights_do_not_spoil_the_rest():
    case = make_case("camera.png", side=240, radius=4)
    case = case._replace(sharp=(1.6 * case.sharp).clip(0, 255), blurred=(1.6 * case.blurred).clip(0, 255).astype("u1"))
    assert case.gain(improc.restore(case.blurred, radius=4)) > 3


def test_edges_does_as_it_is_told():
    case = make_case("camera.png", side=80, radius=3)

    def restored(**options):
        return improc.restore(case.blurred, radius=3, **options).pixels.astype(float)

    assert np.diff(restored(nsr=1)).std() < 0.8 * np.diff(restored(nsr=1e-3)).std()
    settled = restored(iterations=60)
    assert np.std(restored(iterations=30) - settled) < np.std(restored(iterations=2) - settled) / 2


def test_a_constant_ratio_is_that_of_the_noise_in_the_region_to_the_rest():
    pixels = np.random.default_rng(0).normal(0, 1, (80, 80)) * np.where(np.arange(80) < 40, 2, 5)
    restored = improc.restore(pixels, "wiener", length=5, nsr="constant", region=(0, 0, 40, 80))
    noise = pixels[:, :40].std()
    ratio = noise**2 / (pixels.var() - noise**2)
    assert (restored.result.noise, restored.result.nsr) == pytest.approx((noise, ratio), rel=0.01)
    np.testing.assert_allclose(restored.pixels, improc.restore(pixels, "wiener", length=5, nsr=ratio).pixels, atol=0.02)


def test_the_exact_defocus_is_the_one_that_blur_applies():
    lens = {"radius": 3, "exact": True, "cutoff": 0.7}
    psf = improc.blur(np.pad([[1.0]], 30), "defocus", **lens, edge="zero")
    scene = photograph("camera.png", 80).astype(float)
    named, shown = (improc.restore(scene, "wiener", nsr=0.01, **blur).pixels for blur in (lens, {"psf": psf}))
    np.testing.assert_allclose(named, shown, atol=0.1)
