"""The warnings that a measurement owes to what is known about its picture's counts."""

import math
from typing import Any

import numpy as np

from improc.notices import counted, warn
from improc.values.facts import without_lone_pixels
from improc.values.picture import Picture

Place = Any  # an index of the pixels that the measurement used: slices, or `...` for all


_SAME_EXPOSURE = 0.01  # a camera rounds the time to its clock, and a file to a few digits


def is_same_exposure(seconds: float, other: float) -> bool:
    return math.isclose(seconds, other, rel_tol=_SAME_EXPOSURE)


def warn_if_other_exposure(picture: Picture, exposure: object, name: str, own_name: str = "the picture") -> None:
    """EXPOSURE is that of a dark or a flat, which the warning calls NAME. It is None if not stated."""
    own = picture.facts.details.get("exposure")
    if not (isinstance(own, float | int) and isinstance(exposure, float | int)):
        return
    if not is_same_exposure(own, exposure):
        times = f"{name} was exposed for {1000 * exposure:g} ms and {own_name} for {1000 * own:g} ms"
        warn("exposure", f"{times}; take both with one exposure")


def warn_if_taken_otherwise(picture: Picture, other: Picture, name: str) -> None:
    """For a dark or a flat, which serves only frames that are like it."""
    warn_if_other_exposure(picture, other.facts.details.get("exposure"), name)
    warn_if_corrected_otherwise(picture, other, name)


def warn_if_corrected_otherwise(picture: Picture, other: Picture, name: str) -> None:
    """A set-up corrects what `read` and `grab` take, and not the files that other commands name."""
    own, others = (each.facts.setup.get("corrections") and each.facts.setup["digest"] for each in (picture, other))
    if (own or None) != (others or None):
        differs = f"{name} and the picture have not had the same set-up's dark and flat"
        warn("setup", f"{differs}; `read` and `keep` it with that set-up in use")


def warn_if_non_finite(picture: Picture) -> None:
    if picture.non_finite:
        warn("non-finite", f"{counted(picture.non_finite, 'pixel')} of NaN or infinity; `mend` replaces them")


def warn_if_nonlinear(picture: Picture) -> None:
    """For any measurement of light."""
    if cause := picture.facts.bent_by:
        cure = "measure before that step" if cause.startswith("`") else "use the camera's own counts"
        cure = "`linearize gamma=auto` undoes it" if picture.facts.curve else f"{cure}, or use `linearize`"
        warn("nonlinear", f"the counts no longer follow the light, because of {cause}; {cure}")


def warn_if_smoothed(picture: Picture, sigma: float, share: float) -> None:
    """For the width of something whose standard deviation is SIGMA pixels, uncertain by SHARE of itself."""
    blur, steps = picture.facts.blur, picture.facts.smoothed_by
    if not blur:
        return
    # Variances add under a convolution.
    moved = 1 - math.sqrt(1 - (blur / sigma) ** 2) if blur < sigma else math.inf
    if moved > share:
        amount = f" by {moved:.1%}" if moved < 1 else ""
        warn("smoothed", f"{steps} may have changed the widths{amount}; measure before smoothing or sharpening")


def warn_if_filtered(picture: Picture, what: str) -> None:
    """For a measurement of WHAT, which any smoothing or sharpening changes."""
    if picture.facts.blur:
        warn("smoothed", f"{picture.facts.smoothed_by} changed {what}; measure before smoothing or sharpening")


def warn_if_saturated(picture: Picture, place: Place = ..., *, lone: bool = False) -> int:
    """Warn of the saturated pixels at PLACE that are not masked, and count them. LONE counts hot pixels too."""
    if picture.saturated is None:
        return 0
    marks = picture.saturated[place]
    if picture.masked is not None:
        marks = marks & ~picture.masked[place]
    if count := int(np.count_nonzero(marks if lone else without_lone_pixels(marks))):
        warn("saturated", f"{counted(count, 'pixel')} saturated, in the camera or a later step; shorten the exposure")
    return count


def warn_if_masked(picture: Picture, place: Place = ..., what: str = "the part measured") -> int:
    """Warn of the masked pixels at PLACE, where leaving them out can change the answer, and count them."""
    count = 0 if picture.masked is None else int(np.count_nonzero(picture.masked[place]))
    if count:
        warn("masked", f"{counted(count, 'masked pixel')} in {what} were left out; `mask none` brings them back")
    return count
