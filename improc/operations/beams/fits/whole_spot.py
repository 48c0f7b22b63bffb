"""Models fitted to the whole of a spot."""

import math
from collections.abc import Callable

import numpy as np

from improc.command import command
from improc.kinds import NonNegative, Region
from improc.notices import ImprocError, warn, warnings_so_far
from improc.operations.beams.fits.least_squares import SpotFit, ellipse_scales, fit_model
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.operations.beams.spots.axes import principal_axes
from improc.operations.beams.spots.checks import check_precision, check_smoothing, check_spot
from improc.operations.beams.spots.declarations import offered_radius
from improc.operations.beams.spots.find import find_spot
from improc.operations.beams.spots.rings import rings
from improc.operations.beams.spots.views import radius_axis, residual_image, spot_image
from improc.values.figure import Figure, Panel, Plot, Series
from improc.values.footnotes import footnote
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result

_DETAIL = 64  # cells across the spot, which then widen it by under 0.02 %
_STEEPEST = 10  # the largest g of a graded core
_POOR = 0.025  # residuals beyond the noise, as a share of the peak; a flat-topped or ringed beam has more

# Each model's parameters are an Ellipse's five, then two of its own.


def _gaussian(parameters: Array, x: Array, y: Array) -> Array:
    light: Array = parameters[5] * np.exp(-(Ellipse(*parameters[:5]).distance(x, y) ** 2) / 2) + parameters[6]
    return light


def _power_law(parameters: Array, x: Array, y: Array) -> Array:
    light: Array = parameters[5] * (1 - Ellipse(*parameters[:5]).distance(x, y) ** parameters[6])
    return light


@command(keys="m g", draws="graph", offers=offered_radius("radius"))
def gaussian2d(picture: Picture, *, dark: Picture | None = None, region: Region | None = None) -> Result:
    """Fit an elliptical Gaussian to the whole spot.

    The fit is by least squares, and includes an offset. Saturated pixels are left out and hot ones mended. Radii are
    at 1/e^2 of the peak. The figure shows the residuals.

    dark: frame taken with the beam blocked, to subtract first
    region: X,Y,W,H of the part to measure; the whole picture if left out
    Example: read nearfield.pgm; gaussian2d
    """
    spot = find_spot(picture, dark, region=region, detail=_DETAIL)
    check_spot(spot)
    ellipse, x, y = spot.ellipse, spot.window.x, spot.window.y[:, None]
    baseline, peak = spot.baseline, float(spot.lit.max())
    scales = np.array([*ellipse_scales(ellipse), peak, peak])
    used = (ellipse.distance(x, y) < max(5, 4 / ellipse.sigmas[1])) & spot.sound
    fit = fit_model(spot, _gaussian, np.array([*ellipse, peak, 0]), scales, used)
    if spot.saturated is not None:
        # Of the pixels just under the ceiling, only those that noise pushed down are left.
        ceiling = np.median(spot.window.pixels[spot.saturated]) - baseline.level
        ceiling -= min(3 * math.sqrt(spot.variance.max()) * spot.window.side, 0.3 * ceiling)
        fit = fit_model(spot, _gaussian, fit.parameters, scales, used & (_gaussian(fit.parameters, x, y) < ceiling))
    fitted = _checked(fit, "a Gaussian")
    _check_shape(fit, fitted.distance(x, y) < 2, "a Gaussian; `beam` measures any shape")
    # Gathering pixels into cells widens a Gaussian and lowers it.
    true = fitted.widened(-min((spot.window.side**2 - 1) / 12, fitted.sigmas[1] ** 2 / 2))
    amplitude = fit.parameters[5] * math.prod(fitted.sigmas) / math.prod(true.sigmas)
    axes = principal_axes(spot, true, lambda mix: fit.errors.total(mix, 2))
    check_smoothing(spot, axes.minor[1] / axes.minor[0])
    # The integral of a Gaussian is 2 pi A sqrt(xx yy - xy^2). GROWTH is how its logarithm follows xx, yy, xy and A.
    power = 2 * math.pi * amplitude * math.prod(true.sigmas)
    growth = [
        *np.array([fitted.yy / 2, fitted.xx / 2, -fitted.xy]) / math.prod(fitted.sigmas) ** 2,
        1 / fit.parameters[5],
    ]
    level = baseline.level + fit.parameters[6]
    fields = {
        **_centre(fit),
        "radius_major": spot.length(2 * axes.major[0], 2 * axes.major[1], "1/e^2 radius, major axis"),
        "radius_minor": spot.length(2 * axes.minor[0], 2 * axes.minor[1], "1/e^2 radius, minor axis"),
        "radius": spot.length(2 * axes.mean[0], 2 * axes.mean[1], "geometric mean of the two"),
        "angle": axes.angle,
        "ellipticity": axes.ellipticity,
        "amplitude": Measure(amplitude, "counts", "peak above the offset", fit.errors.total(1, 5)),
        "power": Measure(power, "counts", "sum of the fitted Gaussian", power * fit.errors.total(growth, 2)),
        "offset": Measure(level, "counts", "level under the centre", fit.errors.total(1, 6)),
        "residual": _residual(fit),
    }
    text = footnote({name: fields[name] for name in ("radius_major", "radius_minor", "angle")}, warnings_so_far())

    def curve(radii: Array) -> Array:
        levels: Array = fit.parameters[5] * np.exp(-2 * radii**2) + fit.parameters[6]
        return levels

    return Result(lambda: _figure(fit, "Gaussian fit", 2, "1/e² radius", 2, curve, text), **fields)


@command(keys="m p", asks="exclude", draws="graph")
def gprofile2d(
    picture: Picture, *, exclude: NonNegative = 0, dark: Picture | None = None, region: Region | None = None
) -> Result:
    """Fit the power law to the whole of a multimode core.

    The model is p = I0 (1 - (r/a)^g). It uses the pixels where that is from 10 to 80 % of its peak, above a baseline
    taken from the cladding. The core may be elliptical. Non-circularity is the difference of its two diameters over
    their mean.

    exclude: radius in pixels to leave out, for a dip at the centre
    dark: frame taken with the light off, to subtract first
    region: X,Y,W,H of the part to measure; the whole picture if left out
    Example: read core.pgm; gprofile2d exclude=12
    """
    spot = find_spot(picture, dark, region=region, detail=2 * _DETAIL)
    check_spot(spot)
    allowed = spot.sound & (spot.radii >= exclude)
    ellipse, x, y = spot.ellipse, spot.window.x, spot.window.y[:, None]
    # A parabolic core's radius is sqrt(6) sigmas, and its mean is half its peak.
    core = ellipse.scaled(6)
    peak = 2 * spot.power * spot.window.side**2 / (math.pi * math.prod(core.sigmas))
    parameters, scales = np.array([*core, peak, 2]), np.array([*ellipse_scales(core), peak, 1])
    used = allowed & (core.distance(x, y) < 0.9)
    for _ in range(5):
        # Choosing by the model keeps the noise from choosing its own pixels.
        fit = fit_model(spot, _power_law, parameters, scales, used)
        parameters, core = fit.parameters, _checked(fit, "a power law")
        if parameters[6] > _STEEPEST:
            break  # a rim so sharp leaves too few pixels on its flank
        share = _power_law(parameters, x, y) / parameters[5]
        before, used = used, allowed & (share >= 0.1) & (share <= 0.8)
        if np.count_nonzero(before ^ used) < 0.01 * np.count_nonzero(used):
            break
    peak, g = parameters[5:]
    if not g > 0:
        raise ImprocError("the spot has no peak: it does not fall away from its centre")
    _check_shape(fit, fit.used, "a power law")
    beyond = spot.lit[core.distance(x, y) > 1].sum() / spot.power
    if beyond > 0.04 or not 0.9 <= g <= _STEEPEST:
        warn(
            "poor-fit",
            f"this is not a graded-index core: g is {g:.2g}, and {beyond:.0%} of the light is beyond its rim",
        )
    elif fit.errors.total(1, 6) > 0.05 * g:
        warn("low-signal", f"g is uncertain by {fit.errors.total(1, 6) / g:.0%}; use more light, or a smaller exclude=")
    axes = principal_axes(spot, core, lambda mix: fit.errors.total(mix, 2))
    check_smoothing(spot, axes.mean[1] / axes.mean[0])
    ratio = axes.minor[0] / axes.major[0]
    oval_err = 4 * (axes.ellipticity.err or 0) / (1 + ratio) ** 2
    fields = {
        **_centre(fit),
        "radius": spot.length(*axes.mean, "core radius a"),
        "g": Measure(g, "", "profile exponent", fit.errors.total(1, 6)),
        "peak": Measure(peak, "counts", "I0, above the baseline", fit.errors.total(1, 5)),
        "noncircularity": Measure(2 * (1 - ratio) / (1 + ratio), "", "(major - minor) / mean", oval_err),
        "background": spot.background,
        "residual": _residual(fit),
    }
    text = footnote({name: fields[name] for name in ("radius", "g", "noncircularity")}, warnings_so_far())
    return Result(
        lambda: _figure(fit, "g-profile fit", 1, "core radius", 1.3, lambda r: (peak * (1 - r**g)).clip(0), text),
        **fields,
        points=np.count_nonzero(fit.used) * spot.window.side**2,
    )


def _checked(fit: SpotFit, model: str) -> Ellipse:
    ellipse, window = Ellipse(*fit.parameters[:5]), fit.spot.window
    size = max(fit.spot.picture.pixels.shape)
    near = abs(ellipse.x - window.x.mean()) < size and abs(ellipse.y - window.y.mean()) < size
    if not (
        ellipse.is_real and near and 0.1 < ellipse.sigmas[1] <= ellipse.sigmas[0] < 2 * size and fit.parameters[5] > 0
    ):
        raise ImprocError(f"the spot is nothing like {model}: the fit runs away; `beam` measures any shape")
    return ellipse


def _check_shape(fit: SpotFit, cells: Array, model: str) -> None:
    ellipse = Ellipse(*fit.parameters[:5])
    if (share := fit.misfit(cells) / min(fit.parameters[5], fit.spot.lit.max())) > _POOR:
        warn("poor-fit", f"residuals beyond the noise are {share:.0%} of the peak, so the spot is not {model}")
    else:
        check_precision(fit.spot, fit.errors, "a radius", [0, 0, 0.5 / ellipse.xx], [0, 0, 0, 0.5 / ellipse.yy])


def _centre(fit: SpotFit) -> dict[str, Measure]:
    return {
        axis: fit.spot.position(fit.parameters[at], fit.errors.total(1, at), "centre", axis)
        for at, axis in enumerate("xy")
    }


def _residual(fit: SpotFit) -> Measure:
    """For single pixels: the cells have averaged some of their noise away."""
    spot, side = fit.spot, fit.spot.window.side
    squares = np.mean(fit.residuals[fit.used] ** 2) + (side**2 - 1) * np.mean(spot.variance[fit.used])
    return Measure(math.sqrt(squares), "counts", "root mean square of picture less model")


def _figure(
    fit: SpotFit, title: str, rim: float, name: str, reach: float, curve: Callable[[Array], Array], text: str
) -> Figure:
    """The model's RIM, called NAME, is that many of its ellipse's sigmas out. CURVE takes radii in rims, to REACH."""
    spot, ellipse = fit.spot, Ellipse(*fit.parameters[:5])
    radii = ellipse.distance(spot.window.x, spot.window.y[:, None]) / rim
    unit, axis = radius_axis(spot)
    scale = unit * rim * math.sqrt(math.prod(ellipse.stretched(spot.aspect).sigmas))
    series = []
    for label, cells in (("fitted", fit.used), ("left out", ~fit.used)):
        if (chosen := cells & spot.measured & (radii < reach)).any():
            means = rings(spot, radii, chosen, reach / 70)
            series.append(Series(scale * means.radii, means.light, f"ring means, {label}", "dots", label != "fitted"))
    fine = np.linspace(0, reach, 400)
    series.append(Series(scale * fine, curve(fine), "model"))
    panels: list[Panel] = [
        spot_image(spot, [Series(*ellipse.outline(rim), name)], 4),
        residual_image(spot, fit.residuals, fit.used),
        Plot(series, axis, "counts above the baseline", "profile"),
    ]
    return Figure(panels, title, 3, text)
