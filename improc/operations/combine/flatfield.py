"""Correction for uneven lighting and uneven pixels."""

from typing import Annotated

import numpy as np

from improc.command import command
from improc.counts.levels import sample
from improc.effects import LINEAR, drawing_on
from improc.kernels.signed import Output, build_signed
from improc.kernels.strips import over_strips
from improc.kinds import Number
from improc.notices import ImprocError, counted, warn
from improc.operations.combine.operands import check_match
from improc.values.facts import union
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result

_SAMPLE_PIXELS = 512**2  # so many show the flat's bright level


@command(keys="c f", asks="flat dark", effect=LINEAR)
def flatfield(
    picture: Picture,
    flat: Picture,
    *,
    dark: Picture | None = None,
    floor: Annotated[float, Number(0, 100)] = 5,
    output: Output = "clip",
) -> Picture:
    """Even out lighting and gains, using a picture of a blank field.

    Each pixel becomes (p - dark) / (flat - dark) * level, where level is the mean of flat - dark over its lit part,
    less any masked pixels. Where the flat is unlit, dividing would only magnify noise, so those pixels become p - dark
    and are counted.

    flat: picture of a blank, lit field
    dark: picture taken with no light, if there is one
    floor: the flat is unlit below this per cent of its bright level, the 99th percentile
    output: how a whole-number picture takes the result
    Example: read reticle.pgm; flatfield core.pgm
    """
    check_match(picture, {"the flat": flat} if dark is None else {"the flat": flat, "the dark": dark})

    def above_dark(frame: Picture, strip: slice) -> Array:
        values = frame.pixels[strip].astype(np.float64)
        return values if dark is None else values - dark.pixels[strip]

    masked = union(flat.masked, None if dark is None else dark.masked)
    usable = np.ones(flat.shape, bool) if masked is None else ~masked
    few = sample(flat.pixels, _SAMPLE_PIXELS).astype(np.float64)
    if dark is not None:
        few -= sample(dark.pixels, _SAMPLE_PIXELS)
    few = few[sample(usable, _SAMPLE_PIXELS)]
    bright = float(np.percentile(few, 99)) if few.size else 0
    least = max(bright * floor / 100, np.finfo(float).tiny)

    def lit_total(strip: slice) -> tuple[float, int]:
        light = above_dark(flat, strip)
        lit = (light >= least) & usable[strip]
        return float((light * lit).sum()), int(np.count_nonzero(lit))

    total, count = np.sum(over_strips(flat.shape, lit_total), axis=0)
    if not count:
        raise ImprocError(f"the flat is nowhere above {'0' if dark is None else 'the dark'}; give a lit flat")
    level = total / count
    if unlit := int(np.count_nonzero(usable) - count):
        warn("unlit", f"the flat is too dark to correct {counted(unlit, 'pixel')}; floor= sets the limit")
    if not flat.is_float and (full := int(np.count_nonzero((flat.pixels == flat.white) & usable))):
        warn("saturated", f"the flat is at full scale in {counted(full, 'pixel')}, where its gain is too low")

    def corrected(strip: slice) -> Array:
        light = above_dark(flat, strip)
        return above_dark(picture, strip) * np.where(light >= least, level / light, 1)

    even = drawing_on(build_signed(picture, corrected, output), filter(None, [flat, dark]))
    meaning = "what a pixel as bright as the flat becomes"
    return even.with_result(Result(level=Measure(level, "counts", meaning), unlit=unlit))
