"""Figures say what their numbers say, on a page and in cells."""

import csv
import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image as Pillow

import improc
from improc.drawing import shading, sheet
from improc.drawing.cells.page import figure_grid
from improc.drawing.export import save_data
from improc.drawing.landscape import project
from improc.drawing.scales import Scale
from improc.drawing.sheet import render
from improc.values.figure import Figure, Image, Plot, Series, Surface

RAMP = np.arange(12.0)


def svg_texts(figure, caption=""):
    """matplotlib writes each text as a comment beside its outlines."""
    parser = ElementTree.XMLParser(target=ElementTree.TreeBuilder(insert_comments=True))
    tree = ElementTree.fromstring(render(figure, caption, "svg"), parser)
    return [node.text.strip() for node in tree.iter(ElementTree.Comment)]


def odd_figure(values):
    grid = np.resize(values, (3, 4))
    x = np.arange(len(values))
    styles = [Series(x, values, style, style) for style in ("line", "dashed", "dots", "bars")]
    panels = [
        Plot(styles, "x", "y"),
        Plot([*styles, Series(values, values), Series([], [])], "x", "y", log_y=True),
        Image(grid, marks=[Series(values, values)], log=True, wedge=True, histogram=Series(x, x), pitch=(1e-9, 1e9)),
        Surface(np.arange(4), np.arange(3), grid, Scale.around([grid])[:2], hatch=True),
    ]
    return Figure(panels, columns=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "values",
    [[0.0], [np.nan] * 3, [-1.7e308, 1.7e308, np.inf, 0], RAMP * 1e-300, [1e300, 1e-300, -np.inf], 1e15 + RAMP / 8],
    ids=["zero", "void", "vast", "faint", "wide", "close"],
)
def test_odd_values_draw_without_a_warning(values):
    figure = odd_figure(np.array(values))
    assert render(figure, dpi=30).startswith(b"\x89PNG")
    for width, height, blocks in ((79, 20, True), (19, 6, False)):
        assert max(map(len, figure_grid(figure, width, height, blocks).text().splitlines())) <= width


@given(st.floats(-1e9, 1e9), st.floats(1e-3, 1e12), st.integers(2, 9))
def test_a_tick_is_labelled_with_the_value_at_its_place(low, span, most):
    ticks = Scale.between(low, low + span).ticks(most)
    assert 2 <= len(ticks) <= most
    for share, text in ticks:
        assert -1e-3 <= share <= 1.001
        assert float(text) == pytest.approx(low + share * span, abs=span / 500)


def test_a_graph_in_cells_puts_points_level_with_their_numbers():
    plot = Plot([Series([0, 50, 100], [200, 1000, 600], style="dots")], "x (px)", "counts")
    lines = figure_grid(Figure([plot]), 79, 20, blocks=False).text().splitlines()
    columns = {match[0]: range(*match.span()) for match in re.finditer(r"\d+", lines[-2])}
    for x, y in ((0, 200), (100, 600)):
        (line,) = (line for line in lines if line.split()[0] == str(y))
        assert line.index("o") in columns[str(x)]


def test_a_narrow_bar_is_not_lost_among_many():
    counts = np.zeros(65536)
    counts[[40000, 100]] = 1e6, 1
    lines = figure_grid(Figure([Plot([Series(np.arange(65536), counts, style="bars")], "x", "y")]), 79, 20, True).text()
    assert (lines.count("█"), lines.count("▁")) == (16, 1)


def test_a_wall_hides_the_ground_behind_it():
    def drawn(z):
        lines = project(Surface(np.arange(50), np.arange(20), z, (0, 1), hatch=True)).lines
        return np.array([lines.x, lines.y])[:, np.isfinite(lines.y)]

    def behind(points):
        return ((points[0] > 0.3) & (points[0] < 0.7) & (points[1] < 0.5)).sum()

    flat = np.zeros((20, 50))
    assert behind(drawn(flat)) > 10_000
    flat[-1] = 1
    assert behind(drawn(flat)) == 0


def test_shrinking_takes_means_but_keeps_one_saturated_pixel():
    pixels = np.random.default_rng(0).integers(0, 200, (60, 90)).astype(np.uint8)
    np.testing.assert_allclose(shading.resampled(pixels, 30, 12), pixels.reshape(12, 5, 30, 3).mean(axis=(1, 3)))
    pixels[31, 47] = 255
    assert np.argwhere(
        shading.shades(Image(pixels, saturated=pixels == 255), 30, 12) == shading.SATURATED
    ).tolist() == [[6, 15]]


def test_a_log_scale_gives_each_decade_the_same_share():
    image = Image(np.array([[1.0, 10, 100, 1000, 10000]]), log=True)
    np.testing.assert_allclose(shading.shades(image, 5, 1), [np.linspace(0, 255, 5)], atol=1)


@pytest.mark.slow
def test_a_caption_is_text_and_stays_on_the_page():
    figure = Figure([Plot([Series(RAMP, 10**RAMP)], "x", "y", log_y=True)], footnote="radius 3 px, " * 30)
    caption = r"$\oops{$ at $5 <b>" + "\x1b[2J"
    texts = svg_texts(figure, caption)
    assert any(r"$\oops{$ at $5" in text and r"\x1b[2J" in text for text in texts)
    assert not any("mathdefault" in text for text in texts)
    page = np.asarray(Pillow.open(io.BytesIO(render(figure, "漢字 " + "Wide Words " * 40))).convert("L"))
    assert page[:, [0, -1]].min() == page[[0, -1]].min() == 255


def test_a_calibrated_picture_has_both_bars():
    assert {"50 µm", "counts"} <= set(svg_texts(Figure([Image(np.eye(100), pitch=(2.5, 2.5))])))


@pytest.mark.parametrize("format", ["png", "svg", "pdf"])
def test_the_same_figure_is_the_same_file(format, monkeypatch):
    figure = Figure([Plot([Series(RAMP, RAMP)], "x", "y")])
    first = render(figure, format=format)
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    assert render(figure, format=format) == first


def test_data_has_one_header_and_a_row_for_each_point(tmp_path):
    def saved(*panels):
        save_data(Figure(panels), tmp_path / "data.csv")
        return list(csv.reader((tmp_path / "data.csv").read_text().splitlines()))

    one = Plot([Series([0, 1], [0.1, np.nan])], "x (px)", "counts")
    assert saved(one) == [["x (px)", "counts"], ["0", "0.1"], ["1", ""]]
    two = saved(one, Plot([Series([2], [-3.0], "=model")], "r", "flux", "Flux"))
    assert [two[0], two[-1]] == [
        ["x", "y", "series", "graph", "x_label", "y_label"],
        ["2", "-3", "'=model", "Flux", "r", "flux"],
    ]
    surface = Surface(np.array([4, 6]), np.array([9]), np.array([[1.0, 2.0]]), (0, 2))
    assert saved(surface)[1:] == [["4", "9", "1"], ["6", "9", "2"]]


def test_a_steep_wall_is_drawn_down_to_its_foot():
    disc = improc.pattern("disc", "128x120", diameter=40, peak=255, background=0)
    lines = project(improc.surface(disc).figure.panels[0]).lines
    runs = np.split(np.asarray(lines.y), np.flatnonzero(np.isnan(lines.y)))
    # A row through the front of the disc is hidden nowhere, so it rises and falls in one unbroken line.
    whole = [run[1:] for run in runs if run.size > 1000 and np.ptp(run[1:]) > 0.5]
    assert len(whole) >= 3 and all(run[0] == pytest.approx(run[-1]) for run in whole)


@pytest.mark.parametrize(
    ("inches", "pitch"), [((11, 4.5), (0.09375, 0.09375)), ((7.5, 3), (5500, 5500)), ((16, 6), None)]
)
def test_lettering_stays_on_the_page_and_apart(inches, pitch):
    from matplotlib.figure import Figure as Sheet

    picture = improc.noise(improc.pattern("gaussian", depth=16), 300).with_pitch(pitch)
    with sheet._styled("png"):
        sheet._fill(page := Sheet(figsize=inches), improc.beam(picture).figure, "")
        page.draw_without_rendering()
        for axes in page.axes:
            low, high = sorted(axes.get_ylim())
            label = axes.yaxis.label.get_window_extent()
            numbers = [each for each in axes.get_yticklabels() if low <= each.get_position()[1] <= high]
            assert label.x0 >= 0 and not any(label.overlaps(each.get_window_extent()) for each in numbers)
            assert axes.get_tightbbox().x1 <= page.bbox.x1
