"""The curves with which cameras and files code light as counts."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Curve(NamedTuple):
    """Light is ((count + offset) / (1 + offset)) ^ gamma, with both as shares of their range.

    With an offset, the darkest part is the straight line from 0 that touches that curve.
    """

    gamma: float
    offset: float = 0
    black: float = 0  # where the range starts and ends, as shares of the full scale
    top: float = 1

    def undone(self, counts: Array, white: float) -> Array:
        """COUNTS as they would be if they followed the light. Noise below black stays there."""
        coded = (counts / white - self.black) / (self.top - self.black)
        toe = self.offset / (self.gamma - 1) if self.offset else 0
        size = np.maximum(np.abs(coded), toe or np.finfo(float).tiny)
        light = coded / size * ((size + self.offset) / (1 + self.offset)) ** self.gamma
        return np.asarray(white * (self.black + light * (self.top - self.black)))

    def __str__(self) -> str:
        return _NAMES.get((self.gamma, self.offset), f"gamma of {self.gamma:.3g}")


SRGB = Curve(2.4, 0.055)  # IEC 61966-2-1
VIDEO = Curve(1 / 0.45, 0.099)  # ITU-R BT.709
_NAMES = {SRGB[:2]: "sRGB curve", VIDEO[:2]: "BT.709 curve"}
