import numpy as np
import pytest
from pytest import approx

import improc
from improc import ImprocError, Picture
from tests.benchmarks import beam_trial
from tests.operations.beams.frames import frame, micrometer, spot
from tests.support import fields, heard, run


@pytest.mark.parametrize(
    ("words", "pitch"),
    [
        ("pitch=3.75um", (3.75, 3.75)),
        ("3750nm", (3.75, 3.75)),
        ("pitch=10um,0.02mm", (10, 20)),
        ("pitch=10umx20um", (10, 20)),
        ("pitch=10x20um", (10, 20)),
        ("width=24um", (0.375, 0.375)),
        ("height=30um", (0.5, 0.5)),
        ("width=32um height=60um", (0.5, 1)),
    ],
)
def test_sets_the_pitch(words, pitch):
    for result in run("--json", "-c", f"pattern flat 64x60; calibrate {words}; info").records[1:3]:
        assert (result["pitch_x_um"], result["pitch_y_um"]) == approx(pitch)


@pytest.mark.parametrize("words", ["", "pitch=3", "pitch=1um width=2um", "lines=2um", "reticle=reticle.pgm"])
def test_refuses_too_little_or_too_much(samples, words):
    assert run("-c", f"read scene.pgm; calibrate {words}").status == 1


def test_the_dialogue(samples):
    done = run("--json", typed="read nearfield.pgm\nm\nc\nr\nreticle.pgm\n2um\nm\nc\nw\n48um\n")
    assert [record["pitch_x_um"] for record in done.records[1:]] == approx([24 / 256, 48 / 256], rel=1e-3)


@pytest.mark.parametrize(
    ("period", "options"),
    [
        (21.3, {"unevenness": 3, "tilt": 4}),
        (3.3, {"duty": 0.4}),
        (17, {"tilt": 88}),
        (25, {"duty": 0.5, "tilt": 45}),
        (25, {"noise": 40}),
        (75, {"duty": 0.03}),
        (9.7, {"length": 40, "count": 21, "tilt": -33}),
    ],
)
def test_finds_the_line_spacing(period, options):
    reticle = micrometer(period, **options)
    result = improc.calibrate(reticle, reticle=reticle, lines="10um").result
    assert (result.pitch_x_um, result.pitch_y_um) == approx([10 / period] * 2, rel=0.002)
    assert result.tilt == approx(options.get("tilt", 0), abs=0.5)


@pytest.mark.slow
def test_a_slice_of_the_trial():
    figures = beam_trial.summary(beam_trial.run("reticle", 10, seed=1))
    assert figures["rms"] < 0.005
    assert figures["covered"] >= 0.9


def test_the_same_field_at_another_resolution(samples):
    result = fields("read nearfield.pgm; resolution 64x60; calibrate reticle=reticle.pgm lines=2um")
    assert (result["warnings"], result["pitch_x_um"], result["pitch_y_um"]) == ([], *[approx(0.375, rel=1e-3)] * 2)
    strip = Picture(np.zeros((100, 256)))
    assert heard(improc.calibrate, strip, reticle=improc.read("reticle.pgm"), lines=2)[1] == ["different-field"]


@pytest.mark.slow
@pytest.mark.parametrize("light", [spot() * 0, spot(), spot(120, shape="top-hat"), spot(100, shape="square")])
def test_a_picture_without_lines_is_refused(light):
    with pytest.raises(ImprocError, match="no evenly spaced lines"):
        improc.calibrate(frame(light), reticle=frame(light), lines=2)


def test_a_reticle_on_oblong_pixels_gives_both_sides_with_one_share_of_uncertainty():
    reticle = micrometer(21.3).with_pitch((1.0, 1.5))
    result = improc.calibrate(reticle, reticle=reticle, lines="100um").result
    assert (result.pitch_x_um, result.pitch_y_um) == approx((100 / 21.3, 150 / 21.3), rel=0.002)
    share = result.period_err / result.period
    assert (result.pitch_x_um_err, result.pitch_y_um_err) == approx((share * 100 / 21.3, share * 150 / 21.3), rel=0.01)
