"""What is said of a file in the same words, whichever its format."""

from collections.abc import Sequence
from typing import Any

from improc.notices import note, warn
from improc.values.picture import Pitch

MOSAICS = ("rggb", "bggr", "grbg", "gbrg")
# In micrometres. No microscope samples finer than a picometre, and nothing in a laboratory is a kilometre a pixel.
_FINEST, _COARSEST = 1e-6, 1e9
# What shows a picture upright, for each value of the orientation tag of TIFF 6.0 and Exif.
_UPRIGHT = {
    2: "flip h",
    3: "rotate 180",
    4: "flip v",
    5: "transpose",
    6: "rotate -90",
    7: "transpose; rotate 180",
    8: "rotate 90",
}


def warn_turned(commands: str) -> None:
    """COMMANDS set it upright, and are empty if it is."""
    if commands:
        warn("orientation", f"the file says that it is stored turned or mirrored; `{commands}` sets it upright")


def warn_of_orientation(tag: Any) -> None:
    warn_turned(_UPRIGHT.get(tag, "") if isinstance(tag, int) else "")


def note_mosaic(order: str | None) -> None:
    note(f"the pixels are a colour mosaic; bayer={order if order in MOSAICS else 'ORDER'} makes each cell one pixel")


def note_lowest_is_white() -> None:
    note("the file marks its lowest value as white; the stored counts are kept, and `negative` turns them over")


def warn_of_aspect(width: float, height: float) -> None:
    """For a file that states the shape of its pixels, and not their size."""
    if min(width, height) > 0 and width != height:
        cure = f"`calibrate` with pitches in the ratio {width:g}x{height:g}"
        warn("calibration", f"the pixels are not square, so shapes are wrong until you {cure}")


def warn_of_rule(rule: str) -> None:
    warn("calibrated-values", f"the file gives its values {rule}; the stored counts are kept")


def sensible_pitch(sides: Sequence[float] | None, source: str) -> Pitch | None:
    """From a pixel's width and height in micrometres, as SOURCE states them."""
    if not sides or not any(sides):
        return None
    if all(_FINEST <= side <= _COARSEST for side in sides):
        return float(sides[0]), float(sides[1])
    note(f"a pitch of {sides[0]:.3g} x {sides[1]:.3g} um, from {source}, is absurd, and was dropped")
    return None
