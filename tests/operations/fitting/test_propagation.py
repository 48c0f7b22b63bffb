import math

import numpy as np
import pytest
from pytest import approx

import improc
from improc import ImprocError
from tests.operations.fitting.frames import frame, spot
from tests.support import fields, heard, run

Z = np.array([-400, -340, -280, -240, -60, -30, 0, 20, 50, 230, 300, 380.0])


def ideal(waist=300, m2=1.0, at=0):
    """Diameters in um at Z, for 632.8 nm."""
    return np.hypot(waist, 4000 * m2 * 0.6328 / (math.pi * waist) * (Z - at))


def table(folder, header, *columns, between=","):
    rows = [header, *(between.join(map(str, row)) for row in zip(*columns, strict=True))]
    (folder / "t.csv").write_text("\n".join(rows), encoding="utf-8")
    return folder / "t.csv"


def test_the_1987_arithmetic():
    result = fields("propagate distance=2540um wavelength=851nm waist=3.108um")
    assert result["radius_um"] == approx(221.4, abs=0.05)
    assert result["rayleigh_um"] == approx(math.pi * 3.108**2 / 0.851)
    assert result["divergence_mrad"] == approx(851 / (math.pi * 3.108))
    in_glass = improc.propagate(distance=1.5 * result["rayleigh_um"], wavelength="851nm", waist=3.108, index=1.5)
    assert in_glass.radius_um == approx(3.108 * math.sqrt(2))


def test_the_1987_experiment_runs_as_a_log(samples):
    done = run("--json", "run", "fibre-1987.log")
    assert done.status == 0, done.err
    steps = [record for record in done.records if record["command"] in ("gaussian", "propagate")]
    assert [step["radius_um"] for step in steps] == approx([3.108, 221.4, 202.3], rel=0.001)
    assert [step["warnings"] for step in steps] == [[], [], []]


@pytest.mark.parametrize("measurement", ["bias auto; gaussian cutoff=20", "gaussian2d", "beam", "mfd"])
def test_the_waist_is_the_last_measured_radius(samples, measurement):
    onward = "propagate distance=2540um wavelength=851nm"
    result = fields(f"read nearfield.pgm; calibrate width=24um; {measurement}; stats; {onward}; {onward}")
    assert result["waist_um"] == approx(3.108, rel=0.005)


def test_no_waist_is_made_up(samples):
    onward = "propagate distance=1mm wavelength=851nm"
    assert "give waist=" in run("-c", onward).err
    assert "in pixels" in run("-c", f"read nearfield.pgm; calibrate 1um; beam; read nearfield.pgm; beam; {onward}").err


def test_an_ideal_caustic(folder):
    result, codes = heard(improc.caustic, table(folder, "z_mm,diameter_um", Z + 500, ideal()), wavelength="632.8nm")
    assert codes == []
    names = "m2", "waist_diameter_um", "waist_position_mm", "rayleigh_mm", "divergence_mrad"
    assert [result[name] for name in names] == approx([1, 300, 500, math.pi * 0.15**2 / 632.8e-6, 2.68569], rel=1e-5)
    prose = run("-c", "caustic t.csv wavelength=632.8nm; propagate distance=1mm wavelength=1um waist=9um").out
    assert all(words in prose for words in ("diameter at the waist", "full angle", "radius at", "half-angle"))


def test_uncertainties_cover_the_truth(folder):
    random, covered = np.random.default_rng(0), []
    for _ in range(150):
        path = table(folder, "z_mm,diameter_um", Z, ideal(m2=1.2) * random.normal(1, 0.02, Z.size))
        result = improc.caustic(path, wavelength=0.6328)
        truth = {"m2": 1.2, "waist_diameter_um": 300, "waist_position_mm": 0}
        covered += [abs(result[name] - value) < 2 * result[f"{name}_err"] for name, value in truth.items()]
    assert 0.9 < np.mean(covered) < 0.99


@pytest.mark.parametrize(
    ("header", "z", "diameters", "between"),
    [
        ("\ufeffZ (mm);Diameter (µm)", Z.astype(int), [f"{each:.2f}".replace(".", ",") for each in ideal()], ";"),
        ("Bench 2\n\nposition [cm]\tradius_mm", Z / 10, ideal() / 2000, "\t"),
        ("diameter_um,z_mm", ideal(), Z, ","),
        ("", Z, ideal(), ","),
    ],
)
def test_tables_as_people_save_them(folder, header, z, diameters, between):
    path = table(folder, header, z, diameters, between=between)
    assert improc.caustic(path, wavelength=0.6328).m2 == approx(1, rel=1e-4)


def test_two_axes(folder):
    path = table(folder, "z_mm,d_x_um,d_y_um", Z, ideal(300, 1.1, -10), ideal(330, 1.5, 10))
    result = improc.caustic(path, wavelength=0.6328)
    assert (result.m2_x, result.m2_y, result.m2) == approx((1.1, 1.5, math.sqrt(1.65)))
    assert (result.waist_position_x_mm, result.waist_diameter_y_um) == approx((-10, 330))


def test_a_table_of_pictures(folder):
    (bench := folder / "bench").mkdir()
    for index, pair in enumerate(zip(ideal(300, 1.1), ideal(330, 1.3), strict=True)):
        improc.write(
            frame(spot(np.divide(pair, 15)), 5000 if index == 5 else 3000, 100, 10, 4095), bench / f"{index}.pgm"
        )
    table(bench, "z_mm,file", Z, [f"{index}.pgm" for index in range(Z.size)])
    result = fields("caustic bench/t.csv wavelength=632.8nm pitch=15um save=m2.png")
    assert (result["m2_x"], result["m2_y"]) == approx((1.1, 1.3), rel=0.015)
    assert [warning[:20] for warning in result["warnings"]] == ["saturated: in 5.pgm,"]
    assert "0.pgm: it is not calibrated" in run("-c", "caustic bench/t.csv wavelength=632.8nm").err


@pytest.mark.parametrize(
    ("header", "diameters", "reason"),
    [
        ("z,diameter", ideal(), "has no unit"),
        ("z_mm,power", ideal(), "give z_mm,diameter_um"),
        ("z_mm,diameter_um", [*ideal()[:-1], -4], "row 12"),
        ("z_mm,diameter_um", [*ideal()[:3], "n/a", *ideal()[4:]], "row 4"),
        ("z_mm,diameter_um", 2000 - ideal(), "do not narrow"),
    ],
)
def test_bad_tables_are_refused(folder, header, diameters, reason):
    with pytest.raises(ImprocError, match=reason):
        improc.caustic(table(folder, header, Z, diameters), wavelength=0.6328)


def test_warnings(folder):
    def codes(z, diameters):
        return heard(improc.caustic, table(folder, "z_mm,diameter_um", z, diameters), wavelength=0.6328)[1]

    assert codes(Z[3:9], ideal()[3:9]) == ["planes"]
    assert codes(Z, ideal(280, 0.9)) == ["m2-below-1"]
    assert "poor-fit" in codes(Z, ideal(m2=1.3) * np.where(Z == 230, 1.5, 1))


def test_a_published_caustic(data):
    result, codes = heard(improc.caustic, data / "real" / "beams" / "caustic.csv", wavelength="632.8nm")
    assert (result.m2, result.m2_err) == approx((0.85, 0.03), abs=0.01)
    assert codes == ["planes", "m2-below-1"]
