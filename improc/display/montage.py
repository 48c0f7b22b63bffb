"""Several pictures on one sheet."""

import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from improc.command import command
from improc.drawing.palettes import Palette
from improc.figure import Figure, Image
from improc.kinds import Count, Operand
from improc.limits import MAX_MONTAGE_FRAMES
from improc.notices import ImprocError
from improc.picture import Picture
from improc.result import Result

Frame = tuple[str, Picture]


class _Labelled(Operand):
    """A picture with its label: the name that was typed, or from Python the first of a pair."""

    def loaded(self, name: str, picture: Picture) -> Frame:
        return Path(name).name, picture

    def convert(self, value: Any) -> Any:
        label, picture = value if isinstance(value, tuple) and isinstance(value[0], str) else ("", value)
        return label, super().convert(picture)


@command(keys="d o", asks="file", draws="picture", allows_nan=True)
def montage(
    *files: Annotated[Frame, _Labelled()], columns: Count | None = None, palette: Palette = "gray", each: bool = False
) -> Result:
    """Show several pictures at one magnification, each centred in its frame and labelled with its name.

    To include the current picture, `keep` it and give its @NAME.

    file: pictures to show; a pattern such as run*.raw stands for its files
    columns: frames in a row
    palette: the colours
    each: fit the shades to each picture, instead of using one scale for all that have the same white
    Example: montage nearfield.pgm core.pgm reticle.pgm scene.pgm
    Example: keep before; median 5; keep after; montage @before @after
    """
    if len(files) > MAX_MONTAGE_FRAMES:
        raise ImprocError(f"{len(files)} pictures will not fit on a sheet; give at most {MAX_MONTAGE_FRAMES}")
    if not files:
        raise ImprocError("give at least one picture")

    def figure() -> Figure:
        width, height = max(frame.width for _, frame in files), max(frame.height for _, frame in files)
        ranges: dict[float, tuple[float, float]] = {}
        for _, frame in () if each else files:
            if (finite := frame.pixels[np.isfinite(frame.pixels)]).size:
                low, high = ranges.get(frame.white, (math.inf, -math.inf))
                ranges[frame.white] = min(low, float(finite.min())), max(high, float(finite.max()))
        panels = [
            _centred(frame, width, height)._replace(
                title=label or str(number), palette=palette, levels=ranges.get(frame.white)
            )
            for number, (label, frame) in enumerate(files, 1)
        ]
        return Figure(panels, columns=columns or (len(files) if len(files) < 4 else math.ceil(math.sqrt(len(files)))))

    return Result(figure, frames=len(files))


def _centred(picture: Picture, width: int, height: int) -> Image:
    if picture.pixels.shape == (height, width):
        return Image(picture.pixels, pitch=picture.pitch)
    left, top = (width - picture.width) // 2, (height - picture.height) // 2
    pixels = np.full((height, width), np.nan, np.result_type(picture.pixels, np.float32))
    pixels[top : top + picture.height, left : left + picture.width] = picture.pixels
    return Image(pixels, pitch=picture.pitch, extent=(-left - 0.5, width - left - 0.5, height - top - 0.5, -top - 0.5))
