"""Chooses between no blur, motion, defocus, both and a shake, by how well each explains the picture.

The simpler wins a tie. A shake costs most to find, so it is sought only if the others leave something over.
"""

from typing import NamedTuple

from improc.notices import note
from improc.operations.restoration.finding.gammas import best_gamma
from improc.operations.restoration.finding.parts import Parts
from improc.operations.restoration.finding.shakes import Shake, could_show_shake, find_shake
from improc.operations.restoration.finding.zeros import Zeros, find_zeros
from improc.operations.restoration.model.psfs import Blur, extent
from improc.operations.restoration.model.spectra import LONGEST_BLUR, coarsening_for
from improc.operations.restoration.shake.confidence import SURE
from improc.operations.restoration.shake.evidence import BELIEVED_SCORE, CHANCE, Evidence, Explanation, beats
from improc.operations.restoration.shake.kernel import enlarged, has_same_path
from improc.operations.restoration.shake.search import SMALLEST_PATCH, improved
from improc.values.picture import Array

_ROOM = 6  # pixels round a straight blur, into which a free kernel can grow from it
# Sharp photographs reach a softness of 1.5, and shaken ones start at 2, unless they hold only fine print.
_SHARP, _SOFT = 1.65, 2.0
_STEEPNESS = 24  # of the fall in the confidence in `none`, which is 0.9 at a softness of 1.5 and a half at _SHARP
_LEAST_CONFIDENCE = 0.3  # in `none`, for a picture that is plainly soft: its scene may be smooth


class Finding(NamedTuple):
    confidence: float
    blur: Blur = Blur()  # if it is straight
    shake: Array | None = None  # its psf if it is not; BLUR is then the nearest straight one, if any is near
    gamma: float = 1  # the power that turns the counts into light
    scale: int = 1  # of the coarsened copy on which it was judged

    @property
    def kind(self) -> str:
        return self.blur.kind if self.shake is None else "shake"

    @property
    def psf(self) -> Array:
        return self.blur.psf() if self.shake is None else self.shake

    def __str__(self) -> str:
        return str(self.blur) if self.shake is None else f"a shake {extent(self.shake)} px across"

    def scaled(self, factor: int) -> "Finding":
        shake = None if self.shake is None else enlarged(self.shake, factor)
        return self._replace(blur=self.blur.scaled(factor), shake=shake)


def choose_blur(parts: Parts) -> Finding:
    zeros = find_zeros(parts.values, parts.least_noise)
    if zeros.blur.size:
        return _straight_or_shake(parts, zeros)

    softness = parts.softness()
    if softness and softness > _SHARP and not zeros.own_shape and could_show_shake(parts):
        shake = find_shake(parts)
        if shake.confidence >= 0.5:
            return _finding_of(shake, Blur())

    if zeros.own_shape:
        shape = zeros.own_shape.scaled(parts.repeats)
        note(f"the spectrum has the zeros of {shape}, but they more likely come from shapes in the scene")
    elif softness is None or softness > _SOFT:
        note("nothing in the picture is sharp; it may be a smooth scene, or a blur that could not be found")
    sharpness = 0.5 if softness is None else max(1 / (1 + (softness / _SHARP) ** _STEEPNESS), _LEAST_CONFIDENCE)
    return Finding(min(zeros.confidence, sharpness))


def _straight_or_shake(parts: Parts, zeros: Zeros) -> Finding:
    """Tries the blur of ZEROS on the picture itself. A shake that is nearly straight has much the same zeros."""
    # Where a coarser copy showed the zeros best, the camera has distorted the finest detail, so that is left out.
    scale = max(coarsening_for(zeros.blur.size), min(zeros.scale, 2, parts.side // SMALLEST_PATCH))
    if parts.side < SMALLEST_PATCH * scale:
        return Finding(zeros.confidence, zeros.blur)
    gamma = best_gamma(parts, zeros.blur.psf(), scale)
    if gamma != 1:  # straight counts have deeper zeros, which give the blur's numbers more exactly
        parts = parts.straightened(gamma)
        again = find_zeros(parts.values, parts.least_noise)
        zeros = again if 0 < again.blur.size <= scale * LONGEST_BLUR else zeros
    evidence = Evidence(parts.patch(scale, round(zeros.blur.size / scale / 2) + _ROOM))
    straight, blur = _without_false_part(evidence, zeros.blur, scale)
    borne_out = straight.fit > BELIEVED_SCORE
    found = Finding(zeros.confidence if borne_out else 0.5, blur, None, gamma, scale)

    # Free its shape: for a few rounds to see whether that helps, and then for long enough to see what it becomes.
    freed = improved(evidence, straight.kernel, rounds=3)
    if borne_out and not beats(freed.score, straight.fit):
        return found
    freed = improved(evidence, freed.kernel)
    if borne_out and has_same_path(freed.kernel, straight.kernel, scale):
        return found

    # A search from nothing often does better still.
    shake = Shake(freed, evidence, scale, parts)
    if could_show_shake(parts):
        afresh = find_shake(parts)
        if afresh.explanation.score > afresh.rival(freed.kernel, scale).score:
            shake = afresh
    are_clear = zeros.confidence >= SURE
    if beats(shake.explanation.score, shake.rival(blur.psf()).fit) and shake.confidence >= 0.5:
        return _finding_of(shake, blur if are_clear else Blur())
    if straight.fit < (0 if are_clear else BELIEVED_SCORE):
        note(f"the spectrum has zeros like those of {blur.scaled(parts.repeats)}, but restoring with that would ring")
        return Finding(_LEAST_CONFIDENCE)
    return found


def _without_false_part(evidence: Evidence, blur: Blur, scale: int) -> tuple[Explanation, Blur]:
    """BLUR, or one of its two parts if the whole would ring. A round subject has the zeros of a defocus."""

    def explained(each: Blur) -> tuple[Explanation, Blur]:
        return evidence.explain(each.scaled(1 / scale).psf()), each

    whole = explained(blur)
    if blur.kind != "both" or whole[0].phase >= -CHANCE:
        return whole
    part = max(explained(blur._replace(radius=0)), explained(Blur(radius=blur.radius)), key=lambda each: each[0].fit)
    return part if part[0].phase > whole[0].phase else whole


def _finding_of(shake: Shake, nearest: Blur) -> Finding:
    return Finding(shake.confidence, nearest, shake.finished_psf(), shake.parts.curve.gamma, shake.scale)
