"""What goes to the terminal decodes to what was meant."""

import re

import numpy as np
import pyte
import pytest

from improc.drawing import protocols
from improc.drawing.bitmap import burn_scale_bar, picture_bitmap
from improc.drawing.cells.pictures import picture_grid
from improc.drawing.palettes import colours
from improc.values.figure import Image
from tests.drawing import decoders


def speckle(width, height, palette="turbo"):
    return colours(palette)[np.random.default_rng(width).integers(0, 256, (height, width))]


@pytest.mark.parametrize("size", [(1, 1), (7, 6), (3, 13), (150, 47)])
def test_bitmaps_decode_to_the_picture(size):
    rgb = speckle(*size)
    rgb[: size[1] // 2, 2:] = rgb[0, 0]
    np.testing.assert_array_equal(decoders.kitty(protocols.kitty(rgb)), [rgb])
    np.testing.assert_array_equal(decoders.iterm(protocols.iterm(rgb, 10)), [rgb])
    np.testing.assert_allclose(decoders.sixel(protocols.sixel(rgb)), [rgb], atol=1.28)


def test_sixel_keeps_to_the_registers_that_the_terminal_has():
    text = protocols.sixel(rgb := speckle(60, 30, "gray"), registers=16)
    assert max(map(int, re.findall(r"#(\d+)", text))) < 16
    np.testing.assert_allclose(decoders.sixel(text), [rgb], atol=255 / 15)


def test_iterm_stays_under_its_limit_at_full_size():
    rgb = np.random.default_rng(0).integers(0, 256, (600, 700, 3), np.uint8)
    assert decoders.iterm(protocols.iterm(rgb, 80))[0].shape == rgb.shape


@pytest.mark.parametrize(("bits", "tolerance"), [(24, 0), (8, 8)])
def test_half_blocks_decode_to_the_picture(bits, tolerance):
    pixels = np.random.default_rng(0).integers(0, 256, (20, 30))
    screen = pyte.Screen(40, 12)
    pyte.Stream(screen).feed(
        picture_grid(Image(pixels, levels=(0, 255)), 30, 10, True).text(bits).replace("\n", "\r\n")
    )
    halves = [[getattr(screen.buffer[y // 2][x], "bg" if y % 2 else "fg") for x in range(30)] for y in range(20)]
    np.testing.assert_allclose([[int(half[:2], 16) for half in row] for row in halves], pixels, atol=tolerance)
    assert screen.cursor.attrs.bg == "default"


def test_oblong_pixels_keep_the_true_shape_and_the_scale_bar_its_length():
    image = Image(np.zeros((100, 200), np.uint8), levels=(0, 255), pitch=(2.0, 6.0))
    rgb = picture_bitmap(image, 700, 700)
    assert rgb.shape == (600, 400, 3)
    assert burn_scale_bar(rgb, image) == "bar 100 um"
    assert (rgb[..., 0] == 255).sum(axis=1).max() == 100
