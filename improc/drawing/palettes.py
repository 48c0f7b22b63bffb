"""Palettes: matplotlib's colour maps, and DIMPRP's eight bands."""

from collections.abc import Sequence
from itertools import cycle
from typing import Annotated, Any

import numpy as np

from improc.kinds import Kind
from improc.values.figure import Series
from improc.values.picture import Array, Picture

# Black, red, green, yellow, blue, magenta, cyan, white: bit 0 is red, bit 1 green, bit 2 blue.
_DIMPRP = np.array([[255 * (band >> bit & 1) for bit in range(3)] for band in range(8)], np.uint8)

# Inks for series, as 0xRRGGBB. Those for graphs read on white paper and on a black terminal alike.
GRAPH_INKS = (0x2B83D6, 0xE8590C, 0x2F9E44, 0xAE3EC9, 0xC99700, 0x15AABF, 0xE64980)
MARK_INKS = (0xFF7A1A, 0x22D3EE, 0x51E05A, 0xFF5CD6, 0xFFE14D)
MUTED_INK = 0x9A9A9A


def inks(all_series: Sequence[Series], choices: Sequence[int] = GRAPH_INKS) -> list[int]:
    unused = cycle(choices)
    return [MUTED_INK if series.muted else next(unused) for series in all_series]


def colours(palette: str) -> Array:
    """256 rows of red, green and blue, from the lowest level to the highest."""
    if palette == "gray":
        return np.arange(256, dtype=np.uint8).repeat(3).reshape(256, 3)
    if palette == "dimprp":
        return _DIMPRP.repeat(32, axis=0)
    from matplotlib import colormaps

    return colormaps[palette](np.linspace(0, 1, 256), bytes=True)[:, :3]


class PaletteName(Kind):
    words = ("gray", "dimprp", "viridis", "inferno", "magma", "turbo", "jet", "hot", "coolwarm")

    def convert(self, value: Any) -> str:
        name = "gray" if str(value).lower() == "grey" else str(value)
        if name.lower() in self.words:
            return name.lower()
        from matplotlib import colormaps

        for known in colormaps:
            if known.lower() == name.lower():
                return known
        raise ValueError

    def expects(self, picture: Picture | None = None) -> str:
        return f"{', '.join(self.words)} or another matplotlib colour map"


Palette = Annotated[str, PaletteName()]
