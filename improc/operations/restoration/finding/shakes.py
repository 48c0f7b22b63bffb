"""Seeks a shake on the part with most detail, under the best gamma, and on coarser copies if it is long."""

import math
from typing import NamedTuple

from improc.operations.restoration.finding.gammas import best_gamma
from improc.operations.restoration.finding.parts import Parts
from improc.operations.restoration.model.psfs import extent
from improc.operations.restoration.shake.confidence import confidence_in
from improc.operations.restoration.shake.evidence import BELIEVED_SCORE, Evidence, Explanation, beats
from improc.operations.restoration.shake.kernel import enlarged, resampled
from improc.operations.restoration.shake.refinement import refined
from improc.operations.restoration.shake.search import REACH, SMALLEST_PATCH, best_kernel, first_kernel, improved
from improc.values.picture import Array

_SCALES = 2, 4, 8  # the last reaches a shake of 250 px
_FINAL_ROUNDS = 14  # of refinement; on a texture, the weights along the path settle slowly


class Shake(NamedTuple):
    explanation: Explanation
    evidence: Evidence
    scale: int  # of the coarsened copy on which it was found
    parts: Parts

    @property
    def confidence(self) -> float:
        return confidence_in(self.explanation, self.evidence, self.scale)

    def rival(self, psf: Array, scale: int = 1) -> Explanation:
        """PSF, which is of a copy coarsened SCALE times, judged on the same patch."""
        return self.evidence.explain(resampled(psf, self.evidence.patch.reach, scale / self.scale))

    def finished_psf(self) -> Array:
        """After a last refinement. A kernel that was found on a coarsened copy gets that at twice the detail."""
        kernel, patch = self.explanation.kernel, self.evidence.patch
        finer = max(1, self.scale // 2)
        if finer != self.scale:
            zoom = self.scale / finer
            patch = self.parts.patch(finer, math.ceil(zoom * (extent(kernel) / 2 + 2)))
            kernel = resampled(kernel, patch.reach, zoom)
        return enlarged(refined(patch, kernel, _FINAL_ROUNDS), finer)


def could_show_shake(parts: Parts) -> bool:
    """A small picture, a lone spot and a periodic pattern cannot."""
    large = parts.side >= SMALLEST_PATCH and parts.subject_radius() >= REACH
    return large and not Evidence(parts.patch(1, REACH)).is_periodic


def find_shake(parts: Parts) -> Shake:
    """The best kernel, which the search finds also for a picture that has no blur."""
    best = _at_full_scale(parts)
    for scale in _SCALES:
        has_room = extent(best.explanation.kernel) < 2 * (REACH - 1)
        if (has_room and best.explanation.score > 4 * BELIEVED_SCORE) or parts.side < SMALLEST_PATCH * scale:
            break
        evidence = Evidence(best.parts.patch(scale, REACH))
        coarse = Shake(first_kernel(evidence), evidence, scale, best.parts)
        to_beat = max(coarse.rival(best.explanation.kernel, best.scale).score, BELIEVED_SCORE)
        # One start can be unlucky, so the full search follows unless the first is plainly behind.
        if coarse.explanation.score > BELIEVED_SCORE and not beats(to_beat, coarse.explanation.score):
            found = best_kernel(evidence, coarse.explanation)
            if beats(found.score, to_beat):
                best = coarse._replace(explanation=found)
    return best


def _at_full_scale(parts: Parts) -> Shake:
    """The kernel and the gamma each need the other, so they are found in turn."""
    evidence = Evidence(parts.patch(1, REACH))
    found = first_kernel(evidence)
    if parts.curve.gamma != 1:  # it is known already
        return Shake(best_kernel(evidence, found), evidence, 1, parts)

    first_gamma = best_gamma(parts, found.kernel)
    if first_gamma != 1:
        evidence = Evidence(parts.patch(1, REACH, first_gamma))
        found = first_kernel(evidence)
    found = best_kernel(evidence, found)

    # A kernel favours the gamma under which it was found, so the first answer falls short.
    gamma = best_gamma(parts, found.kernel)
    if gamma != first_gamma:
        evidence = Evidence(parts.patch(1, REACH, gamma))
        found = improved(evidence, found.kernel)
    return Shake(found, evidence, 1, parts.straightened(gamma))
