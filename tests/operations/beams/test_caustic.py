import math

import numpy as np
import pytest
from pytest import approx

import improc
from improc import ImprocError
from tests.operations.beams.frames import frame, spot
from tests.support import fields, heard, run

Z = np.array([-400, -340, -280, -240, -60, -30, 0, 20, 50, 230, 300, 380.0])


def ideal(waist=300, m2=1.0, at=0):
    """Diameters in um at Z, for 632.8 nm."""
    return np.hypot(waist, 4000 * m2 * 0.6328 / (math.pi * waist) * (Z - at))


def table(folder, header, *columns, between=","):
    rows = [header, *(between.join(map(str, row)) for row in zip(*columns, strict=True))]
    (folder / "t.csv").write_text("\n".join(rows), encoding="utf-8")
    return folder / "t.csv"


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


def test_in_glass_the_same_waist_spreads_less(folder):
    # A Gaussian's Rayleigh length is pi w0^2 n / lambda, with lambda in vacuum.
    rayleigh = math.pi * 0.12**2 * 1.5 / 632.8e-6
    path = table(folder, "z_mm,diameter_um", Z, 240 * np.hypot(1, Z / rayleigh))
    result = improc.caustic(path, wavelength="632.8nm", index=1.5)
    assert (result.m2, result.rayleigh_mm) == approx((1, rayleigh))


@pytest.mark.parametrize(
    ("header", "share"),
    [
        ("z_mm,1/e2 diameter [um]", 1),
        ("z (mm),D4sigma X (µm)", 1),
        ("Z Location [mm],D4σ [μm]", 1),
        ("Stage position (mm),Beam width 13.5% (mm)", 1e-3),
        ("Distance from lens / mm,1/e² radius / µm", 0.5),
        ("z in mm,w (microns)", 0.5),
        ("z_mm,2w_um", 1),
        ("z_mm,half-width_um", 0.5),
        ("z_mm,d4s_um", 1),
        ("z_mm,second moment diameter (px)", 0.2),
    ],
)
def test_ordinary_headings(folder, header, share):
    result = improc.caustic(table(folder, header, Z, ideal() * share), wavelength=0.6328, pitch="5um")
    assert (result.m2, result.waist_diameter_um) == approx((1, 300))


@pytest.mark.parametrize(
    "names",
    ["D4σX (µm),D4σY (µm)", "Beam Width Clip X [um],Beam Width Clip Y [um]", "width_um,height_um", "dx/um,dy/um"],
)
def test_headings_of_two_axes_among_other_columns(folder, names):
    header = f"Frame,z (mm),X position (um),{names},FWHM X (um),diameter error (um)"
    path = table(folder, header, range(12), Z, Z, ideal(m2=1.1), ideal(m2=1.4), Z + 500, Z + 500)
    result = improc.caustic(path, wavelength=0.6328)
    assert (result.m2_x, result.m2_y) == approx((1.1, 1.4))


def test_second_moments_come_before_other_widths(folder):
    path = table(folder, "z_mm,1/e2 diameter (um),D4sigma (um)", Z, 0.9 * ideal(), ideal())
    assert improc.caustic(path, wavelength=0.6328).m2 == approx(1)
    with pytest.raises(ImprocError, match="needs 4-sigma widths"):
        improc.caustic(table(folder, "z_mm,FWHM diameter (um)", Z, ideal()), wavelength=0.6328)


@pytest.mark.parametrize("heading", [",Remarks", ""])
@pytest.mark.parametrize("remarked", [[0], [3, 11], range(1, 11), range(12)])
def test_remarks_are_passed_over(folder, heading, remarked):
    cells = [f"{each}{',ND 2 added' * (row in remarked)}" for row, each in enumerate(ideal())]
    result = improc.caustic(table(folder, "z_mm,diameter_um" + heading, Z, cells), wavelength=0.6328)
    assert (result.m2, result.planes) == approx((1, 12))


def photographed(folder, along, across, angles, pitch=(15, 15), ghost=0):
    for index, (*pair, angle) in enumerate(np.broadcast(along, across, angles)):
        squeeze = pitch[1] // pitch[0]
        light = spot(np.divide(pair, pitch[0]), (160.3, 120 * squeeze), angle=angle, size=(320, 240 * squeeze))
        light = light[::squeeze] + ghost * spot(12, (15, 15))
        improc.write(frame(light, 3000, 100, 5, 4095, index), folder / f"{index}.pgm")
    return table(folder, "z_mm,file", Z, [f"{index}.pgm" for index in range(Z.size)])


@pytest.mark.slow
@pytest.mark.parametrize(("angle", "pitch"), [(14, (20, 20)), (-44, (20, 20)), (60, (10, 20))])
def test_a_tilted_beam_is_fitted_along_its_own_axes(folder, angle, pitch):
    # The narrower waist spreads faster, so major and minor swap on each side of the focus.
    path = photographed(folder, ideal(400, 1.2, 15), ideal(270, 1.05, -15), angle, pitch)
    result, codes = heard(improc.caustic, path, wavelength=0.6328, pitch=pitch)
    first, second = "xy" if angle < 45 else "yx"
    assert (result[f"m2_{first}"], result[f"m2_{second}"]) == approx((1.2, 1.05), rel=0.01)
    assert result.angle == approx((angle + 45) % 90 - 45, abs=0.3)
    assert "tilted" not in codes


def test_one_odd_plane_of_a_round_beam_is_not_tilted(folder):
    path = photographed(folder, ideal(m2=1.1) * np.where(Z == 20, 1.2, 1), ideal(m2=1.1), 40)
    result, codes = heard(improc.caustic, path, wavelength=0.6328, pitch=15)
    assert (result.angle, codes) == (None, [])


def test_axes_that_turn_are_warned_of(folder):
    path = photographed(folder, ideal(400, 1.7), ideal(), np.linspace(0, 80, Z.size))
    assert "tilted" in heard(improc.caustic, path, wavelength=0.6328, pitch=15)[1]


def test_a_region_leaves_out_a_ghost(folder):
    path = photographed(folder, ideal(m2=1.1), ideal(m2=1.1), 0, ghost=1.2)
    result, codes = heard(improc.caustic, path, wavelength=0.6328, pitch=15, region=(35, 0, 285, 240))
    assert (result.m2, codes) == (approx(1.1, rel=0.01), [])
    with pytest.raises(ImprocError, match=r"0\.pgm: region=.*320x240"):
        improc.caustic(path, wavelength=0.6328, pitch=15, region=(35, 0, 400, 240))
