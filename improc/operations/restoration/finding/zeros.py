"""Finds a straight motion, a defocus or both by the zeros that they leave in the spectrum (Cannon 1976).

The cepstrum and a sweep of radii propose blurs, the model of the spectrum refines them, and the best is believed only
if it beats every explanation that has no zeros. Coarser copies of the picture reach longer blurs, and leave out the
high frequencies that cameras and compression distort.
"""

from typing import NamedTuple

import numpy as np

from improc.operations.restoration.finding.scenes import is_too_sharp_for, richest, subject_radius, without_specks
from improc.operations.restoration.model.psfs import Blur
from improc.operations.restoration.model.spectra import SMALLEST_COPY, cepstrum_of, coarsened, spikes
from improc.operations.restoration.model.spectrum_fit import SpectrumFit, SpectrumModel, lead
from improc.values.picture import Array

_SCALES = 1, 2, 3, 6, 12  # the last reaches the longest blur that can be given
_SHORTEST, _SMALLEST_RADIUS = 3.0, 1.3  # a smaller blur has its first zero too near the highest frequency
_BELIEVED = 5.0  # standard errors; more than the usual three, since neighbouring frequencies are not independent
_MOST_FILL = 0.42  # a scene's own ripples leave zeros that are filled in further
_CLEAN_FILL = 0.05  # zeros as deep as this leave the coarser copies nothing to add
_LEAST_SUBJECT = 0.75  # its RMS radius over the blur's size; a soft flat top reaches 0.5 to 0.7 of its own
_SHAPE_SIDE = 768  # of the part in which a blur is told from the subject's own shape; more only takes longer


class Zeros(NamedTuple):
    """The blur whose zeros the spectrum has. With no blur, the evidence is that for the best one rejected."""

    blur: Blur
    evidence: float
    scale: int = 1  # of the coarsened copy that showed them most clearly
    own_shape: Blur | None = None  # a blur that would fit, if its zeros were not more likely the subject's

    @property
    def confidence(self) -> float:
        """From 0 to 1, and one half at the evidence where a blur starts to be believed."""
        odds = (max(self.evidence, 0) / _BELIEVED) ** 3
        return (odds if self.blur.size else 1) / (1 + odds)


def find_zeros(values: Array, least_noise: float) -> Zeros:
    believed: list[Zeros] = []
    rejected = Zeros(Blur(), 0)
    for scale in _SCALES:
        if scale > 1 and min(values.shape) < scale * SMALLEST_COPY:
            break
        fit, evidence = _best_explanation(SpectrumModel(coarsened(values, scale), least_noise / scale))
        blur = fit.blur.scaled(scale)
        if evidence < _BELIEVED:
            rejected = rejected._replace(evidence=max(rejected.evidence, evidence))
        elif _is_own_shape(values, blur):
            rejected = Zeros(Blur(), _BELIEVED, own_shape=rejected.own_shape or blur)
        else:
            believed.append(Zeros(blur, evidence, scale))
            if evidence > 2 * _BELIEVED and fit.fill < _CLEAN_FILL:
                break
    if not believed:
        return rejected
    # Where several copies show the same blur, the finest measures it best.
    best = max(believed, key=lambda zeros: zeros.evidence)
    return best._replace(blur=next(zeros.blur for zeros in believed if zeros.blur.resembles(best.blur)))


def _best_explanation(model: SpectrumModel) -> tuple[SpectrumFit, float]:
    """The best fit, and the evidence for its blur."""
    sharp = model.fit(np.ones(model.fx.shape))
    singles = filter(None, [_with_motion(model, sharp), _with_defocus(model, sharp)])
    best = min(singles, key=lambda fit: fit.cost, default=sharp)
    if model.is_periodic(best) or lead(best, sharp) < _BELIEVED / 2:
        return sharp, 0.0
    evidence = min(lead(best, sharp), _evidence_of_zeros(model, best))

    # The other kind of blur may lie on top of it. With one blur known, the second needs less proof.
    both = _with_defocus(model, best) if best.blur.length else _with_motion(model, best)
    if both and lead(both, best) >= _BELIEVED / 2:
        together = _evidence_of_zeros(model, both)
        if together >= _BELIEVED:
            return both, max(min(together, lead(both, sharp)), evidence)
    return best, evidence


def _with_motion(model: SpectrumModel, base: SpectrumFit) -> SpectrumFit | None:
    # The misfit is clipped, so that the peaks of a periodic texture make no spikes.
    cepstrum = cepstrum_of(model.on_grid(base.misfit.clip(-1.5, 1.5) * base.signal_share), model.shape)
    return _with_one_of(model, base, [Blur(*spike) for spike in spikes(cepstrum, _SHORTEST, count=16)])


def _with_defocus(model: SpectrumModel, base: SpectrumFit) -> SpectrumFit | None:
    radii = np.geomspace(_SMALLEST_RADIUS + 0.1, min(model.shape) / 6, 60)  # about 5 % apart
    return _with_one_of(model, base, [Blur(radius=radius) for radius in radii.tolist()])


def _with_one_of(model: SpectrumModel, base: SpectrumFit, blurs: list[Blur]) -> SpectrumFit | None:
    """The fit when the most promising of BLURS is added to that of BASE, if any is worth fitting."""
    significance = model.significance(base, blurs) if blurs else np.zeros(1)
    if significance.max() <= _BELIEVED:
        return None
    fit = model.fit_blur(Blur(*np.add(base.blur, blurs[significance.argmax()]).tolist()), base)
    too_small = 0 < fit.blur.length < _SHORTEST or 0 < fit.blur.radius < _SMALLEST_RADIUS
    return None if too_small else fit


def _evidence_of_zeros(model: SpectrumModel, fit: SpectrumFit) -> float:
    """How clearly the zeros of the fitted blur are there: deep, and with the spectrum rising again beyond."""
    if fit.fill > _MOST_FILL:
        return 0.0
    rivals = fit.blur.envelope(model.fx, model.fy), fit.blur.main_lobe(model.fx, model.fy) ** 2
    return min(lead(fit, model.fit(rival, fit)) for rival in rivals)


def _is_own_shape(values: Array, blur: Blur) -> bool:
    """A square has the zeros of a motion, and a disc or a fibre core those of a defocus. This tells them from blur."""
    smooth = without_specks(values[richest(values, max(_SHAPE_SIDE, round(8 * blur.size)))])
    return is_too_sharp_for(smooth, blur) or subject_radius(smooth) < _LEAST_SUBJECT * blur.size
