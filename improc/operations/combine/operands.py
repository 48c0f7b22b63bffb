"""Which pictures may be combined."""

import math
from collections.abc import Mapping

from improc.counts.caveats import warn_if_corrected_otherwise
from improc.notices import ImprocError, counted, warn
from improc.values.picture import Picture, Pitch


def check_match(picture: Picture, others: Mapping[str, Picture]) -> None:
    """Refuse OTHERS, keyed by what to call them, unless their pixels and counts mean the same as the picture's."""
    named = {"the picture": picture, **others}
    # A float picture's full scale is only nominal, so a mean of dark frames suits the frames that it came from.
    scales = [(name, each.white) for name, each in named.items() if not each.is_float]
    calibrated = [(name, each.pitch) for name, each in named.items() if each.pitch]
    for name, other in named.items():
        check_same_size(picture, other, name)
        warn_if_corrected_otherwise(picture, other, name)
    for name, white in scales[1:]:
        if white != scales[0][1]:
            raise ImprocError(
                f"{scales[0][0]} has a full scale of {scales[0][1]} and {name} has {white}; "
                "give pictures of one full scale (`depth` changes it)"
            )
    for name, other in named.items():
        if other.non_finite:
            holds = f"{name} holds NaN or infinity in {counted(other.non_finite, 'pixel')}"
            if not picture.is_float:
                raise ImprocError(f"{holds}, which whole counts cannot take; `mend` replaces them")
            warn("non-finite", f"{holds}, where the result means nothing")
    for name, pitch in calibrated[1:]:
        first, expected = calibrated[0]
        if not all(math.isclose(*sides, rel_tol=1e-3) for sides in zip(pitch, expected, strict=True)):
            warn("calibration", f"{first} has pixels of {_shown(expected)} and {name} has {_shown(pitch)}")
            break


def check_same_size(picture: Picture, other: Picture, name: str) -> None:
    if other.pixels.shape != picture.pixels.shape:
        raise ImprocError(
            f"the picture is {picture.width}x{picture.height} and {name} is {other.width}x{other.height}; "
            "give pictures of one size (`crop`, `pad` and `resize` change it)"
        )


def numbered(files: tuple[Picture, ...]) -> dict[str, Picture]:
    """FILES by what messages call them."""
    if not files:
        raise ImprocError("file is missing; give at least one picture file or @NAME")
    return {f"file {number}" if len(files) > 1 else "the file": file for number, file in enumerate(files, 1)}


def _shown(pitch: Pitch) -> str:
    return f"{pitch[0]:g} x {pitch[1]:g} um"
