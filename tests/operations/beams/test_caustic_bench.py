"""`caustic` on a folder, plane by plane, and back through its lens."""

import math
from pathlib import Path

import numpy as np
import pytest
import tifffile
from pytest import approx

import improc
from improc import ImprocError
from improc.operations.beams.propagation.plane_files import positions_of
from tests.operations.beams.test_caustic import Z, ideal, table
from tests.runs.batch import frames
from tests.support import fields, heard, run

CAUSTIC = "caustic run wavelength=632.8nm pitch=20um"


def picture_of(d_x, d_y, right=0.0, seed=0):
    y, x = np.ogrid[-100:100, -100:100]
    light = np.exp(-8 * (((x - right) * 20 / d_x) ** 2 + (y * 20 / d_y) ** 2))
    return (100 + 3000 * light + np.random.default_rng(seed).normal(0, 2, light.shape)).astype(np.uint16)


def make_folder(names, d_x, d_y=None):
    Path("run").mkdir(exist_ok=True)
    for seed, (name, *sizes) in enumerate(zip(names, d_x, d_x if d_y is None else d_y, strict=True)):
        tifffile.imwrite(f"run/{name}.tif", picture_of(*sizes, seed=seed))


@pytest.mark.parametrize(
    ("names", "millimetres"),
    [
        (["z_12.5mm", "z_-3mm", "Z=100MM"], [12.5, -3, 100]),
        (["z12p5mm", "z_12_75mm", "z 1,5 cm"], [12.5, 12.75, 15]),
        (["z-10mm", "z-20mm"], [10, 20]),
        (["z-10mm", "z0mm", "z+10mm"], [-10, 0, 10]),
        (["f300mm_633nm_run2_250um_001", "f300mm_633nm_run2_1.5mm_002"], [0.25, 1.5]),
        (["1mm_z5mm_10ms", "2mm_z7mm_20ms"], [5, 7]),
    ],
)
def test_positions_come_from_names(names, millimetres):
    assert positions_of([f"a.1mm/{name}.tif" for name in names], None, None) == [1000 * z for z in millimetres]


@pytest.mark.parametrize("names", [["a1", "a2"], ["z_1mm", "dark"], ["1mm_2mm", "3mm_4mm"], ["f1mm_a", "f1mm_b"]])
def test_names_that_leave_it_open_are_refused(names):
    with pytest.raises(ImprocError, match="start= and step="):
        positions_of([f"{name}.tif" for name in names], None, None)


def test_frames_at_one_position_are_averaged_as_results(folder):
    sizes = ideal(m2=1.1)
    make_folder([f"z_{z + 0.5}mm_a" for z in Z], sizes * 0.99)
    for z, size in zip(Z, sizes, strict=True):  # the beam has wandered, so the mean picture would be much wider
        tifffile.imwrite(f"run/z_{z + 0.5}mm_b.tif", picture_of(1.01 * size, 1.01 * size, right=8))
    found = fields(f"{CAUSTIC} table=t.csv")
    assert [found["m2"], found["waist_diameter_um"]] == approx([1.1, 300], rel=0.004) and not found["warnings"]
    assert (found["planes"], found["waist_position_mm"]) == (12, approx(0.5, abs=0.3))
    rows = frames.table()
    assert [float(row["z_mm"]) for row in rows] == (Z + 0.5).tolist()
    assert [float(row["d_y_um_err"]) for row in rows] == approx(0.01 * sizes, rel=0.25)


@pytest.mark.slow
def test_start_and_step_and_a_plane_that_is_dropped(folder):
    z = np.arange(320, -321, -40.0)
    sizes = np.hypot(300, 3 * z) * np.where(z == -240, 1.3, 1)
    make_folder([f"frame{number}" for number in range(z.size)], sizes)
    tifffile.imwrite("run/frame6.tif", picture_of(900, 900).clip(0, 1023))
    line = f"{CAUSTIC} start=320mm step=-40mm"
    rows = fields(line)["rows"]
    assert max(rows[:10], key=lambda row: abs(row["residual_x"]))["number"] == 3 and rows[10]["warnings"] == "saturated"
    Path("run/frame0.tif").write_bytes(b"II*\0 cut")
    assert "drop=17" in run("-c", line).err
    found = fields(f"{line} drop=3,11,17")
    assert (found["planes"], found["divergence_mrad"], found["warnings"]) == (14, approx(3, rel=0.003), [])
    assert [row["number"] for row in found["rows"] if not row["used"]] == [3, 11, 17]
    assert found["rows"][2]["residual_y"] == approx(30, abs=0.5)


def test_it_says_where_more_planes_are_needed(folder):
    near = abs(Z) < 100
    path = table(folder, "z_mm,diameter_um", Z[near], ideal()[near])
    (warning,) = improc.caustic(path, wavelength=0.6328).warnings
    assert warning.code == "planes" and "5 more below z = -223.4 or above 223.4 mm" in warning
    path = table(folder, "z_mm,diameter_um", Z[~near], ideal()[~near])
    assert "5 more from z = -111.7 to 111.7 mm" in improc.caustic(path, wavelength=0.6328).warnings[0]


@pytest.mark.parametrize(("apart", "warned"), [(-60, True), (5, False)])
def test_astigmatism(folder, apart, warned):
    path = table(folder, "z_mm,d_x_um,d_y_um", Z, ideal(), ideal(at=apart))
    found, codes = heard(improc.caustic, path, wavelength=0.6328)
    assert found.astigmatism_mm == approx(apart) and found.waist_position_mm == approx(apart / 2)
    assert ("astigmatic" in codes, next(iter(found))) == (warned, "m2_x" if warned else "m2")
    line = "caustic t.csv wavelength=632.8nm; expect caustic.{} 0 999 allow=planes"
    statuses = [run("-c", line.format(name)).status for name in ("waist_diameter_um", "waist_diameter_x_um", "m2")]
    assert statuses == [3 * warned, 0, 0]


@pytest.mark.parametrize("onward", [1, -1])
def test_the_laser_s_own_waist_is_found_through_the_lens(folder, onward):
    """The truth is carried forward by the complex beam parameter, with the lens at z = 50."""
    wavelength, waist, before, focal = 1.3 * 0.6328e-3, 0.8, 1200, 300  # in mm, with M2 in the wavelength
    q = 1 / (1 / (before + 1j * math.pi * (waist / 2) ** 2 / wavelength) - 1 / focal)
    beyond = np.linspace(150, 560, 21)
    diameters = 2000 * np.sqrt(-wavelength / math.pi / (1 / (q + beyond)).imag)
    truth = {"laser_waist_um": 800, "laser_waist_position_mm": 50 - onward * before}
    truth["laser_divergence_mrad"] = 4000 * wavelength / math.pi / waist
    random, covered = np.random.default_rng(1), []
    for noise in [0] + [0.01] * 40:
        path = table(folder, "z_mm,diameter_um", 50 + onward * beyond, diameters * random.normal(1, noise, 21))
        found = improc.caustic(path, wavelength=0.6328, focal="300mm", lens="50mm")
        assert noise or [found[name] for name in truth] == approx(list(truth.values()))
        covered += [abs(found[name] - true) < 2 * found[f"{name}_err"] for name, true in truth.items()]
    assert 0.88 < np.mean(covered) < 1


def test_an_uncertain_pitch_does_not_average_away(folder):
    Path("run").mkdir()
    for z, size in zip(Z, ideal(m2=1.2), strict=True):
        improc.write(improc.calibrate(picture_of(size, size), "20um", uncertainty=1), f"run/z_{z}mm.tif")
    found = fields("caustic run wavelength=632.8nm")
    shares = [found[f"{name}_err"] / found[name] for name in ("m2", "waist_diameter_um", "rayleigh_mm")]
    assert shares == approx([0.02, 0.01, 0], abs=0.001)


def test_table_still_names_the_input_where_no_other_is_given(folder):
    path = table(folder, "z_mm,diameter_um", Z, ideal())
    before = path.read_bytes()
    assert fields("caustic table=t.csv wavelength=632.8nm")["m2"] == improc.caustic(table=path, wavelength=0.6328).m2
    assert "would be lost" in run("-c", "caustic t.csv table=t.csv wavelength=632.8nm").err
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("drop=13", "from 1 to 12"),
        ("focal=1m", "go together"),
        ("focal=1m lens=0mm", "among the planes"),
        ("step=1mm", "folder"),
    ],
)
def test_refusals(folder, options, words):
    table(folder, "z_mm,diameter_um", Z, ideal())
    assert words in run("-c", f"caustic t.csv wavelength=632.8nm {options}").err
