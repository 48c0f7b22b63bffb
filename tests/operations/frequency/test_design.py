import numpy as np
import pytest
from scipy import ndimage, signal

import improc
from improc import ImprocError, Picture
from tests.support import DEPTHS, SCIPY_EDGES, fields, heard, noise_picture, run

F = np.linspace(0, 0.5, 2001)
LOW = {"band": (0.15, 0.25), "power": 3}


def gains(found, frequencies=F):
    places = np.arange(found["length"]) - found["centre"]
    return np.exp(-2j * np.pi * np.outer(frequencies, places)) @ found["weights"]


def falling(start, stop, power, frequencies=F):
    return np.clip((stop - frequencies) / (stop - start), 0, 1) ** power


@pytest.mark.parametrize(
    ("words", "errors"),
    [
        ("lowpass band=0.15,0.25 power=3", [0.3265, 0.1633, 0.0728, 0.0285]),
        ("highpass band=0.15,0.25 power=3", [0.3265, 0.1633, 0.0728, 0.0285]),
        ("bandpass band=0.05,0.10,0.25,0.30 power=2,3", [0.3766, 0.3000, 0.1820, 0.0895, 0.0371]),
    ],
)
def test_the_published_tables(words, errors):
    for index, error in enumerate(errors):
        found = fields(f"design {words} length={8 << index}")
        assert found["error"] == pytest.approx(error, rel=0.02)
        assert found["length"] == len(found["weights"]) == 8 << index


@pytest.mark.parametrize("method", ["helms", "sampling"])
def test_no_shorter_filter_meets_the_bound(method):
    found = improc.design("lowpass", **LOW, error=0.05, method=method)
    shorter = [improc.design("lowpass", **LOW, length=each, method=method).error for each in range(1, found.length)]
    assert found.error <= 0.05 < min(shorter)


def test_the_error_between_the_samples_is_reported_and_warned_of():
    found, warnings = heard(improc.design, "lowpass", **LOW, error=0.05)
    assert found.dense_error == pytest.approx(np.abs(gains(found) - falling(0.15, 0.25, 3)).max(), rel=0.01)
    assert warnings == ["between-samples"]
    found, warnings = heard(improc.design, "lowpass", **LOW, error=0.05, samples=8192)
    assert found.dense_error < 0.051 and not warnings


def test_a_band_narrower_than_256_samples_can_see():
    found = improc.design("lowpass", band=(0.002, 0.006), shape="smooth")
    assert found.dense_error < 0.06 and abs(gains(found, [0.01])[0]) < 0.06


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({"kind": "highpass", **LOW, "floor": 0.2}, 1 - 0.8 * falling(0.15, 0.25, 3)),
        (
            {"kind": "lowpass", "band": (0.1, 0.3), "shape": "smooth"},
            np.where(F < 0.2, 1 - 2 * ((F - 0.1).clip(0) / 0.2) ** 2, 2 * falling(0.1, 0.3, 2)),
        ),
        (
            {"kind": "lowpass", "band": 0.2, "power": 4, "shape": "butterworth"},
            abs(signal.freqs(*signal.butter(4, 0.2, analog=True), F)[1]),
        ),
        ({"aperture": 1.9}, np.minimum(1 / np.sinc(1.9 * F), 5)),
        ({"shape": "aperture"}, 1 / np.sinc(F)),
        ({"table": "gains.csv"}, np.interp(F, [0, 0.2, 0.5], [1, 0.5, 0.1])),
        ({"table": "gains.csv", "shape": "aperture"}, np.minimum(1 / np.interp(F, [0, 0.2, 0.5], [1, 0.5, 0.1]), 5)),
    ],
)
def test_shapes(options, wanted, folder):
    (folder / "gains.csv").write_text("frequency,gain\n0,1\n0.2,0.5\n0.5,0.1\n")
    assert np.abs(gains(improc.design(**options, error=0.02, samples=8192)) - wanted).max() < 0.021


def test_frequency_sampling_finds_the_deepest_stop_band():
    def stop_gain(weights, stop):
        return np.abs(signal.freqz(weights, worN=F[stop <= F], fs=1)[1]).max()

    one, two = (improc.design("lowpass", band=(7 / 33, stop / 33), length=33, method="sampling") for stop in (9, 10))
    tried = [np.fft.fftshift(np.fft.irfft([1] * 8 + [free] + [0] * 8, 33)) for free in np.linspace(0.3, 0.5, 201)]
    assert stop_gain(one.weights, 9 / 33) < 1.01 * min(stop_gain(weights, 9 / 33) for weights in tried)
    assert stop_gain(two.weights, 10 / 33) < 0.001
    assert np.abs(gains(two, np.arange(8) / 33)) == pytest.approx(1)


def test_gain_cannot_soar_between_the_bands_unreported():
    found = improc.design("bandpass", band=(0.01, 0.02, 0.1, 0.45), length=61, method="sampling")
    achieved = gains(found).real
    inside = np.abs(achieved - ((F >= 0.02) & (F <= 0.1)))[(F <= 0.01) | ((F >= 0.02) & (F <= 0.1)) | (F >= 0.45)]
    assert max(achieved.max() - 1, -achieved.min(), inside.max()) == pytest.approx(found.error, rel=0.01)


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("lowpass band=0.15,0.151 error=0.001", "cannot be met"),
        ("lowpass band=0.15,0.151 error=0.001 method=sampling", "cannot be met"),
        ("lowpass band=0.15,0.25 error=0.01 length=8", "cannot be met"),
        ("lowpass band=0.25,0.15", "rising"),
        ("bandpass band=0.1,0.2", "0.05,0.1,0.25,0.3"),
        ("lowpass", "band is missing"),
        ("shape=table", "table is missing"),
    ],
)
def test_refusals(words, reason):
    done = run("-c", f"design {words}")
    assert done.status == 1 and reason in done.err


@pytest.mark.parametrize("length", [8, 9, 10, 64, 150])
@pytest.mark.parametrize("axis", ["h", "v", "product", "sum", "radial"])
def test_an_impulse_stays_where_it_is(length, axis):
    impulse = np.zeros((181, 181))
    impulse[90, 90] = 1
    spread = improc.filter(impulse, "lowpass", **LOW, length=length, axis=axis, edge="zero").pixels
    assert ndimage.center_of_mass(spread) == pytest.approx((90, 90))
    np.testing.assert_allclose(spread, spread[::-1, ::-1], atol=1e-12)


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("edge", SCIPY_EDGES)
@pytest.mark.parametrize(("size", "count"), [((1, 1), 5), ((30, 1), 9), ((40, 25), 9), ((40, 25), 121)])
def test_saved_weights_against_scipy(depth, edge, size, count):
    picture, taps = noise_picture(*size, depth), np.hanning(count + 2)[1:-1] - 0.3

    def along(values, axis):
        return ndimage.correlate1d(values.astype(float), taps, axis, mode=SCIPY_EDGES[edge])

    h, v = along(picture.pixels, 1), along(picture.pixels, 0)
    for axis, exact in {"h": h, "v": v, "sum": h + v, "product": along(h, 0)}.items():
        found = improc.filter(picture, weights=taps, axis=axis, edge=edge, output="float")
        np.testing.assert_allclose(found.pixels, exact, atol=1e-6 * np.abs(exact).max())


@pytest.mark.parametrize("kind", ["lowpass", "highpass"])
def test_a_radial_filter_has_one_gain_in_every_direction(kind):
    impulse = np.zeros((128, 128))
    impulse[0, 0] = 1
    found = improc.filter(impulse, kind, **LOW, edge="wrap")
    low = falling(0.15, 0.25, 3, np.hypot(*np.meshgrid(*[np.fft.fftfreq(128)] * 2)))
    error = np.abs(np.fft.fft2(found.pixels) - (low if kind == "lowpass" else 1 - low)).max()
    assert error < 1.1 * found.result.dense_error


def test_weights_from_a_file_or_a_result_filter_as_the_design_does(folder):
    picture = noise_picture(50, 40, "float")
    for length in (8, 32, 33):
        found = improc.design("highpass", **LOW, length=length, weights="saved.csv")
        direct = improc.filter(picture, "highpass", **LOW, length=length)
        for weights in ("saved.csv", found.weights):
            np.testing.assert_allclose(improc.filter(picture, weights=weights), direct, atol=1e-4)


@pytest.mark.parametrize("text", ["(0.25)\n0.5\n0.25\n", "n/a\n0.5\n0.25\n", "1,2\n3,4\n", "0.5\nnan\n0.5\n", ""])
def test_damaged_weights_are_refused(text, folder):
    (folder / "saved.csv").write_text(text)
    with pytest.raises(ImprocError, match=r"saved\.csv"):
        improc.filter(noise_picture(9, 9), weights="saved.csv", axis="h")


def test_a_tables_columns_are_found_by_name(folder):
    (folder / "plain.csv").write_text("0,1\n0.5,0.2\n")
    (folder / "named.csv").write_text("Note;Gain;Frequency\nlow;1;0\nhigh;0,2;0,5\n")
    assert improc.design(table="named.csv").weights == improc.design(table="plain.csv").weights


def test_lopsided_weights_are_warned_of():
    found, warnings = heard(improc.filter, Picture([[0.0, 0, 1, 0, 0]]), weights="-1,1", axis="h")
    assert (found.pixels.tolist(), warnings) == ([[0, 0, 1, -1, 0]], ["lopsided"])
    with pytest.raises(ImprocError, match="symmetric"):
        improc.filter(Picture([[0.0]]), weights="-1,1")


def test_only_signed_results_are_stretched(samples):
    scene = improc.read("scene.pgm")
    assert improc.filter(scene, "lowpass", **LOW).pixels.mean() == pytest.approx(scene.pixels.mean(), rel=0.05)
    assert np.ptp(improc.filter(scene, "highpass", **LOW).pixels) == 255
    done = run("-c", "read scene.pgm; filter highpass band=0.1,0.2")
    assert "level = " in done.out + done.err
