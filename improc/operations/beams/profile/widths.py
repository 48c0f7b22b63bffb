"""What a profiler reports beside the second moments: half-maximum, knife-edge and encircled widths, power and peak."""

import math
from typing import NamedTuple

import numpy as np

from improc.counts.noise import pixel_noise
from improc.kernels.blocks import block_sums, repeat
from improc.operations.beams.iso11146.window import bounds_of
from improc.operations.beams.spots.spot import Spot
from improc.values.picture import Array
from improc.values.result import Measure

_ENCIRCLED = 1 - math.exp(-2)  # 86.5 %
_KNIFE = 0.16, 0.84
_SPAN = np.array([-0.03, 0, 0.03])  # shares of the power either side of a point, which give the slope there
_BANDS, _SMOOTHINGS = (0, 0.2, 0.35), (0.2, 0.35, 0.55, 0.8)  # half widths to try, in sigmas
_STEADY = 0.007  # the noise, as a share of its peak, at which a cut needs no more smoothing
_CELLS_ACROSS, _CELLS_ON_FLANK = 10, 6  # with fewer, their own width matters
_DARK = 0.2  # a cut that stays under this share of the beam's peak passes between its lobes


class _Grid(NamedTuple):
    """Cells of `side` pixels, at offsets `x` and `y` from the centroid."""

    x: Array
    y: Array
    light: Array
    variance: Array
    side: int

    def along(self, axis: str) -> "_Grid":
        return self if axis == "x" else _Grid(self.y, self.x, self.light.T, self.variance.T, self.side)


class _HalfWidth(NamedTuple):
    width: float
    err: float
    flank: float  # the distance over which the light would fall from its peak to nothing, at the slope it has there

    def needs_finer_cells(self, side: int) -> bool:
        """For a narrow core in wide wings; or for a lobe or a sharp rim, unless grain limits the width anyway."""
        return self.width < _CELLS_ACROSS * side or (self.flank < _CELLS_ON_FLANK * side and self.err < side / 4)


def total_power(spot: Spot) -> Measure:
    area = spot.window.side**2
    # Light in the wings adds about a third as much to the power as to a diameter.
    missing = math.hypot(spot.area.wings / 2, *spot.edge_losses) * spot.power
    err = math.hypot(spot.power_errors.total(), missing)
    return Measure(spot.power * area, "counts", "sum of the light above the baseline", err * area)


def highest_pixel(spot: Spot) -> Measure:
    window, side = spot.window, spot.window.side
    lit = spot.lit * spot.measured
    cells = bounds_of(lit >= lit.max() / 2)
    under = np.where(spot.measured[cells], window.cells[cells] - spot.light[cells], np.inf)
    light = window.pixels_of(cells) - repeat(under, side, side)
    row, column = np.unravel_index(light.argmax(), light.shape)
    noise = max(pixel_noise(light[max(row - 6, 0) : row + 7, max(column - 6, 0) : column + 7]), spot.noise.sigma)
    # The highest of many pixels that are equally lit is one that noise has raised.
    rivals = max(int(np.count_nonzero(lit > lit.max() - noise * (1 + 2 / side))) * side**2, 2)
    hidden = spot.lit.max() - lit.max()  # the true peak may lie under a mask
    err = math.hypot(noise * math.sqrt(2 * math.log(rivals)) * 0.8, spot.baseline_err, hidden)
    return Measure(float(light.max()), "counts", "highest sound pixel, above the baseline", err)


def half_width(spot: Spot, axis: str) -> Measure:
    """Between the outermost half-maximum points on a line through the centroid."""
    meaning, side, ellipse = f"full width at half maximum along {axis}", spot.window.side, spot.ellipse
    variances = (ellipse.yy, ellipse.xx) if axis == "x" else (ellipse.xx, ellipse.yy)
    # The beam's sigmas on the lines through its centre.
    along, across = (math.prod(ellipse.sigmas) / math.sqrt(each) for each in variances)
    found = _half_width(_cells(spot).along(axis), along, across, spot.baseline_err)
    if found and side > 2 and found.needs_finer_cells(side):
        scale = min(found.width / 2.355 / along, 1)
        found = _half_width(_finer(spot).along(axis), scale * along, scale * across, spot.baseline_err)
    return spot.length(found.width, found.err, meaning, axis) if found else Measure(None, "px", meaning)


def knife_widths(spot: Spot) -> dict[str, Measure]:
    """Twice the distance that a blade would travel while it uncovers from 16 to 84 % of the power."""
    side, inside = spot.window.side, spot.area.inside[spot.box]
    widths, pulls, slacks = [], [], []
    for axis, at in enumerate((spot.window.x[spot.box[1]], spot.window.y[spot.box[0]])):
        held = np.maximum.accumulate(np.cumsum(np.r_[0, spot.lit[spot.box].sum(axis=axis)])) / spot.power
        edges = np.r_[at[0] - side, at] + side / 2
        (first, early), (last, late) = (_crossing(share, held, edges) for share in _KNIFE)
        pull = ((at < first) - _KNIFE[0]) * early - ((at < last) - _KNIFE[1]) * late
        widths.append(2 * (last - first))
        pulls.append(2 * np.expand_dims(pull, axis) * inside / spot.power)
        slacks.append(math.hypot(side**2 / (3 * max(last - first, side)), widths[-1] * spot.edge_losses[axis] / 2))
    errors = spot.errors(*pulls, cells=spot.box)
    return {
        f"knife_{axis}": spot.length(
            widths[index],
            math.hypot(errors.total(1, index), slacks[index], widths[index] * spot.area.wings / 2),
            f"16/84 % knife-edge width along {axis}",
            axis,
        )
        for index, axis in enumerate("xy")
    }


def encircling_diameter(spot: Spot) -> Measure:
    """Of the circle round the centroid that holds 86.5 % of the power."""
    inside, side = spot.area.inside[spot.box], spot.window.side * math.sqrt(spot.aspect)
    radii = spot.radii_of(spot.box)
    step = max(side / 8, radii.max() / 4000)
    rings = np.bincount((radii[inside] / step + 0.5).astype(np.intp), spot.lit[spot.box][inside] / spot.power)
    # Each cell's light is spread over its own width.
    held = np.maximum.accumulate(np.cumsum(np.convolve(rings, np.full(8, 1 / 8))))
    radius, pace = _crossing(_ENCIRCLED, held, step * (np.arange(held.size) - 3))
    err = spot.errors(((radii < radius) - _ENCIRCLED) * inside / spot.power, cells=spot.box).total() * pace
    err = math.hypot(err, side**2 / (12 * max(radius, side)), radius * spot.area.wings / 2)
    return spot.length(2 * radius, 2 * err, "diameter that holds 86.5 % of the power")


def _crossing(share: float, held: Array, at: Array) -> tuple[float, float]:
    """Where the running sum HELD reaches SHARE, and how far that place moves with the share."""
    before, place, after = np.interp(share + _SPAN, held, at)
    return float(place), float((after - before) / (_SPAN[2] - _SPAN[0]))


def _half_width(grid: _Grid, along: float, across: float, baseline_err: float) -> _HalfWidth | None:
    """Along the GRID's x, for a beam with the sigmas ALONG and ACROSS it."""
    at, side, (cut, variance) = grid.x, grid.side, _steady_cut(grid, along, across)
    # A single cell's grain must not make the line seem dark.
    brightest = _smoothed(grid.light[:, grid.light.sum(axis=0).argmax()], np.full(5, 0.2)).max()
    # A parabola through five points takes noise off the peak without lowering it, but overshoots a top hat's edge.
    smooth = _smoothed(cut, _parabola_weights(2))
    top = int(smooth.argmax())
    peak = min(smooth[top], cut.max())

    def width(share: float) -> float:
        above = np.flatnonzero(cut >= share * peak)
        if not above.size or above[0] == 0 or above[-1] == cut.size - 1:
            return math.nan
        ends = [
            np.interp(share * peak, cut[[out, last]], at[[out, last]])
            for last, out in ((above[0], above[0] - 1), (above[-1], above[-1] + 1))
        ]
        return float(ends[1] - ends[0])

    half, flank = width(0.5), (width(0.35) - width(0.65)) / (0.3 * peak)
    if not math.isfinite(flank):
        flank = (half - width(0.65)) / (0.15 * peak)
    if not (peak > max(4 * math.sqrt(variance[top]), _DARK * brightest) and math.isfinite(half + flank)):
        return None  # the line is dark, or the beam runs off the picture
    err = flank * math.sqrt(0.8 * variance[top] + baseline_err**2 / 4)
    # Straight lines between cells are exact only on a gentle flank.
    return _HalfWidth(half, math.hypot(err, 0.1 * side**2 / max(flank * peak / 2, side / 2)), flank * peak / 2)


def _cells(spot: Spot) -> _Grid:
    (x, y), (rows, columns) = spot.offsets, spot.box
    return _Grid(x[columns], y[rows, 0], spot.lit[spot.box], spot.variance[spot.box], spot.window.side)


def _finer(spot: Spot) -> _Grid:
    """The area's light in cells of 2x2 pixels."""
    grid, window, side = _cells(spot), spot.window, spot.window.side
    count = side // 2
    detail = block_sums(window.pixels_of(spot.box), 2, 2) / 4 - repeat(window.cells[spot.box], count, count)
    detail *= repeat((spot.area.inside & spot.measured)[spot.box], count, count)
    light = repeat(grid.light, count, count) + detail
    x, y = (at[0] - side / 2 + 1 + 2 * np.arange(at.size * count) for at in (grid.x, grid.y))
    # The coarse cells' roughness may be the very structure that is wanted.
    variance = repeat(np.minimum(grid.variance, 9 * grid.variance.min()), count, count) * count**2
    return _Grid(x, y, light, variance, 2)


def _steady_cut(grid: _Grid, along: float, across: float) -> tuple[Array, Array]:
    """The light and its variance along a band through the centroid.

    The band is widened, and the cut smoothed, only as far as noise or grain makes it necessary.
    """
    _, y, light, variance, side = grid
    for share in _BANDS:
        band = (1 - abs(y) / max(min(along, across) / 8, share * across, side)).clip(0)
        band /= band.sum() or 1
        cut, noise = raw, raw_noise = band @ light, band**2 @ variance
        if noise[cut.argmax()] < (_STEADY * cut.max()) ** 2:
            break
    bright = raw > 0.3 * raw.max()
    for share in _SMOOTHINGS:
        if noise[cut.argmax()] < (_STEADY * cut.max()) ** 2:
            break
        weights = _parabola_weights(max(round(share * along / side), 2))
        smoother = _smoothed(raw, weights)
        if np.sum((raw - smoother)[bright] ** 2) > 1.5 * raw_noise[bright].sum():
            break  # it would take off the beam's own structure
        cut, noise = smoother, _smoothed(raw_noise, weights**2)
    return cut, noise


def _parabola_weights(reach: int) -> Array:
    """Those that give the middle of a parabola through the points within REACH (Savitzky and Golay, 1964)."""
    weights: Array = 3 * reach**2 + 3 * reach - 1 - 5.0 * np.arange(-reach, reach + 1) ** 2
    weights /= weights.sum()
    return weights


def _smoothed(values: Array, weights: Array) -> Array:
    reach = weights.size // 2
    return np.convolve(values[np.arange(-reach, values.size + reach).clip(0, values.size - 1)], weights, "valid")
