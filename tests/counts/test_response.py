import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

import improc
from improc import ImprocError
from improc.notices import listening
from improc.values.curves import SRGB, VIDEO
from tests.support import heard

pytestmark = pytest.mark.usefixtures("folder")

Y, X = np.indices((240, 320))
SPOT = np.exp(-2 * ((X - 150.3) ** 2 + (Y - 125) ** 2) / 25**2)


def counts(white=255, black=2, noise=0.7):
    return (black + 0.8 * white * SPOT + np.random.default_rng(0).normal(0, noise, SPOT.shape)).round().clip(0, white)


def srgb(light):
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def stored(pixels, **options):
    Image.fromarray(pixels).save("frame.png", **options)
    return improc.read("frame.png")


@pytest.mark.parametrize("gamma", [1.25, 1.65, 2.2])
@pytest.mark.parametrize("rounding", [np.floor, np.round])
@pytest.mark.parametrize("form", ["grey", "colour", "in 16 bits"])
def test_a_cameras_gamma_is_found_and_undone(gamma, rounding, form):
    pixels = rounding(255 * (counts() / 255) ** (1 / gamma)).astype(np.uint8)
    picture = stored({"grey": pixels, "colour": np.dstack([pixels] * 3), "in 16 bits": pixels * np.uint16(257)}[form])
    assert picture.facts.curve.gamma == pytest.approx(gamma, abs=0.03)
    assert "nonlinear" in heard(improc.beam, picture)[1]
    result, warnings = heard(improc.beam, improc.linearize(picture, gamma="auto"))
    assert (result.d_x, warnings) == (pytest.approx(50, rel=0.015), [])


def test_a_curve_from_more_bits_and_the_srgb_curve_are_found():
    assert stored((255 * (counts(1023, 4) / 1023) ** (1 / 2.2)).round().astype(np.uint8)).facts.bent_by
    assert stored((255 * srgb(counts() / 255)).round().astype(np.uint8)).facts.curve == SRGB


@pytest.mark.parametrize("gain", [1, 1.1, 1.37, 2, 2.3, 4.1, 64.06])
def test_a_gain_is_linear(gain):
    pixels = (counts(255 if gain > 5 else int(255 / gain)) * gain).astype(np.uint16 if gain > 5 else np.uint8)
    assert not stored(pixels).facts.bent_by


def test_drawings_are_linear():
    wedge = np.repeat([[5, 40, 70, 96, 118, 136, 150, 161]], 40, 1).repeat(50, 0)
    for pixels in (wedge, (250 * SPOT).round(), 250 * np.exp(-((X - 150) ** 2 + (Y - 120) ** 2) / 50), SPOT > 0.5):
        assert not stored(pixels.astype(np.uint8)).facts.curve


def test_the_flicker_of_spread_levels_is_no_hot_pixel():
    picture = stored(np.floor(255 * (counts(black=0, noise=0.3) / 255) ** (1 / 1.65)).astype(np.uint8))
    with listening() as said:
        improc.beam(picture)
    assert not [text for text in said.notes if "hot" in text]


def test_the_curve_outlives_a_crop_and_a_file_but_no_other_curve():
    picture = stored(np.floor(255 * (counts() / 255) ** (1 / 1.65)).astype(np.uint8))
    improc.write(improc.flip(picture[10:, 10:], "h"), "copy.tif")
    assert improc.read("copy.tif").facts.curve == picture.facts.curve
    with pytest.raises(ImprocError, match="knows no curve"):
        improc.linearize(improc.gamma(picture, 2), gamma="auto")


def test_the_standards_curves_are_undone():
    light = np.linspace(0, 1, 500)
    video = np.where(light < 0.018, 4.5 * light, 1.099 * light**0.45 - 0.099)
    np.testing.assert_allclose(SRGB.undone(srgb(light), 1), light, atol=1e-5)
    np.testing.assert_allclose(VIDEO.undone(video, 1), light, atol=1e-4)
    np.testing.assert_allclose(improc.linearize(light[None], gamma=2.2).pixels[0], light**2.2)


def profile(curve):
    return bytes(128) + struct.pack(">I4sII", 1, b"kTRC", 144, len(curve)) + curve


def table(light):
    return b"curv" + struct.pack(">4xI", light.size) + (65535 * light).round().astype(">u2").tobytes()


@pytest.mark.parametrize(
    ("icc", "gamma"),
    [
        (ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes(), 2.4),
        (profile(b"curv" + struct.pack(">4xIH", 1, 461)), 1.8),
        (profile(table(np.linspace(0, 1, 64) ** 2.2)), 2.2),
        (profile(table(np.linspace(0, 1, 64))), None),
        (profile(b"curv" + bytes(8)), None),
        (bytes(12) + b"prtr" + profile(table(np.linspace(0, 1, 64) ** 1.7))[16:], None),
        (b"no profile", None),
    ],
    ids=["srgb", "a power", "a table", "a straight table", "linear", "a printer's", "damaged"],
)
def test_a_curve_in_an_icc_profile(icc, gamma):
    tifffile.imwrite("frame.tif", counts().astype(np.uint8), iccprofile=icc)
    for picture in (improc.read("frame.tif"), stored(counts().astype(np.uint8), icc_profile=icc)):
        assert (picture.facts.curve and picture.facts.curve.gamma) == (gamma and pytest.approx(gamma, abs=0.005))
        assert bool(picture.facts.bent_by) == bool(gamma)


def test_an_image_plate_holds_square_roots():
    tags = [(33445, "I", 1, 2, True), (33446, "2I", 1, (1, 42948), True)]
    tifffile.imwrite("plate.gel", (250 * np.sqrt(counts(60000, 50, 5))).astype(np.uint16), extratags=tags)
    assert "nonlinear" in heard(improc.beam, improc.read("plate.gel"))[1]
    assert improc.beam(improc.linearize(improc.read("plate.gel"), gamma="auto")).d_x == pytest.approx(50, rel=0.005)


def test_gamma_1_overrules_a_stray_tag():
    stored(counts().astype(np.uint8))
    data, chunk = Path("frame.png").read_bytes(), b"sRGB\0"
    Path("frame.png").write_bytes(data[:33] + struct.pack(">I5sI", 1, chunk, zlib.crc32(chunk)) + data[33:])
    picture = improc.read("frame.png")
    straight = improc.linearize(picture, gamma=1)
    assert (picture.facts.curve, straight.facts.bent_by) == (SRGB, "")
    np.testing.assert_array_equal(straight.pixels, picture.pixels)


@pytest.mark.parametrize("options", [{}, {"table": "wedge.csv", "gamma": 2}, {"gamma": 2, "stretch": True}])
def test_linearize_needs_one_way(options):
    with pytest.raises(ImprocError, match="gamma="):
        improc.linearize(counts(), **options)
