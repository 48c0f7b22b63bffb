import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage import data, filters

import improc
from improc import ImprocError, Picture
from tests.support import DEPTHS, assert_close, assert_holds, heard, noise_picture, pictures

RAMP = Picture(np.arange(256, dtype=np.uint8)[None])


def each_pixel(picture, rule):
    return [[rule(p) for p in row] for row in picture.pixels.tolist()]


def varied(picture):
    return picture.pixels.min() < picture.pixels.max()


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize(("clip", "dark", "bright"), [("1", 10, 10), ("1,2.5", 10, 25), ("0", 0, 0)])
def test_enhance_gives_up_a_share_at_each_end(depth, clip, dark, bright):
    picture = noise_picture(50, 20, depth)
    ordered = sorted(picture.pixels.ravel().tolist())
    low, high = ordered[dark], ordered[-1 - bright]
    exact = each_pixel(picture, lambda p: picture.white * (p - low) / (high - low))
    assert_holds(improc.enhance(picture, clip=clip), exact, picture)


@given(pictures().filter(varied))
def test_equalize(picture):
    values = picture.pixels.ravel().tolist()
    lowest = values.count(min(values))
    exact = each_pixel(
        picture, lambda p: picture.white * (sum(q <= p for q in values) - lowest) / (len(values) - lowest)
    )
    assert_holds(improc.equalize(picture), exact, picture)


@pytest.mark.parametrize("command", ["equalize", "clahe", "binarize", "rescale"])
def test_a_flat_picture_is_warned_of(command):
    assert heard(getattr(improc, command), Picture([[300, 300]]))[1] == ["flat"]


@pytest.mark.slow
def test_clahe_is_near_opencv_and_alike_at_every_depth():
    cv2 = pytest.importorskip("cv2")
    pixels = data.camera()
    ours = improc.clahe(pixels, limit=3).pixels.astype(float)
    assert np.abs(ours - cv2.createCLAHE(3, (8, 8)).apply(pixels)).mean() < 1.5
    fine = improc.clahe(pixels / 255).pixels * 255
    assert np.abs(improc.clahe(pixels.astype(np.uint16) * 257).pixels / 257 - fine).max() < 0.05
    # An 8-bit count stands at the top of its bin, which the limit and the spread excess make at most 4 levels tall.
    assert np.abs(fine - ours).max() <= 4 + 0.5


@given(pictures(depths=("4", "8")))
def test_one_unlimited_tile_gives_each_pixels_rank(picture):
    exact = each_pixel(picture, lambda p: picture.white * (picture.pixels <= p).mean())
    assert_close(improc.clahe(picture, tiles=1, limit=256), exact, picture)


@given(pictures(), st.floats(0.1, 4))
def test_gamma(picture, value):
    exact = each_pixel(picture, lambda p: math.copysign(picture.white * (abs(p) / picture.white) ** value, p))
    assert_holds(improc.gamma(picture, value), exact, picture)


@given(pictures())
def test_curve(picture):
    def rule(p):
        p = Fraction(min(max(p, 0), 255))
        return p * 2 / 5 if p < 100 else 40 + 3 * (p - 100) if p < 160 else 220 + (p - 160) * 35 / 95

    assert_holds(improc.curve(picture, "0:0,100:40,160:220,255:255"), each_pixel(picture, rule), picture)


def test_an_8_bit_curve_on_a_deeper_picture_is_warned_of():
    assert heard(improc.curve, noise_picture(4, 4, "16"), [(0, 0), (255, 255)])[1] == ["range"]


@pytest.mark.parametrize("points", ["0:0", "0:0,0:9", "9:0,3:1", "1,2", "0:0,5:x"])
def test_a_bad_curve_is_refused(points):
    with pytest.raises(ImprocError, match="will not do"):
        improc.curve(RAMP, points)


SHAPES = {
    "linear": lambda t: t,
    "sqrt": math.sqrt,
    "square": lambda t: t * t,
    "log": lambda t: math.log(1 + 255 * t) / math.log(256),
    "exp": lambda t: (256**t - 1) / 255,
}


@given(pictures(), st.sampled_from(list(SHAPES)))
def test_rescale(picture, function):
    low, high = 3, picture.white - 2
    exact = each_pixel(picture, lambda p: picture.white * SHAPES[function](min(max((p - low) / (high - low), 0), 1)))
    assert_close(improc.rescale(picture, function, low, high), exact, picture)


@pytest.mark.parametrize("white", [255, 65535, 1.0])
def test_density(white):
    levels = [white, white / 5, white / 51] if white == 1 else [white, white // 5, white // 51]
    found, warnings = heard(improc.density, Picture([levels], white))
    assert found.pixels[0] == pytest.approx(np.log10([1, 5, 51]), abs=1e-6)
    assert found.is_float and not warnings


def test_black_has_no_density():
    found, warnings = heard(improc.density, Picture([[0, 1]]))
    assert found.pixels[0] == pytest.approx(np.log10([510, 255])) and warnings == ["dark"]


@pytest.mark.parametrize("levels", [1, 2, 8, 64, 256])
def test_quantize_as_dimprp_did(levels):
    factor = 256 // levels
    assert_holds(improc.quantize(RAMP, levels), each_pixel(RAMP, lambda p: factor * (p // factor) + factor // 2), RAMP)


@given(pictures(), st.integers(1, 300))
def test_quantize_stays_in_each_band(picture, levels):
    once = improc.quantize(picture, levels)
    assert np.unique(once.pixels).size <= levels
    assert (
        np.abs(once.pixels - picture.pixels.astype(float).clip(0, picture.white)).max()
        <= picture.white / levels / 2 + 1
    )
    assert_holds(improc.quantize(once, levels), once.pixels, picture)


@given(pictures())
def test_slice_and_binarize(picture):
    black, low, high = (picture.white * fifths // 5 for fifths in (1, 2, 4))
    exact = each_pixel(picture, lambda p: 0 if p <= black or p > high else picture.white if p >= low else p)
    assert_holds(improc.slice(picture, black, low, high), exact, picture)
    assert_holds(improc.binarize(picture, low), each_pixel(picture, lambda p: picture.white * (p > low)), picture)


@pytest.mark.parametrize(("dtype", "gain"), [(np.uint8, 1), (np.uint16, 100), (np.float32, 0.01)])
def test_otsu_agrees_with_scikit_image(dtype, gain):
    pixels = data.coins()
    found = improc.binarize(pixels.astype(dtype) * dtype(gain))
    assert found.result.level == pytest.approx(filters.threshold_otsu(pixels) * gain)
    assert np.array_equal(found.pixels > 0, pixels > filters.threshold_otsu(pixels))


@given(pictures(), st.integers(2, 6))
def test_each_halftone_cell_keeps_its_level(picture, size):
    dots = improc.halftone(picture, size, enlarge=True).pixels
    assert set(dots.ravel().tolist()) <= {0, picture.white}
    means = dots.reshape(picture.height, size, picture.width, size).mean(axis=(1, 3))
    assert np.abs(means - picture.pixels.clip(0, picture.white)).max() <= picture.white / size**2 / 2 + 1e-4


def test_halftone_keeps_the_size_unless_asked():
    assert improc.halftone(Picture(np.full((8, 12), 64))).pixels.mean(axis=0).shape == (12,)
    assert improc.halftone(Picture(np.full((8, 12), 64))).pixels.mean() == 255 / 4


@pytest.mark.parametrize("between", ["\n", ",", " "])
def test_lut_of_every_level(folder, between):
    Path("t.txt").write_text(between.join(str(p * 7 % 256) for p in range(256)))
    assert_holds(improc.lut(RAMP, "t.txt"), each_pixel(RAMP, lambda p: p * 7 % 256), RAMP)
    with pytest.raises(ImprocError, match="256 levels; give one for each level from 0 to 65535"):
        improc.lut(noise_picture(2, 2, "16"), "t.txt")


@pytest.mark.parametrize("depth", DEPTHS)
def test_lut_of_points(folder, depth):
    Path("t.csv").write_text("old,new\n65535,0\n-100,131.27\n")
    picture = noise_picture(9, 9, depth)
    assert_close(improc.lut(picture, "t.csv"), each_pixel(picture, lambda p: (65535 - p) / 500), picture)


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("layout", ["{t},{m}", "{m}", "swapped"])
def test_linearize_undoes_a_response(folder, depth, layout):
    like = noise_picture(1, 1, depth)
    true = np.linspace(0, like.white, 33)

    def response(t):
        return like.white * (0.05 + 0.9 * np.sin(1.1 * t / like.white))

    rows = [layout.replace("swapped", "{m},{t}").format(t=t, m=response(t)) for t in true]
    Path("t.csv").write_text("measured,exposure\n" * (layout == "swapped") + "\n".join(rows))
    scene = np.linspace(0.02, 0.98, 50)[None] * like.white
    found, warnings = heard(improc.linearize, like.with_values(response(scene)), "t.csv")
    assert np.abs(found.pixels - scene).max() < (1.6 if depth == "8" else 3e-4 * like.white) and not warnings


def test_linearize_doubts_and_refusals(folder):
    Path("density.csv").write_text("0,250\n1,120\n2,20\n3,20\n")
    assert heard(improc.linearize, RAMP, "density.csv")[1] == ["coarse", "range"]
    assert improc.linearize(RAMP, "density.csv", stretch=True).pixels[0, [20, 120, 250]].tolist() == [170, 85, 0]
    Path("bent.csv").write_text("0,10\n100,200\n200,150\n")
    with pytest.raises(ImprocError, match="no inverse"):
        improc.linearize(RAMP, "bent.csv")


@pytest.mark.parametrize(
    ("text", "reason"),
    [("true\n0\n100\n255\n", "only a column headed true"), ("0,5\n99,n/a\n255,250\n", "row 2 of t.csv holds 'n/a'")],
)
def test_a_broken_table_is_refused_with_its_fault(folder, text, reason):
    Path("t.csv").write_text(text)
    with pytest.raises(ImprocError, match=reason):
        improc.linearize(RAMP, "t.csv")
