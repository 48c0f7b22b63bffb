"""A line that the user draws on the picture, and the band of pixels along it."""

import math
from typing import Annotated

import numpy as np

from improc.counts.region import Rectangle
from improc.kinds import Number, Several
from improc.notices import ImprocError
from improc.operations.gauging.edges.band import Band
from improc.operations.gauging.edges.patch import edge_patch
from improc.values.limits import MAX_SIDE
from improc.values.picture import Picture

Ends = tuple[float, float, float, float]

_SHORTEST = 6  # px: a level, a step and a level
_MARGIN = 16  # px of the picture around the band, for its noise and its figure


class _Line(Several):
    """X0,Y0,X1,Y1 inside the picture."""

    def __init__(self) -> None:
        super().__init__(Number(-0.5, MAX_SIDE), 4, like="")

    def suits(self, value: tuple[float, ...], picture: Picture) -> bool:
        return max(value[::2]) <= picture.width and max(value[1::2]) <= picture.height

    def expects(self, picture: Picture | None = None) -> str:
        return f"a line X0,Y0,X1,Y1 inside the {f'{picture.width}x{picture.height} ' if picture else ''}picture"


Line = Annotated[Ends, _Line()]


def band_along(picture: Picture, line: Ends, width: int, region: Rectangle | None = None) -> Band:
    ends = np.reshape(line, (2, 2)).astype(np.float64)
    if (length := math.dist(*ends)) < _SHORTEST:
        raise ImprocError(f"a line of {length:.3g} px is too short; give one of {_SHORTEST} or more")
    x, y, across, down = region or (0, 0, picture.width, picture.height)
    margin = 1.5 * width + _MARGIN
    left, top = np.maximum(ends.min(axis=0) - margin, (x, y)).astype(int).tolist()
    right, bottom = np.minimum(ends.max(axis=0) + margin + 1, (x + across, y + down)).astype(int).tolist()
    if left < right and top < bottom:
        start, end = ends - (left, top)
        band = Band(edge_patch(picture, (left, top, right - left, bottom - top), least=1), start, end, width)
        if band.values.size:
            return band
    raise ImprocError("the line lies wholly outside the region or under the mask; move it")
