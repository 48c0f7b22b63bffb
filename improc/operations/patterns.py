"""Test pictures with known answers."""

import math
from typing import Annotated, Literal

import numpy as np

from improc.command import command
from improc.effects import LINEAR, OWN
from improc.kernels.strips import STRIP_PIXELS, build
from improc.kinds import Index, Number, Pair, Size
from improc.notices import ImprocError, progress
from improc.values.picture import Array, Picture, check_size, store
from improc.values.result import Measure, Result

Shape = Literal["gaussian", "core", "disc", "reticle", "bars", "wedge", "radial", "flat"]

# The options that mean something to each shape.
_OPTIONS = {
    "gaussian": ("diameter", "centre", "angle", "background"),
    "core": ("diameter", "centre", "angle", "background", "g"),
    "disc": ("diameter", "centre", "angle", "background"),
    "radial": ("diameter", "centre", "angle", "background"),
    "reticle": ("period", "centre", "angle", "background"),
    "bars": ("period", "centre", "angle", "background"),
    "wedge": ("angle", "background"),
    "flat": (),
}
# Background and peak in 255ths of white. Most shapes leave room at both ends, so that added noise is not clipped.
_LEVELS = {"wedge": (0, 255), "radial": (0, 255), "flat": (0, 128)}
_USUAL_LEVELS = 20, 220
# Diameters as shares of the picture's shorter side.
_DIAMETERS = {"gaussian": 0.25, "core": 0.625, "disc": 0.5, "radial": 1}


@command(keys="t g", asks="kind size", effect=OWN)
def pattern(
    kind: Shape,
    size: Size = (256, 240),
    *,
    diameter: Annotated[tuple[float, float], Pair(Number(0.01, 1e7), like="150x100")] | None = None,
    centre: Annotated[tuple[float, float], Pair(Number(-1e7, 1e7), like="130.4,116.7")] | None = None,
    angle: Annotated[float, Number(-360, 360)] | None = None,
    g: Annotated[float, Number(0.1, 100)] | None = None,
    period: Annotated[float, Number(2, 1e7)] | None = None,
    peak: Annotated[float, Number(-1e30, 1e30)] | None = None,
    background: Annotated[float, Number(-1e30, 1e30)] | None = None,
    depth: Literal[8, 10, 12, 14, 16, "float"] = 8,
) -> Picture:
    """Make a test picture, and report its true dimensions.

    `gaussian` is a laser spot, `core` a graded-index core, 1 - (r/a)^g, and `disc` a top hat. `reticle` has thin dark
    lines and `bars` a square wave. `wedge` rises evenly from left to right, `radial` from the centre outward, and
    `flat` is one level. Follow with `noise` to see how a method copes.

    kind: shape to draw
    size: width and height in pixels
    diameter: diameter in pixels, or two for an ellipse; for `gaussian`, at 1/e^2 of the peak
    centre: X,Y of the centre; the middle of the picture if left out
    angle: degrees to turn it, counter-clockwise
    g: profile exponent of `core`; 2 if left out
    period: pixels from one line or bar to the next; 16 if left out
    peak: level of the brightest part
    background: level of the darkest part
    depth: bits in a pixel
    Example: pattern gaussian size=640x480 diameter=150x100 angle=30
    Example: pattern reticle period=21.5 angle=2
    """
    given = {"diameter": diameter, "centre": centre, "angle": angle, "g": g, "period": period, "background": background}
    for name, value in given.items():
        if value is not None and name not in _OPTIONS[kind]:
            takes = " ".join(f"{option}=" for option in (*_OPTIONS[kind], "peak", "depth"))
            raise ImprocError(f"{name}= means nothing to a {kind} pattern, which takes {takes}")
    width, height = size
    check_size(width, height)
    white = 255 if depth == "float" else 2**depth - 1
    usual_low, usual_high = (round(level * white / 255) for level in _LEVELS.get(kind, _USUAL_LEVELS))
    low, high = usual_low if background is None else background, usual_high if peak is None else peak
    x, y = centre or (((width - 1) / 2, (height - 1) / 2) if kind == "wedge" else ((width - 1) // 2, (height - 1) // 2))
    long, short = diameter or (_DIAMETERS.get(kind, 1) * min(size),) * 2
    exponent, spacing = g or 2, period or 16
    cos, sin = math.cos(math.radians(angle or 0)), math.sin(math.radians(angle or 0))

    def shape(along: Array, across: Array) -> Array:
        if kind == "flat":
            return np.ones_like(along)
        if kind == "wedge":
            return 0.5 + along / max((width - 1) * abs(cos) + (height - 1) * abs(sin), 1e-9)
        if kind == "bars":
            return _stripes(along + 0.5, spacing, spacing / 2)
        if kind == "reticle":
            return 1 - _stripes(along, spacing, max(1, spacing / 8))
        radius = np.hypot(2 * along / long, 2 * across / short)
        if kind == "disc":  # a rim pixel is lit by about the share of it that is inside
            slope = np.hypot(4 * along / long**2, 4 * across / short**2) / radius
            return np.where(radius > 0, 0.5 + (1 - radius) / slope, 1).clip(0, 1)
        if kind == "gaussian":
            return np.asarray(np.exp(-2 * radius**2))
        return np.asarray(1 - radius.clip(0, 1) ** exponent if kind == "core" else radius.clip(0, 1))

    def levels(strip: slice) -> Array:
        right, up = np.arange(width) - x, y - np.arange(strip.start, strip.stop)[:, None]
        return low + (high - low) * shape(right * cos + up * sin, up * cos - right * sin)

    like = Picture(np.zeros((1, 1), np.float32 if depth == "float" else np.uint16), white)
    truth = {
        "diameter": Measure(long, "px") if long == short else [long, short],
        "centre": [x, y],
        "angle": Measure(angle or 0, "deg"),
        "g": exponent,
        "period": Measure(spacing, "px"),
        "background": Measure(low, "counts"),
    }
    fields = {name: truth[name] for name in _OPTIONS[kind]}
    return build(like, levels, (height, width)).with_result(Result(**fields, peak=Measure(high, "counts")))


def _stripes(position: Array, period: float, width: float) -> Array:
    """The share of each pixel that is covered by stripes WIDTH wide, one of them centred on 0."""

    def covered_up_to(edge: Array) -> Array:
        whole, rest = np.divmod(edge + width / 2, period)
        covered: Array = whole * width + np.minimum(rest, width)
        return covered

    shares: Array = covered_up_to(position + 0.5) - covered_up_to(position - 0.5)
    return shares


@command(keys="t n", asks="sigma impulses seed", effect=LINEAR)
def noise(
    picture: Picture,
    sigma: Annotated[float, Number(0, 1e30)] = 0,
    *,
    impulses: Annotated[float, Number(0, 1)] = 0,
    seed: Index = 0,
) -> Picture:
    """Add Gaussian noise, and black and white specks.

    The same seed gives the same noise, so a log replays exactly. Give each frame its own seed before averaging.

    sigma: standard deviation in counts
    impulses: share of the pixels to hit, half black and half white; 0.01 is one in a hundred
    seed: which random sequence to use
    Example: noise sigma=4 impulses=0.01 seed=7
    """
    if not sigma and not impulses:
        raise ImprocError("sigma=0 and impulses=0 add nothing; give one above 0")
    # numpy promises that only this older generator keeps its sequence from one release to the next.
    grain, hits = (np.random.RandomState([seed % 2**32, seed >> 32, stream]) for stream in range(2))
    pixels, clipped = np.empty_like(picture.pixels), 0
    source, target = picture.pixels.ravel(), pixels.ravel()
    for start in range(0, source.size, STRIP_PIXELS):
        values = source[start : start + STRIP_PIXELS].astype(np.float64)
        if sigma:
            values += grain.normal(0, sigma, values.size)
        if impulses:
            luck = hits.random_sample(values.size)
            values[luck < impulses] = picture.white
            values[luck < impulses / 2] = 0
        clipped += store(target[start : start + STRIP_PIXELS], values, picture.white)
        progress(start / source.size)
    picture.warn_clipped(clipped)
    return picture.with_pixels(pixels)
