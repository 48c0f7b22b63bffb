"""The size of a pixel."""

import math
from typing import Annotated

from improc.command import Interview, Trait, command
from improc.effects import OWN
from improc.kinds import Length, PerCent, PixelSize, Rectangle, Region
from improc.notices import ImprocError, note, warn
from improc.operations.gauging.reticle import reticle_scale
from improc.values.picture import Picture, Pitch
from improc.values.result import Measure, Result


class _AnyRectangle(Rectangle):
    """It lies in the reticle, which need not have the picture's size."""

    def suits(self, value: Region, picture: Picture) -> bool:
        return True


def _dialogue(ask: Interview) -> None:
    ways = {"p": "pitch", "w": "width", "r": "reticle"}
    way = ask.option("What do you know the size of", ways, "p")
    ask(way)
    if way == "reticle":
        ask("lines")


@command(keys="m c", asks=_dialogue, allows_nan=True, effect=OWN, traits=Trait.CALIBRATES)
def calibrate(
    picture: Picture,
    pitch: Annotated[Pitch, PixelSize()] | None = None,
    *,
    width: Length | None = None,
    height: Length | None = None,
    reticle: Picture | None = None,
    lines: Length | None = None,
    region: Annotated[Region, _AnyRectangle()] | None = None,
    uncertainty: Annotated[float, PerCent(0, 50)] | None = None,
) -> Picture:
    """Set the size of a pixel, for results in micrometres.

    Give the pitch, or the size of the whole field, or a picture of a stage micrometer or a grid and its spacing. That
    picture may be turned, unevenly lit, or the same field at another resolution; its own pixels are taken as square
    unless it is calibrated, or a grid shows otherwise. The uncertainty, with that of the reticle's fit and of its
    distortion, enters every later result's.

    pitch: size of a pixel at the object; two lengths for x and y
    width: width of the whole picture
    height: height of the whole picture; pixels are square unless both are given
    reticle: picture of evenly spaced lines or dots, or of a chessboard, taken through the same optics
    lines: distance from one line, dot or corner of the reticle to the next
    region: X,Y,W,H of the part of the reticle that holds the lines
    uncertainty: standard uncertainty of the pitch or the reticle; by itself, that of the present pitch
    Example: calibrate pitch=3.75um
    Example: calibrate width=24um
    Example: calibrate reticle=reticle.pgm lines=2um uncertainty=0.2%
    """
    if (reticle is None) != (lines is None):
        raise ImprocError("reticle= and lines= go together, as in reticle=FILE lines=2um")
    if region and not (reticle and Rectangle().suits(region, reticle)):
        raise ImprocError("region= is a part of the reticle; give reticle=FILE, and a rectangle inside it")
    if uncertainty is not None and not (pitch or width or height or reticle):
        pitch = picture.pitch
    if sum(way is not None for way in (pitch, width or height, reticle)) != 1:
        raise ImprocError(
            "give just one of pitch=3.75um, width=24um (with height=, if need be) or reticle=FILE lines=2um"
        )
    found: dict[str, Measure] = {}
    share = (uncertainty or 0) / 100
    if reticle is not None and lines is not None:
        pitch, of_fit, found = _from_reticle(picture, reticle, lines, region)
        share = math.hypot(share, of_fit)
    elif pitch is None:
        x, y = width and width / picture.width, height and height / picture.height
        pitch = x or y or 0, y or x or 0
    result = Result(
        pitch_x_um=Measure(pitch[0], "um", "width of a pixel", share * pitch[0] or None),
        pitch_y_um=Measure(pitch[1], "um", "height of a pixel", share * pitch[1] or None),
        **found,
    )
    return picture.with_pitch(pitch).with_facts(pitch_source="`calibrate`", pitch_share=share).with_result(result)


def _from_reticle(
    picture: Picture, reticle: Picture, lines: float, region: Region | None
) -> tuple[Pitch, float, dict[str, Measure]]:
    """The pitch, its uncertainty as a share, and what was seen in the reticle."""
    if reticle.non_finite:
        raise ImprocError("the reticle holds NaN or infinity; `mend` replaces them")
    ruling = reticle_scale(reticle, region)
    across, down = reticle.width / picture.width, reticle.height / picture.height
    if abs(across / down - 1) > 1 / min(picture.height, reticle.height) + 1 / min(picture.width, reticle.width):
        warn(
            "different-field",
            f"the reticle is {reticle.width}x{reticle.height} and the picture {picture.width}x{picture.height}; "
            "they were taken to show the same field, so calibrate before cropping",
        )
    else:
        down = across
        if across != 1:
            note(f"the reticle was taken to show the same field at {across:.4g} times the resolution")
    found = {
        "period": Measure(ruling.period, "px", "from line to line in the reticle", ruling.period * ruling.share),
        "tilt": Measure(ruling.tilt, "deg", "of the lines, counter-clockwise from upright"),
    }
    return (lines / ruling.period * across, lines / ruling.period * ruling.aspect * down), ruling.share, found
