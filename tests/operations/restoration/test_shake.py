import numpy as np
import pytest
from scipy import ndimage, optimize, signal

import improc
from improc import ImprocError
from improc.operations.restoration.model.fourier import divergence, gradient, squared
from improc.operations.restoration.shake.evidence import Evidence
from improc.operations.restoration.shake.kernel import fitted
from improc.operations.restoration.shake.periodic import PeriodicPatch
from improc.operations.restoration.shake.phase import from_spectrum
from tests.operations.restoration.cases import make_case, make_shake


def likeness(one, other):
    """The correlation of two kernels at the best shift."""
    one, other = (ndimage.gaussian_filter(np.pad(each.astype(float), 3), 1) for each in (one, other))
    return signal.correlate(one, other).max() / np.sqrt((one**2).sum() * (other**2).sum())


def evidence_of(case):
    values = case.blurred.astype(np.float32)
    return Evidence(PeriodicPatch((values - values.mean()) / 200, case.noise / 200, 16))


@pytest.mark.slow
def test_a_shake_is_found_drawn_saved_and_taken_out(tmp_path):
    case = make_shake("astronaut.png", 19, seed=1, side=200)
    found = improc.estimate(case.blurred, psf=tmp_path / "shake.png")
    assert (found.kind, found.size, found.warnings) == ("shake", pytest.approx(19, abs=3), [])
    saved = improc.read(tmp_path / "shake.png")
    assert likeness(saved.pixels, case.psf) > 0.97
    assert likeness(found.figure.panels[0].pixels, saved.pixels) > 0.999
    known = improc.restore(case.blurred, psf=case.psf)
    assert case.aligned_gain(improc.restore(case.blurred, psf=saved)) > case.aligned_gain(known) - 2


@pytest.mark.slow
def test_a_soft_blur_is_found_as_a_shake():
    case = make_case("camera.png", side=160, radius=1)
    soft = ndimage.gaussian_filter(case.sharp, 2) + np.random.default_rng(0).normal(0, 1, case.sharp.shape)
    case = case._replace(blurred=soft.round().clip(0, 255).astype(np.uint8))
    restored = improc.restore(case.blurred)
    assert restored.result.kind == "shake"
    assert case.gain(restored) > 2


def test_the_spectrum_alone_gives_the_kernel_of_a_texture_and_the_evidence_turns_it_the_right_way():
    case = make_shake("gravel.png", 15, seed=4)
    evidence = evidence_of(case)
    judged = [evidence.explain(kernel, either_way=True) for kernel in from_spectrum(evidence.patch, seed=0)]
    assert likeness(max(judged, key=lambda each: each.score).kernel, case.psf) > 0.93


def test_the_true_kernel_has_the_best_evidence():
    case = make_shake("coffee.png", 19, seed=2, side=200)
    evidence = evidence_of(case)
    wrong = case.psf[::-1, ::-1], case.psf.T, ndimage.gaussian_filter(case.psf, 2), np.ones((1, 1))
    assert evidence.explain(case.psf).fit > max(evidence.explain(each).fit for each in wrong) + 0.05


def test_a_kernel_is_the_plain_least_squares_fit_that_is_never_negative():
    random = np.random.default_rng(0)
    patch = PeriodicPatch(np.zeros((17, 17), np.float32), 1, 2)
    scene = random.normal(size=patch.shape)
    seen = ndimage.convolve(scene, random.normal(size=(5, 5)), mode="wrap")
    columns = [np.roll(scene, (y - 2, x - 2), (0, 1)).ravel() for y, x in np.ndindex(5, 5)]
    plain = optimize.nnls(np.transpose(columns), seen.ravel())[0].reshape(5, 5)
    spectrum = patch.forward(scene)
    found = fitted(patch, squared(spectrum), spectrum.conj() * patch.forward(seen), np.zeros((5, 5)))
    np.testing.assert_allclose(found, plain, atol=1e-3)


def test_divergence_is_the_adjoint_of_the_gradient():
    values, *steps = np.random.default_rng(0).normal(size=(3, 6, 7))
    np.testing.assert_array_equal(gradient(values), [np.roll(values, -1, axis) - values for axis in (1, 0)])
    assert (gradient(values) * steps).sum() == pytest.approx((values * divergence(np.array(steps))).sum())


def test_blur_makes_a_centred_shake_of_the_size_asked_and_restore_takes_its_picture_as_a_psf():
    point = np.pad([[1.0]], 24)
    psf, again, other = (improc.blur(point, "shake", size=17, seed=seed).pixels for seed in (3, 3, 4))
    np.testing.assert_array_equal(psf, again)
    assert likeness(psf, other) < 0.9
    assert (psf.sum(), *ndimage.center_of_mass(psf)) == pytest.approx((1, 24, 24))
    assert np.ptp(np.nonzero(psf > 1e-6), axis=1).max() + 1 in (17, 18)
    assert improc.restore(psf, "wiener", psf=psf, nsr=1e-4).pixels[24, 24] > 0.5


@pytest.mark.parametrize(
    ("kind", "options", "says"),
    [("shake", {}, "needs size="), ("defocus", {"radius": 2, "seed": 1}, "no use for seed=1")],
)
def test_refusals(kind, options, says):
    with pytest.raises(ImprocError, match=says):
        improc.blur(np.eye(9), kind, **options)
