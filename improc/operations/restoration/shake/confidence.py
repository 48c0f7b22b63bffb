"""How far to believe a free kernel. The search always ends with one, also for a picture that has no blur."""

import numpy as np

from improc.operations.restoration.blurs import normalised
from improc.operations.restoration.shake.evidence import Evidence, Explanation
from improc.operations.restoration.shake.kernel import extent
from improc.values.picture import Array

SURE, UNSURE = 0.8, 0.6  # a blur with less confidence than the first is doubtful
BELIEVED_SCORE = 0.05  # in tuning, every kernel that did harm scored under twice this

_MOST_PER_SPECTRUM = 3  # the phase alone proves nothing: a kernel can be found that turns a ramp into stairs
_LEAST_SIGMA = 1.25  # a good lens blurs this much
_ROUND, _GAUSSIAN = 0.85, 0.93  # correlations with a Gaussian
_SOME_PHASE, _CLEAR_SPECTRUM = 0.03, 0.2
# The sparseness of a scene with some edges, with clear ones, with few points, and with next to none.
_SOME_EDGES, _CLEAR_EDGES, _FEW_POINTS, _ONLY_POINTS = 0.3, 0.6, 2.8, 3.6
_KEPT_SPARSENESS = 0.92  # more is lost only by ringing


def confidence_in(found: Explanation, evidence: Evidence, scale: int, subject_radius: float) -> float:
    """From 0 to 1, for a kernel FOUND on a copy reduced SCALE times. It is believed from 0.5."""
    likeness, sigma = _gaussian_likeness(found.kernel)
    # A lone subject could be the kernel itself, and its own soft rim could be any soft blur.
    kernels_in_subject = 2 * subject_radius / (extent(found.kernel) * scale)
    if sigma * scale < _LEAST_SIGMA or kernels_in_subject < 1:
        return 0
    odds = (max(min(found.score, _MOST_PER_SPECTRUM * found.spectrum), 0) / BELIEVED_SCORE) ** 2
    confidence = odds / (1 + odds)
    if likeness > _ROUND and found.phase < _SOME_PHASE and found.spectrum < _CLEAR_SPECTRUM:
        # A soft blur has neither zeros nor phase. It shows only in that the scene comes out with clean edges.
        unrestored = evidence.explain(np.ones((1, 1))).sparseness
        clean = found.sparseness > max(_SOME_EDGES, _KEPT_SPARSENESS * unrestored)
        if not (clean and likeness > _GAUSSIAN and kernels_in_subject > 4):
            return 0
        confidence = SURE if found.sparseness > _CLEAR_EDGES else UNSURE
    # A few like objects could be points under a blur of their shape.
    if found.sparseness > _ONLY_POINTS:
        return 0
    return min(confidence, UNSURE) if found.sparseness > _FEW_POINTS else confidence


def _gaussian_likeness(kernel: Array) -> tuple[float, float]:
    """Its correlation with the Gaussian of the same moments, and that one's standard deviation the longer way."""
    core = normalised(kernel * (kernel > 0.03 * kernel.max())).ravel()  # faint far weights would swell the moments
    places = np.indices(kernel.shape).reshape(2, -1)
    places = places - (places @ core)[:, None]
    moments = (places * core) @ places.T + 0.01 * np.eye(2)
    hump = np.exp(-0.5 * (places * np.linalg.solve(moments, places)).sum(axis=0))
    return float(hump @ core / np.sqrt((hump @ hump) * (core @ core))), float(np.linalg.eigvalsh(moments)[1] ** 0.5)
