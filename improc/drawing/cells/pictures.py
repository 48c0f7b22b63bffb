"""Pictures in cells, two pixels to a cell, with their level bar, scale bar and check strips."""

from collections.abc import Iterator

import numpy as np

from improc.drawing import shading
from improc.drawing.cells.dots import columns_of, traced
from improc.drawing.cells.grid import PLAIN, Grid, beside, flowed, packed, stacked
from improc.drawing.palettes import MARK_INKS, inks
from improc.drawing.scales import Scale, labels, length_text, round_length
from improc.values.figure import Image
from improc.values.picture import Array

_RAMP = " .:-=+*#%@"
_LETTERS = np.array([_RAMP[shade * len(_RAMP) // 256] for shade in range(256)] + ["X", "?", "/"], object)
_MARK_LETTERS = "o/\\"
_LEVEL_BAR_CELLS = 12
_HISTOGRAM_ROWS = 3
_TAGGED_SHARE = 0.1  # of the cells
_TAG_INK, _TAG_PAPER = 0xFFFFFF, 0x000000


def image_grid(image: Image, width: int, height: int, blocks: bool) -> Grid:
    """The picture and its legend, together no larger than this if that can be done."""
    # Where the legend would crowd the picture out, it keeps to the levels and the scale.
    brief = legend(image, width, width, blocks).height > max(2, height // 4) + 6 * bool(image.wedge or image.histogram)
    below = legend(image, width, width, blocks, brief=brief)
    picture = picture_grid(image, width, max(3, height - below.height), blocks)
    return stacked([picture, legend(image, width, picture.width, blocks, brief=brief)])


def picture_grid(image: Image, width: int, height: int, blocks: bool) -> Grid:
    """The picture alone, in its true shape; a cell is taken to be twice as tall as it is wide."""
    columns, rows = shading.fitted(shading.aspect(image) / 2, width, height)
    layers = 2 if blocks else 1
    shades = shading.shades(image, columns, rows * layers)
    grid = shade_grid(shades, image.palette, blocks)
    for index, (dots, ink) in enumerate(mark_dots(image, columns, rows * layers)):
        if blocks:
            grid.ink[dots[::2]], grid.paper[dots[1::2]] = ink, ink
        else:
            grid.letters[dots] = _MARK_LETTERS[index % len(_MARK_LETTERS)]
    if image.tags:
        _write_tags(grid, image, blocks)
    return grid


def mark_dots(image: Image, width: int, height: int) -> Iterator[tuple[Array, int]]:
    """For each mark, which dots it covers when the picture has so many, and its colour."""
    left, right, bottom, top = shading.extent(image)
    for mark, ink in zip(image.marks, inks(image.marks, MARK_INKS), strict=True):
        x = _from_middles(Scale(left, right).share(mark.x), width)
        y = _from_middles(Scale(bottom, top).share(mark.y), height)
        yield traced(x, y, width, height, mark.style), ink


def _write_tags(grid: Grid, image: Image, blocks: bool) -> None:
    """Each tag that keeps clear of the others; none, if they would hide much of the picture."""
    if not image.large_tags and sum(len(text) for *_, text in image.tags) > _TAGGED_SHARE * grid.letters.size:
        return
    left, right, bottom, top = shading.extent(image)
    tags = Grid(grid.width, grid.height)
    for x, y, text in image.tags:
        across, down = (x - left) / (right - left), (y - top) / (bottom - top)
        if 0 <= across <= 1 and 0 <= down < 1:
            tags.write_apart(int(across * grid.width), int(down * grid.height), text)
    written = tags.letters != " "
    grid.letters[written] = tags.letters[written]
    if blocks:
        grid.ink[written], grid.paper[written] = _TAG_INK, _TAG_PAPER


def shade_grid(shades: Array, palette: str, blocks: bool) -> Grid:
    """With BLOCKS, two rows of SHADES to a row of cells; otherwise one."""
    grid = Grid(shades.shape[1], len(shades) // 2 if blocks else len(shades))
    if blocks:
        colours = packed(shading.shade_colours(palette))[shades]
        grid.letters[:], grid.ink[:], grid.paper[:] = "▀", colours[::2], colours[1::2]
    else:
        grid.letters[:] = _LETTERS[shades]
    return grid


def legend(image: Image, width: int, span: int | None, blocks: bool, remark: str = "", *, brief: bool = False) -> Grid:
    """What goes under a picture that is SPAN cells wide, if that is known exactly."""
    scale = shading.level_scale(image)

    def swatch(shades: Array) -> Grid:
        return shade_grid(np.tile(shades, (2 if blocks else 1, 1)), image.palette, blocks)

    low, high = labels([scale.low, scale.high])
    meaning = f"{high} {image.level_label}" + ", log" * scale.log
    ramp = swatch(np.linspace(0, 255, _LEVEL_BAR_CELLS).astype(int))
    keys = [beside([Grid.of_text(low), ramp, Grid.of_text(meaning)], 1)]
    if remark:
        keys.append(Grid.of_text(remark))
    if span and (image.pitch or not image.extent):
        keys.append(_ruler(image, span, blocks))
    if image.extent and not (brief and image.pitch):
        left, right, bottom, top = image.extent
        for label, ends in ((image.x_label, [left, right]), (image.y_label, sorted([top, bottom]))):
            keys.append(Grid.of_text(f"{label} {' to '.join(labels(ends))}"))
    missing = image.pixels.dtype.kind == "f" and not np.isfinite(image.pixels).all()
    special = [(shading.SATURATED, "saturated")] * (image.saturated is not None)
    special += [(shading.MASKED, "masked")] * (image.masked is not None)
    for shade, name in special + [(shading.MISSING, "not a number")] * missing:
        keys.append(beside([swatch(np.full(2, shade)), Grid.of_text(name)], 1))
    for index, (mark, ink) in enumerate(zip(image.marks, inks(image.marks, MARK_INKS), strict=True)):
        if mark.label and not brief:
            key = "▬" if blocks else _MARK_LETTERS[index % len(_MARK_LETTERS)]
            keys.append(beside([Grid.of_text(key, ink), Grid.of_text(mark.label)], 1))
    strips = []
    step = max(1, min(width, max(span or 0, 54)) // shading.WEDGE_STEPS)
    if image.wedge:
        levels, numbers = shading.wedge_levels(scale), Grid(step * shading.WEDGE_STEPS, 1)
        for index, text in enumerate(labels(levels.tolist())):
            numbers.write_apart(index * step + (step - len(text)) // 2, 0, text)
        strips += [swatch(shading.shades_of(levels, scale).repeat(step)), numbers]
    if image.histogram:
        bars, numbers = Grid(step * shading.WEDGE_STEPS, _HISTOGRAM_ROWS), Grid(step * shading.WEDGE_STEPS, 1)
        columns_of(bars, shading.strip_counts(image, bars.width), PLAIN, blocks)
        for share, text in Scale(scale.low, scale.high).ticks(6):
            numbers.write_apart(int(share * bars.width) - len(text) // 2, 0, text)
        strips += [bars, numbers]
    return stacked([flowed(keys, width, 3), *strips])


def _ruler(image: Image, span: int, blocks: bool) -> Grid:
    """A whole number of cells near a round length, with the length that they really stand for."""
    whole = image.pixels.shape[1] * (image.pitch[0] if image.pitch else 1)
    cells = max(1, round(round_length(whole / 4) / whole * span))
    length = cells / span * whole
    text = length_text(length) if image.pitch else f"{float(f'{length:.3g}'):g} px"
    return Grid.of_text(f"{('━' if blocks else '=') * cells} {text}")


def _from_middles(shares: Array, count: int) -> Array:
    """Shares of the way between the outer edges, as shares between the middles of the outer pixels."""
    middles: Array = (shares.clip(-20, 21) * count - 0.5) / max(count - 1, 1)
    return middles
