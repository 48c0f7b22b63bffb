"""A picture as bare colours, pixel for pixel where it fits. Quicker than a sheet, and needs no matplotlib."""

from improc.drawing import shading
from improc.drawing.scales import length_text, round_length
from improc.values.figure import Image
from improc.values.picture import Array


def picture_bitmap(image: Image, width: int, height: int) -> Array:
    """Red, green and blue, as large as fits. Enlargement is by a whole factor, so that all pixels look alike."""
    shape, own_width = shading.aspect(image), image.pixels.shape[1]
    zoom = int(min(width, height / shape) / own_width + 1e-9)
    size = shading.fitted(shape, zoom * own_width or width, height)
    rgb: Array = shading.shade_colours(image.palette)[shading.shades(image, *size)]
    return rgb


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
