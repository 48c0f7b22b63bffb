"""Contrast curves given by a formula or by points."""

import itertools
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np

from improc.command import command
from improc.effects import BENDS, Effect
from improc.kernels.levels import count_levels, look_up, map_levels
from improc.kernels.strips import build
from improc.kinds import Kind, Number, Positive
from improc.notices import ImprocError, counted, warn
from improc.operations.point.stretching import stretch
from improc.values.facts import if_any
from improc.values.figure import Figure, Plot, Series
from improc.values.picture import Array, Picture
from improc.values.result import Result

Points = tuple[tuple[float, float], ...]


class _Points(Kind):
    def convert(self, value: Any) -> Points:
        pairs = [point.split(":") for point in value.split(",")] if isinstance(value, str) else value
        points = tuple((Number().convert(old), Number().convert(new)) for old, new in pairs)
        if len(points) < 2:
            raise ValueError
        if any(second[0] <= first[0] for first, second in itertools.pairwise(points)):
            raise ImprocError("the old levels must rise from point to point")
        return points

    def expects(self, picture: Picture | None = None) -> str:
        return "two or more OLD:NEW levels, like 0:0,100:40,255:255"

    def format(self, value: Points) -> str:
        return ",".join(":".join(map(Number().format, point)) for point in value)


def _is_bent(given: Mapping[str, Any]) -> bool:
    """Whether the curve has a corner among the picture's own levels."""
    (old, new), pixels = np.transpose(given["points"]), given["picture"].pixels
    low, high = float(pixels.min()), float(pixels.max())
    corners = old[(old > low) & (old < high)]
    straight = np.interp(corners, (low, high), np.interp((low, high), old, new))
    return not np.allclose(np.interp(corners, old, new), straight)


@command(keys="p c", draws="graph", effect=Effect(bends=_is_bent))
def curve(picture: Picture, points: Annotated[Points, _Points()]) -> Picture:
    """Map the levels along straight segments.

    The curve is graphed over the histogram. Beyond its first and last points the curve is level.

    points: corners of the curve
    Example: curve 0:0,100:40,160:220,255:255
    """
    old, new = np.transpose(points)
    if not picture.is_float and old[-1] < picture.white / 2 and (top := picture.pixels.max()) > old[-1]:
        warn("range", f"the curve ends at level {old[-1]:g}, but this picture's levels reach {top}")

    def figure() -> Figure:
        levels, counts = count_levels(picture)
        starts = np.arange(0, levels.size, -(-levels.size // 256))
        heights = np.add.reduceat(counts, starts)
        histogram = Series(
            levels[starts], heights * np.abs(new).max() / heights.max(), "histogram, scaled", "bars", muted=True
        )
        x = np.array([min(levels[0], old[0]), *old, max(levels[-1], old[-1])])
        line = Series(x, np.interp(x, old, new), "curve")
        return Figure([Plot([histogram, line], "old level (counts)", "new level (counts)")], "Contrast curve")

    return map_levels(picture, lambda levels: np.interp(levels, old, new)).with_result(Result(figure))


@command(keys="p g", allows_nan=True, effect=Effect(bends=lambda given: given["value"] != 1))
def gamma(picture: Picture, value: Positive) -> Picture:
    """Turn each pixel p into white (p / white)^VALUE.

    A negative pixel keeps its sign.

    value: the exponent; below 1 brightens the shadows
    Example: gamma 0.5
    """
    white = picture.white
    return map_levels(picture, lambda levels: np.copysign(white * np.abs(levels / white) ** value, levels))


@command(keys="p r", asks="function low high", effect=Effect(bends=lambda given: given["function"] != "linear"))
def rescale(
    picture: Picture,
    function: Literal["linear", "log", "sqrt", "square", "exp"] = "linear",
    low: float | None = None,
    high: float | None = None,
    *,
    strength: Annotated[float, Number(1e-6, 1e12)] = 255,
) -> Picture:
    """Spread the levels over 0 to white along a rising function.

    With t running from 0 at LOW to 1 at HIGH, `log` is ln(1 + STRENGTH t) / ln(1 + STRENGTH), and `exp` is its
    inverse. Levels beyond LOW and HIGH become 0 and white, on a float picture too.

    function: shape of the curve
    low: level that becomes 0; the picture's minimum if left out
    high: level that becomes white; the picture's maximum if left out
    strength: how strongly log and exp bend
    Example: rescale log
    Example: rescale sqrt low=40 high=200
    """
    bend = np.log1p(strength)

    def bent(levels: Array) -> Array:
        t: Array = (levels / picture.white).clip(0, 1)
        if function == "log":
            t = np.log1p(strength * t) / bend
        elif function == "exp":
            t = np.expm1(bend * t) / strength
        elif function != "linear":
            t **= 0.5 if function == "sqrt" else 2
        return picture.white * t

    cut_off = None if high is None else if_any(picture.pixels > high)
    return stretch(picture, low, high, bent).with_facts(saturated=cut_off)


@command(keys="p d", effect=BENDS)
def density(picture: Picture, *, clear: Positive | None = None) -> Picture:
    """Turn transmitted light into optical density.

    The result is log10(white / p), as a float picture. A pixel of 0 or less has no density. It is counted in a warning
    and taken as half a count, or on a float picture as half the least positive pixel.

    clear: level that has density 0, such as that of clear film; white if left out
    Example: density
    """
    pixels, top = picture.pixels, clear or picture.white
    least = (float(pixels.min(initial=np.inf, where=pixels > 0)) if picture.is_float else 1) / 2
    if not np.isfinite(least):
        raise ImprocError("no pixel is above 0, so none has a density")

    def densities(levels: Array) -> Array:
        values: Array = np.log10(top) - np.log10(np.maximum(levels, least, dtype=np.float64))
        return values

    if dark := int(np.count_nonzero(pixels <= 0)):
        warn("dark", f"{counted(dark, 'pixel')} of 0 or less taken as {least:g}; the true density is unknown")
    # One full scale for all, so that the densities of any two pictures can be combined.
    like = Picture(np.zeros((1, 1), pixels.dtype if picture.is_float else np.float32), 5, picture.pitch)
    if picture.is_float:
        return build(like, lambda strip: densities(pixels[strip]), pixels.shape)
    return like.with_pixels(look_up(pixels, densities(np.arange(picture.white + 1)).astype(np.float32)))
