"""The row or column through the centroid, on which the classic fits work, and the reasons to doubt them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from improc.figure import Figure, Plot, Series
from improc.kinds import Axis
from improc.notices import ImprocError, warn
from improc.operations.fitting.spots.checks import check_other_light, check_sampling
from improc.operations.fitting.spots.search import first_look
from improc.operations.fitting.spots.sensor import robust_sigma, sample, saturation
from improc.picture import Array, Picture
from improc.result import Measure

Curve = Callable[[Array], Array]  # distance from the centroid -> level


class Line(NamedTuple):
    picture: Picture
    values: Array
    centre: float
    axis: Axis
    name: str
    pitch: float | None
    centroid: dict[str, Measure]

    @property
    def distances(self) -> Array:
        return abs(np.arange(self.values.size) - self.centre)

    def noise(self, chosen: Array) -> float:
        """From the roughness of the CHOSEN pixels, as a share of the brightest."""
        return robust_sigma(np.diff(self.values / self.values.max(), 2)[chosen[1:-1]]) / math.sqrt(6)

    def doubt(self, used: Array, model: Curve, radius: float) -> None:
        """Warn of whatever makes a MODEL of that RADIUS, fitted to the pixels USED, a poor guide to the spot."""
        pixels, top = self.picture.pixels, self.values.max()
        saturation(self.picture, pixels)
        check_sampling(2 * radius)
        darkest = np.sort(sample(pixels), axis=None)
        dark, noise = darkest[darkest.size // 5] / top, self.noise(used)
        # The darkest fifth of a noisy baseline lies 0.84 sigmas below its mean, unless that is clipped.
        dark += 0.84 * self.noise(self.values < top / 2) if dark else 0
        if 1 - dark < 15 * noise:
            warn("low-signal", f"the peak of {self.name} is only {max(1 - dark, 0) / noise:.0f} times its noise")
        if abs(dark) > 0.02:
            warn("baseline", f"the dark level is about {dark * top:.3g}, and the fit takes it for 0; use `bias auto`")
        if max(self.values[:2].mean(), self.values[-2:].mean()) / top - dark > 0.1 + 2 * noise:
            warn("truncated", f"the light runs off the end of {self.name}")
        misses = (self.values[used] - model(self.distances[used])) / top
        if (misfit := math.sqrt(max(np.mean(misses**2) - 2 * noise**2, 0))) > 0.07:
            warn("poor-fit", f"the model misses {self.name} by {misfit:.0%} of the peak, beyond the noise")
        try:
            look = first_look(pixels)
        except ImprocError:
            if min(pixels.shape) > 16:
                warn("low-signal", "no spot stands out from the background and its noise")
        else:
            check_other_light(look, look.ellipse, 6)

    def figure(self, title: str, used: Array, model: Curve, radius: float, footnote: str) -> Figure:
        positions, fine = np.arange(self.values.size), np.linspace(0, self.values.size - 1, 2000)
        series = [
            Series(positions[used], self.values[used], "pixels fitted", "dots"),
            Series(fine, model(np.abs(fine - self.centre)), "model"),
        ]
        if not used.all():
            series.append(Series(positions[~used], self.values[~used], "pixels left out", "dots", muted=True))
        if radius < self.distances.max():
            edges = self.centre + radius * np.array([-1, -1, np.nan, 1, 1])
            series.append(Series(edges, self.values.max() * np.array([0, 0.4, np.nan, 0, 0.4]), "radius", "dashed"))
        plot = Plot(series, "x (px)" if self.axis == "h" else "y (px)", "counts")
        return Figure([plot], f"{title} along {self.name}", footnote=footnote)


def centroid_line(picture: Picture, cutoff: float, axis: Axis) -> Line:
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
        return Line(picture, pixels[int(y + 0.5)].astype(np.float64), x, axis, f"row {int(y + 0.5)}", pitch_x, centroid)
    return Line(
        picture, pixels[:, int(x + 0.5)].astype(np.float64), y, axis, f"column {int(x + 0.5)}", pitch_y, centroid
    )
