"""A blur mixes light, so counts that a gamma has bent must be straightened before it can be taken out."""

from typing import NamedTuple

import numpy as np

from improc.values.picture import Array

_TOE = 0.03  # of the top. As in sRGB, it keeps the slope finite at black, where noise would otherwise be magnified.


class Curve(NamedTuple):
    """Light is the power GAMMA of the values above BLACK. Those at TOP stay as they are."""

    gamma: float
    black: float
    top: float

    def light(self, values: Array) -> Array:
        return self._raised(values, self.gamma)

    def counts(self, light: Array) -> Array:
        return self._raised(light, 1 / self.gamma)

    def slope(self, values: Array) -> float:
        """Its root mean square over VALUES, by which it multiplies their noise."""
        sample = values[::4, ::4].astype(np.float32)
        return float(np.sqrt(np.mean((self.light(sample + 0.5) - self.light(sample - 0.5)) ** 2)))

    def _raised(self, values: Array, power: float) -> Array:
        foot = self.black - _TOE * (self.top - self.black)
        shares = np.maximum((values.astype(np.float32) - foot) / (self.top - foot), 0)
        return np.asarray(shares**power * (self.top - foot) + foot, np.float32)
