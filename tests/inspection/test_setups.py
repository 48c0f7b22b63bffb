"""`setup` and `use`, and the calibration's uncertainty."""

import json
import math
import zipfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
import tifffile

import improc
from improc.shell.terminal.hints import StatusBar
from tests.inspection.parts import BLACK, GAINS, codes, counts, save, save_exposed, spot
from tests.runs.batch.frames import script, table
from tests.shell.logs.test_recovery import Desk
from tests.support import fields, run

pytestmark = pytest.mark.usefixtures("bench")


def picture_after(line):
    fields(f"{line}; write out.tif")
    return improc.read("out.tif")


@pytest.mark.parametrize(
    "line",
    [
        "use b.setup; read good.tif",
        "read good.tif; use b.setup",
        "use b.setup; read good.tif; use b.setup",
        "use b.setup; read good.tif; keep a; read wide.tif; read @a",
        "use b.setup; read good.tif; write again.tif; read again.tif",
        "use b.setup; grab good.tif",
        "use b.setup; read wide.tif; use none; undo; read good.tif",
    ],
)
def test_a_frame_is_corrected_once_and_keeps_its_negative_noise(line):
    dark, flat, frame = (improc.read(f"{name}.tif").pixels.astype(float) for name in ("dark", "flat", "good"))
    Path("dark.tif").unlink(), Path("flat.tif").unlink()  # the set-up stands alone
    picture = picture_after(line)
    np.testing.assert_allclose(picture.pixels, (frame - dark) / (flat - dark) * (flat - dark).mean(), rtol=1e-5)
    assert picture.pixels.min() < -4 and picture.pitch == (0.5, 0.5)


@pytest.mark.parametrize("line", ["use b.setup; use none", "read wide.tif; use b.setup; undo"])
def test_it_can_be_put_away(line):
    picture = picture_after(f"{line}; read good.tif")
    assert (picture.pitch, picture.pixels.tolist()) == (None, improc.read("good.tif").pixels.tolist())


def test_the_true_size_and_the_saturation_come_through():
    found = fields("use b.setup; read good.tif; beam")
    assert (found["d_x_um"], found["warnings"]) == (pytest.approx(9.4, rel=0.003), [])
    assert found["d_x_um_err"] == pytest.approx(math.hypot(0.5 * found["d_x_err"], 0.002 * found["d_x_um"]))
    assert "saturated" in codes(fields("use b.setup; read bright.tif; beam"))


def test_a_black_level_that_is_too_low_still_shows():
    for name, light in {"dark": 0, "low": spot(9.4, 300)}.items():
        values = light + np.random.default_rng(len(name)).normal(-3, 6, BLACK.shape)
        improc.write(improc.Picture(values.round().clip(0).astype(np.uint16), 4095), f"{name}.tif")
    assert "baseline" in codes(fields("read low.tif; setup c.setup dark=dark.tif; use c.setup; beam"))


def test_a_format_without_a_label_says_what_it_loses():
    assert "has been through a set-up" in run("-c", "use b.setup; read good.tif; write a.npy").out


def test_the_mask_and_the_unlit_pixels_are_kept():
    save("flat.tif", np.where(np.arange(80) < 3, 0, 3000), noise=0)
    assert fields("read good.tif; mask rectangle=70,0,10,5; setup m.setup flat=flat.tif dark=dark.tif")["masked"] == 266
    assert fields("use m.setup; read wide.tif; stats")["pixels"] == 72 * 80 - 266


def test_dumps_take_its_layout_and_other_files_keep_theirs():
    np.array([counts(0, seed) for seed in range(16)]).tofile("darks.raw")
    np.array([counts(spot(diameter)) for diameter in (9, 10, 11)]).tofile("parts.raw")
    fields("read parts.raw width=80 height=72 format=u16le bits=12; calibrate 0.5um; setup r.setup dark=darks.raw")
    left = picture_after("use r.setup; read darks.raw frame=3").pixels
    assert left.std() == pytest.approx(2 * math.sqrt(15 / 16), rel=0.05)  # so the dark is the mean of all 16
    assert [each["warnings"] for each in run("--json", "-c", "use r.setup; read good.tif").records] == [[], []]
    for line in ("read parts.raw; beam; series table=t.csv", "grab parts.raw; beam; live table=t.csv timeout=0.1"):
        fields(f"use r.setup; {line}")
        assert [round(float(row["beam.d_x_um"])) for row in table()][-2:] == [10, 11]
    run("batch", script("use r.setup", "read $file", "beam"), "parts.raw", "--frames", "--table", "t.csv", "-j", "1")
    assert [round(float(row["beam.d_x_um"])) for row in table()] == [9, 10, 11]


@pytest.mark.parametrize("line", ["use b.setup; read run.tif", "read run.tif; use b.setup"])
def test_every_frame_of_a_series_goes_through_it(line):
    tifffile.imwrite("run.tif", [counts(level) for level in (100, 200, 300)], photometric="minisblack")
    line, level = line.replace("run.tif", "run.tif bits=12"), 100 * GAINS.mean()
    assert fields(f"{line}; stats; frame 2")["stats"]["mean"] == pytest.approx(3 * level, abs=0.2)
    means = [row["stats.mean"] for row in fields(f"{line}; stats; series")["rows"]]
    assert means == pytest.approx([level, 2 * level, 3 * level], abs=0.2)
    for method, times in {"mean": 2, "sum": 6, "std": 1}.items():
        combined = line.replace("bits=12", f"bits=12 frame={method}")
        assert fields(f"{combined}; stats")["mean"] == pytest.approx(times * level, abs=0.5)


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("read at10.tif; setup e.setup dark=dark40.tif; use e.setup; read at10.tif", "exposure"),
        ("read at10.tif; setup e.setup flat=flat40.tif; use e.setup", "exposure"),
        ("read at10.tif; setup e.setup dark=dark10.tif; use e.setup; read at10.tif", None),
        ("read at10.tif; subtract dark40.tif output=float", "exposure"),
        ("read at10.tif; subtract dark10.tif output=float", None),
        ("read at10.tif; flatfield flat40.tif", "exposure"),
        ("read at10.tif; gaussian2d dark=dark40.tif", "exposure"),
        (f"read good.tif; setup o.setup due={date.today() - timedelta(2)}; use o.setup; read good.tif", "overdue"),
        (f"read good.tif; setup o.setup due={date.today() + timedelta(1)}; use o.setup; read good.tif", None),
        ("use b.setup; read good.tif; beam dark=dark.tif", "setup"),
        ("use b.setup; read good.tif; average wide.tif", "setup"),
        ("use b.setup; read empty.tif; keep d; read good.tif; beam dark=@d", None),
        ("read good.tif; setup c.setup; use b.setup; use c.setup", "setup"),
    ],
)
def test_what_does_not_match_is_warned_of_and_cannot_pass(line, code):
    for name, light in {"at10": spot(9), "dark10": 0, "dark40": 0, "flat40": 3000}.items():
        save_exposed(f"{name}.tif", light, name[-2:])
    assert (code in codes(fields(line))) if code else not fields(line)["warnings"]
    measure = "stats; expect stats.mean 0 999" if "dark=" not in line.rpartition(";")[2] else None
    if measure:
        assert run("-c", f"{line}; {measure}").status == (3 if code else 0)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("read good.tif; crop 0 0 50 50; write small.tif; use b.setup", "frames of 80x72"),
        ("pattern flat 50x50; write small.tif; read good.tif; use b.setup; read small.tif", "frames of 80x72"),
        ("read good.tif; depth 8; write low.tif; read good.tif; use b.setup; read low.tif", "full scale of 4095"),
        ("pattern flat 50x50; setup x.setup dark=dark.tif", "one size"),
        ("use b.setup; read dark.tif; keep d; setup x.setup dark=@d", "has been through a set-up"),
        ("read good.tif; setup wide.tif", "would be lost"),
        ("read good.tif; setup x.setup due=1/6/27", "2027-06-01"),
        ("use good.tif", "not a set-up"),
        ("use missing.setup", "cannot read"),
        ("setup x.setup", "no picture"),
    ],
)
def test_refusals(line, words):
    done = run("-c", line)
    assert done.status == 1 and words in done.err


def test_format_1_is_read_and_a_newer_one_refused():
    text = {"improc_setup": 1, "name": "Bänk", "due": None, "width": 80, "height": 72, "white": 4095}
    text |= {"pitch_um": [2, 3], "pitch_uncertainty": 0.01, "read": {}, "exposures": {}, "arrays": ["dark"], "new": 1}
    for number in (1, 2):
        with zipfile.ZipFile(f"{number}.setup", "w") as archive:
            archive.writestr("setup.json", json.dumps(text | {"improc_setup": number}))
            with archive.open("dark.npy", "w") as member:
                np.save(member, BLACK)
    found = fields("use 1.setup; read empty.tif; info")
    assert (found["setup"], found["pitch_y_um"], found["pitch_y_um_err"]) == ("Bänk", 3, 0.03)
    assert abs(found["mean"]) < 0.1
    assert "format 2, newer" in run("-c", "use 2.setup").err


def test_a_damaged_one_is_refused_or_gives_the_same():
    whole, wanted = Path("b.setup").read_bytes(), fields("use b.setup; read good.tif; info")["sum"]
    for number, place in enumerate(np.random.default_rng(0).integers(len(whole), size=40).tolist() + list(range(60))):
        damaged = whole[:place] + (bytes([whole[place] ^ 0x10]) + whole[place + 1 :] if number % 4 else b"")
        Path(f"{number}.setup").write_bytes(damaged)
        done = run("--json", "-c", f"use {number}.setup; read good.tif; info")
        assert "unexpected" not in done.err
        assert done.status == 1 or done.records[-1]["sum"] == wanted


def test_it_is_shown_logged_and_recovered():
    session = Desk().killed_after("use b.setup; read good.tif; beam; log a.log; report r.html")
    assert "| B2" in StatusBar(session).text(79)
    assert all("B2" in Path(name).read_text() for name in ("a.log", "r.html"))
    assert fields("run a.log verify=yes")["identical"] == 3
    assert Desk("").killed_after("read wide.tif").picture.pitch == (0.5, 0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "read nearfield.pgm; CALIBRATE; beam",
        "read nearfield.pgm; CALIBRATE; reduce 2; write x.tif; read x.tif; beam",
        "read nearfield.pgm; CALIBRATE; gaussian2d",
        "read nearfield.pgm; CALIBRATE; mfd",
        "read core.pgm; CALIBRATE; tophat",
        "read array.pgm; CALIBRATE; spots",
        "read core.pgm; CALIBRATE; gprofile2d",
        "read fibre-end.pgm; CALIBRATE; circle count=2",
        "read fibre-end.pgm; CALIBRATE; caliper line=10,118.6,245,118.6",
        "read porosity.pgm; CALIBRATE; objects polarity=dark",
        "read scene.pgm; CALIBRATE; keep a; shift 3 2; register @a",
        "read wander.tif; CALIBRATE; stability",
    ],
)
def test_the_calibration_s_uncertainty_enters_every_result_in_micrometres(samples, line):
    def lengths(record):
        for name, value in record.items():
            if isinstance(value, list | dict) and name != "rows":
                items = value if isinstance(value, list) else [value]
                yield from (each for item in items if isinstance(item, dict) for each in lengths(item))
            elif name.endswith("_um_err") and value is not None:
                yield record[name.removesuffix("_err")] * (2 if "area" in name else 1), value

    exact, unsure = (fields(line.replace("CALIBRATE", f"calibrate 2um {more}")) for more in ("", "uncertainty=3%"))
    sizes, errors = np.transpose(list(lengths(exact)))
    np.testing.assert_allclose([error for _, error in lengths(unsure)], np.hypot(errors, 0.03 * sizes), rtol=1e-3)


@pytest.mark.parametrize(
    ("line", "field"),
    [
        ("read core.pgm; calibrate {}um {}; na distance=0.2mm", "na"),
        ("read core.pgm; calibrate {}um {}; flux core=190um at=50um", "flux"),
        ("read fibre-end.pgm; calibrate {}um {}; mtf region=24,120,30,40", "mtf50_per_mm"),
    ],
)
def test_and_those_that_come_from_them(samples, line, field):
    exact, moved, unsure = (fields(line.format(*given)) for given in [(1, ""), (1.02, ""), (1, "uncertainty=2")])
    wanted = np.hypot(exact[f"{field}_err"], np.subtract(moved[field], exact[field]))
    np.testing.assert_allclose(unsure[f"{field}_err"], wanted, rtol=0.06)


def test_a_reticle_s_fit_adds_to_it_and_a_new_pitch_starts_afresh(samples):
    line = "read nearfield.pgm; calibrate reticle=reticle.pgm lines=2um"
    fit, both = (fields(f"{line} {more}; info") for more in ("", "uncertainty=0.01%"))
    assert both["pitch_x_um_err"] == pytest.approx(math.hypot(fit["pitch_x_um_err"], 1e-4 * fit["pitch_x_um"]))
    assert "pitch_x_um_err" not in fields(f"{line}; calibrate 5um; info")
    assert fields("read nearfield.pgm; calibrate 5um; calibrate uncertainty=2%")["pitch_x_um_err"] == 0.1
