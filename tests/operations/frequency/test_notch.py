import numpy as np
import pytest
from skimage import data

import improc
from improc import ImprocError, Picture
from tests.support import heard

SCENE = 40 + 0.7 * data.camera()[60:300, 100:420]
Y, X = np.mgrid[:240, :320]


def wave(fx, fy, amplitude=12):
    return amplitude * np.cos(2 * np.pi * (fx * X + fy * Y) + 0.4)


def left_over(cleaned):
    return float(np.std(cleaned.pixels - SCENE))


@pytest.mark.parametrize("frequency", [(0.125, 0), (0, 0.1713), (0.2137, -0.0871), (0.5, 0), (0.5, 0.5), (0.31, 0.499)])
@pytest.mark.parametrize("told", [True, False])
def test_pick_up_goes_whether_or_not_it_fits_the_frame(frequency, told):
    given = [np.round(frequency, 2)] if told else []
    cleaned, warnings = heard(improc.notch, SCENE + wave(*frequency), *given)
    (found,) = cleaned.result.frequencies
    assert (found["fx"], found["fy"]) == pytest.approx(frequency, abs=3e-4)
    assert found["amplitude"] == pytest.approx(12, rel=0.1)
    assert left_over(cleaned) < 0.1 * wave(*frequency).std() and not warnings


@pytest.mark.parametrize("white", [255, 65535])
def test_several_waves_on_whole_counts(white):
    unit = white // 255
    cleaned = improc.notch(
        Picture(((SCENE + wave(0.11, 0.07) + wave(-0.05, 0.3, 3)) * unit).round().astype(int), white)
    )
    assert [each["amplitude"] / unit for each in cleaned.result.frequencies] == pytest.approx([12, 3], abs=0.3)
    assert np.std(cleaned.pixels / unit - SCENE) < 0.7


def test_a_wider_notch_follows_pick_up_that_wanders():
    wandering = 12 * np.cos(2 * np.pi * 0.3 * X + 2 * np.sin(Y / 12))
    narrow, wide = (left_over(improc.notch(SCENE + wandering, 0.3, width=width)) for width in (None, 0.05))
    assert wide < narrow / 3


def test_shading_does_not_leak_into_the_notch():
    ramp = X * 0.8
    assert np.abs(improc.notch(ramp + wave(0.1037, 0), 0.1037).pixels - ramp).max() < 0.5


@pytest.mark.parametrize("name", ["camera", "coins", "moon", "gravel", "cell"])
def test_a_clean_photograph_is_left_alone(name):
    scene = getattr(data, name)()
    assert np.std(improc.notch(scene).pixels - scene.astype(float)) < 0.5


def test_finding_nothing_is_told():
    noise = np.random.default_rng(0).normal(size=X.shape)
    cleaned, warnings = heard(improc.notch, noise)
    assert np.array_equal(cleaned, noise) and warnings == ["no-peak"]
    assert heard(improc.notch, noise + wave(0.2, 0.1), (0.2, -0.1))[1] == ["no-peak"]
    with pytest.raises(ImprocError, match="two cycles"):
        improc.notch(noise, (0, 0))


def test_one_row():
    assert np.abs(improc.notch(50 + wave(0.2137, 0)[:1]).pixels - 50).max() < 0.05
