"""A spot's centre and second-moment diameters, with their uncertainties."""

import math
from functools import cached_property

import numpy as np

from improc.operations.beams.spots.checks import check_precision
from improc.operations.beams.spots.errors import Errors
from improc.operations.beams.spots.other_light import halo_share
from improc.operations.beams.spots.spot import Spot
from improc.values.picture import Array
from improc.values.result import Measure


class Diameters:
    def __init__(self, spot: Spot) -> None:
        self._spot, self._errors = spot, _moment_errors(spot)

    def err(self, mix: Array) -> float:
        """Of a weighted sum of xx, yy and xy. A share of a diameter is twice that share of a variance."""
        ellipse, (lost_x, lost_y) = self._spot.ellipse, self._spot.edge_losses
        beyond_edges = mix[0] * ellipse.xx * lost_x + mix[1] * ellipse.yy * lost_y
        return math.hypot(self._errors.total(mix), 2 * beyond_edges, 2 * self._unseen * (mix @ ellipse[2:]))

    def check_precision(self) -> None:
        ellipse = self._spot.ellipse
        check_precision(self._spot, self._errors, "a diameter", [1 / (2 * ellipse.xx)], [0, 1 / (2 * ellipse.yy)])

    def fields(self) -> dict[str, Measure]:
        spot, errors, (lost_x, lost_y) = self._spot, self._errors, self._spot.edge_losses
        ellipse = spot.ellipse
        sigma_x, sigma_y = math.sqrt(ellipse.xx), math.sqrt(ellipse.yy)
        err_x, err_y = self.err(np.array([2 / sigma_x, 0, 0])), self.err(np.array([0, 2 / sigma_y, 0]))
        return {
            "x": spot.position(ellipse.x, math.hypot(errors.total(1, 3), lost_x * sigma_x), "centroid", "x"),
            "y": spot.position(ellipse.y, math.hypot(errors.total(1, 4), lost_y * sigma_y), "centroid", "y"),
            "d_x": spot.length(4 * sigma_x, err_x, "4-sigma diameter along x"),
            "d_y": spot.length(4 * sigma_y, err_y, "4-sigma diameter along y", "y"),
        }

    @cached_property
    def _unseen(self) -> float:
        """The share of a diameter that may lie in light which was not counted."""
        spot = self._spot
        halo = halo_share(spot) / 3  # half of what it would add inside the area
        coarse = 0.005 * (spot.window.side**2 - 1) / spot.ellipse.sigmas[1] ** 2  # what cells can do to a sharp edge
        return math.hypot(spot.area.wings, coarse, halo)


def _moment_errors(spot: Spot) -> Errors:
    """Of xx, yy, xy, x and y, from how each cell's light pulls on them."""
    ellipse, (rows, columns) = spot.ellipse, spot.box
    x, y = spot.offsets[0][columns], spot.offsets[1][rows]
    share = spot.area.inside[spot.box] / spot.power
    pulls = x**2 - ellipse.xx, y**2 - ellipse.yy, x * y - ellipse.xy, x, y
    return spot.errors(*(share * pull for pull in pulls), cells=spot.box)
