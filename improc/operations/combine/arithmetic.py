"""Arithmetic on two pictures, pixel by pixel."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from improc.alignment.moving import aligned
from improc.command import command
from improc.counts.caveats import warn_if_taken_otherwise
from improc.effects import BENDS, LINEAR, Effect, drawing_on
from improc.kernels.signed import Output, build_signed
from improc.kernels.strips import build
from improc.notices import ImprocError, counted, note, warn
from improc.operations.combine.operands import check_match
from improc.values.picture import Array, Picture


@command(keys="c a", allows_nan=True, effect=LINEAR)
def add(picture: Picture, file: Picture, *, weight: float = 1, output: Output = "clip") -> Picture:
    """Add FILE, times WEIGHT, to the picture.

    file: picture to add
    weight: what FILE is multiplied by first; it may be negative
    output: how a whole-number picture takes the result
    Example: add core.pgm weight=0.2
    """
    check_match(picture, {"the file": file})
    factor = _plainest(weight)
    return _pixelwise(picture, file, lambda p, q: p + (q if factor == 1 else factor * q), output, weight)


@command(keys="c s", allows_nan=True, effect=Effect(bends=lambda given: given["log"] or given["absolute"]))
def subtract(
    picture: Picture,
    file: Picture,
    *,
    absolute: bool = False,
    offset: float = 0,
    log: bool = False,
    align: bool = False,
    output: Output | None = None,
) -> Picture:
    """Subtract FILE from the picture.

    With log=yes the result is the picture's optical density less that of FILE, log10(FILE / picture), so whatever
    has come to absorb light is bright, however thick the parts behind it. With align=yes, FILE is first moved onto
    the picture, as by `register`; the border that it leaves bare shows no difference.

    file: picture to subtract
    absolute: keep only the size of the difference
    offset: what to add afterwards, so that differences below 0 survive
    log: subtract optical densities
    align: move FILE onto the picture first
    output: how a whole-number picture takes the result; clip if left out, or stretch with log=yes
    Example: subtract core.pgm absolute=yes
    Example: shift 3 2 edge=nearest; subtract scene.pgm align=yes log=yes
    """
    check_match(picture, {"the file": file})
    warn_if_taken_otherwise(picture, file, "the file")
    output = output or ("stretch" if log else "clip")
    file, found = aligned(picture, file) if align else (file, None)
    lift, unit, floor = _plainest(offset), 1.0, 0.0
    if log:
        floor = _least_light(picture, file)
        if not picture.is_float and output in ("clip", "offset"):
            unit = picture.white
            note(f"a density of 1 spans {unit} levels")

    def difference(p: Array, q: Array) -> Array:
        values = unit * np.log10(np.maximum(q, floor) / np.maximum(p, floor)) if log else p - q
        values = np.abs(values) if absolute else values
        return values + lift if lift else values

    return _pixelwise(picture, file, difference, output, offset).with_result(found)


@command(keys="c m", allows_nan=True, effect=LINEAR)
def multiply(picture: Picture, file: Picture, *, scale: float = 1, output: Output = "clip") -> Picture:
    """Multiply the picture by FILE.

    The product of the counts soon passes full scale: bring it back with scale= or output=.

    file: picture to multiply by
    scale: what the product is multiplied by
    output: how a whole-number picture takes the result
    Example: multiply core.pgm scale=0.004
    """
    check_match(picture, {"the file": file})
    return _pixelwise(picture, file, lambda p, q: np.multiply(p, q, dtype=np.float64) * scale, output, scale)


@command(keys="c d", allows_nan=True, effect=LINEAR)
def divide(picture: Picture, file: Picture, *, scale: float = 1, output: Output = "clip") -> Picture:
    """Divide the picture by FILE.

    Where FILE is 0 the result is 0, with a warning. To even out the lighting, use `flatfield`.

    file: picture to divide by
    scale: what the quotient is multiplied by
    output: how a whole-number picture takes the result
    Example: divide reticle.pgm scale=50
    Example: divide reticle.pgm output=float
    """
    check_match(picture, {"the file": file})
    warn_if_taken_otherwise(picture, file, "the file")
    if zeros := file.pixels.size - int(np.count_nonzero(file.pixels)):
        warn("zero-divisor", f"the file is 0 at {counted(zeros, 'pixel')}, where the result is set to 0")
    if not picture.is_float and scale == 1 and output in ("clip", "offset"):
        note("the quotient is rounded to whole counts; scale= or output=float keeps its fraction")
    return _pixelwise(picture, file, lambda p, q: np.where(q == 0, 0, p / q * scale), output, scale)


@command(keys="c n", allows_nan=True, effect=LINEAR)
def minimum(picture: Picture, file: Picture) -> Picture:
    """Keep the darker of the picture and FILE at each pixel.

    file: picture to compare with
    Example: minimum core.pgm
    """
    check_match(picture, {"the file": file})
    return drawing_on(build(picture, lambda strip: np.minimum(picture.pixels[strip], file.pixels[strip])), [file])


@command(keys="c x", allows_nan=True, effect=LINEAR)
def maximum(picture: Picture, file: Picture) -> Picture:
    """Keep the brighter of the picture and FILE at each pixel.

    file: picture to compare with
    Example: maximum core.pgm
    """
    check_match(picture, {"the file": file})
    return drawing_on(build(picture, lambda strip: np.maximum(picture.pixels[strip], file.pixels[strip])), [file])


@command(keys="c l", effect=BENDS)
def logic(picture: Picture, operation: Literal["and", "or", "xor"], file: Picture) -> Picture:
    """Combine the picture and FILE bit by bit.

    With a FILE of 0 and white, `and` masks the picture. A float picture must hold whole numbers.

    operation: what to do with each pair of bits
    file: picture to combine with
    Example: logic xor core.pgm
    """
    check_match(picture, {"the file": file})
    combine = {"and": np.bitwise_and, "or": np.bitwise_or, "xor": np.bitwise_xor}[operation]
    combined = build(picture, lambda strip: combine(_bits(picture.pixels[strip]), _bits(file.pixels[strip])))
    return drawing_on(combined, [file])


def _pixelwise(
    picture: Picture, file: Picture, formula: Callable[[Array, Array], Array], output: Output, constant: float
) -> Picture:
    """FORMULA of the two pictures' pixels, which it gets in a type with room for a sum that involves CONSTANT."""
    whole = not (picture.is_float or file.is_float) and isinstance(_plainest(constant), int)

    def values(strip: slice) -> Array:
        return formula(*(each.pixels[strip].astype(np.int32 if whole else np.float64) for each in (picture, file)))

    return drawing_on(build_signed(picture, values, output), [file])


def _plainest(number: float) -> float:
    """A small whole NUMBER as an int, which keeps the arithmetic on counts in fast, exact integers."""
    return int(number) if abs(number) < 2**14 and number == int(number) else float(number)


def _least_light(picture: Picture, file: Picture) -> float:
    """What stands in for a level so low that its density would be infinite."""
    floor = picture.white * 1e-6 if picture.is_float else 0.5
    if dark := int(np.count_nonzero(np.minimum(picture.pixels, file.pixels) < floor)):
        warn("no-light", f"{counted(dark, 'pixel')} had no light to give a density, and counted as {floor:g}")
    return floor


def _bits(pixels: Array) -> Array:
    if pixels.dtype.kind != "f":
        return pixels
    if (odd := pixels[(pixels != np.floor(pixels)) | (np.abs(pixels) > 2**53)]).size:
        raise ImprocError(f"the level {odd[0]:g} has no bits; give pictures of whole numbers (`depth` rounds them)")
    return pixels.astype(np.int64)
