"""Least squares over a spot's cells, with uncertainties that come from the spot's own noise and baseline."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from improc.kernels.blocks import block_sums
from improc.kernels.box import box_sums
from improc.notices import ImprocError
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.operations.beams.spots.errors import Errors
from improc.operations.beams.spots.spot import Spot
from improc.values.picture import Array

Model = Callable[[Array, Array, Array], Array]  # parameters, x and y -> light


class SpotFit(NamedTuple):
    spot: Spot
    parameters: Array
    errors: Errors
    used: Array
    residuals: Array  # over the whole window, and 0 where it was not used

    def misfit(self, cells: Array) -> float:
        """The root mean square of the residuals in CELLS, less what noise explains."""
        cells = cells & self.used
        squares, noise = (self.residuals[cells] ** 2).sum(), self.spot.variance[cells]
        return math.sqrt(max(squares - 1.3 * noise.sum() - 4 * math.sqrt(2 * noise @ noise), 0) / max(noise.size, 1))


def fit_model(spot: Spot, model: Model, start: Array, scales: Array, used: Array) -> SpotFit:
    """Fit MODEL to the light in the cells USED, less any wild ones. SCALES are the parameters' natural sizes."""
    fit = _least_squares(spot, model, start, scales, used)
    squares = fit.residuals**2
    # A wild cell stands out from its neighbours too. A patch that the model misses is part of the spot.
    around = (box_sums(np.pad(squares, 3), (7, 7)) - squares) / 48
    wild = squares > np.maximum(25 * np.maximum(spot.variance, np.mean(squares[used])), 10 * around)
    return _least_squares(spot, model, fit.parameters, scales, used & ~wild) if wild.any() else fit


def _least_squares(spot: Spot, model: Model, start: Array, scales: Array, used: Array) -> SpotFit:
    from scipy.optimize import least_squares

    rows, columns = np.nonzero(used)
    if rows.size < 3 * start.size:
        raise ImprocError(
            f"only {rows.size} pixels are left to fit: the spot is too small or another shape, or too much was left out"
        )
    x, y, light = spot.window.x[columns], spot.window.y[rows], spot.light[used]
    size = float(abs(light).max()) or 1

    def misses(steps: Array) -> Array:
        shares: Array = np.nan_to_num((model(start + steps * scales, x, y) - light) / size, nan=1e3)
        return shares.clip(-1e3, 1e3)

    found = least_squares(misses, np.zeros(start.size), max_nfev=60, ftol=1e-10, gtol=1e-14, tr_solver="exact")
    slopes = np.asarray(found.jac)
    pulls, residuals = np.zeros((start.size, *used.shape)), np.zeros(used.shape)
    pulls[:, used] = scales[:, None] / size * (np.linalg.pinv(slopes.T @ slopes, hermitian=True) @ slopes.T)
    residuals[used] = -size * found.fun
    errors = spot.errors(*pulls)
    errors = errors._replace(random=errors.random * _excess(spot, residuals, used))
    return SpotFit(spot, start + found.x * scales, errors, used, residuals)


def ellipse_scales(ellipse: Ellipse) -> list[float]:
    wide, high = math.sqrt(ellipse.xx), math.sqrt(ellipse.yy)
    return [wide, high, ellipse.xx, ellipse.yy, wide * high]


def _excess(spot: Spot, residuals: Array, used: Array) -> float:
    """The residuals' variance in patches, over the noise's. A wrong model's residuals do not average away."""
    side = max(1, min(round(spot.ellipse.sigmas[1] / 2 / spot.window.side), *used.shape))
    squares, noise = block_sums(residuals, side, side) ** 2, block_sums(spot.variance * used, side, side)
    expected = noise.sum() + 3 * math.sqrt(2 * (noise**2).sum())
    return max(float(squares.sum() / expected), 1) if expected else 1
