"""`stability`, against the plain statistics of a known path."""

import numpy as np
import pytest

from improc.runs.pointing.motion import Motion
from tests.runs.series.beams import as_stack, beam_frames
from tests.support import fields, run


def codes(record):
    return [warning.partition(":")[0] for warning in record["warnings"]]


def test_a_slanted_wander_on_oblong_pixels(folder):
    random, turn = np.random.default_rng(3), np.radians(30)
    long, short = random.normal(0, 8, 30), random.normal(0, 2, 30)  # micrometres
    right, up = long * np.cos(turn) - short * np.sin(turn), long * np.sin(turn) + short * np.cos(turn)
    size, peak = random.normal(20, 0.4, 30), random.normal(3000, 90, 30)
    as_stack(beam_frames(40 + right / 5, 32 - up / 4, size, peak))
    record = fields("read run.tif; calibrate pitch=5um,4um; stability focal=100mm")
    variances, axes = np.linalg.eigh(np.cov(right, up))
    truth = {
        "stability_x": 4 * right.std(ddof=1) / 5,
        "stability_y": 4 * up.std(ddof=1) / 4,
        "stability_y_um": 4 * up.std(ddof=1),
        "stability_x_urad": 4 * right.std(ddof=1) / 0.1,
        "stability_major_um": 4 * variances[1] ** 0.5,
        "stability_minor_um": 4 * variances[0] ** 0.5,
        "angle": np.degrees(np.arctan(axes[1, 1] / axes[0, 1])),
        "drift_y_um": -29 * np.polyfit(range(30), up, 1)[0],
    }
    assert {name: record[name] for name in truth} == pytest.approx(truth, rel=0.005)
    assert record["diameter_variation"] == pytest.approx(100 * size.std(ddof=1) / size.mean(), rel=0.05)
    if "beam.power" in record["rows"][0]:
        power = peak * size**2
        assert record["power_variation"] == pytest.approx(100 * power.std(ddof=1) / power.mean(), rel=0.02)
    assert record["warnings"] == []


def test_a_still_beam_is_not_said_to_wander(folder):
    as_stack(beam_frames(40 + 0.1 * np.sin(np.arange(20)), 32, peak=400))
    record = fields("read run.tif; stability")
    assert codes(record) == ["unresolved"] and "along y is" in record["warnings"][0]


def test_a_step_that_takes_the_wander_out_is_named(samples):
    assert "moved" in codes(fields("read wander.tif; register wander.tif edge=nearest; gaussian2d; stability frames=4"))


@pytest.mark.parametrize(("following", "slope"), [(0, 0), (0, 0.05), (0.7, 0)])
def test_the_uncertainties_are_the_scatter_of_repeated_runs(following, slope):
    noise, at = np.random.default_rng(0).normal(size=(300, 200)), np.arange(200.0)
    for step in range(1, 200):
        noise[:, step] += following * noise[:, step - 1]
    runs = [Motion.of(at, values + slope * at) for values in noise]
    for name in ("deviation", "drift"):
        stated = np.mean([getattr(each, f"{name}_err") for each in runs])
        assert 0.75 < np.std([getattr(each, name) for each in runs]) / stated < 1.2


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("read nearfield.pgm; stability", "3 frames or more"),
        ("read wander.tif; stability frames=2", "has it in 2"),
        ("read wander.tif; stability focal=1m", "`calibrate` first"),
        ("read wander.tif; beam; calibrate pitch=5um; stability focal=1m", "`calibrate` first"),
    ],
)
def test_refusals(samples, line, words):
    assert words in run("-c", line).err
