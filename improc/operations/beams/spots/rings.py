"""A spot averaged round its centre."""

import math
from typing import NamedTuple

import numpy as np

from improc.operations.beams.spots.spot import Spot
from improc.values.picture import Array


class Rings(NamedTuple):
    """The mean light in each narrow ring, at the root mean square of its cells' radii."""

    radii: Array
    light: Array
    variance: Array
    counts: Array
    chosen: Array  # the window's cells that were counted
    members: Array  # the ring of each of those

    def per_cell(self, weights: Array) -> Array:
        """Weights on the rings, as weights on the window's cells."""
        cells = np.zeros(self.chosen.shape)
        cells[self.chosen] = (weights / self.counts)[self.members]
        return cells


def rings(spot: Spot, radii: Array, chosen: Array, width: float) -> Rings:
    """Gather the CHOSEN cells, which are at RADII, into rings WIDTH wide."""
    chosen = chosen & spot.measured
    radii = radii[chosen]
    _, members, counts = np.unique((radii / width).astype(np.intp), return_inverse=True, return_counts=True)
    squares, light, variance = (
        np.bincount(members, each) / counts for each in (radii**2, spot.light[chosen], spot.variance[chosen])
    )
    return Rings(np.sqrt(squares), light, variance / counts, counts, chosen, members)


def within(radius: float, radii: Array, width: float) -> Array:
    """The share inside a circle of each cell, WIDTH across, at RADII. Sharing out the rim adds width^2 / 12 to r^2."""
    shares: Array = (0.5 + (math.sqrt(max(radius**2 - width**2 / 12, 0)) - radii) / width).clip(0, 1)
    return shares
