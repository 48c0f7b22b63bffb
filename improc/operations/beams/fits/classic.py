"""The two fits of IMPROC, each along one line through the centroid."""

import math
from collections.abc import Callable

import numpy as np

from improc.command import command
from improc.kinds import Axis, Level, NonNegative, Region
from improc.notices import ImprocError, warn, warnings_so_far
from improc.operations.beams.fits.line import centroid_line
from improc.operations.beams.spots.declarations import offered_radius
from improc.values.footnotes import footnote
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result

_LEAST_POINTS = 3  # any two lie on a straight line


def _straight_line(x: Array, y: Array, weights: Array | None = None) -> tuple[float, float]:
    """Slope and intercept by least squares."""
    weights = np.ones(x.size) if weights is None else weights
    mean_x, mean_y = weights @ x / weights.sum(), weights @ y / weights.sum()
    pulls = weights * (x - mean_x)
    slope = pulls @ (y - y[0]) / (pulls @ (x - mean_x))
    return float(slope), float(mean_y - slope * mean_x)


@command(keys="d g", asks="cutoff axis", draws="graph", pauses=True, offers=offered_radius("radius"))
def gaussian(picture: Picture, *, cutoff: Level = 0, axis: Axis = "h", region: Region | None = None) -> Result:
    """Fit a Gaussian to a row or column through the centroid.

    The model is p = A exp(-alpha r^2). The fit is a straight line through ln p against r^2, so take off the dark level
    first, with `bias auto`.

    cutoff: noise cutoff; pixels at or below it are left out
    axis: line to fit along; h for the row, v for the column
    region: X,Y,W,H of the part to look in; the whole picture if left out
    Example: read nearfield.pgm; bias auto; gaussian cutoff=20 axis=h
    """
    line = centroid_line(picture, cutoff, axis, region)
    used = (line.values > max(cutoff, 0)) & line.unmasked
    if used.sum() < _LEAST_POINTS:
        raise ImprocError(f"{line.name} has {used.sum()} pixels above cutoff={cutoff:g}; a fit needs {_LEAST_POINTS}")
    slope, intercept = _straight_line(line.distances[used] ** 2, np.log(line.values[used]))
    if not slope < 0:
        raise ImprocError(
            f"{line.name} has no peak: its pixels above cutoff={cutoff:g} do not fall away from the centroid"
        )
    alpha, amplitude = -slope, float(np.exp(intercept))

    def radius(share: float, name: str) -> Measure:
        return Measure.length(math.sqrt(-math.log(share) / alpha), line.pitch, f"radius at {name} of the peak")

    def model(distances: Array) -> Array:
        levels: Array = amplitude * np.exp(-alpha * distances**2)
        return levels

    waist = math.sqrt(2 / alpha)
    line.check(used, model, waist)
    # The logarithm gives the faintest pixels most say, so a few of noise far out can decide the radius.
    squares, logs = line.distances[used] ** 2, np.log(line.values[used])
    bright, _ = _straight_line(squares, logs, (line.values[used] / line.values.max()) ** 2)
    near, _ = _straight_line(squares, logs, 1.0 * (squares * bright > -4))
    if not 0.92 < near / slope < 1.08:
        warn("poor-fit", f"faint pixels far from the centre pull the radius; give a cutoff above {cutoff:g}")
    shown = {"1/e² radius": radius(math.exp(-2), ""), "amplitude": Measure(amplitude), "cutoff": Measure(cutoff)}
    text = footnote(shown, warnings_so_far())
    return Result(
        lambda: line.figure("Gaussian fit", used, model, waist, text),
        **line.centroid,
        amplitude=Measure(amplitude, "counts"),
        alpha=Measure(alpha, "/px^2"),
        radius=radius(math.exp(-2), "1/e^2"),
        radius_5=radius(0.05, "5 %"),
        radius_4=radius(0.04, "4 %"),
        radius_3=radius(0.03, "3 %"),
    )


@command(keys="d m", asks="cutoff axis exclude start", draws="graph", pauses=True)
def gprofile(
    picture: Picture,
    *,
    cutoff: Level = 0,
    axis: Axis = "h",
    exclude: NonNegative = 0,
    start: Level | None = None,
    region: Region | None = None,
) -> Result:
    """Fit a multimode core's power law along a row or column.

    The model is p = I0 (1 - (r/a)^g), on the line through the centroid. Pixels from 10 to 80 % of the line's maximum
    are used. I0 is stepped by one count to the least squared error.

    cutoff: noise cutoff; pixels at or below it are left out of the centroid
    axis: line to fit along; h for the row, v for the column
    exclude: exclusion radius in pixels, for a dip at the centre
    start: starting peak; the line's maximum if left out
    region: X,Y,W,H of the part to look in; the whole picture if left out
    Example: read core.pgm; bias auto; gprofile cutoff=10 exclude=12
    """
    line = centroid_line(picture, cutoff, axis, region)
    top = float(line.values.max())
    # Whole counts mean nothing on a float picture of small values, so there the step shrinks with them.
    step = 10.0 ** math.floor(math.log10(top / 100)) if picture.is_float and 1e-300 < top < 100 else 1
    low, high = (math.floor(share * top / step + 1e-9) * step for share in (0.1, 0.8))
    used = (line.values >= low) & (line.values <= high) & (line.distances > exclude) & line.unmasked
    if used.sum() < _LEAST_POINTS:
        raise ImprocError(
            f"{line.name} has {used.sum()} pixels from {low:g} to {high:g} beyond exclude={exclude:g}; "
            f"a fit needs {_LEAST_POINTS}"
        )
    distances, values = line.distances[used], line.values[used]

    def fit(peak: float) -> tuple[float, float, float]:
        g, intercept = _straight_line(np.log(distances), np.log(1 - values / peak))
        radius = np.exp(np.divide(-intercept, g))
        error = float(np.sum((values - peak * (1 - (distances / radius) ** g)) ** 2))
        return (error if math.isfinite(error) else math.inf), float(radius), g

    first = max(round((start or top) / step), math.floor(values.max() / step) + 1)
    peak = step * _downhill(lambda steps: fit(steps * step)[0], first, int(100 * top / step))
    error, radius, g = fit(peak)
    if error == math.inf or not g > 0:
        raise ImprocError(f"{line.name} has no peak: its pixels do not fall away from the centroid")

    def model(distances: Array) -> Array:
        levels: Array = (peak * (1 - (distances / radius) ** g)).clip(0)
        return levels

    line.check(used, model, radius)
    beyond = line.values[line.distances > radius].sum() / line.values.sum()
    if not (1 <= g <= 10 and peak < 1.5 * top and beyond < 0.02 + line.noise(used)):
        warn("poor-fit", f"{line.name} is not that of a graded-index core: g is {g:.2g} and the peak {peak:g}")
    shown = {"core radius": Measure.length(radius, line.pitch), "g": Measure(g), "peak": Measure(peak)}
    text = footnote(shown | {"points": Measure(used.sum())}, warnings_so_far())
    return Result(
        lambda: line.figure("g-profile fit", used, model, radius, text),
        **line.centroid,
        points=used.sum(),
        peak=Measure(peak, "counts"),
        radius=Measure.length(radius, line.pitch, "core radius a"),
        g=Measure(g, "", "profile exponent"),
    )


def _downhill(error: Callable[[int], float], start: int, limit: int) -> int:
    """The whole number at the foot of the slope that START is on. Strides double and halve, for deep pictures."""
    here, stride = start, 1
    while stride:
        if (best := min(here, here - stride, here + stride, key=error)) == here:
            stride //= 2
        else:
            here, stride = best, stride * 2
        if here > limit:
            raise ImprocError("the line has no peak: the fit's peak rises without bound; is the dark level taken off?")
    return here
