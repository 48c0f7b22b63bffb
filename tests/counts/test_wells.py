import numpy as np
import pytest
from scipy import ndimage

import improc
from tests.support import heard

Y, X = np.indices((150, 180))
R = np.hypot(X - 88.4, Y - 76.2)


def is_saturated(light, gain, wells=np.inf, scatter=0.0):
    random = np.random.default_rng(2)
    charge = random.poisson(light / gain) * gain * random.normal(1, 0.003, R.shape)
    counts = 100 + np.minimum(charge, wells * random.normal(1, scatter, R.shape)) + random.normal(0, 4, R.shape)
    return "saturated" in heard(improc.beam, counts.round().astype(np.uint16))[1]


@pytest.mark.parametrize("radius", [14, 25])
@pytest.mark.parametrize("excess", [1.5, 3, 10])
@pytest.mark.parametrize(("gain", "scatter"), [(0.4, 0.005), (0.1, 0.015)])
def test_wells_that_fill_each_at_its_own_level_are_saturated(radius, excess, gain, scatter):
    assert is_saturated(3500 * excess * np.exp(-2 * (R / radius) ** 2), gain, 3500, scatter)


@pytest.mark.parametrize(("order", "excess"), [(2, 1.25), (4, 1.1), (4, 1.2)])
def test_a_top_that_is_only_just_clipped_is_known_by_its_lack_of_shot_noise(order, excess):
    assert is_saturated(3500 * excess * np.exp(-2 * (R / 35) ** order), 1, 3500, 0.003)


TOPS = {
    "an unblurred disc": (30.5 - R).clip(0, 1),
    "a sharp disc": ndimage.gaussian_filter(1.0 * (R < 30), 0.6),
    "a blurred disc": ndimage.gaussian_filter(1.0 * (R < 30), 4),
    "a trapezoid": np.interp(R, (20, 35), (1, 0)),
    "a long skirt": 1 / (1 + (R / 25) ** 5),
    "a disc on a halo": 0.7 * np.exp(-2 * (R / 25) ** 10) + 0.3 * np.exp(-2 * (R / 50) ** 2),
    "a graded core": (1 - (R / 45) ** 2).clip(0),
    "a wide Gaussian": np.exp(-2 * (R / 40) ** 2),
    **{f"order {order}": np.exp(-2 * (R / 35) ** order) for order in (4, 10)},
}


@pytest.mark.parametrize("top", TOPS)
@pytest.mark.parametrize("gain", [0.02, 1])
def test_a_true_flat_top_is_not(top, gain):
    assert not is_saturated(3500 * TOPS[top], gain)


PEAKS = {
    "long wings": lambda reach: 1 / np.cosh(3.7 * R / reach),
    "fringes": lambda reach: np.exp(-2 * (R / reach) ** 2) * (1 + 0.2 * np.cos((X - 88.4) * 9 / reach)) / 1.2,
    "a pedestal": lambda reach: 0.8 * np.exp(-8 * (R / reach) ** 2) + 0.2 * np.exp(-((R / reach) ** 4)),
}


@pytest.mark.parametrize("peak", PEAKS)
@pytest.mark.parametrize("gain", [1, 2])
def test_nor_is_a_noisy_peak_that_is_steeper_near_its_top_than_at_its_foot(peak, gain):
    assert not is_saturated(3500 * PEAKS[peak](64), gain)
