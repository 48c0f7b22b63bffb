from pathlib import Path

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image
from skimage.measure import profile_line

import improc
from improc import ImprocError, Picture
from tests.support import DEPTHS, fields, noise_picture

BANDS = [(0, 0, 0), (255, 0, 0), (0, 255, 0), (255, 255, 0), (0, 0, 255), (255, 0, 255), (0, 255, 255), (255, 255, 255)]


def curve_of(result):
    return result.figure.panels[0].series[0]


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("width", [1, 4, 5])
def test_scan_along_a_line_agrees_with_scikit_image(depth, width):
    picture = noise_picture(40, 30, depth)
    exact = profile_line(picture.pixels.astype(float), (22, 5.5), (4, 33), width, order=1)
    assert curve_of(improc.scan(picture, line=(5.5, 22, 33, 4), width=width)).y == pytest.approx(exact)


def test_a_wide_scan_leaves_out_what_lies_outside():
    picture = noise_picture(9, 7)
    exact = picture.pixels[:3].mean(axis=0)
    assert curve_of(improc.scan(picture, "h", 0, width=5)).y == pytest.approx(exact)
    assert curve_of(improc.scan(picture, line="0,0,8,0", width=5)).y == pytest.approx(exact)


def test_a_line_has_its_true_length():
    found = improc.scan(noise_picture(9, 9).with_pitch((4, 1.25)), line="0,0,3,4")
    assert (found.length, found.length_um) == pytest.approx((5, 13))


@pytest.mark.parametrize("options", [{}, {"axis": "h"}, {"line": "0,0,9,0"}, {"line": "1,1,1,1"}])
def test_a_scan_needs_a_place(options):
    with pytest.raises(ImprocError, match="give"):
        improc.scan(noise_picture(9, 9), **options)


def test_a_logarithmic_histogram():
    assert improc.histogram(noise_picture(9, 9), log=True).figure.panels[0].log_y


@pytest.mark.parametrize("white", [15, 255, 4095])
def test_pseudocolor_has_eight_equal_bands(folder, white):
    picture = Picture(np.arange(white + 1)[None], white)
    exact = np.repeat(BANDS, (white + 1) // 8, axis=0)
    improc.pseudocolor(picture, "bands.png")
    assert np.array_equal(np.asarray(Image.open("bands.png"))[0], exact)
    improc.pseudocolor(picture, "bands.raw")
    assert np.array_equal(np.frombuffer(Path("bands.raw").read_bytes(), np.uint8).reshape(-1, 4)[:, :3], exact)


def test_pseudocolor_agrees_with_matplotlib(folder):
    picture = noise_picture(20, 10, "float")
    improc.pseudocolor(picture, "map.tif", palette="viridis", range=(0, 200))
    assert np.array_equal(Image.open("map.tif"), colormaps["viridis"](picture.pixels / 200, bytes=True)[..., :3])


def test_montage_centres_each_frame_on_one_scale():
    small, large = Picture([[105, 106]]), noise_picture(6, 3)
    first, second = improc.montage(("small", small), large).figure.panels
    assert (first.title, second.title) == ("small", "2")
    assert first.pixels[1, 2:4].tolist() == [105, 106] and (first.pixels == first.levels[0]).sum() == 16
    assert first.levels == second.levels == (large.pixels.min(), large.pixels.max())


def test_montage_labels_frames_with_their_names(samples):
    assert fields("read scene.pgm; keep mine; montage @mine core.pgm save=m.svg")["frames"] == 2
    assert all(label in Path("m.svg").read_text() for label in ("@mine", "core.pgm"))
