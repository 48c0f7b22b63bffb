"""How a flat grid reaches the sensor: by perspective, then by radial distortion (Fitzgibbon's division model, 2001)."""

from typing import Any, NamedTuple

import numpy as np

from improc.values.picture import Array

PLAIN_TERMS = 10  # eight of perspective, and the centre's two
_RADII = np.linspace(0, 2, 4001)  # in half-diagonals; straight lines between these are good to a thousandth of a pixel


class Lens(NamedTuple):
    """Points of the picture are in pixel widths, and those of the grid in cells from the one at its middle."""

    shape: tuple[int, int]
    aspect: float  # a pixel's height over its width
    terms: tuple[float, ...]  # perspective, centre and radial terms, for points in half-diagonals from the middle

    @property
    def middle(self) -> complex:
        return complex(self.shape[1] - 1, (self.shape[0] - 1) * self.aspect) / 2

    @property
    def radius(self) -> float:
        return abs(self.middle)

    @property
    def centre(self) -> complex:
        """Of the distortion."""
        return self.middle + self.radius * complex(*self.terms[8:PLAIN_TERMS])

    @property
    def corners(self) -> Array:
        return np.array([0, 2 * self.middle.real, 2j * self.middle.imag, 2 * self.middle])

    @property
    def _perspective(self) -> Array:
        return np.reshape([*self.terms[:8], 1], (3, 3))

    def shrinkage(self, radii: Any) -> Any:
        """The seen radius over the true one, at these seen RADII."""
        return np.polynomial.polynomial.polyval((radii / self.radius) ** 2, [1, *self.terms[PLAIN_TERMS:]])

    def straightened(self, points: Any) -> Any:
        """Where a lens without distortion would have put POINTS."""
        return self.centre + (points - self.centre) / self.shrinkage(abs(points - self.centre))

    def on_grid(self, points: Any) -> Any:
        return _projected(np.linalg.inv(self._perspective), (self.straightened(points) - self.middle) / self.radius)

    def in_picture(self, cells: Any) -> Any:
        arms = self.middle + self.radius * _projected(self._perspective, cells) - self.centre
        seen = _RADII * self.radius
        shrinkage = self.shrinkage(seen)
        # Beyond where the model turns back, it says nothing.
        sound = np.logical_and.accumulate(np.diff(seen / shrinkage, prepend=-1) > 0)
        return self.centre + arms * np.interp(abs(arms), (seen / shrinkage)[sound], shrinkage[sound])

    def steps(self, points: Any) -> tuple[Any, Any]:
        """The moves in the picture that a cell across and a cell down make at POINTS."""
        cells, little = self.on_grid(points), 0.01
        across, down = (self.in_picture(cells + move) - self.in_picture(cells - move) for move in (little, 1j * little))
        return across / (2 * little), down / (2 * little)


def _projected(matrix: Array, points: Any) -> Any:
    x, y, depth = (row[0] * np.real(points) + row[1] * np.imag(points) + row[2] for row in matrix)
    return (x + 1j * y) / depth
