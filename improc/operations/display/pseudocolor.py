"""A colour picture at full size."""

from typing import Literal

import numpy as np

from improc.command import command
from improc.drawing.palettes import Palette, colours
from improc.files.pictures.colour import write_colour
from improc.kernels.strips import over_strips
from improc.kinds import OutputFile, Span
from improc.notices import note
from improc.values.picture import Picture


@command(keys="d p", asks="file palette")
def pseudocolor(
    picture: Picture,
    file: OutputFile,
    *,
    palette: Palette = "dimprp",
    range: Span | None = None,
    format: Literal["rgbx", "rgb24"] | None = None,
) -> None:
    """Write the picture to FILE in the colours of a palette.

    The file has the picture's own size.

    file: PNG, TIFF, BMP, JPEG or PPM file; any other extension is raw
    palette: the colours
    range: levels at the palette's two ends; 0 to white if left out, widened to hold a float picture
    format: layout of a raw file; rgbx, with red in the lowest byte, if left out
    Example: pseudocolor bands.png
    Example: pseudocolor hot.png palette=inferno range=40,220
    """
    pixels, table = picture.pixels, colours(palette)
    low, high = range or (min(0, float(pixels.min())), max(picture.white, float(pixels.max())))
    # Whole counts fall into bands of equal size when the top one is given its own width too.
    span = high - low + (not picture.is_float)
    coloured = np.empty((*pixels.shape, 3), np.uint8)

    def paint(strip: slice) -> None:
        shades = np.nan_to_num((pixels[strip].astype(np.float64) - low) * len(table) / span).clip(0, len(table) - 1)
        table.take(shades.astype(np.intp), axis=0, out=coloured[strip], mode="clip")

    over_strips(pixels.shape, paint)
    write_colour(file, coloured, format)
    note(f"the palette runs from level {low:g} to {high:g}")
