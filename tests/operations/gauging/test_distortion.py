import json
import zipfile

import numpy as np
import pytest
from pytest import approx

import improc
from improc import ImprocError, Picture
from tests.operations.gauging.targets import grid
from tests.support import fields, heard, noise_picture, run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("dots", {"ugly": True}),
        ("dots", {"k": 0.5, "period": 24}),
        ("dots", {"size": 0.7, "blur": 3}),
        ("holes", {"k": -0.1, "turn": 40, "noise": 20}),
        ("lines", {"size": 0.12, "noise": 8}),
        ("chessboard", {"lean": 0.2, "squash": 0.85}),
        ("hexagonal", {}),
    ],
)
def test_recovers_a_lens_within_its_uncertainties(kind, options):
    picture, truth = grid(kind, **options)
    result, codes = heard(improc.distortion, picture)
    assert codes == []
    for name, value in truth.items():
        assert result[name] == approx(value, abs=3.5 * result[f"{name}_err"]), name
    assert result.distortion_err < 0.02 * abs(truth["distortion"])
    assert result.straightness_after < 0.1 < result.straightness_before


def test_a_true_lens_has_no_centre_and_a_small_grid_is_warned_of():
    result = improc.distortion(grid(k=0)[0])
    assert result.centre_x is None and abs(result.distortion) < 3 * result.distortion_err
    assert heard(improc.distortion, grid(extent=3.5)[0])[1] == ["extrapolated"]


def test_a_bent_target_is_a_poor_fit():
    pixels = grid(k=0)[0].pixels
    waved = np.transpose([np.roll(column, round(1.6 * np.sin(x / 25))) for x, column in enumerate(pixels.T)])
    assert "poor-fit" in heard(improc.distortion, waved)[1]


@pytest.mark.parametrize("picture", [noise_picture(120, 90), grid("ruling", shape=(120, 160))[0]])
def test_no_grid_is_refused(picture):
    with pytest.raises(ImprocError, match="no grid"):
        improc.distortion(picture)


def test_undistort_makes_a_true_grid_of_the_same_scale():
    picture, truth = grid(k=-0.08, lean=0.1, squash=0.95)
    straight = improc.undistort(picture, picture, spacing="2mm")
    assert straight.pitch == approx([2000 / truth["period"]] * 2, rel=1e-3)
    after = improc.distortion(straight)
    assert (after.period_um, after.period_down_um) == approx([2000] * 2, rel=1e-3)
    assert after.straightness_before < 0.05
    # A pincushion's corners come from outside the frame.
    assert straight.masked[0, 0] and not straight.masked[40:-40, 40:-40].any() and not straight.pixels[0, 0]


def test_masks_and_marks_follow_undistort():
    target, pixels = grid()[0], np.zeros((240, 320), np.float32)
    pixels[39:42, 49:52] = 1
    marked = improc.annotate(improc.mask(Picture(pixels), rectangle=(49, 39, 3, 3)), text="here", at=(50, 40))
    straight = improc.undistort(marked, target)
    y, x = (np.average(each, weights=straight.pixels) for each in np.indices(pixels.shape))
    assert straight.facts.annotations[0][1][0] == approx((x, y), abs=0.1) and x < 48
    assert straight.masked[straight.pixels > 0.01].all()
    with pytest.raises(ImprocError, match="one camera"):
        improc.undistort(target[:100], target)


def test_a_set_up_keeps_the_correction(samples):
    done = run("-c", "read grid.png; setup lens.setup grid=grid.png spacing=1mm; undistort grid.png; write direct.tif")
    assert done.status == 0, done.err
    kept = fields("use lens.setup; read grid.png; write kept.tif; read kept.tif; distortion")
    assert np.array_equal(improc.read("kept.tif").pixels, improc.read("direct.tif").pixels)
    assert kept["period_um"] == approx(1000, rel=1e-3)
    assert "has straightened" in run("-c", "use lens.setup; read grid.png; undistort grid.png").err

    with zipfile.ZipFile("lens.setup") as archive:
        text = json.loads(archive.read("setup.json"))
    with zipfile.ZipFile("damaged.setup", "w") as archive:
        archive.writestr("setup.json", json.dumps(text | {"grid": {"aspect": 1, "terms": [0] * 11}}))
    assert "damaged" in run("-c", "use damaged.setup").err


@pytest.mark.parametrize(
    ("kind", "k"), [("chessboard", 0), ("lines", 0), ("ruling", 0), ("dots", 0.05), ("ruling", 0.05)]
)
def test_calibrate_takes_a_cell_s_side_and_warns_of_distortion(kind, k):
    reticle, truth = grid(kind, k, size=0.2)
    picture, codes = heard(improc.calibrate, reticle, reticle=reticle, lines="1mm")
    assert [code for code in codes if code != "poor-fit"] == ["distortion"] * bool(k)
    assert picture.result.period == approx(truth["period"], abs=2 * picture.result.period_err + 0.01)
    assert picture.pitch[0] == picture.pitch[1]


def test_calibrate_gives_a_tilted_grid_two_pitches():
    reticle = grid(k=0, turn=0, squash=0.9)[0]
    assert improc.calibrate(reticle, reticle=reticle, lines="1mm").pitch == approx((50, 50 / 0.9), rel=1e-3)
