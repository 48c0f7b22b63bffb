"""How flat a flat-topped beam is, following the definitions of ISO 13694.

The noise's share in each figure is found by adding such noise to a smoothed copy: a parametric bootstrap (Efron, 1979).
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from improc.command import command
from improc.counts.caveats import warn_if_filtered
from improc.counts.noise import pixel_noise
from improc.kernels.blocks import block_sums, repeat
from improc.kernels.median import window_medians
from improc.kinds import Region
from improc.notices import ImprocError, warn, warnings_so_far
from improc.operations.beams.spots.checks import check_spot
from improc.operations.beams.spots.declarations import ShareOfPeak
from improc.operations.beams.spots.find import find_spot
from improc.operations.beams.spots.spot import Spot
from improc.operations.beams.spots.views import axis_label, on_axis, spot_image
from improc.values.figure import Figure, Panel, Plot, Series
from improc.values.footnotes import footnote
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result

_FOOT = 0.1  # of the peak; the edge runs from here up to the level
_UNCERTAIN = 0.05  # in any of the three figures, which run from 0 to 1
_NOISE_TRIALS = 4  # each costs a pass over the beam, and an uncertainty need not be exact


class _Top(NamedTuple):
    flatness: float
    uniformity: float
    steepness: float
    peak: float
    area: float  # at or above the level, in samples


@command(keys="m t", asks="level", draws="graph")
def tophat(
    picture: Picture,
    level: Annotated[float, ShareOfPeak(0.11, 0.99, "80%", "90%", "50%")] = 0.8,
    *,
    dark: Picture | None = None,
    region: Region | None = None,
) -> Result:
    """Measure how flat a beam's top is, and how steep its edge.

    It follows the method of ISO 13694, above the baseline. The top is the pixels at or above LEVEL times the peak, and
    the peak is the highest pixel that is neither hot nor masked. A perfect top hat has a flatness of 1, and a
    uniformity and steepness of 0. Noise worsens all three, and the uncertainties include that.

    level: share of the peak at which the top begins
    dark: frame taken with the beam blocked, to subtract first
    region: X,Y,W,H of the part to measure; the whole picture if left out
    Example: read core.pgm; tophat level=80%
    """
    spot = find_spot(picture, dark, region=region)
    check_spot(spot)
    warn_if_filtered(picture, "the top and the edge")
    light, measured, side = _light(spot)
    medians = window_medians(Picture.holding(light.astype(np.float32)), (5, 5), "mirror").pixels
    noise = pixel_noise(light, ignored=medians < medians.max() / 2)
    near = light > _FOOT / 2 * light[measured].max()
    values, seen = light[near], measured[near]
    if not medians[near][seen].max(initial=0) > 0:
        raise ImprocError("the spot is too small or too thin to have a top; magnify it optically")
    top = _figures(values, seen, level)

    unlit_noise = math.sqrt(spot.variance.min()) * spot.window.side / side
    by_noise = _moved_by_noise(medians[near], seen, level, min(unlit_noise, noise), noise)
    raised, lowered = (_figures(values + sign * spot.baseline_err, seen, level) for sign in (1, -1))
    by_baseline = np.subtract(raised, lowered) / 2
    # Counting the pixels inside an outline is good to about the root of those along it.
    counting = 0.5 * top.area**0.25
    by_counting = _Top(0, 0, counting / top.area * (1 - top.steepness), 0, counting)
    errs = _Top(*np.sqrt(by_noise**2 + by_baseline**2 + np.square(by_counting)))
    _check(top, level, by_noise[:3].max(), abs(by_baseline[:3]).max())

    diameter, percent = 2 * side * math.sqrt(top.area * spot.aspect / math.pi), f"{100 * level:g} %"
    fields = {
        "flatness": Measure(top.flatness, "", "mean of the top over the peak; 1 is flat", errs.flatness),
        "uniformity": Measure(top.uniformity, "", "standard deviation of the top over its mean", errs.uniformity),
        "steepness": Measure(top.steepness, "", f"1 - area above {percent} / area above 10 %", errs.steepness),
        "peak": Measure(top.peak, "counts", "highest sound pixel, above the baseline", errs.peak),
        "diameter": spot.length(diameter, diameter * errs.area / top.area / 2, "of a circle with the top's area"),
    }
    text = footnote({name: fields[name] for name in _Top._fields[:3]}, warnings_so_far())
    return Result(lambda: _figure(spot, light / top.peak, side, level, text), **fields)


def _light(spot: Spot) -> tuple[Array, Array, int]:
    """The light in each sample of the spot's window, which samples are not masked, and a sample's side in pixels."""
    window = spot.window
    baseline, inside = (
        repeat(each, window.side, window.side) for each in (window.cells - spot.light, spot.area.inside)
    )
    light = (window.pixels - baseline) * inside
    masked = np.zeros(light.shape, bool) if spot.frame.masked is None else spot.frame.masked[window.place]
    if spot.mosaic:
        return block_sums(light, 2, 2) / 4, block_sums(masked.astype(np.uint8), 2, 2) == 0, 2
    return light, ~masked, 1


def _figures(values: Array, measured: Array, level: float) -> _Top:
    """Masked samples hold an estimate, which counts only towards the areas."""
    peak = values[measured].max()
    above = values >= level * peak
    top, area = values[above & measured], int(np.count_nonzero(above))
    return _Top(
        top.mean() / peak, top.std() / top.mean(), 1 - area / np.count_nonzero(values >= _FOOT * peak), peak, area
    )


def _moved_by_noise(smooth: Array, measured: Array, level: float, unlit: float, lit: float) -> Array:
    """The RMS change in each figure, from noise that grows from UNLIT at the baseline to LIT at the peak."""
    sigmas = np.sqrt(unlit**2 + (lit**2 - unlit**2) * (smooth / smooth.max()).clip(0))
    random = np.random.default_rng(0)
    noisy = [_figures(random.normal(smooth, sigmas), measured, level) for _ in range(_NOISE_TRIALS)]
    changes: Array = np.sqrt(np.mean(np.subtract(noisy, _figures(smooth, measured, level)) ** 2, axis=0))
    return changes


def _check(top: _Top, level: float, by_noise: float, by_baseline: float) -> None:
    if by_noise > _UNCERTAIN:
        warn(
            "low-signal", f"noise or grain moves the figures by up to {by_noise:.2g}; use more light, or average frames"
        )
    if by_baseline > _UNCERTAIN:
        warn("baseline", f"an uneven baseline moves the figures by up to {by_baseline:.2g}; try a dark frame")
    # Even a Gaussian's top covers this share of its foot.
    if 1 - top.steepness < math.log(level) / math.log(_FOOT) / 2:
        warn(
            "poor-fit",
            f"only {1 - top.steepness:.1%} of the beam reaches the level, so a bright spot sets the peak; "
            "lower level=, or `mask` the spot",
        )


def _figure(spot: Spot, shares: Array, side: int, level: float, text: str) -> Figure:
    y, x = (
        span.start + side * np.arange(count) + (side - 1) / 2
        for span, count in zip(spot.window.place, shares.shape, strict=True)
    )
    ellipse = spot.ellipse
    marks = [
        Series(*_outline(shares, x, y, level), f"{100 * level:g} % of the peak"),
        Series(*_outline(shares, x, y, _FOOT), "10 % of the peak", "dashed"),
    ]

    def cut(axis: str, at: Array, values: Array, centre: float, variance: float) -> Plot:
        # Outside the integration area the light was set to 0.
        lit = at[values != 0] if values.any() else at
        near = (abs(at - centre) < 3.5 * math.sqrt(variance) + side) & (at >= lit[0] - side) & (at <= lit[-1] + side)
        places = on_axis(spot, at[near], axis)
        lines = [
            mark._replace(x=places[[0, -1]], y=[100 * share] * 2)
            for mark, share in zip(marks, (level, _FOOT), strict=True)
        ]
        series = [*lines, Series(places, 100 * values[near], "measured")]
        return Plot(series, axis_label(spot, axis), "% of the peak", f"cut along {axis}")

    panels: list[Panel] = [
        spot_image(spot, marks, 3.5),
        cut("x", x, shares[abs(y - ellipse.y).argmin()], ellipse.x, ellipse.xx),
        cut("y", y, shares[:, abs(x - ellipse.x).argmin()], ellipse.y, ellipse.yy),
    ]
    return Figure(panels, "Flat top", 3, text)


def _outline(shares: Array, x: Array, y: Array, level: float) -> tuple[Array, Array]:
    """Down the first sample of each row that reaches LEVEL, and up the last."""
    above = shares >= level
    rows = np.flatnonzero(above.any(axis=1))
    left, right = x[above[rows].argmax(axis=1)], x[::-1][above[rows, ::-1].argmax(axis=1)]
    return np.r_[left, right[::-1], left[0]], np.r_[y[rows], y[rows[::-1]], y[rows[0]]]
