import base64
import io
import re

import numpy as np
import PIL.Image
import pytest
from pypdf import PdfReader
from pytest import approx

import improc
from improc import Picture
from improc.drawing.cells.pictures import picture_grid
from improc.drawing.palettes import MARK_INKS
from improc.drawing.shading import plain_image
from tests.support import fields, noise_picture, run

INK = tuple(MARK_INKS[0].to_bytes(3))


def spot(x=37, y=22):
    rows, columns = np.mgrid[:60, :80]
    return Picture(np.exp(-((columns - x) ** 2 + (rows - y) ** 2) / 12))


def inked(image):
    return (np.asarray(image.convert("RGB")) == INK).all(axis=2)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        *[("rotate", [degrees]) for degrees in (90, 180, 270, 25)],
        *[("flip", ["h"]), ("flip", ["v"]), ("transpose", []), ("shift", [4.5, -3]), ("pad", [(3, 9)])],
        *[("crop", ["20,5,40,40"]), ("reduce", [2]), ("enlarge", [(2, 3)]), ("resize", [(50, 70)])],
        *[("magnify", []), ("demagnify", []), ("resolution", [(160, 120)]), ("smooth", [3])],
        ("register", [spot(40, 26)]),
    ],
)
def test_marks_follow_geometry(name, arguments):
    moved = getattr(improc, name)(improc.annotate(spot(), text="spot", at=(37, 22)), *arguments)
    y, x = (np.average(each, weights=moved.pixels) for each in np.indices(moved.shape))
    assert moved.facts.annotations[0][1][0] == approx((x, y), abs=0.05)


def test_marks_change_no_count_and_go_when_they_would_mislead():
    marked = improc.annotate(spot(), text="crack", arrow=(5, 5, 30, 20), box=(60, 40, 10, 10))
    assert np.array_equal(marked.pixels, spot().pixels) and marked.result.marks == 2
    assert not improc.annotate(marked, "none").facts.annotations and not improc.fourier(marked).facts.annotations
    assert not plain_image(marked[:, 50:]).tags
    assert "crack" in "".join(picture_grid(plain_image(marked), 40, 12, True).letters.ravel())


@pytest.mark.parametrize("words", ["", "text=x", "at=1,1", "text=x at=999,1", "none box=1,1,5,5"])
def test_refusals(words):
    assert run("-c", f"pattern flat 64x60; annotate {words}").status == 1


def test_full_is_pixel_for_pixel_with_marks_and_scale_bar(folder):
    improc.write(picture := noise_picture(1300, 400), "wide.pgm")
    fields("read wide.pgm; show save=bare.png full=yes")
    fields("read wide.pgm; calibrate 2um; annotate box=600,100,200,50; show save=all.png full=yes")
    assert np.array_equal(np.asarray(PIL.Image.open("bare.png")), np.dstack([picture.pixels] * 3))
    rows, columns = np.nonzero(inked(marked := PIL.Image.open("all.png")))
    assert (columns.min() + columns.max(), rows.min() + rows.max()) == approx((1399, 249), abs=2)
    white = (np.asarray(marked) == 255).all(axis=2)
    assert max(map(len, re.findall(b"\x01+", white.tobytes()))) == 500 / 2  # the bar is 500 um long
    assert run("-c", "read wide.pgm; show save=all.svg full=yes").status == 1


def test_reports_and_certificates_show_marks(samples):
    steps = "read scene.pgm; annotate box=130,25,110,95; stats; expect stats.mean 0 255 allow=uneven"
    fields(f"{steps}; verdict; report notes.html; certificate part.pdf")
    last = re.findall(r'base64,([^"]+)', (samples / "notes.html").read_text())[-1]
    assert inked(PIL.Image.open(io.BytesIO(base64.b64decode(last)))).any()
    assert any(inked(each.image).any() for each in PdfReader("part.pdf").pages[0].images)


def test_lengths_are_shown_in_a_unit_that_suits_them_and_inches_are_taken():
    said = run("-c", "pattern flat 64x60; calibrate 0.5um; calibrate 20um; calibrate 0.1 in").out
    assert all(f" {length} " in said for length in ("500 nm", "20 um", "2.54 mm"))
    assert fields("pattern flat 64x60; calibrate width=2inches")["pitch_x_um"] == approx(50800 / 64)
