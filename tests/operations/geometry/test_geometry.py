import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage

import improc
from improc import ImprocError, Picture
from tests.support import DEPTHS, SCIPY_EDGES, assert_close, assert_holds, fields, noise_picture, pictures

edges = st.sampled_from(list(SCIPY_EDGES))
# For interpolation, scipy has other names for the same rules.
BETWEEN = SCIPY_EDGES | {"zero": "grid-constant", "wrap": "grid-wrap"}
NUMPY_EDGES = {"mirror": "reflect", "zero": "constant", "wrap": "wrap", "nearest": "edge"}


def spot(x, y, size=(81, 61), aspect=1):
    rows, columns = np.mgrid[: size[1], : size[0]]
    return Picture(200 * np.exp(-((columns - x) ** 2 + ((rows - y) * aspect) ** 2) / 18))


def centroid(picture):
    return ndimage.center_of_mass(picture.pixels)[::-1]


@given(pictures())
def test_exact_moves(picture):
    rows = picture.pixels.tolist()
    assert improc.transpose(picture).pixels.tolist() == [list(column) for column in zip(*rows, strict=True)]
    assert improc.flip(picture, "h").pixels.tolist() == [row[::-1] for row in rows]
    assert improc.flip(picture, "v").pixels.tolist() == rows[::-1]


@pytest.mark.parametrize("degrees", [0, 90, 180, 270, 360, -90, 450])
def test_quarter_turns_are_exact(degrees):
    picture = noise_picture(5, 3).with_pitch((1, 2))
    turned = improc.rotate(picture, degrees)
    assert turned.pixels.tolist() == np.array(Image.fromarray(picture.pixels).rotate(degrees, expand=True)).tolist()
    assert turned.pitch == ((2, 1) if degrees % 180 else (1, 2))


@given(pictures(), st.floats(-179, 179).filter(lambda degrees: abs(degrees % 90 - 45) < 44), edges)
def test_rotate_agrees_with_scipy(picture, degrees, edge):
    exact = ndimage.rotate(picture.pixels.astype(float), degrees, reshape=False, order=1, mode=BETWEEN[edge])
    assert_close(improc.rotate(picture, degrees, edge=edge), exact, picture)


def test_rotation_is_counter_clockwise_and_true_on_oblong_pixels():
    turned = improc.rotate(spot(60, 30, aspect=2).with_pitch((1, 2)), 30, method="cubic")
    assert np.abs(turned.pixels - spot(40 + 20 * np.sqrt(3) / 2, 30 - 10 / 2, aspect=2).pixels).max() < 3
    assert turned.pitch == (1, 2)


def test_an_expanded_rotation_loses_nothing():
    picture = Picture(np.ones((30, 50)))
    assert improc.rotate(picture, 33, expand=True).pixels.sum() == pytest.approx(1500, rel=2e-3)


@given(pictures(), st.floats(-30, 30), st.floats(-30, 30) | st.integers(-3, 3), edges)
def test_shift_agrees_with_scipy(picture, dx, dy, edge):
    exact = ndimage.shift(picture.pixels.astype(float), (dy, dx), order=1, mode=BETWEEN[edge])
    assert_close(improc.shift(picture, dx, dy, edge=edge), exact, picture)


@pytest.mark.parametrize("method", ["linear", "cubic"])
def test_shift_moves_the_centroid_by_just_that_much(method):
    assert centroid(improc.shift(spot(40, 30), 2.3, -4.75, method=method)) == pytest.approx((42.3, 25.25))


def test_cubic_is_exact_on_a_parabola():
    x = np.arange(20.0)[None]
    moved = improc.shift(Picture(x**2), 0.3, 0, method="cubic")
    assert moved.pixels[0, 2:-2] == pytest.approx((x[0, 2:-2] - 0.3) ** 2)


@given(pictures(), st.integers(1, 14), st.integers(1, 5))
def test_reduce(picture, across, down):
    reduced = improc.reduce(picture, (across, down))
    across, down = min(across, picture.width), min(down, picture.height)
    means = [
        [
            picture.pixels[y : y + down, x : x + across].mean(dtype=float)
            for x in range(0, picture.width - across + 1, across)
        ]
        for y in range(0, picture.height - down + 1, down)
    ]
    assert_holds(reduced, means, picture)
    assert_holds(improc.reduce(picture, (across, down), method="skip"), picture.pixels[::down, ::across], picture)


@given(pictures(), st.integers(1, 4), st.integers(1, 4))
def test_enlarge_repeats(picture, across, down):
    assert_holds(improc.enlarge(picture, (across, down)), np.kron(picture.pixels, np.ones((down, across))), picture)


@given(pictures(30), st.integers(1, 40), st.integers(1, 40), st.sampled_from(["linear", "cubic"]))
def test_resize_agrees_with_pillow(picture, width, height, method):
    image = Image.fromarray(picture.pixels.astype(np.float32))
    exact = image.resize((width, height), Image.BILINEAR if method == "linear" else Image.BICUBIC)
    assert_close(improc.resize(picture, (width, height), method=method), exact, picture)


def test_resize_by_nearest_takes_the_pixel_under_each_centre():
    assert improc.resize(Picture([[0, 1, 2, 3, 4]]), (3, 2), method="nearest").pixels.tolist() == [[0, 2, 4]] * 2


@pytest.mark.parametrize("depth", DEPTHS)
def test_pictures_of_many_strips(depth):
    picture = noise_picture(900, 700, depth)
    values = picture.pixels.astype(float)
    assert_close(
        improc.shift(picture, 1.5, -300.2), ndimage.shift(values, (-300.2, 1.5), order=1, mode="grid-constant"), picture
    )
    assert_close(
        improc.resize(picture, (500, 950)),
        Image.fromarray(values.astype("f")).resize((500, 950), Image.BILINEAR),
        picture,
    )


@given(pictures(), st.tuples(*[st.integers(0, 30)] * 4), edges)
def test_pad_agrees_with_numpy(picture, margins, edge):
    left, top, right, bottom = margins
    padded = improc.pad(picture, margins, edge=edge)
    assert_holds(padded, np.pad(picture.pixels, ((top, bottom), (left, right)), NUMPY_EDGES[edge]), picture)
    assert_holds(improc.crop(padded, left, top, picture.width, picture.height), picture.pixels, picture)


@pytest.mark.parametrize(("typed", "size"), [("2", (260, 244)), ("2x3", (260, 246)), ("size=300x241", (300, 241))])
def test_ways_to_ask_for_a_border(samples, typed, size):
    found = fields(f"read scene.pgm; pad {typed}; info")
    assert (found["width"], found["height"]) == size


def test_a_crop_past_the_edge_is_refused():
    with pytest.raises(ImprocError, match="inside the 5x3 picture"):
        improc.crop(noise_picture(5, 3), 2, 0, 4, 3)


def test_geometry_keeps_the_pitch_true():
    picture = noise_picture(12, 6).with_pitch((5, 10))
    assert improc.reduce(picture, 3).pitch == (15, 30)
    assert improc.enlarge(picture, "2x4").pitch == (2.5, 2.5)
    assert improc.resize(picture, "8x12").pitch == (7.5, 5)
    assert improc.transpose(picture).pitch == (10, 5)
    assert improc.crop(picture, 1, 1, 2, 2).pitch == improc.pad(picture, 3).pitch == (5, 10)


def test_undo_brings_the_pitch_back(samples):
    work = "read scene.pgm; calibrate pitch=5um; reduce 3"
    assert (fields(f"{work}; info")["pitch_x_um"], fields(f"{work}; undo; info")["pitch_x_um"]) == (15, 5)
