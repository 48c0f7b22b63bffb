import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import improc
from improc import ImprocError, Picture
from tests.support import DEPTHS, assert_holds, heard, noise_picture, run

FORMULAS = [
    ("add", {}, lambda p, q: p + q),
    ("add", {"weight": 2}, lambda p, q: p + 2 * q),
    ("add", {"weight": -0.25}, lambda p, q: p - q / 4),
    ("add", {"weight": -16000}, lambda p, q: p - 16000 * q),
    ("subtract", {}, lambda p, q: p - q),
    ("subtract", {"absolute": True}, lambda p, q: abs(p - q)),
    ("subtract", {"offset": 128}, lambda p, q: p - q + 128),
    ("subtract", {"absolute": True, "offset": -2.5}, lambda p, q: abs(p - q) - 2.5),
    ("multiply", {}, lambda p, q: p * q),
    ("multiply", {"scale": 1 / 256}, lambda p, q: p * q / 256),
    ("divide", {"scale": 64}, lambda p, q: np.divide(64 * p, q, out=np.zeros_like(p), where=q != 0)),
    ("minimum", {}, np.minimum),
    ("maximum", {}, np.maximum),
]


def pair(width, height, depth):
    return noise_picture(width, height, depth, 1), noise_picture(width, height, depth, 2)


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("size", [(1, 1), (9, 1), (700, 400)])
def test_against_plain_arithmetic(depth, size):
    first, second = pair(*size, depth)
    for name, options, formula in FORMULAS:
        exact = formula(first.pixels.astype(float), second.pixels.astype(float))
        assert_holds(getattr(improc, name)(first, second, **options), exact, first)


@given(st.sampled_from(["1", "8", "12", "16"]), st.sampled_from(["and", "or", "xor"]))
def test_logic(depth, operation):
    first, second = pair(7, 5, depth)
    exact = getattr(np, f"bitwise_{operation}")(first.pixels, second.pixels)
    assert_holds(improc.logic(first, operation, second), exact, first)
    assert np.array_equal(improc.logic(first.pixels.astype(float), operation, second), exact)


def test_fractions_have_no_bits():
    with pytest.raises(ImprocError, match=r"1\.5 has no bits"):
        improc.logic([[1.5]], "and", [[1.0]])


def test_differences_below_zero_are_counted_or_kept():
    first, second = Picture([[10, 50, 90]]), Picture([[30, 50, 50]])
    assert heard(improc.subtract, first, second)[1] == ["clipped"]
    kept = {
        output: improc.subtract(first, second, output=output).pixels.tolist()[0]
        for output in ("float", "offset", "stretch")
    }
    assert kept == {"float": [-20, 0, 40], "offset": [108, 128, 168], "stretch": [0, 85, 255]}


def test_stretching_gives_the_same_when_it_must_compute_twice(monkeypatch):
    first, second = pair(700, 900, "8")
    monkeypatch.setattr("improc.kernels.signed._KEPT_BYTES", 2**21)
    exact = first.pixels - second.pixels.astype(float)
    assert_holds(improc.subtract(first, second, output="stretch"), (exact - exact.min()) * 255 / np.ptp(exact), first)


def test_densities_show_an_absorber_alike_over_thick_and_thin_parts():
    before, after = Picture([[200, 20, 200, 20]]), Picture([[100, 10, 200, 20]])
    assert improc.subtract(after, before, log=True, output="float").pixels[0] == pytest.approx(np.log10([2, 2, 1, 1]))
    assert improc.subtract(after, before, log=True).pixels.tolist() == [[255, 255, 0, 0]]
    assert heard(improc.subtract, Picture([[0, 9]]), Picture([[9, 9]]), log=True)[1] == ["no-light"]


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_division_by_zero_is_told(dtype):
    quotient, warnings = heard(improc.divide, np.array([[8, 8, 0]], dtype), np.array([[2, 0, 0]], dtype))
    assert (quotient.pixels.tolist(), warnings) == ([[4, 0, 0]], ["zero-divisor"])


@pytest.mark.parametrize("name", ["add", "subtract", "multiply", "divide", "minimum", "maximum", "average"])
def test_nan_is_told_or_refused(name):
    holed = np.array([[1, np.nan]])
    answer, warnings = heard(getattr(improc, name), np.ones((1, 2)), holed)
    assert (np.isnan(answer.pixels).tolist(), warnings) == ([[False, True]], ["non-finite"])
    with pytest.raises(ImprocError, match="NaN"):
        getattr(improc, name)(np.ones((1, 2), np.uint8), holed)


@pytest.mark.parametrize(
    "line", ["add", "subtract", "multiply", "divide", "minimum", "maximum", "logic or", "flatfield", "stack max"]
)
def test_a_mismatch_is_refused_with_both_named(line):
    size = run("-c", f"pattern flat 8x6; keep a; pattern flat 9x6; {line} @a")
    scale = run("-c", f"pattern flat 8x6; keep a; pattern flat 8x6 depth=12; {line} @a")
    assert (size.status, scale.status) == (1, 1)
    assert "8x6" in size.err and "9x6" in size.err and "4095" in scale.err and "255" in scale.err


def test_different_calibrations_are_told():
    first, second = (each.with_pitch(pitch) for each, pitch in zip(pair(3, 3, "8"), [(2, 2), (2, 3)], strict=True))
    answer, warnings = heard(improc.maximum, first, second)
    assert (answer.pitch, warnings) == ((2, 2), ["calibration"])
