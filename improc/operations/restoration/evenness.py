"""Whether the blur that was found holds over the whole frame."""

import math

from improc.operations.restoration.choice import Finding
from improc.operations.restoration.parts import Parts
from improc.operations.restoration.shake.evidence import Evidence
from improc.operations.restoration.shake.kernel import extent, resampled

_SMALLEST_QUARTER, _SIDE = 80, 192  # sides: of a quarter, and of the part of it that is used
_LONGEST = 40  # a longer blur is checked on a reduced copy
_CONTRADICTED = -10.0  # standard errors by which a quarter's spectrum prefers no blur
_PLAINLY_SHARP, _PLAINLY_SOFT = 1.5, 2.6  # in `softness`


def differs_over_frame(parts: Parts, found: Finding) -> bool:
    """Whether some quarter of the picture contradicts FOUND. One that has no detail cannot."""
    size = extent(found.psf)
    scale = max(found.scale, math.ceil(size / _LONGEST))
    if parts.side < 2 * _SMALLEST_QUARTER * scale:
        return False
    detailed = [
        (quarter, softness)
        for quarter in parts.straightened(found.gamma).quarters()
        if (softness := quarter.softness())
    ]
    if found.kind == "none":
        softnesses = [softness for _, softness in detailed]
        return min(softnesses, default=math.inf) < _PLAINLY_SHARP and max(softnesses) > _PLAINLY_SOFT
    kernel = resampled(found.psf, size // scale // 2 + 3, 1 / scale)
    for quarter, softness in detailed:
        lead = Evidence(quarter.richest(_SIDE * scale).as_patch(scale, 1)).lead(kernel)
        if lead < (0 if softness < _PLAINLY_SHARP else _CONTRADICTED):
            return True
    return False
