"""What lies under a mask changes no result, and no level that a command chooses for itself."""

import numpy as np
import pytest
from pytest import approx

import improc
from improc import ImprocError, Picture
from improc.catalogue import all_commands
from tests.support import heard

Y, X = np.mgrid[:96, :128]
HIDDEN = (X >= 5) & (X < 9) & (Y > 20)
NOISE = np.random.default_rng(0).normal(0, 8, X.shape)
SPOT = 200 + 2000 * np.exp(-8 * ((X - 70) ** 2 + (Y - 50) ** 2) / 30**2) + NOISE
DISC = 200 + 2000 / (1 + np.exp(np.hypot(X - 70, Y - 50) - 25)) + NOISE
EDGE = 200 + 2000 / (1 + np.exp((50 - X - 0.1 * Y) / 1.2)) + NOISE


def hiding(value, light=SPOT, dtype=np.float32):
    return Picture(np.ma.array(np.where(HIDDEN, value, light).astype(dtype), mask=HIDDEN), 65535)


MEASUREMENTS = {
    **dict.fromkeys(["stats", "histogram", "beam", "gaussian2d", "mfd", "estimate"], (SPOT, {})),
    **dict.fromkeys(["tophat", "circle", "objects"], (DISC, {})),
    "gaussian": (SPOT - 200, {"cutoff": 10}),
    "caliper": (DISC, {"line": "20,50,120,50"}),
    "scan": (DISC, {"axis": "h", "index": 50}),
    "mtf": (EDGE, {}),
}


@pytest.mark.parametrize("name", MEASUREMENTS)
def test_a_measurement_is_blind_to_masked_values_even_if_they_are_no_numbers(name):
    light, options = MEASUREMENTS[name]
    mild, *others = (heard(getattr(improc, name), hiding(value, light), **options)[0] for value in (200, 6e4, np.nan))
    numbers = {field: value for field, value in mild.items() if isinstance(value, float)}
    assert numbers
    for other in others:
        assert {field: other[field] for field in numbers} == approx(numbers, rel=1e-4, abs=1e-4)


CHOOSERS = {
    "bias": lambda p: improc.bias(p, "auto"),
    "enhance": improc.enhance,
    "enhance clip": lambda p: improc.enhance(p, clip=1),
    "rescale": lambda p: improc.rescale(p, "sqrt"),
    "depth": lambda p: improc.depth(p, 8, stretch=True),
    "equalize": improc.equalize,
    "clahe": improc.clahe,
    "binarize": improc.binarize,
    "destripe": lambda p: improc.destripe(p, "v"),
    "notch": lambda p: improc.notch(p, "0.2,0"),
    "match": lambda p: improc.match(p, line=3),
    "background": lambda p: improc.background(p, 41),
    "stretched sum": lambda p: improc.add(p, p, output="stretch"),
    "flat": lambda p: improc.flatfield(SPOT.astype(np.uint16), p),
    "dark": lambda p: improc.flatfield(SPOT + 900, DISC + 3000, dark=p),
}


@pytest.mark.parametrize("name", CHOOSERS)
def test_masked_values_set_no_level(name):
    one, other = (CHOOSERS[name](hiding(value, dtype=np.uint16)) for value in (0, 60000))
    np.testing.assert_array_equal(one.pixels[~HIDDEN], other.pixels[~HIDDEN])
    np.testing.assert_array_equal(one.masked, HIDDEN)


def test_the_flat_s_level_is_the_mean_of_what_is_not_masked():
    corrected, codes = heard(improc.flatfield, SPOT, hiding(65535, DISC, np.uint16))
    assert corrected.result.level == approx(DISC.astype(np.uint16)[~HIDDEN].mean())
    assert (corrected.result.unlit, codes) == (0, [])


COMBINERS = [each.name for each in all_commands() if each.keys[0] == "c" and each.effect] + ["average"]


@pytest.mark.parametrize("name", sorted(set(COMBINERS) - {"register", "undistort"}))
def test_the_masks_of_combined_pictures_join(name):
    first = improc.mask(SPOT.astype(np.uint16), rectangle="100,0,9,9")
    words = {"logic": ["and"], "stack": ["median"]}.get(name, [])
    combined = getattr(improc, name)(first, *words, hiding(100, DISC, np.uint16))
    np.testing.assert_array_equal(combined.masked, first.masked | HIDDEN)


def test_nan_is_refused_unless_it_is_masked():
    holed = np.where(HIDDEN | (X == 100), np.nan, SPOT)
    with pytest.raises(ImprocError, match=r"96 pixels.*`mask`"):
        improc.beam(np.ma.array(holed, mask=HIDDEN))
    smooth = improc.smooth(np.ma.masked_invalid(holed), sigma=1)
    assert smooth.pixels[:, :20] == approx(200, abs=15) and smooth.masked[:, 100].all()


def test_info_says_that_it_takes_in_masked_pixels():
    assert heard(improc.info, hiding(6e4))[1] == ["masked"]
