"""How far to believe a free kernel. The search always ends with one, also for a picture that has no blur."""

import numpy as np

from improc.operations.restoration.model.psfs import normalised
from improc.operations.restoration.shake.evidence import BELIEVED_SCORE, CHANCE, Evidence, Explanation
from improc.values.picture import Array

SURE, UNSURE = 0.8, 0.6  # a blur with less confidence than the first is doubtful

_MOST_PER_SPECTRUM = 3  # the phase alone proves nothing: a kernel can be found that turns a ramp into stairs
_LEAST_SIGMA = 1.25  # a good lens blurs this much
_ROUND, _GAUSSIAN = 0.85, 0.93  # correlations with a Gaussian: no path reaches the first, and a soft blur the second
# The sparseness of a scene with some edges, with clear ones, and with only a few points.
_SOME_EDGES, _CLEAR_EDGES, _ONLY_POINTS = 0.3, 0.6, 2.8
_KEPT_SPARSENESS = 0.92  # more is lost only by ringing


def confidence_in(found: Explanation, evidence: Evidence, scale: int) -> float:
    """From 0 to 1, for a kernel FOUND on a copy coarsened SCALE times. It is believed from 0.5."""
    likeness, sigma = _gaussian_likeness(found.kernel)
    if sigma * scale < _LEAST_SIGMA:
        return 0
    if found.sparseness > _ONLY_POINTS:  # a few like objects could be points under a blur of their shape
        return 0
    if likeness > _ROUND and found.phase < CHANCE and found.spectrum < 4 * BELIEVED_SCORE:
        # A soft blur has neither zeros nor phase. It shows only in that the scene comes out with clean edges.
        unrestored = evidence.explain(np.ones((1, 1))).sparseness
        if likeness <= _GAUSSIAN or found.sparseness <= max(_SOME_EDGES, _KEPT_SPARSENESS * unrestored):
            return 0
        return SURE if found.sparseness > _CLEAR_EDGES else UNSURE
    odds = (max(min(found.score, _MOST_PER_SPECTRUM * found.spectrum), 0) / BELIEVED_SCORE) ** 2
    return odds / (1 + odds)


def _gaussian_likeness(kernel: Array) -> tuple[float, float]:
    """Its correlation with the Gaussian of the same moments, and that one's standard deviation the longer way."""
    core = normalised(kernel * (kernel > 0.03 * kernel.max())).ravel()  # faint far weights would swell the moments
    places = np.indices(kernel.shape).reshape(2, -1)
    places = places - (places @ core)[:, None]
    moments = (places * core) @ places.T + 0.01 * np.eye(2)
    hump = np.exp(-0.5 * (places * np.linalg.solve(moments, places)).sum(axis=0))
    return float(hump @ core / np.sqrt((hump @ hump) * (core @ core))), float(np.linalg.eigvalsh(moments)[1] ** 0.5)
