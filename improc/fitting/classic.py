"""The two fits of IMPROC, each along one line through the centroid."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from improc.command import command
from improc.figure import Figure, Plot, Series
from improc.kinds import Axis, Level, NonNegative
from improc.notices import ImprocError
from improc.picture import Array, Picture
from improc.result import Measure, Result

_LEAST_POINTS = 3


class _Line(NamedTuple):
    """The row or column nearest the centroid."""

    values: Array
    centre: float
    axis: Axis
    name: str
    pitch: float | None
    centroid: dict[str, Measure]

    @property
    def distances(self) -> Array:
        return abs(np.arange(self.values.size) - self.centre)

    def figure(self, title: str, used: Array, model: Callable[[Array], Array], footnote: str) -> Figure:
        positions, fine = np.arange(self.values.size), np.linspace(0, self.values.size - 1, 2000)
        series = [
            Series(positions[used], self.values[used], "pixels fitted", "dots"),
            Series(positions[~used], self.values[~used], "pixels left out", "dots"),
            Series(fine, model(np.abs(fine - self.centre)), "model"),
        ]
        plot = Plot(series, "x (px)" if self.axis == "h" else "y (px)", "counts")
        return Figure([plot], f"{title} along {self.name}", footnote=footnote)


def _centroid_line(picture: Picture, cutoff: float, axis: Axis) -> _Line:
    pixels = picture.pixels
    lit = np.where(pixels > cutoff, pixels, 0)
    columns, rows = lit.sum(axis=0, dtype=np.float64), lit.sum(axis=1, dtype=np.float64)
    if not rows.sum() > 0:
        raise ImprocError(f"no light is above cutoff={cutoff:g}; the brightest pixel is {pixels.max():g}")
    x, y = (float(sums @ np.arange(sums.size) / sums.sum()) for sums in (columns, rows))
    if not (0 <= x <= picture.width - 0.5 and 0 <= y <= picture.height - 0.5):
        raise ImprocError(f"with cutoff={cutoff:g} the centroid is outside the picture; give a cutoff of 0 or more")
    pitch_x, pitch_y = picture.pitch or (None, None)
    centroid = {"centroid_x": Measure.length(x, pitch_x), "centroid_y": Measure.length(y, pitch_y)}
    if axis == "h":
        return _Line(pixels[int(y + 0.5)].astype(np.float64), x, axis, f"row {int(y + 0.5)}", pitch_x, centroid)
    return _Line(pixels[:, int(x + 0.5)].astype(np.float64), y, axis, f"column {int(x + 0.5)}", pitch_y, centroid)


def _straight_line(x: Array, y: Array) -> tuple[float, float]:
    """Slope and intercept by least squares."""
    spread = x - x.mean()
    slope = spread @ (y - y[0]) / (spread @ spread)
    return float(slope), float(y.mean() - slope * x.mean())


@command(keys="d g", asks="cutoff axis", draws="graph", pauses=True)
def gaussian(picture: Picture, *, cutoff: Level = 0, axis: Axis = "h") -> Result:
    """Fit p = A exp(-alpha r^2) to the row or column through the centroid.

    The fit is a straight line through ln p against r^2, so take off the dark level first, with `bias auto`.

    cutoff: noise cutoff; pixels at or below it are left out
    axis: h for the row, v for the column
    Example: read nearfield.pgm; bias auto; gaussian cutoff=20 axis=h
    """
    line = _centroid_line(picture, cutoff, axis)
    used = line.values > max(cutoff, 0)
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

    footnote = f"1/e² radius {math.sqrt(2 / alpha):.4g} px, amplitude {amplitude:.4g}, cutoff {cutoff:g}"
    return Result(
        lambda: line.figure("Gaussian fit", used, lambda r: amplitude * np.exp(-alpha * r**2), footnote),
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
    picture: Picture, *, cutoff: Level = 0, axis: Axis = "h", exclude: NonNegative = 0, start: Level | None = None
) -> Result:
    """Fit the power law p = I0 (1 - (r/a)^g) of a multimode core to the row or column through the centroid.

    Pixels from 10 to 80 % of the line's maximum are used. I0 is stepped by one count to the least squared error.

    cutoff: noise cutoff; pixels at or below it are left out of the centroid
    axis: h for the row, v for the column
    exclude: exclusion radius in pixels, for a dip at the centre
    start: starting peak; the line's maximum if left out
    Example: read core.pgm; bias auto; gprofile cutoff=10 exclude=12
    """
    line = _centroid_line(picture, cutoff, axis)
    top = float(line.values.max())
    # Whole counts mean nothing on a float picture of small values, so there the step shrinks with them.
    step = 10.0 ** math.floor(math.log10(top / 100)) if picture.is_float and 1e-300 < top < 100 else 1
    low, high = (math.floor(share * top / step + 1e-9) * step for share in (0.1, 0.8))
    used = (line.values >= low) & (line.values <= high) & (line.distances > exclude)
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
    footnote = f"core radius {radius:.4g} px, g {g:.4g}, peak {peak:g}, {used.sum()} points"
    return Result(
        lambda: line.figure("g-profile fit", used, lambda r: (peak * (1 - (r / radius) ** g)).clip(0), footnote),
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
            raise ImprocError("the line has no peak: the fit keeps improving as its peak rises without bound")
    return here
