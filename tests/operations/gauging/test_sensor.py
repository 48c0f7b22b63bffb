import tracemalloc

import numpy as np
import pytest
from pypdf import PdfReader
from pytest import approx
from scipy import ndimage

import improc
from improc import ImprocError
from tests.operations.gauging.instruments import Camera
from tests.support import fields, heard, run


def errors(result, truth):
    """In the result's own uncertainties."""
    return [(result[name] - value) / result[f"{name}_err"] for name, value in truth.items()]


def test_recovers_a_camera_and_the_uncertainties_cover_the_truth(folder):
    misses = []
    for seed in range(5):
        camera = Camera(seed, gain=0.25 + 0.1 * seed)
        result, codes = heard(improc.sensor, camera.record(folder / str(seed)))
        assert (codes, result.hot, result.dead, result.weak) == ([], 0, 0, 0)
        assert result.gain_err < 0.02 * camera.gain
        misses += errors(result, camera.truth() | {"linearity_min": 0, "linearity_max": 0})
    assert np.abs(misses).max() < 3.5
    assert 0.5 < np.sqrt(np.mean(np.square(misses))) < 1.5


def test_a_bent_response_gives_its_departure_from_a_line(folder):
    camera = Camera()
    camera.change = lambda electrons, _: electrons * (1 - 0.03 * electrons / camera.full)
    result = improc.sensor(camera.record(folder, steps=10, top=1.25))
    light = np.arange(1, 8) / 8  # those under 95 % of the last that is not clipped
    signal = light * (1 - 0.03 * light)
    departures = 100 * (signal / np.polyval(np.polyfit(light, signal, 1, w=1 / signal), light) - 1)
    assert np.abs(errors(result, {"linearity_min": departures.min(), "linearity_max": departures.max()})).max() < 3


@pytest.mark.slow
def test_folders_give_all_but_the_efficiency_and_the_defects_make_a_mask(folder):
    camera = Camera()
    camera.offsets[3, 4] += 100
    camera.response[:, 10], camera.response[20:22, 30:32] = 0, 0.6
    camera.record(folder, stack=0, suffix="tif")
    result = fields("sensor lit dark=dark defects=bad.png save=sheet.pdf")
    assert (result["quantum_efficiency"], result["hot"], result["dead"], result["weak"]) == (None, 1, 48, 4)
    assert np.abs(errors(result, {name: camera.truth()[name] for name in ("gain", "dark_noise_e")})).max() < 3
    bad = (camera.response < 0.7) | (camera.offsets > 100)
    assert np.array_equal(improc.read("bad.png").pixels > 0, bad)
    assert fields("read lit/0-0.tif; mask bad.png; setup camera.setup")["masked"] == bad.sum()
    (page,) = PdfReader("sheet.pdf").pages
    assert all(title in page.extract_text() for title in ("photon transfer", "linearity", "signal-to-noise"))


def test_a_pattern_under_the_noise_is_undetermined(folder):
    result = improc.sensor(Camera(dsnu=0, prnu=0).record(folder))
    assert (result.dsnu_e, result.prnu) == (None, None)


ROWS = np.arange(48)[:, None]


@pytest.mark.parametrize(
    ("code", "stage", "fault"),
    [
        ("flicker", "change", lambda light, random: light * random.normal(1, 0.01)),
        ("flicker", "change", lambda light, random: light * (1 + 0.005 * np.sin(ROWS / 4 + 7 * random.random()))),
        ("uneven", "change", lambda light, _: light * np.linspace(1, 0.85, 64)),
        ("mosaic", "change", lambda light, _: light * np.tile([[1, 0.6], [0.5, 1]], (24, 32))),
        ("nonlinear", "develop", lambda counts: 4095 * (counts / 4095) ** 0.7),
        ("smoothed", "develop", lambda counts: ndimage.gaussian_filter(counts, 0.5)),
        ("clipped", "develop", lambda counts: counts - 59),
    ],
)
def test_names_what_spoils_a_series(folder, code, stage, fault):
    setattr(camera := Camera(), stage, fault)
    assert heard(improc.sensor, camera.record(folder))[1] == [code]


def test_without_saturation_only_what_needs_it_is_undetermined(folder):
    result, codes = heard(improc.sensor, Camera().record(folder, top=0.8))
    assert codes == ["short-series"]
    assert (result.saturation_e, result.dynamic_range_db, result.linearity_max) == (None, None, None)
    assert result.gain == approx(0.25, abs=3 * result.gain_err)


def test_a_missing_frame_is_named_and_the_rest_are_used(folder):
    descriptor = Camera().record(folder)
    (folder / "lit" / "3-1.pgm").unlink()
    result = improc.sensor(descriptor)
    assert result.warnings[0].code == "missing-frame" and "3-1.pgm" in result.warnings[0]
    assert result.gain == approx(0.25, abs=3 * result.gain_err)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_frames(folder):
    peaks = []
    for count in 4, 4, 30:  # the first loads the libraries
        descriptor = Camera(shape=(100, 128)).record(folder / str(len(peaks)), steps=6, stack=count)
        tracemalloc.start()
        improc.sensor(descriptor)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 26 * 100 * 128 * 2  # what the further lit frames hold


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("lit", "dark=FOLDER"),
        ("lit/0-0.pgm", "no line of a descriptor"),
        ("lit dark=dark", "states its exposure"),
        ("series.txt", "pairs to find the gain from"),
    ],
)
def test_refusals(folder, words, reason):
    Camera().record(folder, steps=2, stack=0)
    assert reason in run("-c", f"sensor {words}").err


def test_frames_that_are_copies_are_refused(folder):
    descriptor = Camera().record(folder, stack=0)
    descriptor.write_text(descriptor.read_text().replace("-1.pgm", "-0.pgm"))
    with pytest.raises(ImprocError, match="does not grow"):
        improc.sensor(descriptor)
