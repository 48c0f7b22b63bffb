"""Whether the blur that was found holds over the whole frame."""

import math

from improc.operations.restoration.finding.choice import Finding
from improc.operations.restoration.finding.parts import Parts
from improc.operations.restoration.model.psfs import extent
from improc.operations.restoration.model.spectra import SMALLEST_COPY, TILE, coarsening_for
from improc.operations.restoration.shake.evidence import Evidence
from improc.operations.restoration.shake.kernel import resampled

_CONTRADICTED = -10.0  # standard errors; twice what it takes to believe a blur
_PLAINLY_SHARP, _PLAINLY_SOFT = 1.5, 2.6  # in `softness`; the quarters of a sharp photograph seldom span both


def differs_over_frame(parts: Parts, found: Finding) -> bool:
    """Whether some quarter of the picture contradicts FOUND. One that has no detail cannot."""
    size = extent(found.psf)
    scale = max(found.scale, coarsening_for(size))
    if parts.side < 2 * SMALLEST_COPY * scale:
        return False
    softness_of = {quarter: quarter.softness() for quarter in parts.straightened(found.gamma).quarters()}
    detailed = {quarter: softness for quarter, softness in softness_of.items() if softness}
    if found.kind == "none":
        return min(detailed.values(), default=math.inf) < _PLAINLY_SHARP and max(detailed.values()) > _PLAINLY_SOFT
    kernel = resampled(found.psf, size // scale // 2 + 3, 1 / scale)
    for quarter, softness in detailed.items():
        lead = Evidence(quarter.richest(3 * TILE // 2 * scale).as_patch(scale, 1)).lead(kernel)
        if lead < (0 if softness < _PLAINLY_SHARP else _CONTRADICTED):
            return True
    return False
