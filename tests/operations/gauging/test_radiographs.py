import numpy as np
import pytest
from pytest import approx
from scipy import ndimage

import improc
from improc import ImprocError, Picture
from tests.operations.gauging.instruments import WIRES, gauge
from tests.support import fields, heard, noise_picture, run


def along(picture, start=0.0, end=1.0):
    return 2 + start * (picture.width - 4), 30, 2 + end * (picture.width - 4), 30


@pytest.mark.parametrize(
    "options",
    [{}, {"tilt": 0}, {"tilt": -12}, {"blur": 100, "pitch": 200}, {"blur": 200}, {"noise": 0.015}, {"shading": 1}],
)
def test_finds_the_resolution_either_way_and_in_either_polarity(options):
    picture, truth = gauge(**options)
    negative = Picture(40000 - picture.pixels, pitch=picture.pitch)
    for each, line in (picture, along(picture)), (negative, along(picture, 1, 0)):
        result, codes = heard(improc.duplex, each, line, width=41)
        assert (codes, result.pair) == ([], 1 + np.argmax(truth > WIRES))
        assert result.resolution_um == approx(truth, abs=2 * result.resolution_um_err)
        assert result.resolution_um_err < 0.06 * truth
        assert result.tilt == approx(options.get("tilt", 3), abs=0.3)


def test_noisy_dips_are_warned_of():
    picture, _ = gauge(noise=0.05)
    assert heard(improc.duplex, picture, along(picture))[1] == ["low-signal"]


def test_pairs_are_numbered_by_their_size_or_else_with_a_warning():
    picture, _ = gauge()
    whole, short = improc.duplex(picture, along(picture)), along(picture, 0.16)
    assert improc.duplex(picture, short).pair == whole.pair
    assert heard(improc.duplex, picture.with_pitch(None), short)[1] == ["ambiguous"]
    magnified, codes = heard(improc.duplex, picture.with_pitch((40, 40)), along(picture))
    assert (codes, magnified.pair) == (["ambiguous"], whole.pair)
    result, codes = heard(improc.duplex, picture, along(picture, 0, 0.5))
    assert (codes, result.pair, result.resolution_um) == (["truncated"], None, None)


@pytest.mark.parametrize("picture", [noise_picture(400, 60), Picture(np.tile(np.sin(np.arange(400) / 3), (60, 1)))])
def test_no_gauge_is_refused(picture):
    with pytest.raises(ImprocError, match="no duplex gauge"):
        improc.duplex(picture, along(picture))


def plate(seed=0, blur=0.0, slope=20):
    """A mean of 20000 and a noise of 100 in the region 0,0,20,55."""
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(200, 200)), blur)
    return Picture(20000 + slope * (np.arange(55)[:, None] - 27) + 100 * noise[:55, :60] / noise.std())


@pytest.mark.parametrize("blur", [0, 0.8])
def test_snr_takes_the_slope_off_and_its_uncertainty_covers_the_truth(blur):
    answers = [heard(improc.snr, plate(seed, blur), (0, 0, 20, 55)) for seed in range(40)]
    misses = np.array([(result.snr - 200) / result.snr_err for result, _ in answers])
    assert abs(misses.mean()) < 0.5 and 0.7 < misses.std() < 1.3
    assert not any(codes for _, codes in answers)


def test_normalised_and_contrast_ratios():
    picture = Picture(plate().pixels - 500 * (np.arange(60) >= 30))
    result = improc.snr(picture, (0, 0, 20, 55), resolution="177.2um", against=(35, 0, 20, 55))
    assert result.snr_n == approx(result.snr / 2)
    assert result.cnr == approx(5, abs=3 * result.cnr_err)
    assert heard(improc.snr, Picture(plate().pixels - 2000 * (np.arange(60) >= 30)), (20, 0, 20, 55))[1] == ["uneven"]


def test_snr_recalls_the_last_resolution(samples):
    line = "read duplex.png; calibrate 100um; duplex line=4,24,{},24; snr 450,0,20,48"
    found, ratios = run("--json", "-c", line.format(475)).records[-2:]
    assert ratios["snr_n"] == approx(ratios["snr"] * 88.6 / found["resolution_um"])
    assert "found no resolution" in run("-c", line.format(185)).err
    assert "snr_n" not in fields("read duplex.png; snr 450,0,20,48")


def test_stats_warns_when_a_slope_swells_its_noise(folder):
    assert "`snr`" in improc.stats(plate(), (0, 0, 20, 55)).warnings[0]
    assert not any(heard(improc.stats, plate(seed, slope=0), (9, 9, 5 + seed, 6))[1] for seed in range(30))
    improc.write(plate(), "plate.tif")
    assert run("-c", "read plate.tif; stats; expect stats.mean 19000 21000").status == 0
    assert run("-c", "read plate.tif; stats; expect stats.noise 0 1000").status == 3
