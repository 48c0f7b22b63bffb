"""Correction for uneven lighting and uneven pixels."""

from typing import Annotated, NamedTuple

import numpy as np

from improc.command import command
from improc.counts.caveats import warn_if_taken_otherwise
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
USUAL_FLOOR = 5  # per cent; below it, dividing would magnify the noise over twenty times


class Lighting(NamedTuple):
    """What a flat shows."""

    flat: Picture
    dark: Picture | None
    least: float  # the light below which a pixel is unlit
    level: float = 0  # the mean light of the lit pixels
    unlit: int = 0

    def above_dark(self, frame: Picture, strip: slice) -> Array:
        values = frame.pixels[strip].astype(np.float64)
        return values if self.dark is None else values - self.dark.pixels[strip]

    def gains(self, strip: slice) -> Array:
        """What brings each pixel to the level; 1 where it is unlit."""
        light = self.above_dark(self.flat, strip)
        return np.where(light >= self.least, self.level / light, 1)


@command(keys="c f", asks="flat dark", effect=LINEAR)
def flatfield(
    picture: Picture,
    flat: Picture,
    *,
    dark: Picture | None = None,
    floor: Annotated[float, Number(0, 100)] = USUAL_FLOOR,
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
    others = {"the flat": flat} if dark is None else {"the flat": flat, "the dark": dark}
    check_match(picture, others)
    for name, other in others.items():
        warn_if_taken_otherwise(picture, other, name)
    lighting = lighting_of(flat, dark, floor)
    if lighting.unlit:
        warn("unlit", f"the flat is too dark to correct {counted(lighting.unlit, 'pixel')}; floor= sets the limit")

    def corrected(strip: slice) -> Array:
        return lighting.above_dark(picture, strip) * lighting.gains(strip)

    even = drawing_on(build_signed(picture, corrected, output), others.values())
    level = Measure(lighting.level, "counts", "what a pixel as bright as the flat becomes")
    return even.with_result(Result(level=level, unlit=lighting.unlit))


def lighting_of(flat: Picture, dark: Picture | None, floor: float) -> Lighting:
    masked = union(flat.masked, None if dark is None else dark.masked)
    usable = np.ones(flat.shape, bool) if masked is None else ~masked
    few = sample(flat.pixels, _SAMPLE_PIXELS).astype(np.float64)
    if dark is not None:
        few -= sample(dark.pixels, _SAMPLE_PIXELS)
    few = few[sample(usable, _SAMPLE_PIXELS)]
    bright = float(np.percentile(few, 99)) if few.size else 0
    lighting = Lighting(flat, dark, max(bright * floor / 100, np.finfo(float).tiny))

    def lit_total(strip: slice) -> tuple[float, int]:
        light = lighting.above_dark(flat, strip)
        lit = (light >= lighting.least) & usable[strip]
        return float((light * lit).sum()), int(np.count_nonzero(lit))

    total, count = np.sum(over_strips(flat.shape, lit_total), axis=0)
    if not count:
        raise ImprocError(f"the flat is nowhere above {'0' if dark is None else 'the dark'}; give a lit flat")
    if not flat.is_float and (full := int(np.count_nonzero((flat.pixels == flat.white) & usable))):
        warn("saturated", f"the flat is at full scale in {counted(full, 'pixel')}, where its gain is too low")
    return lighting._replace(level=total / count, unlit=int(np.count_nonzero(usable) - count))
