import numpy as np
import pytest
from scipy import ndimage, special

import improc
from improc import ImprocError
from improc.operations.restoration.model.fourier import Transfer
from improc.operations.restoration.model.psfs import Blur, diffraction_gain
from tests.operations.restoration.cases import disc
from tests.support import DEPTHS, SCIPY_EDGES, noise_picture, run


def response(kind, side=61, **options):
    impulse = np.zeros((side, side))
    impulse[side // 2, side // 2] = 1
    return improc.blur(impulse, kind, **options).pixels


@pytest.mark.parametrize(("length", "row"), [(5, [1, 1, 1, 1, 1]), (4, [0.5, 1, 1, 1, 0.5]), (1, [1])])
def test_level_motion_is_a_running_mean(length, row):
    np.testing.assert_allclose(Blur(length).psf(), [np.divide(row, length)])
    np.testing.assert_allclose(Blur(length, 90).psf().T, [np.divide(row, length)])


@pytest.mark.parametrize("angle", [10, 45, 77, 120, 163, -30])
def test_motion_has_its_length_and_turns_counter_clockwise(angle):
    light = response("motion", length=21.5, angle=angle)
    y, x = np.mgrid[-30:31, -30:31]
    along = x * np.cos(np.radians(angle)) - y * np.sin(np.radians(angle))
    assert [light.sum(), (light * x).sum(), (light * y).sum()] == pytest.approx([1, 0, 0], abs=1e-9)
    assert np.sqrt(12 * (light * along**2).sum()) == pytest.approx(21.5, abs=0.1)
    assert (light * (x * x + y * y - along**2)).sum() < 0.2


@pytest.mark.parametrize("radius", [1.2, 2.5, 7.3])
def test_defocus_is_an_even_disc(radius):
    counted = disc(radius)
    light = response("defocus", len(counted), radius=radius, edge="zero")
    assert light.max() == pytest.approx(1 / (np.pi * radius**2), rel=0.002)
    np.testing.assert_allclose(light, counted, atol=0.05 * light.max())


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("edge", SCIPY_EDGES)
def test_gaussian_agrees_with_scipy(depth, edge):
    picture = noise_picture(30, 20, depth)
    blurred = improc.blur(picture, "gaussian", sigma=1.7, edge=edge)
    exact = ndimage.gaussian_filter(picture.pixels.astype(float), 1.7, mode=SCIPY_EDGES[edge])
    assert blurred.pixels.dtype == picture.pixels.dtype
    np.testing.assert_allclose(blurred.pixels, exact, atol=1e-3 if picture.is_float else 0.501)


def test_diffraction_in_focus_is_the_textbook_lens():
    share = np.linspace(0, 1, 11)
    textbook = 2 / np.pi * (np.arccos(share) - share * np.sqrt(1 - share**2))
    np.testing.assert_allclose(diffraction_gain(0.4 * share, 0, 0.4), textbook, atol=1e-4)


def test_diffraction_agrees_with_the_transform_of_a_defocused_pupil():
    radius, cutoff, size = 6, 0.4, 512
    pupil = np.hypot(*np.meshgrid(*[np.fft.fftfreq(size)] * 2)) / (cutoff / 2)
    # The rim's ray lands at the slope of the phase: 4 waves / cutoff pixels from the axis.
    field = (pupil <= 1) * np.exp(2j * np.pi * (radius * cutoff / 4) * pupil**2)
    light = np.fft.fftshift(np.abs(np.fft.ifft2(field)) ** 2)[226:287, 226:287]
    exact = response("defocus", radius=radius, exact=True, cutoff=cutoff)
    np.testing.assert_allclose(exact / exact.sum(), light / light.sum(), atol=0.01 * exact.max())


def test_diffraction_of_a_wide_lens_tends_to_the_disc():
    frequency = np.linspace(0.01, 0.3, 30)
    around = 2 * np.pi * 5 * frequency
    np.testing.assert_allclose(diffraction_gain(frequency, 5, 100), 2 * special.j1(around) / around, atol=0.005)


@pytest.mark.parametrize("psf", [Blur(9, 30, 2).psf(), np.random.default_rng(0).random((4, 5))])
def test_transfer_is_the_transform_of_the_centred_psf(psf):
    padded = np.zeros((25, 32))
    padded[: psf.shape[0], : psf.shape[1]] = psf
    exact = np.fft.rfft2(np.roll(padded, (-(psf.shape[0] // 2), -(psf.shape[1] // 2)), (0, 1)))
    np.testing.assert_allclose(Transfer(psf, padded.shape)[:], exact, atol=1e-5)


@pytest.mark.parametrize(
    ("kind", "options", "says"),
    [
        ("motion", {}, "needs length="),
        ("motion", {"length": 5, "radius": 2}, "no use for radius=2"),
        ("defocus", {"radius": 2, "angle": 5}, "give length= too"),
        ("gaussian", {"sigma": 2, "exact": True}, "give radius= too"),
        ("motion", {"length": 1e6}, "up to 500"),
    ],
)
def test_options_must_suit_the_kind(kind, options, says):
    with pytest.raises(ImprocError, match=says):
        improc.blur(np.zeros((9, 9)), kind, **options)


def test_the_dialogue_asks_for_what_the_kind_needs(samples):
    assert run(typed="read scene.pgm\nb\nb\nmotion\n9\n30\nwrite out.pgm\n").status == 0
    expected = improc.blur(improc.read("scene.pgm"), "motion", length=9, angle=30)
    np.testing.assert_array_equal(improc.read("out.pgm").pixels, expected.pixels)


def test_both_is_the_motion_after_the_defocus():
    in_turn = improc.blur(response("defocus", radius=3), "motion", length=9, angle=30).pixels
    np.testing.assert_allclose(response("both", length=9, angle=30, radius=3), in_turn, atol=1e-7)
