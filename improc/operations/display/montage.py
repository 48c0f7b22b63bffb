"""Several pictures on one sheet."""

import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from improc.command import command
from improc.drawing.palettes import Palette
from improc.kinds import Count, Operand
from improc.notices import ImprocError
from improc.values.figure import Figure, Image
from improc.values.limits import MAX_MONTAGE_FRAMES
from improc.values.picture import Picture
from improc.values.result import Result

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
    """Show several pictures at one magnification.

    Each is centred in its frame and labelled with its name. To include the current picture, `keep` it and give its
    @NAME.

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
        ranges = [_range(frame) for _, frame in files]
        panels = []
        for index, (label, frame) in enumerate(files):
            alike = (
                [ranges[index]]
                if each
                else [ranges[at] for at, (_, other) in enumerate(files) if other.white == frame.white]
            )
            levels = min(low for low, _ in alike), max(high for _, high in alike)
            panel = _centred(frame, width, height, levels[0])
            panels.append(panel._replace(title=label or str(index + 1), palette=palette, levels=levels))
        return Figure(panels, columns=columns or (len(files) if len(files) < 4 else math.ceil(math.sqrt(len(files)))))

    return Result(figure, frames=len(files))


def _range(picture: Picture) -> tuple[float, float]:
    finite = picture.pixels[np.isfinite(picture.pixels)]
    return (float(finite.min()), float(finite.max())) if finite.size else (0, picture.white)


def _centred(picture: Picture, width: int, height: int, surround: float) -> Image:
    left, top = (width - picture.width) // 2, (height - picture.height) // 2
    margins = (top, height - picture.height - top), (left, width - picture.width - left)
    pixels = np.pad(picture.pixels, margins, constant_values=surround if picture.is_float else max(surround, 0))
    return Image(pixels, pitch=picture.pitch, extent=(-left - 0.5, width - left - 0.5, height - top - 0.5, -top - 0.5))
