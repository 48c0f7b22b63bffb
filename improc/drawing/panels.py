"""One graph, picture or surface on matplotlib axes."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, LogFormatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation, Transform

from improc.drawing import shading
from improc.drawing.landscape import project
from improc.drawing.margins import LINE, PAD, SMALL_LINE, TICK, Margins, widest
from improc.drawing.palettes import GRAPH_INKS, MARK_INKS, inks
from improc.drawing.scales import Scale, labels, length_text, round_length
from improc.notices import printable
from improc.values.figure import Image, Panel, Plot, Series, Surface
from improc.values.picture import Array

# Larger pictures are reduced first: no page or screen shows more.
_MOST_PIXELS_A_SIDE = 1400
_MOST_VECTOR_DOTS = 5000
# In a narrower graph a legend would hide the data.
_ROOMY_INCHES = 6
_MOST_TICKS, _TICK_SPARSENESS = 9, 0.8  # the axes may yet shrink by a fifth, to make room for their lettering


def draw_panel(axes: Axes, panel: Panel, inches: float) -> Margins:
    """INCHES is the width that the panel has, with its labels."""
    if isinstance(panel, Plot):
        return _draw_plot(axes, panel, inches)
    return _draw_image(axes, panel, inches) if isinstance(panel, Image) else _draw_surface(axes, panel)


def _label_axes(axes: Axes, x_label: str, y_label: str) -> Margins:
    """Put the labels clear of the ticks' numbers, once the limits are known."""
    x_numbers, y_numbers = (_tick_labels(axis) for axis in (axes.xaxis, axes.yaxis))
    left, bottom = TICK + widest(y_numbers) + PAD, TICK + LINE
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.xaxis.set_label_coords(0.5, 0, _shifted(axes, 0, -bottom))
    axes.yaxis.set_label_coords(0, 0.5, _shifted(axes, -left, 0))
    has_power = bool(axes.yaxis.get_major_formatter().get_offset())
    return Margins(left + LINE, widest(x_numbers[-1:]) / 2, bottom + LINE, LINE * has_power)


def _shifted(axes: Axes, right: float, up: float) -> Transform:
    """Shares of AXES, moved by so many inches."""
    return axes.transAxes + ScaledTranslation(right, up, axes.figure.dpi_scale_trans)


def _tick_labels(axis: Axis) -> list[str]:
    """Their number is fixed here, so that they stay the same when the axes take their final size."""
    if isinstance(locator := axis.get_major_locator(), MaxNLocator):
        locator.set_params(nbins=min(max(int(axis.get_tick_space() * _TICK_SPARSENESS), 2), _MOST_TICKS))
    low, high = sorted(axis.get_view_interval())
    found = []
    for places, formatter in (
        (axis.get_majorticklocs(), axis.get_major_formatter()),
        (axis.get_minorticklocs(), axis.get_minor_formatter()),
    ):
        found += [
            text for at, text in zip(places, formatter.format_ticks(list(places)), strict=True) if low <= at <= high
        ]
    return found


def _tick_whole_numbers(axis: Axis) -> None:
    if axis.get_scale() == "linear":
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def _draw_plot(axes: Axes, plot: Plot, inches: float) -> Margins:
    xs, x_label = _in_safe_units([series.x for series in plot.series], plot.x_label)
    ys, y_label = _in_safe_units([series.y for series in plot.series], plot.y_label)
    floor = 0.0
    if plot.log_y:
        ys = [np.where(y > 1e-200, y, np.nan) for y in ys]
        scale = Scale.around(ys, log=True)
        floor = scale.low / 1.5
        axes.set(yscale="log", ylim=(floor, scale.high * 1.5))
        # matplotlib's own log labels need its formula typesetting, which is switched off.
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_minor_formatter(LogFormatter())
    if plot.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(LogFormatter())
    all_series = [series._replace(x=x, y=y) for series, x, y in zip(plot.series, xs, ys, strict=True)]
    _draw_series(axes, all_series, GRAPH_INKS, floor)
    for bars in (series for series in plot.series if series.style == "bars"):
        for axis, values in ((axes.xaxis, bars.x), (axes.yaxis, bars.y)):
            if np.asarray(values).dtype.kind in "iu":
                _tick_whole_numbers(axis)
    axes.set_axisbelow(True)
    axes.margins(x=0.01)
    axes.grid(color="0.9", linewidth=0.6)
    margins, keys = _label_axes(axes, x_label, y_label), axes.get_legend_handles_labels()[0]
    if keys and (inches < _ROOMY_INCHES or len(keys) > 5):
        return margins._replace(bottom=margins.bottom + _legend_below(axes, keys, inches))
    if keys:
        # Looking for the emptiest corner takes seconds among very many points.
        axes.legend(loc="best" if sum(x.size for x in xs) < 100_000 else "upper right", framealpha=0.85)
    return margins


def _legend_below(axes: Axes, keys: list[Artist], inches: float) -> float:
    """Where it covers nothing. Returns the height that it takes."""
    each = 0.45 + 0.065 * max(len(str(key.get_label())) for key in keys)
    place = _shifted(axes, 0, -0.42)
    spacing: dict[str, Any] = {"labelspacing": 0.2, "columnspacing": 1.2, "handlelength": 1.6, "borderpad": 0}
    columns = max(1, int((inches - 0.6) / each))
    axes.legend(
        handles=keys,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=place,
        ncols=columns,
        frameon=False,
        **spacing,
    )
    return PAD / 2 + SMALL_LINE * math.ceil(len(keys) / columns)


def _in_safe_units(arrays: Sequence[object], label: str) -> tuple[list[Array], str]:
    """ARRAYS in a unit that matplotlib's arithmetic can bear, and the axis label that says so."""
    values = [np.where(np.isfinite(array), array, np.nan) for array in (np.asarray(each, float) for each in arrays)]
    largest = max((np.nan_to_num(np.abs(array)).max(initial=0) for array in values), default=0)
    if not largest or 1e-30 < largest < 1e30:
        return values, printable(label)
    power = max(math.floor(math.log10(largest)), -307)
    return [array / 10.0**power for array in values], f"{printable(label)}, in units of 1e{power}"


def _draw_series(axes: Axes, all_series: Sequence[Series], choices: Sequence[int], floor: float = 0) -> None:
    for series, ink in zip(all_series, inks(all_series, choices), strict=True):
        x, y = np.asarray(series.x, float), np.asarray(series.y, float)
        colour, label = f"#{ink:06x}", printable(series.label)
        if not x.size:
            continue
        if series.style == "bars":
            reach = np.diff(x) / 2 if x.size > 1 else np.array([0.5])
            edges = np.concatenate([x[:1] - reach[:1], x[:-1] + reach[: x.size - 1], x[-1:] + reach[-1:]])
            tops = np.nan_to_num(np.append(y, y[-1]), nan=floor)
            # The outline keeps a bar in sight when it is narrower than a pixel.
            bars = axes.fill_between(edges, tops, floor, step="post", color=colour, linewidth=0.6, label=label)
            bars.sticky_edges.y.append(floor)
            bars.set_rasterized(x.size > _MOST_VECTOR_DOTS)
        elif series.style == "dots" or x.size == 1:
            size = 9 if x.size <= 40 else 5 if x.size <= 400 else 3
            many = x.size > _MOST_VECTOR_DOTS
            axes.plot(x, y, ".", color=colour, label=label, markersize=size, markeredgewidth=0, rasterized=many)
        else:
            axes.plot(x, y, "--" if series.style == "dashed" else "-", color=colour, label=label, linewidth=1.3)


def _draw_image(axes: Axes, image: Image, inches: float) -> Margins:
    height, width = image.pixels.shape
    table, scale = shading.shade_colours(image.palette), shading.level_scale(image)
    most = _MOST_PIXELS_A_SIDE if matplotlib.rcParams["savefig.format"] != "png" else int(inches * axes.figure.dpi)
    shades = shading.shades(image, min(width, most), min(height, most))
    left, right, bottom, top = edges = shading.extent(image)
    stretch = shading.aspect(image) * abs((right - left) / (top - bottom))
    axes.imshow(table[shades], extent=edges, aspect=stretch, interpolation="nearest" if width <= 400 else "antialiased")
    if not image.extent:
        for axis in (axes.xaxis, axes.yaxis):
            _tick_whole_numbers(axis)
    axes.autoscale(False)
    _draw_series(axes, image.marks, MARK_INKS)
    size = 9 if image.large_tags else 6
    for x, y, text in image.tags:
        outlined = [withStroke(linewidth=size / 4, foreground="black")]
        axes.text(x, y, printable(text), color="white", size=size, va="center", path_effects=outlined, clip_on=True)
    keys = axes.get_legend_handles_labels()[0]
    for shade, meaning in (
        (shading.SATURATED, "saturated"),
        (shading.MISSING, "not a number"),
        (shading.MASKED, "masked"),
    ):
        if (shades == shade).any():
            keys.append(Patch(color=table[shade] / 255, label=meaning))
    axes.apply_aspect()
    margins = _label_axes(axes, printable(image.x_label), printable(image.y_label))
    bottom = margins.bottom
    if keys and not (image.wedge or image.histogram):
        bottom += _legend_below(axes, keys, inches)
    elif keys:
        axes.legend(handles=keys, loc="upper right", facecolor="0.15", labelcolor="white", edgecolor="none")
    if image.pitch:
        _draw_scale_bar(axes, width * image.pitch[0])
    right, wider = _draw_level_bar(axes, image, scale, table)
    drop, taller = _draw_check_strips(axes, image, scale, table)
    return margins._replace(
        right=right, bottom=max(bottom, drop), shape=shading.aspect(image), wider=wider, taller=taller
    )


def _draw_scale_bar(axes: Axes, micrometres: float) -> None:
    length = round_length(micrometres / 4)
    share, place = length / micrometres, axes.transAxes
    ends = [0.04, 0.04 + share], [0.05, 0.05]
    axes.plot(*ends, "w", lw=3, solid_capstyle="butt", transform=place, path_effects=[withStroke(linewidth=5)])
    axes.annotate(
        length_text(length).replace("um", "µm"),
        (0.04, 0.05),
        (0, 7),
        xycoords=place,
        textcoords="offset points",
        color="white",
        bbox={"facecolor": "black", "edgecolor": "none", "alpha": 0.6, "pad": 1},
    )


def _draw_level_bar(axes: Axes, image: Image, scale: Scale, table: Array) -> tuple[float, float]:
    """Returns the inches that its lettering takes, and its own reach as a share of the picture's width."""
    shape = shading.aspect(image)
    thickness, length = 0.04 * max(shape, 1), max(1, 0.25 / shape)
    bar = axes.inset_axes((1 + 0.7 * thickness, (1 - length) / 2, thickness, length))
    bar.imshow(table[:256, None], extent=(0, 1, 0, 1), origin="lower", aspect="auto", interpolation="nearest")
    places, numbers = zip(*scale.ticks(7 if shape > 0.5 else 4), strict=True)
    bar.set_yticks(places, numbers)
    bar.set(xticks=[], ylim=(0, 1), ylabel=printable(image.level_label) + ", log scale" * scale.log)
    bar.yaxis.tick_right()
    bar.yaxis.set_label_position("right")
    reach = TICK + widest(numbers) + PAD
    bar.yaxis.set_label_coords(1, 0.5, _shifted(bar, reach, 0))
    return reach + LINE, 1.7 * thickness


def _draw_check_strips(axes: Axes, image: Image, scale: Scale, table: Array) -> tuple[float, float]:
    """The step wedge and the histogram, under the picture and over the same levels.

    Returns the inches that their lettering takes, and their own height as a share of the picture's.
    """
    shape = shading.aspect(image)
    unit, width = 0.06 / min(shape, 1), max(1, shape)
    drop, bottom = 0.55, 0.0

    def strip(height: float) -> Axes:
        nonlocal drop, bottom
        place = _shifted(axes, 0, -drop)
        drop, bottom = drop + 0.3, bottom - height
        made = axes.inset_axes(((1 - width) / 2, bottom, width, height), transform=place, yticks=[])
        made.tick_params(labelsize="small")
        return made

    if image.wedge:
        wedge, levels = strip(unit), shading.wedge_levels(scale)
        wedge.imshow(table[shading.shades_of(levels[None], scale)], aspect="auto", interpolation="nearest")
        wedge.set_xticks(range(levels.size), labels(levels.tolist()))
    if image.histogram:
        graph = strip(2.2 * unit)
        graph.stairs(shading.strip_counts(image, 256), np.linspace(0, 1, 257), fill=True, color="0.25")
        graph.set_xticks(*zip(*Scale(scale.low, scale.high).ticks(7), strict=True))
        graph.set(xlim=(-0.005, 1.005), ylim=(0, 1.05), ylabel="pixels")
    return drop if bottom else 0, -bottom


def _draw_surface(axes: Axes, surface: Surface) -> Margins:
    landscape = project(surface)
    axes.plot(landscape.lines.x, landscape.lines.y, color="#17406b", linewidth=0.6)
    axes.plot(landscape.frame.x, landscape.frame.y, color="black", linewidth=0.8)
    sides = {
        "left": (-8, 0, "right", "center", 0),
        "below": (0, -8, "center", "top", 3),
        "right": (12, -2, "left", "center", 1),
    }
    for label in landscape.labels:
        right, up, across, down, tick = sides[label.side]
        axes.plot(label.x, label.y, marker=tick, color="black", markersize=4)
        axes.annotate(label.text, label[:2], (right, up), textcoords="offset points", ha=across, va=down)
    (_, _, corner, _), (top, _, _, back) = np.asarray(landscape.frame.x), np.asarray(landscape.frame.y)
    axes.annotate("counts", (0, top), (-4, 12), textcoords="offset points", ha="right")
    axes.annotate(f"x ({surface.unit})", (corner / 2, 0), (0, -24), textcoords="offset points", ha="center", va="top")
    axes.annotate(f"y ({surface.unit})", ((1 + corner) / 2, back / 2), (44, -14), textcoords="offset points")
    axes.set(xlim=(-0.01, 1.01), ylim=(-0.01, max(top + 0.06, np.nanmax(landscape.lines.y, initial=back) + 0.02)))
    axes.set_axis_off()
    before, after = (widest(each.text for each in landscape.labels if each.side == side) for side in ("left", "right"))
    return Margins(max(before + 2 * TICK, widest(["counts"])), after + 2 * TICK, TICK + 2 * LINE + PAD, LINE)
