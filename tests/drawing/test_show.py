"""`show` and `compare`."""

import re

import numpy as np
import pytest

import improc
from improc import Picture
from improc.catalogue import all_commands
from improc.drawing import shading
from tests.drawing.decoders import kitty
from tests.support import fields, noise_picture, run


def twelve_bits():
    return noise_picture(40, 30, "12").pixels.copy()


def test_twelve_bits_in_sixteen_do_not_look_black_even_with_a_hot_pixel(folder):
    pixels = twelve_bits()
    pixels[3, 3] = 65535
    np.save("dim.npy", pixels)
    (rgb,) = kitty(run("--graphics", "kitty", "-c", "read dim.npy; show").out)
    assert rgb.mean() == pytest.approx(128, abs=8)


@pytest.mark.parametrize(
    ("options", "levels"),
    [("", (0, 255)), ("range=auto", (10, 90)), ("range=full", (0, 255)), ("range=-5,60", (-5, 60))],
)
def test_ranges(folder, options, levels):
    np.save("two.npy", np.array([[10, 90]], np.uint8))
    shown = fields(f"read two.npy; show {options}")
    assert (shown["low"], shown["high"]) == levels


def test_a_backward_range_is_refused(samples):
    assert "range=9,3 will not do" in run("-c", "read scene.pgm; show range=9,3").err


@pytest.mark.parametrize(("shift", "top", "count"), [(0, 4095, 7), (4, 4095, 7), (0, 4000, 0)])
def test_saturation_is_found_below_white_too(shift, top, count):
    pixels = twelve_bits() // 2
    pixels[0, :7] = top
    assert improc.show(Picture(pixels << shift), saturated=True).saturated == count


def test_the_check_strips():
    pixels = np.repeat(np.array([0, 128, 255], np.uint8), [10, 40, 20])[None]
    (image,) = improc.show(Picture(pixels), wedge=True, histogram=True).figure.panels
    np.testing.assert_allclose(shading.wedge_levels(shading.level_scale(image)), np.linspace(0, 255, 9), atol=0.5)
    heights = shading.strip_counts(image, 64)
    assert {int(place): heights[place] for place in np.flatnonzero(heights)} == {0: 0.25, 32: 1, 63: 0.5}


def test_compare_sets_before_beside_after_on_one_range(folder):
    np.save("dark.npy", np.zeros((8, 8), np.uint8))
    text = run("--graphics", "ascii", "-c", "read dark.npy; keep dark; negative; compare; compare @dark").out
    lines = text.splitlines()
    title = next(number for number, line in enumerate(lines) if line.startswith("before"))
    assert lines[title + 1].index("@") == lines[title].index("after")
    assert "current: 8x8" in text
    assert "no earlier picture" in run("-c", "read dark.npy; compare").err


@pytest.mark.slow
@pytest.mark.parametrize("command", [each for each in all_commands() if each.draws], ids=lambda each: each.name)
def test_every_figure_can_be_drawn_in_cells(command, samples):
    done = run("--graphics", "blocks", "-c", f"read scene.pgm; {command.examples[0]}")
    assert done.status == 0, done.err
    drawn = [re.sub(r"\x1b\[[\d;]*m", "", line) for line in done.out.splitlines() if "\x1b" in line]
    assert drawn
    assert max(map(len, drawn)) < 80
