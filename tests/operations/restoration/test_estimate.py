import io

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import improc
from improc import ImprocError, Picture
from improc.operations.restoration.finding.thesis import ESTIMATORS
from tests.operations.restoration.cases import disc, line_drawing, make_case, photograph, sharp_pictures
from tests.support import fields, heard

SHARP = dict(sharp_pictures())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "style", "blur"),
    [
        ("astronaut.png", 0, {"length": 8, "angle": 20}),
        ("chelsea.png", 1, {"length": 33, "angle": 112}),
        ("grass.png", 2, {"length": 17.5, "angle": 179}),
        ("ihc.png", 1, {"radius": 2.7}),
        ("motorcycle_left.png", 0, {"radius": 9.4}),
        ("camera.png", 2, {"length": 19, "angle": 60, "radius": 3.5}),
    ],
)
def test_finds_blurs_made_by_other_code(name, style, blur):
    case = make_case(name, style=style, side=280, **blur)
    found, warnings = heard(improc.estimate, case.blurred)
    assert case.is_matched_by(found), found
    assert found.noise == pytest.approx(case.noise, rel=0.15)
    assert found.nsr == pytest.approx(case.noise**2 / case.blurred.var(), rel=0.35)
    assert found.confidence > 0.8
    assert warnings == []


@pytest.mark.slow
def test_a_long_blur_is_found_on_a_coarser_copy():
    case = make_case("gravel.png", length=75, angle=25)
    assert case.is_matched_by(improc.estimate(case.blurred))


@pytest.mark.slow
def test_hot_pixels_do_not_hide_a_blur():
    case = make_case("camera.png", side=256, radius=4)
    case.blurred[tuple(np.random.default_rng(0).integers(0, 240, (2, 15)))] = 255
    assert case.is_matched_by(improc.estimate(case.blurred))


@pytest.mark.slow
@pytest.mark.parametrize(("scale", "dtype"), [(200, np.uint16), (1e-12, np.float32), (1e200, np.float64)])
def test_depth_changes_only_the_unit_of_the_noise(scale, dtype):
    case = make_case("camera.png", side=200, radius=4)
    found = improc.estimate(Picture((case.blurred * float(scale)).astype(dtype), pitch=(5, 5)))
    assert case.is_matched_by(found)
    assert found.radius_um == pytest.approx(5 * found.radius)
    assert found.noise / scale == pytest.approx(case.noise, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["noise", "plaid", "checks with noise", "blocks with noise", "square", "small spot", "fibre core with noise"],
)
def test_shapes_and_textures_are_no_blur(name):
    assert improc.estimate(SHARP[name]).kind == "none"


@pytest.mark.parametrize(("across", "down", "softness"), [(6.5, 4, 2.5), (5, 3.5, 2)])
def test_a_lone_soft_flat_top_is_no_blur(across, down, softness):
    y, x = np.ogrid[-80:80, -80:80]
    top = ndimage.gaussian_filter(1.0 * (np.hypot(x / across, y / down) < 1), softness)
    pixels = 10 + 200 * top / top.max() + np.random.default_rng(0).normal(0, 1.5, top.shape)
    assert improc.estimate(pixels.round().astype(np.uint8)).kind == "none"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["brick.png", "page.png", "moon.png"])
def test_sharp_photographs_have_no_blur(name):
    found = improc.estimate(photograph(name, 200))
    assert (found.kind, found.length, found.angle, found.radius) == ("none", None, None, None)


@pytest.mark.slow
def test_jpeg_blocks_are_no_blur():
    Image.fromarray(photograph("chelsea.png", 128)).save(stream := io.BytesIO(), "JPEG", quality=15)
    assert improc.estimate(np.asarray(Image.open(stream))).kind == "none"


@pytest.mark.parametrize(("pixels", "code"), [(np.eye(20), "too-small"), (np.full((64, 64), 9), "flat")])
def test_says_when_it_cannot_tell(pixels, code):
    found, warnings = heard(improc.estimate, pixels)
    assert (found.kind, found.confidence, warnings) == ("none", 0, [code])


@pytest.mark.slow
@pytest.mark.parametrize("method", ["zeros", "cepstrum", "segments", "line"])
def test_the_thesis_reads_level_motion(method):
    case = make_case("gravel.png", side=256, length=15, angle=0)
    found, warnings = heard(improc.estimate, case.blurred, method)
    assert case.is_matched_by(found), found
    assert warnings == []


@pytest.mark.parametrize("method", ["zeros", "cepstrum", "segments"])
def test_the_thesis_reads_defocus(method):
    case = make_case("gravel.png", side=256, radius=5)
    assert case.is_matched_by(ESTIMATORS[method](case.blurred.astype(np.float32)))


@pytest.mark.slow
def test_a_weak_method_is_not_trusted():
    case = make_case("camera.png", side=256, length=25, angle=50)
    found, warnings = heard(improc.estimate, case.blurred, "log")
    assert (found.kind, found.angle) == ("motion", pytest.approx(50, abs=15))
    assert not case.is_matched_by(found)
    assert found.confidence < 0.2
    assert warnings == ["doubtful"]


def test_noise_from_a_region_ignores_a_slope_and_notices_a_scene():
    y, x = np.mgrid[:30, :90]
    pixels = 0.5 * x + y + 60 * (x > 70) + np.random.default_rng(0).normal(0, 3, x.shape)
    found, warnings = heard(improc.estimate, pixels, region=(0, 0, 60, 30))
    assert found.noise == pytest.approx(3, rel=0.05)
    assert "busy-region" not in warnings
    assert "busy-region" in heard(improc.estimate, pixels, region=(50, 0, 40, 30))[1]
    with pytest.raises(ImprocError, match="16 pixels or more"):
        improc.estimate(pixels, region=(0, 0, 2, 2))


@pytest.mark.slow
def test_nsr_by_frequency_matches_a_scene_of_known_spectrum():
    random = np.random.default_rng(0)
    fx, fy = np.meshgrid(*[np.fft.fftfreq(256)] * 2)
    power = 100 / (4 * np.sin(np.pi * fx) ** 2 + 4 * np.sin(np.pi * fy) ** 2 + 1e-4)
    scene = np.fft.ifft2(np.fft.fft2(random.normal(size=fx.shape)) * np.sqrt(power)).real
    blurred = improc.blur(scene, "defocus", radius=3, edge="wrap").pixels + random.normal(0, 0.5, fx.shape)
    for row in improc.estimate(blurred, nsr="frequency").nsr_by_frequency:
        assert row["nsr"] == pytest.approx(0.25 * 4 * np.sin(np.pi * row["frequency"]) ** 2 / 100, rel=0.3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "expected"),
    [("text_motion", {"length": 31, "angle": 94}), ("text_defocus", {"radius": 9.5})],
)
def test_real_photographs_agree_with_the_settings_of_opencvs_sample(data, name, expected):
    found = fields(f'read "{data}/real/blur/{name}.jpg"; estimate')
    assert {field: found[field] for field in expected} == pytest.approx(expected, rel=0.04)


def test_the_spectrum_has_real_axes_and_units():
    y, x = np.mgrid[:128, :160]
    pixels = 50 * np.cos(2 * np.pi * (0.2 * x + 0.125 * y)) + np.random.default_rng(0).normal(0, 10, x.shape)
    plane = improc.spectrum(pixels, tile=40).figure.panels[0]
    left, right, bottom, top = plane.extent
    row, column = np.unravel_index(plane.pixels[20:].argmax(), (20, 40))
    assert left + (right - left) * (column + 0.5) / 40 == pytest.approx(0.2)
    assert top + (bottom - top) * (row + 20.5) / 40 == pytest.approx(0.125)
    assert np.median(plane.pixels) == pytest.approx(20, abs=0.3)
    after = improc.spectrum(pixels, tile=40, laplacian=True).figure.panels[0]
    assert after.pixels[0, 0] - plane.pixels[0, 0] == pytest.approx(20 * np.log10(8), abs=1e-3)


@pytest.mark.slow
def test_the_marks_lie_on_the_zeros_and_spikes_of_a_motion():
    case = make_case("gravel.png", side=256, length=12, angle=30)
    spectrum = improc.spectrum(case.blurred, tile=128)
    curve, zeros = spectrum.figure.panels[1].series
    assert spectrum.first_zero == pytest.approx(1 / 12, rel=0.03)
    assert zeros.y[0] < np.interp(1.5 / 12, curve.x, curve.y) - 3
    lines = spectrum.figure.panels[0].marks[0]
    waves = 12 * (lines.x * np.cos(np.radians(30)) - lines.y * np.sin(np.radians(30)))  # along the motion
    assert waves[np.isfinite(waves)] == pytest.approx(np.repeat([1, -1, 2, -2, 3, -3], 2), abs=0.15)

    plane = improc.cepstrum(case.blurred).figure.panels[0]
    row, column = np.unravel_index(plane.pixels[:61].argmin(), (61, 128))
    assert (column - 64, row - 64) == (10, -6)
    assert (np.mean(plane.marks[0].x[:90]), np.mean(plane.marks[0].y[:90])) == pytest.approx((10.4, -6), abs=0.3)


def test_the_marks_lie_on_the_rings_of_a_defocus():
    blurred = make_case("gravel.png", side=100, radius=4).blurred
    zeros = improc.spectrum(blurred).figure.panels[1].series[1]
    assert zeros.x == pytest.approx(np.array([1.220, 2.233, 3.238]) / 8, rel=0.03)  # Airy's, over the diameter
    plane = improc.cepstrum(blurred, tile=48).figure.panels[0]
    assert plane.pixels.shape == (48, 48)
    assert np.nanmean(np.hypot(plane.marks[0].x, plane.marks[0].y)) == pytest.approx(8, rel=0.03)


def test_a_motion_is_measured_in_the_pitch_along_it():
    found = improc.estimate(Picture(make_case("gravel.png", side=100, length=9, angle=60).blurred, pitch=(2, 6)))
    assert found.length_um == pytest.approx(9 * np.hypot(2 * np.cos(np.pi / 3), 6 * np.sin(np.pi / 3)), rel=0.04)


@pytest.mark.parametrize("method", ["zeros", "segments"])
def test_the_thesis_own_drawing_is_moved_and_not_defocused(method):
    found = ESTIMATORS[method](line_drawing(spacing=17, width=2).astype(np.float32))
    assert (found.kind, found.length, found.angle) == ("motion", pytest.approx(5.4, abs=0.4), pytest.approx(90, abs=3))


def test_none_is_confident_only_for_a_sharp_picture():
    assert improc.estimate(photograph("camera.png", 128)).confidence > 0.9
    small = photograph("camera.png", 90)  # too small to look for a shake in
    soft = improc.estimate(improc.blur(small, "gaussian", sigma=3))
    assert soft.kind == "none"
    assert soft.confidence <= 0.5


@pytest.mark.slow
def test_a_blur_that_differs_is_said_to_and_a_region_picks_one_part():
    case = make_case("gravel.png", side=340, length=11, angle=40)
    pixels = case.blurred.copy()
    pixels[:130, 190:] = case.sharp[:130, 190:]
    assert any("differs over the frame" in warning for warning in improc.estimate(pixels).warnings)
    part = 0, 140, 180, 180
    found, warnings = heard(improc.estimate, pixels, region=part)
    assert case.is_matched_by(found)
    assert found.noise == pytest.approx(case.noise, rel=0.15)
    assert warnings == []
    assert improc.estimate(pixels, region=(195, 0, 125, 125)).kind == "none"
    assert case.is_matched_by(improc.cepstrum(pixels, region=part))


def test_a_large_blank_region_still_gives_only_the_noise():
    scene = np.pad(photograph("gravel.png", 180).astype(float), [(0, 0), (90, 0)], constant_values=120)
    pixels = ndimage.convolve(scene, disc(4)) + np.random.default_rng(0).normal(0, 2, scene.shape)
    found = improc.estimate(pixels, region=(0, 0, 70, 150))
    assert (found.kind, found.radius) == ("defocus", pytest.approx(4, abs=0.2))
    assert found.noise == pytest.approx(2, rel=0.03)


@pytest.mark.slow
def test_masked_pixels_mislead_nothing():
    case = make_case("gravel.png", side=200, radius=4)
    masked = np.random.default_rng(0).random(case.blurred.shape) < 0.003
    masked[40:100, 60:120] = True
    wild = np.where(masked, np.random.default_rng(1).normal(0, 1e6, masked.shape), case.blurred)
    picture = Picture(wild).with_facts(masked=masked)
    found, warnings = heard(improc.estimate, picture)
    assert case.is_matched_by(found)
    assert found.noise == pytest.approx(case.noise, rel=0.15)
    assert warnings == ["masked"]
    restored = improc.restore(picture, radius=4).pixels
    np.testing.assert_array_equal(restored[masked], wild[masked])
    assert np.std((restored - case.sharp)[~masked]) < 0.7 * np.std(case.blurred - case.sharp)
    with pytest.raises(ImprocError, match=r"every pixel .* is masked"):
        improc.spectrum(picture, region=(60, 40, 60, 60))
