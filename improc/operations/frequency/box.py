"""Moving-average filters. Each is a sum of box means, and of box means of those."""

import math
from typing import Annotated, Literal

import numpy as np

from improc.command import Interview, command
from improc.effects import SMOOTHS, box_blur, spread_by
from improc.kernels.box import box_means, box_sums, box_type
from improc.kernels.signed import Output, build_signed
from improc.kernels.strips import STRIP_PIXELS
from improc.kernels.windows import cut
from improc.kinds import Choice, Edge, Several, Window
from improc.notices import ImprocError, note
from improc.values.picture import Array, Picture

Form = Literal["difference", "tandem"]
Axes = Literal["area", "h", "v", "product", "sum"]
Kinds = Annotated[
    str | tuple[str, ...], Several(Choice("lowpass", "highpass", "bandpass"), 1, 2, like="bandpass,lowpass")
]

# The windows (width, height) whose means are taken one after another, and the sign that the result is added with.
_Terms = list[tuple[tuple[tuple[int, int], ...], int]]


def _ask(ask: Interview) -> None:
    kinds = ask("kind")
    ask("size")
    if "bandpass" in kinds:
        ask("inner")


@command(keys="f b", asks=_ask, effect=SMOOTHS)
def box(
    picture: Picture,
    kind: Kinds,
    size: Window,
    inner: Window | None = None,
    *,
    axis: Annotated[Axes, Choice("area", "h", "v", "product", "sum", horizontal="h", vertical="v")] | None = None,
    form: Form = "difference",
    edge: Edge = "mirror",
    output: Output | None = None,
) -> Picture:
    """Filter by moving averages of any size.

    The cost hardly depends on the size. `lowpass` is the mean over SIZE, and `highpass` the pixel less that mean.
    `bandpass` is the mean over INNER less the mean over SIZE, or with form=tandem the high-pass of the mean over INNER.

    With axis=area these means are over rectangles. Otherwise each direction has a filter of its own: `product`
    applies one after the other, `sum` adds the two results, and `h` and `v` use only one.

    kind: lowpass, highpass or bandpass; or two, for across and for down
    size: width and height of the average
    inner: width and height of a band-pass filter's smaller average
    axis: how the directions combine; area if left out, or product for two kinds
    form: how a band-pass filter is made
    edge: what lies beyond the picture
    output: how a whole-number picture takes the result; stretch if left out, or clip if the filter keeps the mean
    Example: box lowpass size=51
    Example: box highpass size=23 axis=h
    Example: box bandpass,lowpass size=49x39 inner=13
    """
    across, down = kind[0], kind[-1]
    axis = axis or ("area" if len(kind) == 1 else "product")
    if axis == "area" and across != down:
        raise ImprocError("axis=area takes one kind; give axis=product or axis=sum for two")
    if ("bandpass" in kind) != bool(inner):
        raise ImprocError("inner= goes with bandpass, and only with that; give one like bandpass size=41 inner=7")
    small = inner or (1, 1)
    if axis == "area":
        terms = _terms(across, size, small, form)
    else:
        h = _terms(across, (size[0], 1), (small[0], 1), form) if axis != "v" else []
        v = _terms(down, (1, size[1]), (1, small[1]), form) if axis != "h" else []
        terms = [(one + other, m * n) for one, m in h for other, n in v] if axis == "product" else h + v
    if any(side % 2 == 0 for windows, _ in terms for window in windows for side in window):
        note("an even size has no middle pixel, so the picture moves by half of one")
    output = output or ("clip" if sum(sign for _, sign in terms) == 1 else "stretch")
    blur = box_blur(_span(terms[0][0])) if len(terms) == 1 else math.inf
    if len(terms) == 1 and output == "clip" and not picture.is_float:
        return spread_by(picture.with_pixels(box_means(picture, _span(terms[0][0]), edge)), blur)
    rows = max(STRIP_PIXELS // 4 // picture.width + 1, min(2 * max(_span(each)[1] for each, _ in terms), 1024))
    return spread_by(build_signed(picture, lambda strip: _values(picture, strip, terms, edge), output, rows=rows), blur)


def _terms(kind: str, size: tuple[int, int], inner: tuple[int, int], form: Form) -> _Terms:
    if kind == "lowpass":
        return [((size,), 1)]
    inner = (1, 1) if kind == "highpass" else (min(inner[0], size[0]), min(inner[1], size[1]))
    if inner == size:
        advice = "a size above 1" if kind == "highpass" else "an inner that is smaller than size"
        raise ImprocError(f"this {kind} filter would pass nothing; give {advice}")
    return [((inner,), 1), ((inner, size) if form == "tandem" else (size,), -1)]


def _span(windows: tuple[tuple[int, int], ...]) -> tuple[int, int]:
    return 1 + sum(width - 1 for width, _ in windows), 1 + sum(height - 1 for _, height in windows)


def _values(picture: Picture, strip: slice, terms: _Terms, edge: Edge) -> Array:
    total = np.zeros((strip.stop - strip.start, picture.width))
    for windows, sign in terms:
        area, (width, height) = math.prod(map(math.prod, windows)), _span(windows)
        left, top = (-sum(side // 2 for side in sides) for sides in zip(*windows, strict=True))
        rows, columns = (strip.start + top, strip.stop + top + height - 1), (left, picture.width + left + width - 1)
        sums = cut(picture.pixels, rows, columns, edge, box_type(picture, area))
        for window in windows:
            sums = box_sums(sums, window)
        total += sums / (area * sign)
    return total
