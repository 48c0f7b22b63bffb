"""`spots`, on arrays of known truth."""

import numpy as np
import pytest
from pytest import approx

import improc
from improc import ImprocError, Picture
from improc.operations.beams.arrays.lattice import fit_lattice
from tests.operations.beams.arrays import frame, grid, misses
from tests.runs.batch.frames import table
from tests.support import heard, run

POWERS = [10, 1, 7, 1.5, 10, 1]


def column(found, name):
    return np.array([row[name] for row in found.spots])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spacing", "options"),
    [
        (2, {}),
        (1.5, {}),
        (2, {"oval": 0.7}),
        (2, {"ugly": True}),
        (1.5, {"shape": "flat"}),
        (2, {"shape": "doughnut"}),
        (2, {"noise": 0}),
    ],
    ids=str,
)
def test_close_spots_with_a_tenfold_range_of_power(spacing, options):
    picture, truth = frame(grid(3, 2, spacing * 24, 3), 24, POWERS, **options)
    found, codes = heard(improc.spots, picture)
    assert (found.count, codes) == (6, []) and abs(misses(found, truth)).max() < 0.02
    np.testing.assert_allclose([column(found, "x"), column(found, "y")], truth[:2], atol=0.1)
    assert found.uniformity == approx(9 / 11, abs=0.005) and column(found, "share").sum() == approx(1)
    assert [found.spacing_x, found.spacing_y] == approx([spacing * 24] * 2, abs=0.05)


@pytest.mark.slow
def test_uncertainties_cover_the_truth():
    covered = []
    for seed in range(8):
        picture, truth = frame(grid(3, 1, 40), 20, [4, 1, 2], noise=8, seed=seed)
        found = improc.spots(picture)
        covered += (abs(misses(found, truth)) < 2 * misses(found, truth, "_err")).ravel().tolist()
        for name, true in {"uniformity": 0.6, "spacing_x": 40}.items():
            covered.append(abs(found[name] - true) < 2 * found[f"{name}_err"])
    assert 0.88 < np.mean(covered) < 1 and found.spacing_y is None


def test_empty_places_and_a_spot_out_of_place():
    places = grid(4, 3, 40, -4)
    places[9] += 3
    picture, truth = frame(np.delete(places, [0, 6]), 16, 1)
    found = improc.spots(picture.with_pitch((5, 5)))
    assert [(each["row"], each["column"]) for each in found.empty] == [(1, 1), (2, 3)] and found.missing == 2
    sixth = complex(found.empty[1]["x"], found.empty[1]["y"]) - complex(truth.x[0], truth.y[0])
    assert sixth == approx(places[6] - places[1], abs=0.6)
    terms = np.column_stack([np.ones(10), column(found, "row"), column(found, "column")])
    wanted = truth.x - terms @ np.linalg.lstsq(terms, truth.x)[0]
    np.testing.assert_allclose(column(found, "error_x_um"), 5 * wanted, atol=0.1)
    assert found.error_max == approx(wanted[7], abs=0.02) and wanted[7] > 2


def test_a_region_a_mask_and_pixels_that_are_not_square():
    picture, truth = frame(grid(3, 2, 60).real + 0.5j * grid(3, 2, 60).imag, 24, 1, oval=0.5)
    picture = picture.with_pitch((5, 10))
    found = improc.spots(picture, region=(93, 0, picture.width - 93, picture.height))
    assert [found.spacing_x_um, found.spacing_y_um, found.spacing_y] == approx([300, 300, 30], rel=1e-3)
    assert column(found, "x") == approx(truth.x[[1, 2, 4, 5]], abs=0.05)
    assert column(found, "d_y_um") == approx(120, abs=0.5)
    hidden, codes = heard(improc.spots, improc.mask(picture, circle=(truth.x[4] + 6, truth.y[4], 3)))
    assert codes == ["masked"] and abs(misses(hidden, truth)).max() < 0.02


@pytest.mark.parametrize("seed", range(6))
def test_lattices_of_any_kind_are_found_and_none_in_a_scatter(seed):
    random = np.random.default_rng(seed)
    degrees = random.uniform(-25, 25)
    for places, gone in (
        (grid(12, 1, 30, degrees), [3, 4, 8]),
        (grid(1, 6, 30, degrees), [2]),
        (grid(9, 7, 30, degrees), [0, 11, 12, 30, 62]),
        (grid(5, 4, 1).real * 20 + 70j * grid(5, 4, 1).imag, [7]),
        (grid(6, 5, 30, degrees, hexagonal=True), [14]),
    ):
        lattice = fit_lattice(np.delete(places, gone) + random.normal(0, 0.4, (places.size - len(gone), 2)) @ [1, 1j])
        empty = lattice.places(lattice.empty)
        assert empty.size == len(gone) and abs(empty[:, None] - places[gone]).min(axis=0).max() < 1.5
    assert fit_lattice(random.uniform(0, 300, (9, 2)) @ [1, 1j]) is None


def test_scattered_spots_are_in_reading_order_and_one_spot_is_the_beam():
    picture, truth = frame(np.array([3j, 75, 131 + 5j, 31 + 58j, 107 + 54j, 9 + 141j, 170 + 144j]), 16, 1)
    found = improc.spots(picture)
    assert column(found, "x") == approx(truth.x, abs=0.05) and "spacing_x" not in found
    picture, _ = frame(np.array([0j]), 40, 1)
    found, beam = improc.spots(picture), improc.beam(picture)
    assert (found.count, found.uniformity, found.spots[0]["d_x"]) == (1, 0, approx(beam.d_x, rel=0.002))


def test_what_is_wrong_with_a_spot_is_said_with_its_number():
    picture, _ = frame(grid(3, 1, 60), 24, [1, 3, 1])
    saturated = Picture(np.minimum(picture.pixels * 2, 4095), 4095)
    assert [each[:36] for each in improc.spots(saturated).warnings] == ["saturated: 1 of 3 spots (2); spot 2:"]
    assert "truncated: 1 of 3 spots (3)" in improc.spots(picture[:, :192]).warnings[0]
    assert "overlapping" in heard(improc.spots, frame(grid(2, 1, 27), 30, 1)[0])[1]
    assert heard(improc.spots, frame(grid(2, 1, 30), 30, [10, 1])[0])[1]  # one spot, with a shoulder
    assert "`spots`" in improc.beam(picture).warnings[0]
    with pytest.raises(ImprocError, match="no spot"):
        improc.spots(np.random.default_rng(0).normal(100, 5, (200, 200)))


def test_it_works_with_limits_and_series(folder):
    pictures = [frame(np.delete(grid(4, 1, 40), gone), 16, 1)[0] for gone in ([], [1])]
    for number, picture in enumerate(pictures):
        improc.write(picture, f"f{number}.tif")
    done = run("-c", 'read "f*.tif"; spots table=s.csv; expect spots.missing 0 0; series table=t.csv')
    assert (done.status, [row["verdict"] for row in table()], len(table("s.csv"))) == (3, ["pass", "fail"], 4)
