"""A picture as bare colours, pixel for pixel where it fits. Quicker than a sheet, and needs no matplotlib."""

from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from improc.drawing import shading
from improc.drawing.annotations import LETTERING
from improc.drawing.palettes import MARK_INKS
from improc.drawing.scales import length_text, round_length
from improc.notices import printable
from improc.values.figure import Image
from improc.values.picture import Array

_LEAST_LETTERS = 9  # px high


def picture_bitmap(image: Image, width: int, height: int) -> Array:
    """Red, green and blue, as large as fits. Enlargement is by a whole factor, so that all pixels look alike."""
    shape, own_width = shading.aspect(image), image.pixels.shape[1]
    zoom = int(min(width, height / shape) / own_width + 1e-9)
    size = shading.fitted(shape, zoom * own_width or width, height)
    return _coloured(image, *size)


def full_bitmap(image: Image, caption: str = "") -> Any:
    """A Pillow image of the picture's own size, with its scale bar. A caption adds a strip below."""
    import PIL.Image
    from PIL import ImageDraw

    from improc.drawing.sheet import wrapped

    height, width = image.pixels.shape
    font, rgb = _font(width, height), _coloured(image, width, height)
    lines = wrapped(width / font.size / 8, caption)  # at which a letter takes two thirds of its height
    strip = round(1.4 * font.size * (lines.count("\n") + 1.5)) if lines else 0
    page = PIL.Image.fromarray(np.pad(rgb, ((0, strip), (0, 0), (0, 0)), constant_values=255))
    pen, size = ImageDraw.Draw(page), font.size
    pen.text((size, height + size / 2), lines, "black", font)
    if image.pitch and min(width, height) > 4 * size:
        length = round_length(width * image.pitch[0] / 4)
        top, right, rim = height - size * 3 // 2, size + round(length / image.pitch[0]), size // 12 + 1
        pen.rectangle((size - rim, top - rim, right - 1 + rim, top + size // 3 + rim), "white", "black", rim)
        _write(pen, size, top - size, length_text(length).replace("um", "µm"), font)
    return page


def _coloured(image: Image, width: int, height: int) -> Array:
    """At this size, with its marks and tags."""
    rgb: Array = shading.shade_colours(image.palette)[shading.shades(image, width, height)]
    if not (image.marks or image.tags):
        return rgb
    import PIL.Image
    from PIL import ImageDraw

    page, font = PIL.Image.fromarray(rgb), _font(width, height)
    pen, zoom = ImageDraw.Draw(page), np.array([width, height]) / image.pixels.shape[::-1]
    thickness = max(1, round(font.size / 6))
    for ink, wide in ((0, 0, 0), thickness + 2), (tuple(MARK_INKS[0].to_bytes(3)), thickness):
        for mark in image.marks:
            points = np.rint((np.column_stack([mark.x, mark.y]) + 0.5) * zoom - 0.5)
            for ends in np.hstack([points[:-1], points[1:]]):
                if np.isfinite(ends).all():
                    pen.line(ends.tolist(), ink, wide)
    for x, y, text in image.tags:
        _write(pen, x * zoom[0], y * zoom[1], text, font)
    return np.array(page)


def _write(pen: Any, x: float, y: float, text: str, font: Any) -> None:
    pen.text((x, y), printable(text), "white", font, "lm", stroke_width=font.size // 12 + 1, stroke_fill="black")


@lru_cache(maxsize=4)
def _font(width: int, height: int) -> Any:
    """The one that matplotlib brings, as on the sheets. Pillow's own has no Greek or Cyrillic."""
    from PIL import ImageFont

    spec = find_spec("matplotlib")
    assert spec and spec.origin
    path = Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf" / "DejaVuSans.ttf"
    return ImageFont.truetype(path, max(_LEAST_LETTERS, round(LETTERING * max(width, height))))


def burn_scale_bar(rgb: Array, image: Image) -> str:
    """Draw a scale bar in a corner of RGB, if the picture is calibrated and there is room, and say how long it is."""
    height, width, _ = rgb.shape
    if not image.pitch or min(width, height) < 32:
        return ""
    whole = image.pixels.shape[1] * image.pitch[0]
    length = round_length(whole / 4)
    right = 9 + round(length / whole * width)
    rgb[-14:-8, 8 : right + 1] = 0
    rgb[-13:-9, 9:right] = 255
    return f"bar {length_text(length)}"
