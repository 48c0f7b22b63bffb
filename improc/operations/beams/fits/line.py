"""The row or column through the centroid, on which the classic fits work, and the reasons to doubt them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from improc.counts.caveats import warn_if_masked, warn_if_nonlinear, warn_if_saturated, warn_if_smoothed
from improc.counts.levels import sample
from improc.counts.region import Patch, cut_patch, unmasked_part
from improc.counts.robust import robust_sigma
from improc.counts.saturation import saturation
from improc.kinds import Axis, Region
from improc.notices import ImprocError, warn
from improc.operations.beams.spots.checks import check_other_light, check_sampling
from improc.operations.beams.spots.search import first_look
from improc.values.figure import Figure, Plot, Series
from improc.values.picture import Array, Picture
from improc.values.result import Measure

Curve = Callable[[Array], Array]  # distance from the centroid -> level

_USUAL_ERROR = 0.005  # of a radius from one line of a good frame; these fits give no uncertainty of their own


class Line(NamedTuple):
    frame: Patch
    number: int  # of the row or column in the frame
    centre: float
    axis: Axis
    centroid: dict[str, Measure]

    @property
    def place(self) -> tuple[int | slice, int | slice]:
        return (self.number, slice(None)) if self.axis == "h" else (slice(None), self.number)

    @property
    def values(self) -> Array:
        return self.frame.pixels[self.place].astype(np.float64)

    @property
    def unmasked(self) -> Array:
        return np.ones(self.values.size, bool) if self.frame.masked is None else ~self.frame.masked[self.place]

    @property
    def name(self) -> str:
        return f"{'row' if self.axis == 'h' else 'column'} {self.number + self.frame.origin[self.axis == 'h']}"

    @property
    def pitch(self) -> float | None:
        return self.frame.picture.pitch and self.frame.picture.pitch[self.axis == "v"]

    @property
    def distances(self) -> Array:
        return abs(np.arange(self.values.size) - self.centre)

    def noise(self, chosen: Array) -> float:
        """Of the CHOSEN pixels, as a share of the brightest. It is taken along the line, which may be all there is."""
        return robust_sigma(np.diff(self.values / self.values.max(), 2)[chosen[1:-1]]) / math.sqrt(6)

    def check(self, used: Array, model: Curve, radius: float) -> None:
        """Warn of whatever makes a MODEL of that RADIUS, fitted to the pixels USED, a poor guide to the spot."""
        picture, pixels, top = self.frame.picture, self.frame.pixels, self.values.max()
        if not warn_if_saturated(picture):
            saturation(picture, pixels)
        warn_if_nonlinear(picture)
        warn_if_smoothed(picture, radius / 2, _USUAL_ERROR)
        # The centroid rests on the filled-in pixels.
        warn_if_masked(picture, pixels > pixels.min() + (top - pixels.min()) / 10, "the spot")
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
            look = first_look(pixels, picture.masked)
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
        start, name = self.frame.origin[self.axis == "v"], "x" if self.axis == "h" else "y"
        series = [each._replace(x=np.add(each.x, start) * (self.pitch or 1)) for each in series]
        plot = Plot(series, f"{name} ({'µm' if self.pitch else 'px'})", "counts")
        return Figure([plot], f"{title} along {self.name}", footnote=footnote)


def _between(marks: Array) -> Array:
    """The pixels that have MARKS on both sides, in their row or their column."""
    rows, columns = (
        np.logical_or.accumulate(marks, axis) & np.flip(np.logical_or.accumulate(np.flip(marks, axis), axis), axis)
        for axis in (1, 0)
    )
    between: Array = rows | columns
    return between


def centroid_line(picture: Picture, cutoff: float, axis: Axis, region: Region | None) -> Line:
    frame = cut_patch(picture, unmasked_part(picture, region))
    pixels, (left, top) = frame.pixels, frame.origin
    counts = pixels > cutoff
    if frame.masked is not None:  # a gap through the spot is filled in, but a ghost beside it is gone
        counts &= ~frame.masked | _between(counts & ~frame.masked)
    lit = np.where(counts, pixels, 0)
    columns, rows = lit.sum(axis=0, dtype=np.float64), lit.sum(axis=1, dtype=np.float64)
    if not rows.sum() > 0:
        raise ImprocError(f"no light is above cutoff={cutoff:g}; the brightest pixel is {pixels.max():g}")
    x, y = (float(sums @ np.arange(sums.size) / sums.sum()) for sums in (columns, rows))
    if not (0 <= x <= columns.size - 0.5 and 0 <= y <= rows.size - 0.5):
        raise ImprocError(f"with cutoff={cutoff:g} the centroid is outside the picture; give a cutoff of 0 or more")
    pitch_x, pitch_y = picture.pitch or (None, None)
    centroid = {"centroid_x": Measure.length(left + x, pitch_x), "centroid_y": Measure.length(top + y, pitch_y)}
    along, across = (x, y) if axis == "h" else (y, x)
    return Line(frame, int(across + 0.5), along, axis, centroid)
