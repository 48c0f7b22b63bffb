"""Finds the gamma that has bent the counts. Only on straight counts does a blur explain the picture well."""

from functools import cache

from improc.kernels.peaks import parabolic_peak
from improc.operations.restoration.finding.parts import Parts
from improc.operations.restoration.model.psfs import extent
from improc.operations.restoration.model.spectra import LONGEST_BLUR, coarsening_for
from improc.operations.restoration.shake.evidence import BELIEVED_SCORE, CHANCE, Evidence
from improc.operations.restoration.shake.kernel import resampled
from improc.operations.restoration.shake.search import SMALLEST_PATCH
from improc.values.picture import Array

_STEP = 1.5  # the factor between the gammas tried; two steps reach the usual 2.2
_MOST_GAMMA = 2.4  # sRGB's; dark print on paper fits ever better with more than any camera has


def best_gamma(parts: Parts, psf: Array, scale: int = 1) -> float:
    """The gamma under which PSF explains the picture best: 1, unless another plainly does better."""
    scale = max(scale, coarsening_for(extent(psf)))
    if parts.side < SMALLEST_PATCH * scale:
        return 1
    reach = LONGEST_BLUR // 2 + 2
    kernel = resampled(psf, reach, 1 / scale)

    @cache
    def fit(steps: int) -> float:
        return Evidence(parts.patch(scale, reach, _STEP**steps)).explain(kernel).fit

    # Cameras take a root of the light. Only a later step raises it to a power.
    way = -1 if parts.is_bent and fit(-1) > fit(0) > fit(1) else 1
    best = 0
    while abs(best) < 2 and fit(best + way) > fit(best):
        best += way
    margin = CHANCE / 2 if parts.is_bent else CHANCE
    if fit(best) < max(fit(0) + margin, BELIEVED_SCORE):
        return 1
    offset = float(parabolic_peak(fit(best - 1), fit(best), fit(best + 1))[0])
    return round(min(float(_STEP ** (best + offset)), _MOST_GAMMA), 1)
