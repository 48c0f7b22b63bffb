"""Chooses between no blur, motion, defocus, both and a free kernel, by how well each explains the picture.

The simpler wins a tie. The free kernel costs most to find, so it is sought only if the others leave something over.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from improc.kernels.peaks import parabolic_peak
from improc.notices import note
from improc.operations.restoration.blurs import Blur
from improc.operations.restoration.parts import Parts
from improc.operations.restoration.shake.confidence import BELIEVED_SCORE, SURE, confidence_in
from improc.operations.restoration.shake.evidence import Evidence, Explanation
from improc.operations.restoration.shake.kernel import as_psf, brightest, extent, likeness, resampled
from improc.operations.restoration.shake.refinement import refined
from improc.operations.restoration.shake.search import best_kernel, first_kernel, improved
from improc.operations.restoration.zeros import Zeros, find_zeros
from improc.values.picture import Array

Progress = Callable[[float], None]

_REACH = 16  # of a free kernel; a longer blur is sought on a reduced copy
_STRAIGHT_REACH, _LONGEST_STRAIGHT = 22, 40  # the same, where a kernel is only judged
_ROOM = 6  # pixels round a straight blur, into which a free kernel can grow from it
_SCALES = 2, 4, 8
# Gammas are tried in these steps. Dark print on paper fits ever better with more than any camera has, so they stop.
_GAMMA_STEP, _GAMMA_STEPS, _MOST_GAMMA = 1.5, 2, 2.4
_USUAL_GAMMA, _SAME_GAMMA = 2.2, 0.15
_LEAST_HIDDEN = 5  # the size of a blur that shows only under that gamma; a few bright specks can pass for a smaller one
_FINAL_ROUNDS = 14  # of refinement; on a texture, the weights along the path settle slowly
_SMALLEST_PATCH = 96  # a side; a smaller one has too few edges to fix a kernel

# Sharp photographs reach a softness of 1.5, and shaken ones start at 2, unless they hold only fine print.
_SHARP, _SOFT = 1.65, 2.0
_STEEPNESS = 24  # of the fall in the confidence in `none`, which is 0.9 at a softness of 1.5 and a half at _SHARP
# To win, a richer blur must fit better by this much and by this share. Free kernels for straight blurs stay below.
_TIE, _TIE_SHARE = 0.03, 0.12
# A free kernel that correlates this well with a straight one, both smoothed this much, only draws it differently.
_SAME_PATH, _SAME_PATH_WIDTH = 0.975, 1.5

_LEAST_CONFIDENCE = 0.3  # in `none`, for a picture that is plainly soft


class Finding(NamedTuple):
    confidence: float
    blur: Blur = Blur()  # if it is straight
    shake: Array | None = None  # its psf if it is not; BLUR is then the nearest straight one, if any is near
    gamma: float = 1  # the power that turns the counts into light
    scale: int = 1  # of the reduced copy on which it was judged

    @property
    def kind(self) -> str:
        return self.blur.kind if self.shake is None else "shake"

    @property
    def psf(self) -> Array:
        return self.blur.psf() if self.shake is None else self.shake

    def __str__(self) -> str:
        return str(self.blur) if self.shake is None else f"a shake {extent(self.shake)} px across"

    def scaled(self, factor: int) -> "Finding":
        shake = None if self.shake is None else _enlarged(self.shake, factor)
        return self._replace(blur=self.blur.scaled(factor), shake=shake)


class _Shake(NamedTuple):
    explanation: Explanation
    evidence: Evidence
    scale: int
    parts: Parts

    def rival(self, psf: Array, scale: int = 1) -> Explanation:
        """PSF, which is of a copy reduced SCALE times, judged on the same patch."""
        return self.evidence.explain(resampled(psf, self.evidence.patch.reach, scale / self.scale))


def choose_blur(parts: Parts, least_noise: float, progress: Progress) -> Finding:
    zeros, softness = find_zeros(parts.values, least_noise, lambda done: progress(0.2 * done)), parts.softness()
    unexplained = (softness or 0) > _SHARP and not (zeros.blur.size or zeros.own_shape) and _could_show_shake(parts)
    if unexplained:  # a gamma fills in the zeros
        hidden = find_zeros(parts.straightened(_USUAL_GAMMA).values, least_noise, lambda _: None)
        zeros = hidden if hidden.blur.size > _LEAST_HIDDEN and hidden.confidence > SURE else zeros
    if zeros.blur.size:
        return _straight_or_shake(parts, zeros, least_noise, lambda done: progress(0.2 + 0.8 * done))
    shake = _find_shake(parts, lambda done: progress(0.2 + 0.8 * done)) if unexplained else None
    if shake and (confidence := _confidence_in(shake)) >= 0.5:
        return _finished(shake, confidence)
    if zeros.own_shape:
        shape = zeros.own_shape.scaled(parts.repeats)
        note(f"the spectrum has the zeros of {shape}, but they more likely come from shapes in the scene")
    elif softness is None or softness > _SOFT:
        note("nothing in the picture is sharp; it may be a smooth scene, or a blur that could not be found")
    sharpness = 0.5 if softness is None else max(1 / (1 + (softness / _SHARP) ** _STEEPNESS), _LEAST_CONFIDENCE)
    return Finding(min(zeros.confidence, sharpness))


def _beats(richer: float, simpler: float) -> bool:
    return richer > simpler + _TIE + _TIE_SHARE * abs(simpler)


def best_gamma(parts: Parts, psf: Array, scale: int = 1) -> float:
    """The gamma under which PSF explains the picture best: 1, unless another plainly does better."""
    scale = max(scale, math.ceil(extent(psf) / _LONGEST_STRAIGHT))
    if parts.side < _SMALLEST_PATCH * scale:
        return 1
    kernel = resampled(psf, _STRAIGHT_REACH, 1 / scale)

    @cache
    def fit(steps: int) -> float:
        return Evidence(parts.patch(scale, _STRAIGHT_REACH, _GAMMA_STEP**steps)).explain(kernel).fit

    # Cameras take a root of the light. Only a later step raises it to a power.
    way, best = -1 if parts.is_bent and fit(-1) > fit(0) > fit(1) else 1, 0
    while abs(best) < _GAMMA_STEPS and fit(best + way) > fit(best):
        best += way
    if fit(best) < max(fit(0) + _TIE / (1 + parts.is_bent), BELIEVED_SCORE):
        return 1
    offset = float(parabolic_peak(fit(best - 1), fit(best), fit(best + 1))[0])
    return round(min(float(_GAMMA_STEP ** (best + offset)), _MOST_GAMMA), 1)


def _straight_or_shake(parts: Parts, zeros: Zeros, least_noise: float, progress: Progress) -> Finding:
    least_scale = math.ceil(zeros.blur.size / _LONGEST_STRAIGHT)
    scale = max(least_scale, min(zeros.scale, 2, parts.side // _SMALLEST_PATCH))
    if parts.side < _SMALLEST_PATCH * scale:
        return Finding(zeros.confidence, zeros.blur)
    if (gamma := best_gamma(parts, zeros.blur.psf(), scale)) != 1:
        parts = parts.straightened(gamma)
        again = find_zeros(parts.values, least_noise, lambda _: None)
        zeros = again if 0 < again.blur.size <= scale * _LONGEST_STRAIGHT else zeros
    evidence, blur = Evidence(parts.patch(scale, round(zeros.blur.size / scale / 2) + _ROOM)), zeros.blur
    straight, blur = _simplest(evidence, blur, scale)
    borne_out = straight.fit > BELIEVED_SCORE
    found = Finding(zeros.confidence if borne_out else 0.5, blur, None, gamma, scale)

    freed = _Shake(improved(evidence, straight.kernel, rounds=3), evidence, scale, parts)
    if borne_out and not _beats(freed.explanation.score, straight.fit):
        return found
    shake = freed._replace(explanation=improved(evidence, freed.explanation.kernel))
    path = brightest(shake.explanation.kernel)
    if borne_out and likeness(path, straight.kernel, _SAME_PATH_WIDTH / scale) > _SAME_PATH:
        return found
    if _could_show_shake(parts):
        afresh = _find_shake(parts, progress)
        rival = afresh.rival(shake.explanation.kernel, scale)
        had_room = blur.size < 2 * (_REACH - 1) * afresh.scale
        shake = afresh if had_room and afresh.explanation.score > rival.score else shake
    if _beats(shake.explanation.score, shake.rival(blur.psf()).fit) and (confidence := _confidence_in(shake)) >= 0.5:
        return _finished(shake, confidence)._replace(blur=blur if zeros.confidence >= SURE else Blur())
    if straight.fit < (0 if zeros.confidence >= SURE else BELIEVED_SCORE):
        note(f"the spectrum has zeros like those of {blur.scaled(parts.repeats)}, but restoring with that would ring")
        return Finding(_LEAST_CONFIDENCE)
    return found


def _simplest(evidence: Evidence, blur: Blur, scale: int) -> tuple[Explanation, Blur]:
    """BLUR, or one of its two parts if that does as well. A round subject has the zeros of a defocus, which rings."""
    whole, *singles = ((evidence.explain(each.scaled(1 / scale).psf()), each) for each in blur.with_its_parts())
    single = max(singles, key=lambda each: each[0].fit, default=whole)
    rings = whole[0].phase < min(single[0].phase, -_TIE)
    return single if rings or single[0].fit >= whole[0].fit else whole


def _could_show_shake(parts: Parts) -> bool:
    """A small picture, a lone spot and a periodic pattern cannot."""
    large = parts.side >= _SMALLEST_PATCH and parts.subject_radius() >= _REACH
    return large and not Evidence(parts.patch(1, _REACH)).is_periodic


def _find_shake(counts: Parts, progress: Progress) -> _Shake:
    parts, evidence = counts, Evidence(counts.patch(1, _REACH))
    found, gamma_is_known = first_kernel(evidence), counts.curve.gamma != 1
    if not gamma_is_known and (gamma := best_gamma(counts, found.kernel)) != 1:
        evidence = Evidence((parts := counts.straightened(gamma)).patch(1, _REACH))
        found = first_kernel(evidence)
    found = best_kernel(evidence, found, lambda done: progress(0.8 * done))
    # A kernel favours the gamma under which it was found, so the first answer falls short.
    if not gamma_is_known and abs((gamma := best_gamma(counts, found.kernel)) - parts.curve.gamma) > _SAME_GAMMA:
        evidence = Evidence((parts := counts.straightened(gamma)).patch(1, _REACH))
        found = improved(evidence, found.kernel)
    best = _Shake(found, evidence, 1, parts)
    for scale in _SCALES:
        fits_well = best.explanation.score > 4 * BELIEVED_SCORE and extent(best.explanation.kernel) < 2 * _REACH - 2
        if fits_well or parts.side < _SMALLEST_PATCH * scale:
            break
        evidence = Evidence(parts.patch(scale, _REACH))
        coarse = _Shake(first_kernel(evidence), evidence, scale, parts)
        to_beat = max(coarse.rival(best.explanation.kernel, best.scale).score, BELIEVED_SCORE)
        if _beats(coarse.explanation.score, to_beat):
            best = coarse._replace(explanation=best_kernel(evidence, coarse.explanation, lambda _: None))
    return best


def _confidence_in(shake: _Shake) -> float:
    return confidence_in(shake.explanation, shake.evidence, shake.scale, shake.parts.subject_radius())


def _finished(shake: _Shake, confidence: float) -> Finding:
    """After a last refinement. A kernel that was found on a reduced copy gets that at twice the detail."""
    kernel, patch, scale = shake.explanation.kernel, shake.evidence.patch, shake.scale
    if scale > 1:
        zoom, scale = scale / (scale // 2), scale // 2
        patch = shake.parts.patch(scale, math.ceil(zoom * (extent(kernel) / 2 + 2)))
        kernel = resampled(kernel, patch.reach, zoom)
    psf = _enlarged(refined(patch, kernel, _FINAL_ROUNDS), scale)
    return Finding(confidence, Blur(), psf, shake.parts.curve.gamma, shake.scale)


def _enlarged(kernel: Array, factor: int) -> Array:
    return as_psf(resampled(kernel, factor * (max(kernel.shape) // 2 + 2), factor) if factor > 1 else kernel)
