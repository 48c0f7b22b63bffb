"""Fitting a picture into a format that holds less, without changing a value."""

import math

import numpy as np

from improc.files.contents.label import fields_of
from improc.notices import ImprocError, note
from improc.values.picture import Array, Picture

_UNKEPT = {
    "setup": "has been through a set-up",
    "pitch_uncertainty": "has an uncertain pitch",
    "nonlinear": "is nonlinear",
    "smoothed": "was smoothed",
    "saturated": "has saturated pixels",
}


def whole_numbers(picture: Picture, target: str, high: int, low: int = 0) -> Array:
    """The pixels, once it is certain that TARGET, which holds whole numbers from LOW to HIGH, keeps every one."""
    pixels = picture.pixels
    if not picture.is_float and picture.white <= high:
        return pixels
    least, most = float(pixels.min()), float(pixels.max())
    top = next((each for each in (15, 255) if high <= each), 65535)
    depth = f"depth {top.bit_length()}"
    if picture.non_finite:
        found, cure = "NaN or infinity", f"`mend`, then `{depth}`"
    elif least < low or most > high:
        # `enhance` sends its upper level to the full scale, and so one beyond the full scale shrinks the counts.
        shrink = f"; enhance 0 {-(-top * top // high)}" if high < top else ""
        found, cure = f"values from {least:.10g} to {most:.10g}", f"`{depth} stretch=yes{shrink}` to rescale"
    elif picture.is_float and not np.array_equal(pixels, np.floor(pixels)):
        found, cure = "fractions", f"`{depth}` to round them (stretch=yes rescales)"
    else:
        return pixels
    raise ImprocError(
        f"{target} holds whole numbers from {low} to {high}, and the picture has {found}; use {cure}, or write a .tif"
    )


def counts(picture: Picture, target: str, high: int = 65535) -> Array:
    """The pixels as uint8 or uint16."""
    pixels = whole_numbers(picture, target, high)
    if not picture.is_float and picture.white <= high:
        return pixels
    return pixels.astype(np.uint8 if high <= 255 or max(picture.white, pixels.max()) <= 255 else np.uint16)


def as_counts(picture: Picture, target: str) -> Picture:
    """The same values in an integer picture."""
    if not picture.is_float:
        return picture
    pixels = counts(picture, target)
    fits = pixels.max() <= picture.white <= 65535
    return Picture(pixels, math.ceil(picture.white) if fits else None, picture.pitch).with_facts(picture.facts)


def single_if_exact(values: Array) -> Array:
    """Doubles in single precision, if that changes none of them."""
    if values.dtype != np.float64:
        return values
    single = values.astype(np.float32)
    return single if np.array_equal(single, values, equal_nan=True) else values


def note_unkept(picture: Picture, target: str, white: float) -> None:
    """For a format with no room for a label, whose pictures come back with the full scale WHITE."""
    lost = [f"the full scale of {picture.white:g}"] if picture.white != white else []
    if picture.pitch:
        lost.append("the pitch")
    if lost:
        note(f"{target} does not keep {' or '.join(lost)}; TIFF does")
    if unkept := [_UNKEPT[name] for name in fields_of(picture.facts) if name in _UNKEPT]:
        note(f"{target} does not record that the picture {' and '.join(unkept)}, so nothing will warn of it; TIFF does")
